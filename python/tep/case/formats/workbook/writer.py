"""Writes a case as an xlsx workbook, with a sheet for each table."""

from __future__ import annotations

import io
from typing import Any

from tep.case.data import limits, schema
from tep.case.formats.futures_table import futures_cells
from tep.case.formats.workbook.reader import NOTES_SHEET, SETTINGS_SHEET
from tep.case.formats.written_tables import Cells, WrittenCase, cell_value, table_cells
from tep.errors import InputError
from tep.options import MODEL_OPTIONS, SEARCH_OPTIONS

_ONLY_WHERE_USED = ("contingencies", "prices")


def workbook_bytes(document: dict[str, Any]) -> bytes:
    """Raises `InputError` for a case that could not be read back."""
    import openpyxl

    written = WrittenCase(document)
    sheets = {SETTINGS_SHEET: Cells(["key", "value", "meaning"], _settings(written))}
    unused = (*_ONLY_WHERE_USED, *["blocks"] * bool(written.hourly))
    sheets |= {name: table_cells(table, []) for name, table in schema.TABLES.items() if name not in unused}
    if written.futures:
        rows = [[*row, _one_cell(value)] for *row, value in futures_cells(written.futures)]
        sheets["futures"] = Cells([field.name for field in schema.FUTURES.fields], rows)
    sheets |= written.tables
    tables = (*schema.TABLES.values(), schema.FUTURES)
    notes = [[t.name, f.name, cell_value(f.required), f.meaning] for t in tables for f in t.fields]
    sheets[NOTES_SHEET] = Cells(["sheet", "column", "required", "meaning"], notes)
    # A row is an XML element, a cell two, and its text two more.
    cells = sum(len(row) - row.count(None) + 2 for _, rows in sheets.values() for row in rows)
    if 2 * cells > limits.WORKBOOK_ELEMENTS:
        raise InputError(f"the case has about {cells:,} cells, too many for a workbook; write it as a folder")
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, (header, rows) in sheets.items():
        _add_sheet(book, title, header, rows)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def _settings(written: WrittenCase) -> list[list[Any]]:
    document = written.document
    settings = [[field.name, _one_cell(document.get(field.name)), field.meaning] for field in schema.SETTINGS]
    for key, fields in (("demand", schema.GROWTH), ("candidates", schema.DUPLICATION)):
        values = document[key] if isinstance(document.get(key), dict) else {}
        settings += [[f"{key}.{field.name}", cell_value(values.get(field.name)), field.meaning] for field in fields]
    for key, titles in written.hourly.items():
        settings.append([f"hourly.{key}", _one_cell(titles), "sheets or files with a row for each hour"])
    options = document.get("options", {})
    return settings + [[f"options.{name}", cell_value(options.get(name))] for name in MODEL_OPTIONS + SEARCH_OPTIONS]


def _one_cell(value: Any) -> Any:
    return f"[{', '.join(map(str, value))}]" if isinstance(value, list) else cell_value(value)


def _add_sheet(book: Any, title: str, header: list[str], rows: list[list[Any]]) -> None:
    from openpyxl.styles import Font

    sheet = book.create_sheet(title)
    sheet.freeze_panes = "A2"
    for column, heading in enumerate(header, 1):
        cell = sheet.cell(1, column, heading)
        cell.font = Font(bold=True)
        cell.data_type, cell.quotePrefix = "s", True  # a unit's name may head a column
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
