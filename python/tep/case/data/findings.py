"""The faults and warnings gathered while input is read, so that all of them can be shown at once."""

from __future__ import annotations

import difflib
import reprlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

from tep.case.data import limits
from tep.errors import InputError

_BRIEF = reprlib.Repr()
_BRIEF.maxstring = _BRIEF.maxother = 60
_BRIEF.maxlevel = 2


@dataclass(frozen=True)
class Findings:
    """`security_warnings` matter only to a run with security. `files` are the absolute paths of all that was read."""

    faults: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    security_warnings: list[str] = field(default_factory=list)
    files: list[str] = field(default_factory=list)

    def fault(self, message: str) -> None:
        """Record a fault. Raises `TooManyFaults` at the limit, since nobody reads further."""
        self.faults.append(message)
        if len(self.faults) >= limits.FAULTS:
            raise TooManyFaults

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)

    @contextmanager
    def catching(self) -> Iterator[None]:
        """Record an `InputError` of the block as one fault and carry on after it."""
        try:
            yield
        except InputError as error:
            self.fault(str(error))

    @contextmanager
    def gathering(self) -> Iterator[None]:
        """The outermost block of a reading: afterwards `faults` holds all that went wrong in it."""
        try:
            with self.catching():
                yield
        except TooManyFaults:
            self.faults.append(f"stopped reading after {limits.FAULTS} faults")

    def error(self, advice: str = "") -> InputError:
        """The first fault, with a count of the others."""
        others = len(self.faults) - 1
        more = f" (and {others} more {'fault' if others == 1 else 'faults'}{advice})" if others else ""
        return InputError(self.faults[0] + more)


class TooManyFaults(Exception):
    """Ends a reading early; `Findings.gathering` catches it."""


def shown(value: object) -> str:
    """A user's value for a message: quoted, escaped and short."""
    if isinstance(value, int) and abs(value) > 10**40:
        return "a number of over 40 digits"
    return _BRIEF.repr(value)


def listed(items: Sequence[object], most: int = 5) -> str:
    rest = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(str(item) for item in items[:most]) + rest


def suggestion(word: object, choices: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest choice, or else all of them."""
    known = list(choices)
    near = difflib.get_close_matches(str(word)[: limits.NAME_LENGTH], known[:1000], 1)
    return f"did you mean {near[0]!r}?" if near else f"the choices are {listed(known, 20)}"
