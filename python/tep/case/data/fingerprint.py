"""A digest of all that can change a plan or its cost.

Half-done batches resume by it, so a key or a column that a case does not use must not show in it.
"""

import hashlib
import json
from typing import Any

from tep.case.data import schema
from tep.case.data.fields import TableSchema
from tep.case.data.stated_case import StatedCase
from tep.case.data.table import Columns

_TABLES = ("blocks", "buses", "generators", "corridors", "links", "demand", "availability")


def fingerprint(stated: StatedCase) -> str:
    horizon = stated.horizon
    settings = {field.name: stated.settings[field.name] for field in schema.SETTINGS if field.scope == "core"}
    parts: list[object] = [settings | {"name": None}, stated.filled_growth(), stated.options]
    parts += (_used(stated, schema.TABLES[name]) for name in _TABLES)
    study: dict[str, Any] = {
        "years": (horizon.end, horizon.base) != (horizon.stages[-1], horizon.stages[0] - 1)
        and [horizon.end, horizon.base],
        "contingencies": (outages := stated.filled("contingencies"))["name"] and outages,
        "hourly": stated.hourly and [stated.hourly.digests(), stated.tables["buses"]["zone"]],
        "futures": [[future.name, future.probability, fingerprint(future.case)] for future in stated.futures],
    }
    parts += ([key, value] for key, value in study.items() if value)
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()


def _used(stated: StatedCase, table: TableSchema) -> Columns:
    columns, blanks = stated.filled(table.name), stated.blanks()
    for field in table.fields:
        values, unused = columns.get(field.name, []), blanks.get(field.name, field.default)
        is_optional = field.scope == "study" or field.name == "signed_loss"
        if field.scope == "aside" or (is_optional and values.count(unused) == len(values)):
            columns.pop(field.name, None)
    return columns
