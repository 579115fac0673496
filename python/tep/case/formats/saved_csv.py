"""CSV that is safe to open in a spreadsheet and reads back as it was written."""

from __future__ import annotations

import csv
import io
import os
import re
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

from tep.case.data.cells import parse_label
from tep.errors import InputError

# Text that already starts with apostrophes gets one more, so that taking one off is always right.
_FORMULA = re.compile(r"'*(?:[\t\r]|\s*[=+\-@])")
_BUS_COLUMNS = ("bus", "from_bus", "to_bus")
_BOOLEANS = {"True": True, "False": False}


def neutralise_text(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would take for a formula."""
    return "'" + text if _FORMULA.match(text) else text


def restore_text(text: str) -> str:
    """The inverse of `neutralise_text`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def csv_text(frame: pd.DataFrame) -> str:
    """The frame without its index. Floats keep every digit, and a missing value is an empty cell."""
    lines = [[_cell(name) for name in frame.columns]]
    lines += ([_cell(value) for value in row] for row in frame.to_numpy(dtype=object).tolist())
    return "".join((",".join(line) or '""') + "\n" for line in lines) if len(frame.columns) else ""


def _cell(value: object) -> str:
    if isinstance(value, float | np.floating):
        return "" if value != value else repr(float(value))
    if isinstance(value, int | np.integer | np.bool_):
        return str(value)
    if value is None or value is pd.NA:
        return ""
    text = neutralise_text(str(value))
    # Semicolons and tabs are quoted too: where they separate columns, what follows one would start a new cell.
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",;\t\r\n]', text) else text


def read_saved_csv(path: str | os.PathLike[str], text_columns: Collection[str] = ()) -> pd.DataFrame:
    """Read what `csv_text` wrote.

    `text_columns` stay text however they look; among them `bus`, `from_bus` and `to_bus` become labels
    again, so bus 7 is the int 7. An empty cell is a missing value.
    """
    try:
        text = Path(path).read_bytes().decode("utf-8-sig")
        lines = csv.reader(io.StringIO(text, newline=""))
        columns = {restore_text(name): cells for name, *cells in zip(*lines, strict=True)}
        return pd.DataFrame({name: _column(name, cells, name in text_columns) for name, cells in columns.items()})
    except (OSError, ValueError, csv.Error) as error:
        raise InputError(f"{path}: cannot be read as a saved table: {error}") from None


def _column(name: str, cells: list[str], is_text: bool) -> pd.Series:
    """Converted here, because pandas' own reader keeps every digit of a float only in some versions."""
    if is_text and name in _BUS_COLUMNS:
        return pd.Series([parse_label(restore_text(cell)) if cell else None for cell in cells], dtype=object)
    for convert in () if is_text else (int, float, _BOOLEANS.__getitem__):
        with suppress(ValueError, KeyError):
            return pd.Series([convert(cell) if cell else np.nan for cell in cells])
    return pd.Series([restore_text(cell) if cell else np.nan for cell in cells])
