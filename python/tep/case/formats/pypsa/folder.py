"""The folder that PyPSA's `export_to_csv_folder` writes."""

from __future__ import annotations

import csv
import io
import math
import os
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

import numpy as np

from tep.case.data import limits
from tep.case.data.findings import Findings, shown
from tep.case.formats.pypsa.components import Components, Series
from tep.case.formats.record import Record
from tep.case.formats.text_file import read_text
from tep.errors import InputError


def is_pypsa_folder(path: Path) -> bool:
    """tep's own tables include a buses.csv, so that alone is not enough."""
    signs = {"snapshots": "", "network": "pypsa_version", "lines": "bus0", "generators": "p_nom"}
    return os.path.isfile(path / "buses.csv") and any(
        os.path.isfile(file := path / f"{name}.csv") and sign in read_text(file) for name, sign in signs.items()
    )


def folder_components(path: Path, findings: Findings) -> Components:
    if not is_pypsa_folder(path):
        raise InputError(f"{path}: is a folder, but not a PyPSA network, with its buses.csv, lines.csv and loads.csv")
    folder = _Folder(path, findings)
    version = next((row.text("pypsa_version", "") for row in folder.table("network")), "")
    varying = {(parts[0], parts[2]) for file in path.glob("*-*.csv") for parts in [file.stem.partition("-")]}
    return Components(version, folder.snapshots, varying, cache(folder.table), folder.series)


class _Folder:
    def __init__(self, path: Path, findings: Findings) -> None:
        self.path = path
        self.findings = findings
        self.cells = 0
        self.snapshots = self.table("snapshots")

    def table(self, component: str) -> list[Record]:
        """The first column holds the names, whatever its heading."""
        path = self.path / f"{component}.csv"
        header, rows = self._rows(path) if path.exists() else ([], [])
        fields = ["_".join(heading.lower().replace("-", " ").split()) for heading in header]
        return [
            Record(str(path), f"line {line}", dict(zip(fields, cells, strict=True)) | {"name": cells[0]})
            for line, cells in rows
        ]

    def series(self, component: str, attribute: str) -> Series:
        path = self.path / f"{component}-{attribute}.csv"
        header, rows = self._rows(path)
        if len(rows) != (count := len(self.snapshots) or 1):
            raise InputError(f"{path}: has {len(rows):,} rows, but snapshots.csv has {count:,}")
        labelled = {row[1][0]: row for row in rows}
        for field in ("name", "snapshot"):
            labels = [snapshot.text(field, "") for snapshot in self.snapshots]
            if sorted(labels) == sorted(labelled):
                rows = [labelled[label] for label in labels]
                break
        first = 1 + (header[1:2] == ["timestep"])
        values = np.array([_numbers(path, line, header[first:], cells[first:]) for line, cells in rows])
        return dict(zip(header[first:], values.T, strict=True))

    def _rows(self, path: Path) -> tuple[list[str], list[tuple[int, list[str]]]]:
        text = read_text(path, self.findings).lstrip("\n")
        self.findings.files.append(str(path.absolute()))
        separator = max(",;\t", key=text.partition("\n")[0].count)
        self.cells += (cells := text.count(separator) + text.count("\n"))
        if cells > limits.TABLE_CELLS or self.cells > limits.ARRAY_VALUES or text.count("\n") > limits.TABLE_ROWS:
            most = f"{limits.TABLE_ROWS:,} rows, {limits.TABLE_CELLS:,} cells, or {limits.ARRAY_VALUES:,} in the folder"
            raise InputError(f"{path}: has more than the limit of {most}")
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
        try:
            with _long_cells():
                rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader if "".join(row).strip()]
        except csv.Error as error:
            raise InputError(f"{path}, line {reader.line_num}: {error}; is a quotation mark not closed?") from None
        if not rows:
            raise InputError(f"{path}: is empty")
        header = rows.pop(0)[1]
        if twice := [heading for heading, count in Counter(header).items() if heading and count > 1]:
            raise InputError(f"{path}: the column {shown(twice[0])} is there twice")
        for line, row in rows:
            if len(row) != len(header):
                raise InputError(f"{path}, line {line}: has {len(row)} cells, but the header has {len(header)}")
        return header, rows


def _numbers(path: Path, line: int, names: list[str], cells: list[str]) -> list[float]:
    with suppress(ValueError):
        return list(map(float, cells))
    row = Record(str(path), f"line {line}", dict(zip(names, cells, strict=True)))
    return [row.limit(name, math.nan) for name in names]


@contextmanager
def _long_cells() -> Iterator[None]:
    """A line's route may be longer than the csv module allows a cell to be."""
    usual = csv.field_size_limit(limits.FILE_BYTES)
    try:
        yield
    finally:
        csv.field_size_limit(usual)
