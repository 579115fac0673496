"""Writes a case as a folder: a commented `case.yaml`, and a CSV file for each table."""

from __future__ import annotations

import shutil
import uuid
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from tep.case.data import schema
from tep.case.data.fields import Field, TableSchema
from tep.case.formats.saved_csv import csv_text
from tep.case.formats.written_tables import WrittenCase, cell_value
from tep.files import write_atomic
from tep.options import MODEL_OPTIONS, SEARCH_OPTIONS

_OPTIONS = f"defaults for the flags: {', '.join(MODEL_OPTIONS + SEARCH_OPTIONS)}"
_HOURLY = "{load_mw: load.csv, available_mw: [wind.csv, solar.csv]}"
_FUTURES = "[{name: central, probability: 0.7}, {name: boom, probability: 0.3, changes: {demand.growth: 0.04}}]"


def folder_files(document: dict[str, Any]) -> dict[str, str]:
    files, written = {}, WrittenCase(document, ".csv")
    for title, (header, rows) in written.tables.items():
        if title != "blocks":
            text = csv_text(pd.DataFrame(rows, columns=header, dtype=object))
            # Without the mark, Excel takes UTF-8 for the local code page.
            files[f"{title}.csv"] = text if text.isascii() else "\ufeff" + text
    return files | {"case.yaml": "\n".join(_yaml_lines(written)) + "\n"}


def _yaml_lines(written: WrittenCase) -> Iterator[str]:
    document, tables = written.document, written.tables
    yield "# A case for tep. Edit it, then run `tep check` and `tep plan` on this folder."
    yield "# In the lists of columns below, a star marks those that are required.\n"
    yield from _setting_lines(schema.SETTINGS, document)
    yield from _table_comment(schema.DEMAND, advice="; write `table: demand.csv` as the only key below `demand`")
    yield "demand:"
    yield from (
        ["  table: demand.csv"] if "demand" in tables else _setting_lines(schema.GROWTH, document["demand"], "  ")
    )
    if not written.hourly:
        yield from _table_comment(schema.BLOCKS)
        yield from _list_lines("blocks", document["blocks"])
    yield "\n# hourly: in place of blocks, files with a row for each hour and a column for each bus, zone or unit"
    yield f"hourly: {_flow(written.hourly)}" if written.hourly else f"# hourly: {_HOURLY}"
    for table in (table for table in schema.TABLES.values() if table not in (schema.BLOCKS, schema.DEMAND)):
        yield from _table_comment(table, tables[table.name].header if table.name in tables else ())
        if isinstance(document.get(table.name), dict):
            yield f"{table.name}: {_flow(document[table.name])}"
        else:
            yield f"{'' if table.name in tables else '# '}{table.name}: {table.name}.csv"
            if table is schema.CANDIDATES:
                yield "# or, beside each existing corridor that has no max_new:"
                yield "# candidates: {duplicate_existing: 2, cost_musd: 30}"
    yield "\n# futures: one plan must serve them all; each may change loads, units, availability and hourly files"
    yield from _list_lines("futures", written.futures) if written.futures else [f"# futures: {_FUTURES}"]
    yield f"\n# {_OPTIONS}"
    yield f"options: {_flow(document['options'])}" if "options" in document else "# options: {security: true}"


def _list_lines(key: str, rows: Iterable[dict[str, Any]]) -> list[str]:
    return [f"{key}:", *(f"  - {_flow(row)}" for row in rows)]


def _setting_lines(fields: Iterable[Field], values: dict[str, Any], indent: str = "") -> Iterator[str]:
    for field in fields:
        value = f" {_flow([values[field.name]])[1:-1]}" if field.name in values else ""
        yield f"{indent}{field.name}:{value}".ljust(32) + f"  # {field.meaning}"


def _table_comment(table: TableSchema, header: Collection[str] = (), advice: str = "") -> Iterator[str]:
    yield f"\n# {table.name}: {table.meaning}{advice}"
    for field in table.fields if table is not schema.CANDIDATES else ():
        if field.scope != "aside" or field.name in header:
            yield f"#   {field.name + ' *' * field.required:<15} {field.meaning}"


def _flow(value: list[Any] | dict[str, Any]) -> str:
    return yaml.safe_dump(
        _tidy(value), default_flow_style=True, sort_keys=False, allow_unicode=True, width=10**6
    ).strip()


def _tidy(value: Any) -> Any:
    """Whole numbers lose their decimal point."""
    if isinstance(value, dict):
        return {key: _tidy(part) for key, part in value.items()}
    if isinstance(value, list):
        return [_tidy(part) for part in value]
    return cell_value(value) if isinstance(value, float) else value


def write_folder(target: Path, files: dict[str, str]) -> None:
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
