"""Writes a case for its owner to edit: a folder with a commented `case.yaml`, or a workbook."""

from __future__ import annotations

import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from tep.case.case import Case
from tep.case.data.prices import is_free
from tep.case.formats.case_folder import folder_files, write_folder
from tep.case.formats.workbook.writer import workbook_bytes
from tep.errors import InputError
from tep.files import require_writable_folder, write_atomic


def write_case(case: Case, path: str | os.PathLike[str]) -> None:
    """Write a workbook if `path` ends in .xlsx, else a new or empty folder. Nothing is overwritten."""
    target = Path(path)
    is_workbook = target.suffix.lower() == ".xlsx"
    document = _without_default_names(case)
    document |= _tables_to_fill_in(case, document)
    try:
        if os.path.lexists(target) and (is_workbook or not target.is_dir() or any(target.iterdir())):
            raise InputError(f"{target} already exists; choose a new name or an empty folder")
        require_writable_folder(target.parent if is_workbook else target)
        if is_workbook:
            write_atomic(target, workbook_bytes(document))
        else:
            write_folder(target, folder_files(document))
    except OSError as error:
        raise InputError(f"cannot write {target}: {error.strerror}") from None


def _without_default_names(case: Case) -> dict[str, Any]:
    """A name like 1-2 goes stale when its row is edited, clashes when it is copied, and is a date to a spreadsheet."""
    document = case.to_dict()
    # Under candidates, an existing circuit like one of the corridors' would be read as a restatement of it.
    if isinstance(rows := document.get("candidates"), list) and any(row["existing"] for row in rows):
        document["corridors"] += document.pop("candidates")
    # Names that other rows refer to must stay with their rows, however those are sorted.
    lists = [
        rows for key in ("corridors", "candidates", "contingencies") if isinstance(rows := document.get(key), list)
    ]
    if any("replaces" in row or "corridor" in row for rows in lists for row in rows):
        return document
    unnamed = {
        table: [{column: value for column, value in row.items() if column != "name"} for row in document[table]]
        for table in ("corridors", "candidates")
        if isinstance(document.get(table), list)
    }
    with suppress(InputError):  # a link may have the name that a corridor would get
        if Case.from_dict(document | unnamed) == case:
            return document | unnamed
    return document


def _tables_to_fill_in(case: Case, document: dict[str, Any]) -> dict[str, Any]:
    """What a bare network lacks to be a study."""
    tables: dict[str, Any] = {}
    if "candidates" not in document and not case.buildable["max_new"].any():
        tables["candidates"] = []
    if is_free(case.generators) and case.options.get("objective") != "investment":
        tables["prices"] = [{"generator": name} for name in case.generators["name"]]
    return tables
