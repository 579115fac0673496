"""From the keys of a case, wherever they came from, to the checked case."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from tep.case.data import limits, schema
from tep.case.data.cells import typed_scalar
from tep.case.data.extra_rows import drop_extra_rows
from tep.case.data.findings import Findings, listed, shown
from tep.case.data.hourly import Hourly, check_hourly
from tep.case.data.prices import set_prices
from tep.case.data.rules import complete_and_check
from tep.case.data.sizes import check_size
from tep.case.data.stated_case import StatedCase, StatedFuture
from tep.case.data.table import Table, empty_table
from tep.case.data.years import check_horizon, parse_years
from tep.case.document import Document, changed_document, known_keys, parse_keys, section, sheet_of
from tep.case.formats.own_headings import Headings, parse_headings, with_headings
from tep.case.formats.sheet_to_table import read_columns
from tep.case.futures import full_changes, read_futures
from tep.case.network_file import NetworkFile, open_network, take_ratings
from tep.case.series import read_hourly, series_names
from tep.errors import InputError
from tep.options import MODEL_OPTIONS, SEARCH_OPTIONS, check_options

__all__ = ["Document", "assemble"]


def assemble(document: Document, findings: Findings) -> StatedCase | None:
    """The case, or None with the reasons in `findings`."""
    origin = document.origin
    _check_format(document)
    keys = known_keys(document.keys, schema.KEYS, origin, findings)
    network = open_network(keys, document, findings) if "network" in keys else None
    settings = _settings(keys, document, findings)
    growth = _split_demand(keys, origin, findings)
    horizon = check_horizon(settings, growth, origin, findings)
    duplication = {}
    if isinstance(keys.get("candidates"), Mapping):
        duplication = section(keys.pop("candidates"), schema.DUPLICATION, origin, "candidates.", findings)
    options = _options(keys.get("options", {}), origin, findings)
    headings = parse_headings(keys.get("columns", {}), origin)

    tables = _tables(keys, network, headings, settings["currency"] or "$", document, findings)
    drop_extra_rows(tables, document.settled, findings)
    hourly = _hourly(keys, tables, headings, document, findings)
    complete_and_check(tables, horizon, findings)
    if hourly and not findings.faults:
        hourly = check_hourly(hourly, tables, findings)
    if findings.faults:
        return None
    if not growth and not len(tables["demand"]):
        raise InputError(f"{tables['demand'].origin}: the demand table has no rows")
    set_prices(tables["generators"], tables.pop("prices"), findings, network.origin if network else None)
    ratings = take_ratings(settings, tables["corridors"], document, findings)
    columns = {name: table.columns for name, table in tables.items()}
    stated = StatedCase(settings, growth, duplication, options, columns, hourly, headings=headings, ratings=ratings)
    check_size(stated, origin)
    _mention_repricing(stated, origin, findings)
    futures = _futures(keys["futures"], stated, document, findings) if "futures" in keys else ()
    if findings.faults:
        return None
    files, noted = tuple(dict.fromkeys(findings.files)), tuple(findings.security_warnings)
    return replace(stated, futures=futures, files=files, security_warnings=noted)


def _settings(keys: dict[str, Any], document: Document, findings: Findings) -> dict[str, Any]:
    settings = parse_keys(keys | {"years": None}, schema.SETTINGS, document.origin, findings)
    try:
        settings["years"] = parse_years(keys.get("years"))
    except InputError as error:
        settings["years"] = None
        findings.fault(f"{document.origin}, key years: {error}")
    if "name" not in keys:
        settings["name"] = _name_from_path(document.default_name)
    return settings


def _tables(
    keys: dict[str, Any],
    network: NetworkFile | None,
    headings: Headings,
    currency: str,
    document: Document,
    findings: Findings,
) -> dict[str, Table]:
    """Those that can be read."""
    if "hourly" not in keys:
        keys.setdefault("blocks", schema.DEFAULT_BLOCKS)
    tables: dict[str, Table] = {}
    for name, table in schema.TABLES.items():
        is_settled, is_supplied = name in document.settled, network is not None and name in network.tables
        if name in keys:
            table = table if is_settled or is_supplied else with_headings(table, headings, currency)
            with findings.catching():
                sheet = sheet_of(keys[name], table, document, findings)
                tables[name] = read_columns(sheet, table, findings, is_settled=is_settled)
        elif name not in schema.REQUIRED_TABLES:
            tables[name] = empty_table(table)
        elif not is_supplied:
            findings.fault(f"{document.origin}: the table {name} is missing")
    if network and "corridors" in tables:
        # As columns, so that they stay with their rows until those have names.
        tables["corridors"].columns.update(network.ratings)
    return tables


def _hourly(
    keys: dict[str, Any], tables: dict[str, Table], headings: Headings, document: Document, findings: Findings
) -> Hourly | None:
    """The series, whose hours become the table of blocks."""
    if "hourly" not in keys:
        return None
    tables.pop("blocks", None)
    with findings.catching():
        if "blocks" in keys:
            raise InputError(f"{document.origin}, key hourly: takes the place of blocks, so give only one of them")
        names = series_names({name: table.columns for name, table in tables.items()})
        hourly = read_hourly(keys["hourly"], names, headings, document, findings)
        tables["blocks"] = hourly.blocks()
        return hourly
    return None


def _futures(given: object, stated: StatedCase, document: Document, findings: Findings) -> tuple[StatedFuture, ...]:
    futures, base = [], replace(stated, headings={})
    for name, probability, changes in read_futures(given, stated, document, findings):
        origin, own = f"{document.origin}, future {shown(name)}", Findings()
        with own.gathering():
            if case := assemble(changed_document(base, full_changes(changes, stated), origin, None), own):
                futures.append(StatedFuture(name, probability, changes, case))
        for fault in own.faults:
            findings.fault(fault if fault.startswith(origin) else f"{origin}: {fault}")
        for warning in own.warnings:
            if warning.replace(origin, document.origin) not in findings.warnings:
                findings.warn(warning if warning.startswith(origin) else f"future {shown(name)}: {warning}")
    check_size(replace(stated, futures=tuple(futures)), document.origin)
    return tuple(futures)


def _mention_repricing(stated: StatedCase, origin: str, findings: Findings) -> None:
    names, costs = stated.tables["corridors"]["name"], stated.tables["corridors"]["cost_musd"]
    kept = (None, 0, stated.duplication.get("cost_musd"))
    if repriced := [names[index] for index in stated.duplicated() if costs[index] not in kept]:
        advice = "to keep its own cost, give it a max_new"
        findings.warn(f"{origin}: candidates.cost_musd replaces the cost of corridor {listed(repriced)}; {advice}")


def _check_format(document: Document) -> None:
    """First and alone, since every other complaint about a newer format would mislead."""
    version = parse_keys(document.keys, [schema.VERSION], document.origin, Findings())["format"]
    if version is not None and version != schema.FORMAT:
        raise InputError(f"{document.origin}, key format: {version} needs a newer tep; this one reads {schema.FORMAT}")


def _name_from_path(name: str) -> str:
    printable = "".join(character if character.isprintable() else " " for character in name)
    return str(schema.NAME.parse(printable[: limits.NAME_LENGTH]) or "case")


def _split_demand(keys: dict[str, Any], origin: str, findings: Findings) -> dict[str, Any]:
    """Leave only a table under `demand`, and return the growth settings, which are empty beside a table."""
    demand = keys.pop("demand", {})
    if not isinstance(demand, Mapping):
        findings.fault(f"{origin}, key demand: must be {{growth: 0.03}} or {{table: FILE}}, not {shown(demand)}")
        return {}
    demand = known_keys(demand, ("table", *(field.name for field in schema.GROWTH)), origin, findings, "demand.")
    growth = parse_keys(demand, schema.GROWTH, origin, findings, "demand.")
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
