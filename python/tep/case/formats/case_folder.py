"""Writes a case as a folder: a commented `case.yaml`, and a CSV file for each table."""

from __future__ import annotations

import shutil
import uuid
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from tep.case.data import schema
from tep.case.data.fields import Field, TableSchema
from tep.case.formats.saved_csv import csv_text
from tep.case.formats.written_tables import cell_value, table_cells, tables_of
from tep.files import write_atomic
from tep.options import MODEL_OPTIONS, SEARCH_OPTIONS

_OPTIONS = f"defaults for the flags: {', '.join(MODEL_OPTIONS + SEARCH_OPTIONS)}"


def folder_files(document: dict[str, Any]) -> dict[str, str]:
    files = {}
    for name, rows in tables_of(document).items():
        if name != "blocks":
            header, cells = table_cells(schema.TABLES[name], rows)
            text = csv_text(pd.DataFrame(cells, columns=header, dtype=object))
            # Without the mark, Excel takes UTF-8 for the local code page.
            files[f"{name}.csv"] = text if text.isascii() else "\ufeff" + text
    return files | {"case.yaml": "\n".join(_yaml_lines(document)) + "\n"}


def _yaml_lines(document: dict[str, Any]) -> Iterator[str]:
    tables = tables_of(document)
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
