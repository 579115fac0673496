"""The case: a checked, immutable planning problem."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NoReturn

from tep.case.assembly import assemble
from tep.case.data import schema
from tep.case.data.case_tables import CaseTables
from tep.case.data.findings import Findings, shown
from tep.case.data.stated_case import StatedCase
from tep.case.document import Document, changed_document
from tep.errors import InputError, TepWarning


@dataclass(frozen=True)
class Future:
    """One way that things may turn out. `case` has its changes, and no futures of its own.

    `changes` names what differs in it, as `demand.growth`.
    """

    name: str
    probability: float
    case: Case
    changes: tuple[str, ...] = ()


class Case(CaseTables):
    """A network, its candidates and its demand over the years.

    The keywords are the keys of `case.yaml`; a table is a frame, a list of rows or a file's path:
    `Case(buses=buses, generators=units, corridors=lines, years=3, demand={"growth": 0.03})`.
    Each frame that a case hands out is a copy, so edit it and pass it to `with_changes`.
    """

    warnings: tuple[str, ...]

    def __init__(self, **keys: Any) -> None:
        stated, found = _checked(Document(keys, folder=Path()))
        self.__dict__.update(_stated=stated, warnings=found)
        emit_warnings(found)

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Case:
        """The inverse of `to_dict`. It opens no file and repeats no warning."""
        noted = data.get("warnings", []) if isinstance(data, Mapping) else None
        if not isinstance(noted, list | tuple) or not all(isinstance(text, str) for text in noted):
            raise InputError(f"{shown(data)} is not a saved case")
        keys = {key: value for key, value in data.items() if key != "warnings"}
        stated, _ = _checked(Document(keys, "saved case", settled=schema.TABLES))
        return case_from_stated(stated, noted)

    @cached_property
    def futures(self) -> tuple[Future, ...]:
        """Empty where the case has none."""
        return tuple(
            Future(f.name, f.probability, case_from_stated(f.case, ()), tuple(f.changes)) for f in self._stated.futures
        )

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON with the keys of `case.yaml`, every table inline, and `warnings`."""
        return self._stated.document() | {"warnings": list(self.warnings)}

    def with_changes(self, changes: Mapping[str, Any], folder: str | os.PathLike[str] = ".") -> Case:
        """A new, checked case. Paths among the values start from `folder`.

        A change names a key (`years`, `buses`), a part of one (`demand.growth`, `hourly.load_mw`) or a cell
        (`generators.G1.max_mw`). None restores the default.
        """
        document = changed_document(self._stated, changes, f"changed case {self.name}", Path(folder))
        standing = [*self.security_warnings] * ("corridors" in document.settled)
        stated, found = _checked(document, Findings(security_warnings=standing, files=[*self.files]))
        new = [text for text in found if text not in self.warnings]
        emit_warnings(new)
        return case_from_stated(stated, (*self.warnings, *new))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Case) and (self.name, self.fingerprint) == (other.name, other.fingerprint)

    def __hash__(self) -> int:
        return hash(self.fingerprint)

    def __repr__(self) -> str:
        sizes = ", ".join(f"{name}={len(self._frames[name])}" for name in schema.REQUIRED_TABLES)
        years = self._stated.settings["years"]
        return f"<Case {self.name!r}: {sizes}, years={years}>"

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"a case cannot be edited; use with_changes({{{name!r}: ...}})")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError("a case cannot be edited; use with_changes")

    def __reduce__(self) -> tuple[Any, ...]:
        return case_from_stated, (self._stated, self.warnings)


def case_from_stated(stated: StatedCase, noted: Iterable[str]) -> Case:
    case = Case.__new__(Case)
    case.__dict__.update(_stated=stated, warnings=tuple(noted))
    return case


def emit_warnings(messages: Iterable[str]) -> None:
    for message in messages:
        warnings.warn(message, TepWarning, stacklevel=3)


def _checked(document: Document, known: Findings | None = None) -> tuple[StatedCase, tuple[str, ...]]:
    findings, stated = known or Findings(), None
    with findings.gathering():
        stated = assemble(document, findings)
    if stated is None:
        raise findings.error()
    return stated, tuple(findings.warnings)
