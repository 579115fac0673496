"""How swept values are shown in a batch's tables."""

from __future__ import annotations

import json
import os
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from tep.batch.store.folder import Label
from tep.case import Case, parse_number
from tep.case.data import schema
from tep.case.data.cells import is_blank, key_of, parse_answer
from tep.case.data.fields import NUMERIC_KINDS
from tep.case.data.findings import shown
from tep.errors import InputError

LONGEST_LABEL = 80

_SECTIONS = (schema.SETTINGS, schema.GROWTH, schema.DUPLICATION, *(table.fields for table in schema.TABLES.values()))
_KINDS = {field.name: field.kind for fields in _SECTIONS for field in fields}
_WORDS = {key_of(word) for fields in _SECTIONS for field in fields for word in field.words}


def labels_of(key: str, values: Sequence[Any]) -> list[Label]:
    """A different label for each value; raises `InputError` where a value is repeated or is not of its key's kind."""
    labels = [_label(key, value) for value in values]
    counts = Counter(labels)
    for place, (label, value) in enumerate(zip(labels, values, strict=True)):
        if counts[label] > 1 and (value is None or np.isscalar(value) or isinstance(value, os.PathLike)):
            raise InputError(f"{shown(label)} is listed twice")
        if counts[label] > 1:
            labels[place] = f"{label} #{place + 1}"
    return labels


def _label(key: str, value: Any) -> Label:
    if isinstance(value, Case):
        return value.name
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if is_blank(value):
        return None
    if not np.isscalar(value):
        with suppress(TypeError, ValueError):
            if len(text := json.dumps(value, ensure_ascii=False).replace('"', "")) <= LONGEST_LABEL:
                return text
        return key
    kind = _KINDS.get(key.rpartition(".")[2])
    if kind == "answer":
        return parse_answer(value)
    if kind in NUMERIC_KINDS and key_of(value) not in _WORDS:
        number = parse_number(value)
        if not np.isfinite(number):
            return str(number)
        return int(number) if kind in ("whole", "year") and number.is_integer() else number
    plain = value.item() if isinstance(value, np.generic) else value
    return plain if isinstance(plain, bool | int | float) else str(plain)
