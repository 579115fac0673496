"""The unchecked keys of a case, and the files and tables that their values stand for."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tep.case.data import schema
from tep.case.data.cells import is_blank, key_of
from tep.case.data.changes import apply_changes
from tep.case.data.fields import Field, TableSchema
from tep.case.data.findings import Findings, shown, suggestion
from tep.case.data.stated_case import StatedCase
from tep.case.formats.csv_file import sheet_from_csv
from tep.case.formats.sheet import Grid, Sheet, sheet_below_header, sheet_from_rows
from tep.case.formats.workbook import reader as workbook
from tep.errors import InputError


@dataclass(frozen=True)
class Document:
    """Unchecked keys. Paths in them start from `folder`; with no folder, no file may be named.

    The `settled` tables are those of a case that has been read before: they are taken row for row as they stand.
    `previous` is the case that it changes.
    """

    keys: Mapping[Any, Any]
    origin: str = "case"
    folder: Path | None = None
    default_name: str = "case"
    settled: Collection[str] = ()
    previous: StatedCase | None = None


def changed_document(stated: StatedCase, changes: Mapping[str, Any], origin: str, folder: Path | None) -> Document:
    keys = stated.document(share_series=True) | {"columns": stated.headings}
    apply_changes(keys, changes)
    replaced = {*changes, *(schema.NETWORK_TABLES if "network" in changes else ())}
    replaced |= {"demand"} if "demand.table" in changes else set()
    settled = {*schema.TABLES, "futures"} - replaced
    return Document(keys, origin, folder, stated.settings["name"], settled, stated)


def known_keys(
    given: Mapping[Any, Any], known: Iterable[str], origin: str, findings: Findings, prefix: str = ""
) -> dict[str, Any]:
    """The keys that have a value, under their proper spelling."""
    names = {key_of(name): name for name in known}
    keys: dict[str, Any] = {}
    for key, value in given.items():
        name = names.get(key_of(key))
        if name is None:
            split = value is None and str(key)[:1].isdigit()
            advice = "inside { } write decimals with a point" if split else suggestion(key, names.values())
            findings.fault(f"{origin}: unknown key {shown(prefix + str(key))}; {advice}")
        elif name in keys:
            findings.fault(f"{origin}: the key {prefix}{name} is there twice")
        elif isinstance(value, float) and is_blank(value):
            findings.fault(f"{origin}, key {prefix}{name}: must be a finite number, not nan")
        elif not is_blank(value):
            keys[name] = value
    return keys


def parse_keys(
    keys: Mapping[str, Any], fields: Iterable[Field], origin: str, findings: Findings, prefix: str = ""
) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for field in fields:
        try:
            values[field.name] = field.parse(keys.get(field.name))
        except InputError as error:
            values[field.name] = None
            findings.fault(f"{origin}, key {prefix}{field.name}: {error}")
    return values


def section(
    given: Mapping[Any, Any], fields: tuple[Field, ...], origin: str, prefix: str, findings: Findings
) -> dict[str, Any]:
    keys = known_keys(given, (field.name for field in fields), origin, findings, prefix)
    return parse_keys(keys, fields, origin, findings, prefix)


def path_of(given: object, key: str, document: Document, findings: Findings) -> Path:
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"{document.origin}, key {key}: must be a file's path, not {shown(given)}")
    if document.folder is None:
        raise InputError(f"{document.origin}, key {key}: must hold its rows, not the path {shown(given)}")
    # A case written on Windows separates folders with backslashes.
    path = document.folder / (given.strip().replace("\\", "/") if isinstance(given, str) else given)
    findings.files.append(str(path.absolute()))
    return path


def sheet_of(given: object, table: TableSchema, document: Document, findings: Findings) -> Sheet:
    if isinstance(given, Sheet):
        return given
    if isinstance(given, Grid):
        return sheet_below_header(given.origin, given.rows, table)
    if isinstance(given, str | os.PathLike):
        return sheet_from_file(path_of(given, table.name, document, findings), table, findings)
    return sheet_from_rows(f"{document.origin}, {table.name}", given, table)


def sheet_from_file(path: Path, table: TableSchema, findings: Findings) -> Sheet:
    if path.suffix.lower() in workbook.SUFFIXES:
        return workbook.read_workbook_table(path, table)
    return sheet_from_csv(path, table, findings)
