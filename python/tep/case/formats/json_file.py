"""JSON as plain data, whatever classes it names, and the tables in it."""

from __future__ import annotations

import json
from typing import Any

from tep.case.data import limits
from tep.errors import InputError


def parse_json(text: str, origin: str) -> Any:
    if text.count(",") > limits.TABLE_CELLS:
        raise InputError(f"{origin}: holds more than the limit of {limits.TABLE_CELLS:,} values")
    try:
        return json.loads(text, strict=False)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, character {error.colno}"
        raise InputError(f"{origin}, {place}: is not valid JSON: {error.msg.removesuffix(' at')}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{origin}: is nested too deeply, or holds a number of too many digits") from None


def named_rows(names: object, rows: object, origin: str) -> list[dict[str, Any]]:
    """From a list of column names and a list of rows, in which the last cells may be left out."""
    if not (isinstance(names, list) and isinstance(rows, list)):
        raise InputError(f"{origin}: is not a table of named columns and rows")
    if len(rows) > limits.TABLE_ROWS:
        raise InputError(f"{origin}: has more than the limit of {limits.TABLE_ROWS:,} rows")
    for number, row in enumerate(rows, 1):
        if not isinstance(row, list) or len(row) > len(names):
            raise InputError(f"{origin}, row {number}: is not a list of up to {len(names)} values")
    columns = [str(name).lower() for name in names]
    return [dict(zip(columns, row, strict=False)) for row in rows]
