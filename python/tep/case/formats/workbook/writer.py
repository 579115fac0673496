"""Writes a case as an xlsx workbook, with a sheet for each table."""

from __future__ import annotations

import io
from typing import Any

from tep.case.data import schema
from tep.case.formats.workbook.reader import NOTES_SHEET, SETTINGS_SHEET
from tep.case.formats.written_tables import cell_value, table_cells, tables_of
from tep.options import MODEL_OPTIONS, SEARCH_OPTIONS


def workbook_bytes(document: dict[str, Any]) -> bytes:
    import openpyxl

    book = openpyxl.Workbook()
    book.remove(book.active)
    settings = [[field.name, cell_value(document.get(field.name)), field.meaning] for field in schema.SETTINGS]
    for key, fields in (("demand", schema.GROWTH), ("candidates", schema.DUPLICATION)):
        values = document[key] if isinstance(document.get(key), dict) else {}
        settings += [[f"{key}.{field.name}", cell_value(values.get(field.name)), field.meaning] for field in fields]
    options = document.get("options", {})
    settings += [[f"options.{name}", cell_value(options.get(name))] for name in MODEL_OPTIONS + SEARCH_OPTIONS]
    _add_sheet(book, SETTINGS_SHEET, ["key", "value", "meaning"], settings)
    tables = tables_of(document)
    for name, table in schema.TABLES.items():
        _add_sheet(book, name, *table_cells(table, tables.get(name, [])))
    notes = [[t.name, f.name, cell_value(f.required), f.meaning] for t in schema.TABLES.values() for f in t.fields]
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
