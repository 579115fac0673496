"""The file that PyPSA's `export_to_netcdf` writes: netCDF-4, which is HDF5."""

from __future__ import annotations

import io
import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tep.case.data import limits
from tep.case.formats.pypsa.components import Components, Series
from tep.case.formats.record import Record
from tep.case.formats.text_file import read_bytes
from tep.errors import InputError

_HDF5_MARK, _CLASSIC_MARK = b"\x89HDF", b"CDF"
_BYTES_OF_A_NUMBER = 8
_TEXTS_AT_A_TIME = 16


def netcdf_components(path: Path) -> Components:
    data = read_bytes(path)
    if data.startswith(_CLASSIC_MARK):
        raise InputError(f"{path}: is classic netCDF; install netCDF4 beside PyPSA and export it again, or as CSV")
    if not data.startswith(_HDF5_MARK):
        raise InputError(f"{path}: is not a netCDF file")
    file = _File(data, str(path))
    if "buses_i" not in file.names:
        raise InputError(f"{path}: is not a PyPSA network: it has no buses")
    varying = {(a, b) for name in file.names if f"{name}_i" in file.names for a, _, b in [name.partition("_t_")] if b}
    return Components(file.version, file.snapshots(), varying, cache(file.table), file.series)


class _File:
    def __init__(self, data: bytes, origin: str) -> None:
        try:
            import h5py
        except ImportError:
            raise InputError(f"{origin}: a netCDF file needs an extra: pip install 'tep-planner[netcdf]'") from None
        self.origin = origin
        self.values = 0.0
        with self._reading("its index"):
            self.file = h5py.File(io.BytesIO(data), "r")
            # Any other link would lead to another file.
            self.names = {n for n in self.file if isinstance(self.file.get(n, getlink=True), h5py.HardLink)}
            self.version = _text(self.file.attrs.get("network_pypsa_version", ""))

    def snapshots(self) -> list[Record]:
        return self._records("snapshots", "snapshots")

    def table(self, component: str) -> list[Record]:
        return self._records(component, "scenario" if component == "scenarios" else f"{component}_i")

    def series(self, component: str, attribute: str) -> Series:
        variable = f"{component}_t_{attribute}"
        names, values = self._array(f"{variable}_i"), self._array(variable)
        count = len(self._array("snapshots")) if "snapshots" in self.names else 1
        if names.ndim != 1 or values.shape != (count, len(names)) or values.dtype.kind not in "fiu":
            raise InputError(f"{self.origin}, {variable}: is not a number for each snapshot and name")
        return dict(zip(map(_text, names.tolist()), values.astype(float).T, strict=True))

    def _records(self, component: str, index: str) -> list[Record]:
        if index not in self.names:
            return []
        variables = {"name": index} | {
            name.removeprefix(f"{component}_"): name
            for name in sorted(self.names - {index, f"{component}_name"})
            if name.startswith(f"{component}_") and not name.startswith(f"{component}_t_")
        }
        arrays = {field: self._array(name) for field, name in variables.items()}
        for field, array in arrays.items():
            if array.shape != (arrays["name"].size,) or array.size > limits.TABLE_ROWS:
                raise InputError(
                    f"{self.origin}, {variables[field][:60]}: is not one value for each of the {component}"
                )
        if len(arrays) * len(arrays["name"]) > limits.TABLE_CELLS:
            raise InputError(f"{self.origin}, {component}: has more than the limit of {limits.TABLE_CELLS:,} cells")
        rows = zip(*(self._cells(variables[field], array) for field, array in arrays.items()), strict=True)
        return [
            Record(self.origin, f"{component} {number}", dict(zip(arrays, row, strict=True)))
            for number, row in enumerate(rows, 1)
        ]

    def _cells(self, name: str, array: Any) -> list[Any]:
        with self._reading(name):
            unit, _, start = _text(self.file[name].attrs.get("units", "")).partition(" since ")
        with suppress(ValueError, OverflowError, TypeError):
            if start:
                return list(map(str, pd.Timestamp(start) + pd.to_timedelta(array, unit)))  # type: ignore[call-overload]
        return [_text(cell) if isinstance(cell, bytes) else cell for cell in array.tolist()]

    def _array(self, name: str) -> Any:
        """Its size is checked before it is unpacked."""
        with self._reading(name):
            variable = self.file[name]
            is_text = variable.dtype.kind == "S" or (
                variable.ndim == 1 and (variable.dtype.metadata or {}).get("vlen") in (str, bytes)
            )
            if variable.external or variable.is_virtual or not (is_text or variable.dtype.kind in "fiub"):
                raise InputError(f"{self.origin}, {name[:60]}: is not text or numbers that the file itself holds")
            size = max(variable.size, math.prod(variable.chunks or ()))
            self._count(name, size * max(1, variable.dtype.itemsize / _BYTES_OF_A_NUMBER))
            if variable.dtype.kind != "O":
                return np.asarray(variable[()])
            # Text declares no length, and any number of cells may point to one long text.
            texts: list[bytes] = []
            for start in range(0, len(variable), _TEXTS_AT_A_TIME):
                texts += (part := variable[start : start + _TEXTS_AT_A_TIME].tolist())
                self._count(name, sum(map(len, part)) / _BYTES_OF_A_NUMBER)
            return np.array(texts, dtype=object)

    def _count(self, name: str, values: float) -> None:
        self.values += values
        if self.values > limits.ARRAY_VALUES:
            raise InputError(f"{self.origin}, {name[:60]}: takes it past the limit of {limits.ARRAY_VALUES:,} values")

    @contextmanager
    def _reading(self, part: str) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except (OSError, KeyError, ValueError, TypeError, AttributeError, RuntimeError, OverflowError) as error:
            raise InputError(f"{self.origin}: is damaged or cut: {part[:60]} cannot be read: {error}") from None


def _text(value: object) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)
