"""The case: a checked, immutable planning problem."""

from __future__ import annotations

import hashlib
import json
import os
import warnings
from collections.abc import Iterable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, NoReturn, cast

import pandas as pd

from tep.arrays import FloatArray
from tep.case import schema
from tep.case.assembly import Document, assemble
from tep.case.changes import apply_changes
from tep.case.content import Content
from tep.case.findings import Findings, shown
from tep.errors import InputError, TepWarning

_FRAMES = (schema.BLOCKS, schema.BUSES, schema.GENERATORS, schema.CORRIDORS, schema.LINKS)


class Case:
    """A network, its candidates and its demand over the years.

    The keywords are the keys of `case.yaml`; a table is a frame, a list of rows or a file's path:
    `Case(buses=buses, generators=units, corridors=lines, years=3, demand={"growth": 0.03})`.
    Each frame that a case hands out is a copy, so edit it and pass it to `with_changes`.
    """

    _content: Content
    warnings: tuple[str, ...]

    def __init__(self, **keys: Any) -> None:
        content, found = _checked(Document(keys, folder=Path()))
        self.__dict__.update(_content=content, warnings=found)
        emit_warnings(found)

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Case:
        """The inverse of `to_dict`. It opens no file and repeats no warning."""
        noted = data.get("warnings", []) if isinstance(data, Mapping) else None
        if not isinstance(noted, list | tuple) or not all(isinstance(text, str) for text in noted):
            raise InputError(f"{shown(data)} is not a saved case")
        content, _ = _checked(Document({k: v for k, v in data.items() if k != "warnings"}, "saved case"))
        return case_from_content(content, noted)

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON with the keys of `case.yaml`, every table inline, and `warnings`."""
        return self._content.document() | {"warnings": list(self.warnings)}

    def with_changes(self, changes: Mapping[str, Any], folder: str | os.PathLike[str] = ".") -> Case:
        """A new, checked case. Paths among the values start from `folder`.

        A change names a key (`years`, `buses`), a part of one (`demand.growth`, `options.losses`) or a cell
        (`generators.G1.max_mw`). None restores the default.
        """
        keys = self._content.document()
        apply_changes(keys, changes)
        content, found = _checked(Document(keys, f"changed case {self.name}", Path(folder), self.name))
        new = [text for text in found if text not in self.warnings]
        emit_warnings(new)
        return case_from_content(content, (*self.warnings, *new))

    @property
    def name(self) -> str:
        return cast(str, self._content.settings["name"])

    @property
    def base_mva(self) -> float:
        return cast(float, self._content.settings["base_mva"])

    @property
    def years(self) -> int:
        return cast(int, self._content.settings["years"])

    @property
    def discount_rate(self) -> float:
        return cast(float, self._content.settings["discount_rate"])

    @property
    def unserved_energy_cost(self) -> float | None:
        """In $/MWh; None where no load may be shed."""
        return cast(float | None, self._content.settings["unserved_energy_cost"])

    @property
    def emergency_rating(self) -> float:
        return cast(float, self._content.settings["emergency_rating"])

    @property
    def asset_life_years(self) -> int | None:
        return cast(int | None, self._content.settings["asset_life_years"])

    @property
    def options(self) -> dict[str, Any]:
        """The case's defaults for the model and search options."""
        return dict(self._content.options)

    @property
    def blocks(self) -> pd.DataFrame:
        return self._frames["blocks"].copy()

    @property
    def buses(self) -> pd.DataFrame:
        return self._frames["buses"].copy()

    @property
    def generators(self) -> pd.DataFrame:
        return self._frames["generators"].copy()

    @property
    def corridors(self) -> pd.DataFrame:
        """Existing corridors and candidates together."""
        return self._frames["corridors"].copy()

    @property
    def links(self) -> pd.DataFrame:
        return self._frames["links"].copy()

    @cached_property
    def load_mw(self) -> FloatArray:
        """[years, blocks, buses], without the shunts; read-only."""
        return _read_only(self._content.load_mw())

    @cached_property
    def availability(self) -> FloatArray:
        """[blocks, generators]; read-only."""
        return _read_only(self._content.availability())

    @cached_property
    def fingerprint(self) -> str:
        """SHA-256 of all that can change a result. The name is left out, because it may come from a path."""
        content = self._content
        parts: list[object] = [content.settings | {"name": None}, content.growth, content.options]
        parts += [content.filled(table.name) for table in (*_FRAMES, schema.DEMAND, schema.AVAILABILITY)]
        return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()

    @cached_property
    def _frames(self) -> dict[str, pd.DataFrame]:
        return {table.name: self._content.frame(table) for table in _FRAMES}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Case) and (self.name, self.fingerprint) == (other.name, other.fingerprint)

    def __hash__(self) -> int:
        return hash(self.fingerprint)

    def __repr__(self) -> str:
        sizes = ", ".join(f"{name}={len(self._frames[name])}" for name in schema.REQUIRED_TABLES)
        return f"<Case {self.name!r}: {sizes}, years={self.years}>"

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"a case cannot be edited; use with_changes({{{name!r}: ...}})")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError("a case cannot be edited; use with_changes")

    def __reduce__(self) -> tuple[Any, ...]:
        return case_from_content, (self._content, self.warnings)


def case_from_content(content: Content, noted: Iterable[str]) -> Case:
    case = Case.__new__(Case)
    case.__dict__.update(_content=content, warnings=tuple(noted))
    return case


def emit_warnings(messages: Iterable[str]) -> None:
    for message in messages:
        warnings.warn(message, TepWarning, stacklevel=3)


def _checked(document: Document) -> tuple[Content, tuple[str, ...]]:
    findings, content = Findings(), None
    with findings.gathering():
        content = assemble(document, findings)
    if content is None:
        raise findings.error()
    return content, tuple(findings.warnings)


def _read_only(array: FloatArray) -> FloatArray:
    array.flags.writeable = False
    return array.view()  # a view's flag cannot be set back
