"""The key `network`: what another tool's file supplies to a case, and which of the case's own keys come first."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from tep.case.data import limits, schema
from tep.case.data.findings import Findings, listed, shown
from tep.case.data.table import Table
from tep.case.document import Document, parse_keys, path_of
from tep.case.formats.networks import read_network
from tep.errors import InputError

_PERIODS = ("blocks", "hourly")


@dataclass(frozen=True)
class NetworkFile:
    """`tables` are those that it answers for; `ratings` are its `rate_b` and `rate_c`, by row of its corridors."""

    origin: str
    tables: Collection[str]
    ratings: dict[str, list[Any]]


def open_network(keys: dict[str, Any], document: Document, findings: Findings) -> NetworkFile:
    """Put what the file holds among the keys."""
    for name in schema.NETWORK_TABLES:
        if name in keys:
            advice = "; more corridors go under candidates" if name == "corridors" else ""
            findings.fault(f"{document.origin}, key {name}: cannot be given beside network, which holds it{advice}")
    with findings.catching():
        path = path_of(keys["network"], "network", document, findings)
        network = read_network(path, findings)
        stated = parse_keys(keys, [schema.BASE_MVA], document.origin, findings)["base_mva"]
        if "base_mva" in keys and stated not in (None, network["base_mva"]):
            cause = f"is {stated:g}, but the network's per-unit values are on {network['base_mva']:g}"
            findings.fault(f"{document.origin}, key base_mva: {cause}")
        ratings = {name: list(rates) for name in schema.RATINGS if (rates := network.pop(name, None)) is not None}
        overridden = keys.keys() - {"base_mva", *schema.NETWORK_TABLES}
        if overridden.intersection(_PERIODS):
            overridden |= {*_PERIODS, "availability", "demand"}  # the file's refer to its own periods
        if unused := [name for name in (*_PERIODS, "availability", "demand") if name in overridden and name in network]:
            findings.warn(f"{path}: its {listed(unused)} gives way to the case's own keys")
        supplied = {name: value for name, value in network.items() if name not in overridden}
        keys.update(supplied)
        return NetworkFile(str(path), supplied.keys(), ratings)
    return NetworkFile(document.origin, schema.NETWORK_TABLES, {})


def take_ratings(
    settings: dict[str, Any], corridors: Table, document: Document, findings: Findings
) -> dict[str, dict[str, float]]:
    """Take the file's other ratings out of the table, by corridor, and apply the one that `emergency_rating` names."""
    ratings = dict(document.previous.ratings) if document.previous and "corridors" in document.settled else {}
    for name in schema.RATINGS:
        if name in corridors.columns:
            ratings[name] = dict(zip(corridors["name"], corridors.columns.pop(name), strict=False))
    if (chosen := settings["emergency_rating"]) not in schema.RATINGS:
        return ratings
    if chosen not in ratings:
        cause = "needs a network file that has such ratings; in a table, give each corridor an emergency_rating_mw"
        raise InputError(f"{document.origin}, key emergency_rating: {chosen} {cause}")
    for index, (name, normal) in corridors.sound_rows("name", "rating_mw"):
        rating = ratings[chosen].get(name) or normal
        if not (0 <= rating <= limits.MAGNITUDE or rating == math.inf):
            findings.fault(f"{corridors.at(index, chosen)}: must be a rating or 0, not {shown(rating)}")
        corridors["emergency_rating_mw"][index] = 0.0 if rating == math.inf else float(rating)
    settings["emergency_rating"] = 1.0
    findings.security_warnings[:] = [text for text in findings.security_warnings if "emergency_rating" not in text]
    return ratings
