"""Writes a case for its owner to edit: a folder with a commented `case.yaml`, or a workbook."""

from __future__ import annotations

import io
import os
import shutil
import uuid
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from tep.case import schema
from tep.case.fields import Field, TableSchema, points_text
from tep.case.model import Case
from tep.case.tables import csv_text
from tep.case.workbook import NOTES_SHEET, SETTINGS_SHEET
from tep.errors import InputError
from tep.files import require_writable_folder, write_atomic
from tep.options import MODEL_OPTIONS, SEARCH_OPTIONS

Rows = list[dict[str, Any]]

# Columns that most cases fill in are written even where every value is the default.
_USUAL = ("r_pu", "min_mw", "cost_linear", "cost_quadratic", "cost_musd", "existing")
_OPTIONS = f"defaults for the flags: {', '.join(MODEL_OPTIONS + SEARCH_OPTIONS)}"


def write_case(case: Case, path: str | os.PathLike[str]) -> None:
    """Write a workbook if `path` ends in .xlsx, else a new or empty folder. Nothing is overwritten."""
    target = Path(path)
    is_workbook = target.suffix.lower() == ".xlsx"
    document = _without_default_names(case)
    try:
        if os.path.lexists(target) and (is_workbook or not target.is_dir() or any(target.iterdir())):
            raise InputError(f"{target} already exists; choose a new name or an empty folder")
        require_writable_folder(target.parent if is_workbook else target)
        if is_workbook:
            write_atomic(target, _workbook(document))
        else:
            _write_folder(target, _folder_files(document))
    except OSError as error:
        raise InputError(f"cannot write {target}: {error.strerror}") from None


def _without_default_names(case: Case) -> dict[str, Any]:
    """A name like 1-2 goes stale when its row is edited, clashes when it is copied, and is a date to a spreadsheet."""
    document = case.to_dict()
    unnamed = {
        table: [{column: value for column, value in row.items() if column != "name"} for row in document[table]]
        for table in ("corridors", "candidates")
        if isinstance(document.get(table), list)
    }
    return document | unnamed if Case.from_dict(document | unnamed) == case else document


def _tables(document: dict[str, Any]) -> dict[str, Rows]:
    tables = {name: document.get(name) for name in schema.TABLES} | {"demand": document["demand"].get("table")}
    return {name: rows for name, rows in tables.items() if isinstance(rows, list)}


def _cells(table: TableSchema, rows: Rows) -> tuple[list[str], list[list[Any]]]:
    header = [
        field.name
        for field in table.fields
        if field.required
        or field.name in _USUAL
        or any(r.get(field.name, field.default) != field.default for r in rows)
    ]
    return header, [[_cell(row.get(name)) for name in header] for row in rows]


def _cell(value: Any) -> Any:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return points_text(tuple(value))
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _folder_files(document: dict[str, Any]) -> dict[str, str]:
    files = {}
    for name, rows in _tables(document).items():
        if name != "blocks":
            header, cells = _cells(schema.TABLES[name], rows)
            text = csv_text(pd.DataFrame(cells, columns=header, dtype=object))
            # Without the mark, Excel takes UTF-8 for the local code page.
            files[f"{name}.csv"] = text if text.isascii() else "\ufeff" + text
    return files | {"case.yaml": "\n".join(_yaml_lines(document)) + "\n"}


def _yaml_lines(document: dict[str, Any]) -> Iterator[str]:
    tables = _tables(document)
    yield "# A case for tep. Edit it, then run `tep check` and `tep plan` on this folder."
    yield "# In the lists of columns below, a star marks those that are required.\n"
    yield from _setting_lines(schema.SETTINGS, document)
    yield from _table_comment(schema.DEMAND, "; write `table: demand.csv` as the only key below `demand`")
    yield "demand:"
    yield from (
        ["  table: demand.csv"] if "demand" in tables else _setting_lines(schema.GROWTH, document["demand"], "  ")
    )
    yield from _table_comment(schema.BLOCKS)
    yield "blocks:"
    yield from (f"  - {_flow(row)}" for row in tables["blocks"])
    for table in (
        schema.BUSES,
        schema.GENERATORS,
        schema.CORRIDORS,
        schema.CANDIDATES,
        schema.LINKS,
        schema.AVAILABILITY,
    ):
        yield from _table_comment(table)
        if isinstance(document.get(table.name), dict):
            yield f"{table.name}: {_flow(document[table.name])}"
        else:
            yield f"{'' if table.name in tables else '# '}{table.name}: {table.name}.csv"
            if table is schema.CANDIDATES:
                yield "# or, beside each existing corridor that has no max_new:"
                yield "# candidates: {duplicate_existing: 2, cost_musd: 30}"
    yield f"\n# {_OPTIONS}"
    yield f"options: {_flow(document['options'])}" if "options" in document else "# options: {security: true}"


