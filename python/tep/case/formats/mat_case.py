"""A MATPOWER case in a `.mat` file, read by the rules of a `.m` file."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from tep.case.data.findings import Findings, listed
from tep.case.formats.mat_file import read_variables
from tep.case.formats.matpower.extras import report_extras
from tep.case.formats.matpower.reader import CaseReader
from tep.case.formats.matpower.syntax import Literal, Matrix
from tep.case.formats.matpower.workspace import Workspace
from tep.errors import InputError

_NEEDED = ("baseMVA", "bus", "gen", "branch")


def read_mat_case(path: Path, findings: Findings) -> dict[str, Any]:
    workspace = _SavedWorkspace(*_case(read_variables(path), str(path)), str(path))
    if "baseMVA" not in workspace.scalars:
        raise InputError(f"{path}: mpc.baseMVA is not a number")
    report_extras(workspace, findings)
    reader = CaseReader(workspace, findings)
    tables = {
        "buses": reader.buses(),
        "generators": reader.generators(()),
        "corridors": reader.corridors(),
        "links": reader.links(),
    }
    reader.report_notes()
    return {"base_mva": workspace.scalars["baseMVA"], **tables, **reader.ratings}


def _case(variables: dict[str, Any], origin: str) -> tuple[dict[str, Any], bool]:
    """Its fields, and whether it is of version 1, in which each is a variable of its own."""
    structs = {name: _fields(value) for name, value in variables.items()}
    cases = {name: fields for name, fields in structs.items() if fields.keys() >= set(_NEEDED)}
    if len(cases) > 1 and "mpc" not in cases:
        raise InputError(f"{origin}: holds several cases, {listed(list(cases))}; save one alone, or name it mpc")
    fields = cases.get("mpc") or next(iter(cases.values()), variables)
    if not fields.keys() >= set(_NEEDED):
        raise InputError(f"{origin}: is not a MATPOWER case: it has no struct with the fields {', '.join(_NEEDED)}")
    version = np.ravel(fields.pop("version", "2" if cases else "1")).tolist()
    return fields, version in (["1"], [1])


def _fields(value: Any) -> dict[str, Any]:
    is_struct = isinstance(value, np.ndarray) and value.dtype.names and value.size == 1
    return {name: value[name].item() for name in value.dtype.names} if is_struct else {}


class _SavedMatrix(Matrix):
    def place(self, index: int) -> str:
        return str(index + 1)


class _SavedWorkspace(Workspace):
    def __init__(self, fields: dict[str, Any], is_version_1: bool, origin: str) -> None:
        super().__init__("", origin)
        self.prefix = "" if is_version_1 else "mpc."
        self.fields = {name: value for name, value in fields.items() if 0 not in np.shape(value)}
        for name, value in self.fields.items():
            if _is_real(value) and value.size == 1:
                self.scalars[name] = float(value.real.item())
            else:
                self.literals[name] = Literal(1, f"mpc.{name}", "saved", ())

    def matrix(self, name: str) -> Matrix | None:
        if name in self.fields and name not in self._matrices:
            if not _is_real(values := self.fields[name]) or values.ndim != 2:
                raise InputError(f"{self.origin}, mpc.{name}: is not a table of real numbers")
            self._matrices[name] = _SavedMatrix(values.real.astype(float), [1] * len(values))
        return self._matrices.get(name)


def _is_real(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.dtype.kind in "fiubc" and not value.imag.any()
