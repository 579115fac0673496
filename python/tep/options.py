"""What a run is asked to do: the command line's flags, the API's keywords and a case's `options`."""

from __future__ import annotations

import difflib
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Literal, TypedDict

from tep.errors import InputError

CHOICES = {
    "objective": ("total", "investment"),
    "method": ("bpso", "bpso-classic", "exact"),
    "engine": ("auto", "python", "julia"),
}
MODEL_OPTIONS = ("losses", "security", "preventive", "unit_outages", "objective", "exempt_radial", "ignore_min_output")
SEARCH_OPTIONS = ("method", "certify", "gap", "seed", "particles", "iterations", "threshold", "time_limit", "regret")
RESULT_OPTIONS = ("ac", "every_hour")
ENGINE_OPTIONS = ("engine", "solver", "julia_script")

DEFAULT_GAP = 1e-4

_IMPLIED = {"security": ("preventive", "unit_outages"), "certify": ("gap",)}  # each, by any of these
_WHOLE_RANGES = {"seed": (0, 2**63 - 1), "particles": (1, 10_000), "iterations": (1, 10**9)}


class EvaluateKeywords(TypedDict, total=False):
    """The options of `tep.evaluate`. None leaves the case's own, or the default."""

    losses: bool | None
    security: bool | None
    preventive: bool | None
    unit_outages: bool | None
    objective: Literal["total", "investment"] | None
    exempt_radial: bool | None
    ignore_min_output: bool | None
    engine: Literal["auto", "python", "julia"] | None
    solver: str | None
    julia_script: str | os.PathLike[str] | None
    ac: bool | None
    every_hour: bool | None


class PlanKeywords(EvaluateKeywords, total=False):
    """The options of `tep.plan`."""

    method: Literal["bpso", "bpso-classic", "exact"] | None
    certify: bool | None
    seed: int | None
    particles: int | None
    iterations: int | None
    time_limit: float | None
    gap: float | None
    threshold: float | None
    regret: bool | None


@dataclass(frozen=True)
class Options:
    """Checked options. `particles` and `iterations` left at None scale with the case."""

    losses: bool = False
    security: bool = False
    objective: str = "total"
    exempt_radial: bool = False
    ignore_min_output: bool = False
    method: str = "bpso"
    certify: bool = False
    seed: int = 0
    particles: int | None = None
    iterations: int | None = None
    time_limit: float | None = None
    engine: str = "auto"
    solver: str | None = None
    julia_script: str | None = None
    preventive: bool = False
    unit_outages: bool = False
    regret: bool = False
    gap: float | None = None
    threshold: float = 0.5
    ac: bool = False
    every_hour: bool = False

    def __post_init__(self) -> None:
        for implied, causes in _IMPLIED.items():
            if any(getattr(self, cause) for cause in causes):
                object.__setattr__(self, implied, True)

    @classmethod
    def merge(cls, *layers: Mapping[str, Any]) -> Options:
        """Later layers win over earlier ones; a value of None leaves the earlier one standing."""
        values: dict[str, Any] = {}
        for layer in layers:
            given = check_options(layer)
            dropped = [cause for implied, causes in _IMPLIED.items() if given.get(implied) is False for cause in causes]
            values = {name: value for name, value in values.items() if name not in dropped} | given
        options = cls(**values)
        if options.engine == "python" and options.julia_script is not None:
            raise InputError("julia_script needs the Julia engine, but engine is 'python'")
        return options


def check_options(given: Mapping[str, Any], allowed: tuple[str, ...] | None = None) -> dict[str, Any]:
    """The options that are set, under their keyword names and as plain values; raises `InputError`."""
    known = tuple(field.name for field in fields(Options))
    allowed = allowed or known
    checked = {}
    for key, value in given.items():
        name = str(key).replace("-", "_")
        if name in known and name not in allowed:
            raise InputError(f"option {key!r} cannot be set here; these can: {', '.join(allowed)}")
        if name not in known:
            near = difflib.get_close_matches(name, allowed, 1)
            hint = f"did you mean {near[0]!r}?" if near else f"the options are {', '.join(allowed)}"
            raise InputError(f"unknown option {key!r}; {hint}")
        if value is not None:
            checked[name] = _check_value(name, value.item() if hasattr(value, "item") else value)
    return checked


def _check_value(name: str, value: Any) -> Any:
    is_number = isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < math.inf
    if isinstance(getattr(Options, name), bool):
        if isinstance(value, bool):
            return value
        wanted = "true or false"
    elif name in CHOICES:
        if isinstance(value, str) and value in CHOICES[name]:
            return value
        wanted = "one of " + ", ".join(CHOICES[name])
    elif name in _WHOLE_RANGES:
        low, high = _WHOLE_RANGES[name]
        if is_number and low <= value <= high and value == int(value):
            return int(value)
        wanted = f"a whole number from {low} to {high:,}"
    elif name == "gap":
        if is_number and 1e-6 <= value < 1:
            return float(value)
        wanted = "a share from 1e-6 to below 1, such as 0.01 for 1%"
    elif name == "threshold":
        if is_number and 0 <= value < 1:
            return float(value)
        wanted = "a number from 0 to below 1"
    elif name == "time_limit":
        if is_number and 0 < value < 1e12:
            return float(value)
        wanted = "a positive number of seconds"
    else:
        if isinstance(value, str | os.PathLike) and os.fspath(value):
            return os.fspath(value)
        wanted = "a name" if name == "solver" else "a file's path"
    raise InputError(f"option {name} must be {wanted}, not {value!r}")
