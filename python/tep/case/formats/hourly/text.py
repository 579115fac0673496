"""The rows of an hourly text file, whose headings are the case's own names and so say little of its separator."""

from __future__ import annotations

import re
from pathlib import Path

from tep.case.data.findings import Findings
from tep.case.data.hourly import Names
from tep.case.formats.csv_file import csv_rows
from tep.case.formats.saved_csv import restore_text
from tep.case.formats.sheet import HEADER_SEARCH_ROWS, Grid
from tep.case.formats.text_file import read_text


def grid_from_csv(path: Path, names: Names, findings: Findings) -> Grid:
    text = read_text(path, findings)
    separator = _separator([line for line in text[:200_000].split("\n") if line.strip()][:HEADER_SEARCH_ROWS], names)
    rows = csv_rows(path, text, separator)
    if "'" in text:
        rows = [(place, list(map(restore_text, cells))) for place, cells in rows]
    return Grid(str(path), rows, separator)


def _separator(lines: list[str], names: Names) -> str:
    """A comma may be a decimal mark, and a space part of a date, so each separates only where nothing else does."""
    bare = [re.sub(r'"[^"]*"', "x", line.strip(" ")) for line in lines]
    common = [mark for mark in ";\t|, " if 2 * sum(mark in line for line in bare) > len(lines)]
    has_one_column = any(names.find(line.strip('"')) and "," not in line for line in lines[:3])
    if common[:1] in ([","], [" "]) and has_one_column and all(line.count(",") <= 1 for line in lines):
        return "\t"
    return common[0] if common else "\t" if has_one_column else ","
