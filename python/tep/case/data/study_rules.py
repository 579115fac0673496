"""The rules for projects and named outages, which refer to other rows by name."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Collection

from tep.case.data.findings import Findings, shown, suggestion
from tep.case.data.table import Table, Tables, present

ELEMENTS = {"corridor": ("corridors", "candidates"), "generator": ("generators",), "link": ("links",)}


def check_projects(tables: Tables, findings: Findings) -> None:
    for table in present(tables, "corridors", "candidates", "links"):
        for index, (max_new, cost) in table.sound_rows("max_new", "cost_musd"):
            if cost is None and max_new:
                findings.fault(f"{table.at(index, 'cost_musd')}: a value is missing, and max_new is {max_new}")
    if (existing := _by_name(tables, "corridor", "existing")) is None:
        return
    for table in present(tables, "corridors", "candidates"):
        for index, (name, old) in table.sound_rows("name", "replaces"):
            if old is None or not _is_known(table, index, "replaces", "corridor", existing, findings):
                continue
            if old == name:
                advice = "give the new circuit a row of its own"
                findings.fault(f"{table.at(index, 'replaces')}: corridor {shown(name)} names itself; {advice}")
            elif existing[old] == 0:
                findings.fault(f"{table.at(index, 'replaces')}: corridor {shown(old)} has no existing circuit")
    for links in present(tables, "links"):
        for index, (name, max_new) in links.sound_rows("name", "max_new"):
            if max_new and name in existing:
                cause = "is also a corridor's name, so a plan could mean either; rename one"
                findings.fault(f"{links.at(index, 'name')}: {shown(name)} {cause}")


def check_contingencies(tables: Tables, findings: Findings) -> None:
    table = tables.get("contingencies")
    if not table:
        return
    is_listed = {kind: _by_name(tables, kind, "contingency") for kind in ELEMENTS}
    sizes, seen = Counter(table["name"]), set()
    spellings: dict[str, str] = {}
    for name in filter(None, sizes):
        letters = " ".join(re.findall(r"\w+", unicodedata.normalize("NFKC", name).casefold())) or name
        if (first := spellings.setdefault(letters, name)) != name:
            advice = "if they fail together, spell them alike"
            findings.warn(f"{table.origin}: {shown(first)} and {shown(name)} are two outages; {advice}")
    for index, (name, circuits, *elements) in table.sound_rows("name", "circuits", *ELEMENTS):
        named = [(kind, element) for kind, element in zip(ELEMENTS, elements, strict=True) if element is not None]
        if len(named) != 1:
            cause = f"names {' and '.join(f'a {kind}' for kind, _ in named) or 'nothing that fails'}"
            advice = "each row names one corridor, generator or link, and rows with one name fail together"
            findings.fault(f"{table.origin}, row {table.places[index]}: {cause}; {advice}")
            continue
        kind = named[0][0]
        if (known := is_listed[kind]) is None or not _is_known(table, index, kind, kind, known, findings):
            continue
        if kind == "generator" and circuits not in (1, "all"):
            findings.fault(f"{table.at(index, 'circuits')}: a generator fails whole; give each unit a row")
        for other, listed in is_listed.items() if name not in seen else ():
            is_same_outage = (named[0], circuits, sizes[name]) == ((other, name), 1, 1)
            if listed and listed.get(name) and not is_same_outage:
                cause = f"is what results call the outage of {other} {shown(name)} alone; choose another name"
                findings.fault(f"{table.at(index, 'name')}: {shown(name)} {cause}")
        seen.add(name)


def _by_name(tables: Tables, kind: str, column: str) -> dict[str, object] | None:
    """None where a table of that kind could not be read."""
    if any(name not in tables for name in ELEMENTS[kind]):
        return None
    return {
        name: value
        for table in present(tables, *ELEMENTS[kind])
        for name, value in zip(table["name"], table[column], strict=True)
    }


def _is_known(table: Table, index: int, column: str, kind: str, known: Collection[str], findings: Findings) -> bool:
    if (name := table[column][index]) not in known:
        advice = suggestion(name, known) if known else f"the case has no {kind}s"
        findings.fault(f"{table.at(index, column)}: unknown {kind} {shown(name)}; {advice}")
    return name in known
