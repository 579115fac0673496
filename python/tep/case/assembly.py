"""From the keys of a case, wherever they came from, to the checked case."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tep.case.data import limits, schema
from tep.case.data.cells import is_blank, key_of, typed_scalar
from tep.case.data.extra_rows import drop_extra_rows
from tep.case.data.fields import Field, TableSchema
from tep.case.data.findings import Findings, listed, shown, suggestion
from tep.case.data.rules import complete_and_check
from tep.case.data.stated_case import StatedCase
from tep.case.data.table import Table, empty_table
from tep.case.formats.csv_file import sheet_from_csv
from tep.case.formats.matpower.reader import read_matpower
from tep.case.formats.sheet import Sheet, sheet_from_rows
from tep.case.formats.sheet_to_table import read_columns
from tep.case.formats.workbook import reader as workbook
from tep.errors import InputError
from tep.options import MODEL_OPTIONS, SEARCH_OPTIONS, check_options


@dataclass(frozen=True)
class Document:
    """Unchecked keys. Paths in them start from `folder`; with no folder, no file may be named.

    The `settled` tables are those of a case that has been read before: they are taken row for row as they stand.
    """

    keys: Mapping[Any, Any]
    origin: str = "case"
    folder: Path | None = None
    default_name: str = "case"
    settled: Collection[str] = ()


def assemble(document: Document, findings: Findings) -> StatedCase | None:
    """The case, or None with the reasons in `findings`."""
    origin = document.origin
    _check_format(document)
    keys = _known_keys(document.keys, schema.KEYS, origin, findings)
    unreadable = _open_network(keys, document, findings) if "network" in keys else ()
    settings = _parse(keys, schema.SETTINGS, origin, findings)
    if "name" not in keys:
        settings["name"] = _name_from_path(document.default_name)
    life, years = settings["asset_life_years"], settings["years"]
    if life and years and life < years:
        findings.fault(f"{origin}, key asset_life_years: must be at least the study's {years} years, not {life}")
    growth = _split_demand(keys, origin, findings)
    duplication = {}
    if isinstance(keys.get("candidates"), Mapping):
        duplication = _section(keys.pop("candidates"), schema.DUPLICATION, origin, "candidates.", findings)
    options = _options(keys.get("options", {}), origin, findings)
    keys.setdefault("blocks", schema.DEFAULT_BLOCKS)

    tables: dict[str, Table] = {}
    for name, table in schema.TABLES.items():
        if name in keys:
            with findings.catching():
                sheet = _sheet(keys[name], table, document, findings)
                tables[name] = read_columns(sheet, table, findings, is_settled=name in document.settled)
        elif name not in schema.REQUIRED_TABLES:
            tables[name] = empty_table(table)
        elif name not in unreadable:
            findings.fault(f"{origin}: the table {name} is missing")
    drop_extra_rows(tables, document.settled, findings)
    complete_and_check(tables, years, findings)
    if findings.faults:
        return None
    if not growth and not len(tables["demand"]):
        raise InputError(f"{tables['demand'].origin}: the demand table has no rows")
    columns = {name: table.columns for name, table in tables.items()}
    noted = tuple(findings.files), tuple(findings.security_warnings)
    stated = StatedCase(settings, growth, duplication, options, columns, *noted)
    _check_size(stated, origin)
    names, costs = tables["corridors"]["name"], tables["corridors"]["cost_musd"]
    if repriced := [names[i] for i in stated.duplicated() if costs[i] not in (None, 0, duplication["cost_musd"])]:
        advice = "to keep its own cost, give it a max_new"
        findings.warn(f"{origin}: candidates.cost_musd replaces the cost of corridor {listed(repriced)}; {advice}")
    return stated


def sheet_from_file(path: Path, table: TableSchema, findings: Findings) -> Sheet:
    if path.suffix.lower() in workbook.SUFFIXES:
        return workbook.read_workbook_table(path, table)
    return sheet_from_csv(path, table, findings)


def _check_format(document: Document) -> None:
    """First and alone, since every other complaint about a newer format would mislead."""
    version = _parse(document.keys, [schema.VERSION], document.origin, Findings())["format"]
    if version is not None and version != schema.FORMAT:
        raise InputError(f"{document.origin}, key format: {version} needs a newer tep; this one reads {schema.FORMAT}")


def _known_keys(
    given: Mapping[Any, Any], known: Iterable[str], origin: str, findings: Findings, prefix: str = ""
) -> dict[str, Any]:
    """The keys that have a value, under their proper spelling."""
    names = {key_of(name): name for name in known}
    keys: dict[str, Any] = {}
    for key, value in given.items():
        name = names.get(key_of(key))
        if name is None:
            split = value is None and str(key)[:1].isdigit()
            advice = "inside { } write decimals with a point" if split else suggestion(key, names.values())
            findings.fault(f"{origin}: unknown key {shown(prefix + str(key))}; {advice}")
        elif name in keys:
            findings.fault(f"{origin}: the key {prefix}{name} is there twice")
        elif isinstance(value, float) and is_blank(value):
            findings.fault(f"{origin}, key {prefix}{name}: must be a finite number, not nan")
        elif not is_blank(value):
            keys[name] = value
    return keys


def _parse(
    keys: Mapping[str, Any], fields: Iterable[Field], origin: str, findings: Findings, prefix: str = ""
) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for field in fields:
        try:
            values[field.name] = field.parse(keys.get(field.name))
        except InputError as error:
            values[field.name] = None
            findings.fault(f"{origin}, key {prefix}{field.name}: {error}")
    return values


def _section(
    given: Mapping[Any, Any], fields: tuple[Field, ...], origin: str, prefix: str, findings: Findings
) -> dict[str, Any]:
    keys = _known_keys(given, (field.name for field in fields), origin, findings, prefix)
    return _parse(keys, fields, origin, findings, prefix)


def _name_from_path(name: str) -> str:
    printable = "".join(character if character.isprintable() else " " for character in name)
    return str(schema.NAME.parse(printable[: limits.NAME_LENGTH]) or "case")


def _split_demand(keys: dict[str, Any], origin: str, findings: Findings) -> dict[str, Any]:
    """Leave only a table under `demand`, and return the growth settings, which are empty beside a table."""
    demand = keys.pop("demand", {})
    if not isinstance(demand, Mapping):
        findings.fault(f"{origin}, key demand: must be {{growth: 0.03}} or {{table: FILE}}, not {shown(demand)}")
        return {}
    demand = _known_keys(demand, ("table", *(field.name for field in schema.GROWTH)), origin, findings, "demand.")
    growth = _parse(demand, schema.GROWTH, origin, findings, "demand.")
    if "table" not in demand:
        return growth
    if growth["growth"]:
        findings.fault(f"{origin}, key demand.growth: cannot be used with a demand table, which gives each year's load")
    keys["demand"] = demand["table"]
    return {}


def _options(given: object, origin: str, findings: Findings) -> dict[str, Any]:
    if not isinstance(given, Mapping):
        findings.fault(f"{origin}, key options: must be like {{security: true}}, not {shown(given)}")
        return {}
    options: dict[str, Any] = {}
    for key, value in given.items():
        try:
            if not (value is None or np.isscalar(value)):
                raise InputError(f"option {shown(key)} must be a single value, not {shown(value)}")
            name = "_".join(str(key).lower().split())[: limits.NAME_LENGTH]
            typed = typed_scalar(value.strip()) if isinstance(value, str) else value
            options |= check_options({name: typed}, MODEL_OPTIONS + SEARCH_OPTIONS)
        except InputError as error:
            findings.fault(f"{origin}, key options: {error}")
    return dict(sorted(options.items()))


def _open_network(keys: dict[str, Any], document: Document, findings: Findings) -> tuple[str, ...]:
    """Put the tables of the MATPOWER file among the keys; returns those that it failed to supply."""
    for name in schema.NETWORK_TABLES:
        if name in keys:
            advice = "; more corridors go under candidates" if name == "corridors" else ""
            findings.fault(f"{document.origin}, key {name}: cannot be given beside network, which holds it{advice}")
    with findings.catching():
        network = read_matpower(_path(keys["network"], "network", document, findings), findings)
        stated = _parse(keys, [schema.BASE_MVA], document.origin, findings)["base_mva"]
        if "base_mva" in keys and stated not in (None, network["base_mva"]):
            cause = f"is {stated:g}, but the network's per-unit values are on {network['base_mva']:g}"
            findings.fault(f"{document.origin}, key base_mva: {cause}")
        if "unserved_energy_cost" in keys:
            network.pop("unserved_energy_cost", None)
        keys.update(network)
        return ()
    return schema.NETWORK_TABLES


def _path(given: object, key: str, document: Document, findings: Findings) -> Path:
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"{document.origin}, key {key}: must be a file's path, not {shown(given)}")
    if document.folder is None:
        raise InputError(f"{document.origin}, key {key}: must hold its rows, not the path {shown(given)}")
    # A case written on Windows separates folders with backslashes.
    path = document.folder / (given.strip().replace("\\", "/") if isinstance(given, str) else given)
    findings.files.append(str(path.absolute()))
    return path


def _sheet(given: object, table: TableSchema, document: Document, findings: Findings) -> Sheet:
    if isinstance(given, Sheet):
        return given
    if isinstance(given, str | os.PathLike):
        return sheet_from_file(_path(given, table.name, document, findings), table, findings)
    return sheet_from_rows(f"{document.origin}, {table.name}", given, table)


def _check_size(stated: StatedCase, origin: str) -> None:
    blocks, buses, units = (
        len(stated.tables[t][c]) for t, c in (("blocks", "name"), ("buses", "bus"), ("generators", "bus"))
    )
    sizes = (
        ("years x blocks x buses", stated.settings["years"] * blocks * buses, limits.ARRAY_VALUES),
        ("years x blocks x generators", stated.settings["years"] * blocks * units, limits.ARRAY_VALUES),
        ("the number of candidate circuits", sum(stated.filled("corridors")["max_new"]), limits.CANDIDATES),
    )
    for what, size, limit in sizes:
        if size > limit:
            raise InputError(f"{origin}: {what} is {size:,}; the limit is {limit:,}")
    if stated.growth:
        exponents = np.array([1, stated.settings["years"]]) - stated.growth["reference_year"]
        with np.errstate(over="ignore"):
            scale = float(((1.0 + stated.growth["growth"]) ** exponents).max())
        if not scale * max(1.0, *map(abs, stated.tables["buses"]["load_mw"])) <= limits.MAGNITUDE:
            raise InputError(f"{origin}, key demand.growth: takes a load past the limit of {limits.MAGNITUDE:g} MW")