def _setting_lines(fields: Iterable[Field], values: dict[str, Any], indent: str = "") -> Iterator[str]:
    for field in fields:
        value = f" {_flow([values[field.name]])[1:-1]}" if field.name in values else ""
        yield f"{indent}{field.name}:{value}".ljust(32) + f"  # {field.meaning}"


def _table_comment(table: TableSchema, advice: str = "") -> Iterator[str]:
    yield f"\n# {table.name}: {table.meaning}{advice}"
    if table is not schema.CANDIDATES:
        yield from (f"#   {f.name + ' *' * f.required:<15} {f.meaning}" for f in table.fields)


def _flow(value: list[Any] | dict[str, Any]) -> str:
    tidy: Any = [_whole(v) for v in value] if isinstance(value, list) else {k: _whole(v) for k, v in value.items()}
    return yaml.safe_dump(tidy, default_flow_style=True, sort_keys=False, allow_unicode=True, width=10**6).strip()


def _whole(value: Any) -> Any:
    return _cell(value) if isinstance(value, float) else value


def _write_folder(target: Path, files: dict[str, str]) -> None:
    """An existing folder may be someone's working directory, so it is filled, `case.yaml` last, not replaced."""
    exists = target.is_dir()
    scratch = (target if exists else target.parent) / f".case.{uuid.uuid4().hex[:8]}.tmp"
    try:
        for name, text in files.items():
            write_atomic(scratch / name, text)
        for source, destination in (
            [(scratch / name, target / name) for name in files] if exists else [(scratch, target)]
        ):
            source.rename(destination)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _workbook(document: dict[str, Any]) -> bytes:
    import openpyxl

    book = openpyxl.Workbook()
    book.remove(book.active)
    settings = [[field.name, _cell(document.get(field.name)), field.meaning] for field in schema.SETTINGS]
    for key, fields in (("demand", schema.GROWTH), ("candidates", schema.DUPLICATION)):
        values = document[key] if isinstance(document.get(key), dict) else {}
        settings += [[f"{key}.{field.name}", _cell(values.get(field.name)), field.meaning] for field in fields]
    options = document.get("options", {})
    settings += [[f"options.{name}", _cell(options.get(name))] for name in MODEL_OPTIONS + SEARCH_OPTIONS]
    _add_sheet(book, SETTINGS_SHEET, ["key", "value", "meaning"], settings)
    tables = _tables(document)
    for name, table in schema.TABLES.items():
        _add_sheet(book, name, *_cells(table, tables.get(name, [])))
    notes = [[t.name, f.name, _cell(f.required), f.meaning] for t in schema.TABLES.values() for f in t.fields]
    _add_sheet(book, NOTES_SHEET, ["sheet", "column", "required", "meaning"], notes)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def _add_sheet(book: Any, title: str, header: list[str], rows: list[list[Any]]) -> None:
    from openpyxl.styles import Font

    sheet = book.create_sheet(title)
    sheet.freeze_panes = "A2"
    for column, heading in enumerate(header, 1):
        cell = sheet.cell(1, column, heading)
        cell.font = Font(bold=True)
        longest = max((len(str(row[column - 1])) for row in rows[:200] if column <= len(row)), default=0)
        sheet.column_dimensions[cell.column_letter].width = min(90, max(len(heading), longest) + 3)
    for number, row in enumerate(rows, 2):
        for column, value in enumerate(row, 1):
            if value is not None:
                # The type is set afterwards: left alone, openpyxl makes "=1+1" a formula and rounds to 16 digits.
                cell = sheet.cell(number, column, str(value))
                is_text = isinstance(value, str) or abs(value) >= 10**15
                cell.data_type = "s" if is_text else "n"
                if is_text:
                    cell.quotePrefix = True  # it stays text when its owner edits it
