"""The outages that a study adds to the loss of each circuit: of generators, of poles, and of named sets."""

from __future__ import annotations

from collections import Counter

import numpy as np
import pandas as pd

from tep.arrays import IntArray
from tep.case import Case
from tep.engines.protocol import Outage
from tep.model.units import Units
from tep.options import Options


def varying_links(case: Case, options: Options) -> IntArray:
    """Those that do not have just one pole in every state."""
    links = case.links
    varies = (links["existing"] != 1) | (links["max_new"] > 0) | (links["last_year"] < case.stage_years[-1])
    if options.security:
        varies |= links["name"].isin(case.contingencies["link"]) | links["contingency"] & options.unit_outages
    return np.flatnonzero(varies)


def added_outages(case: Case, options: Options, units: Units, varying: IntArray) -> tuple[Outage, ...]:
    if not (options.unit_outages or (options.security and len(case.contingencies))):
        return ()
    corridors, links = case.corridors["name"].tolist(), case.links["name"].iloc[varying].tolist()
    places = [*(("corridor", name) for name in corridors), *(("link", name) for name in links)]
    place_of = {key: place for place, key in enumerate(places)}
    owner_of = {(kind, name): owner for owner, (kind, name) in enumerate(units.owners[["kind", "name"]].to_numpy())}

    def outage(name: str, lost: list[tuple[str, str, int]]) -> Outage:
        circuits, shares = Counter[int](), dict[int, float]()
        for kind, element, count in lost:
            if (kind, element) in place_of:
                circuits[place_of[kind, element]] += count
        for owner in {
            owner_of[key] for kind, element, _ in lost if kind == "generator" and (key := (kind, element)) in owner_of
        }:
            owned = slice(*units.shares.indptr[owner : owner + 2])
            for unit, share in zip(
                units.shares.indices[owned].tolist(), units.shares.data[owned].tolist(), strict=True
            ):
                shares[unit] = min(shares.get(unit, 0.0) + share, 1.0)
        is_held = options.preventive and all(kind == "corridor" for kind, _, _ in lost)
        return Outage(name, tuple(circuits.items()), tuple(shares.items()), is_held)

    named: dict[str, list[tuple[str, str, int]]] = {}
    for row in case.contingencies.to_dict("records"):
        kind = next(kind for kind in ("corridor", "generator", "link") if pd.notna(row[kind]))
        named.setdefault(row["name"], []).append((kind, row[kind], int(row["circuits"])))
    singles = units.owners[units.owners["contingency"] & options.unit_outages][["kind", "name"]].to_numpy().tolist()
    # An outage may have an element's name only if it is that element's own, which is not to be listed twice.
    singles = [(kind, name) for kind, name in singles if name not in named]
    for name in case.corridors["name"][case.corridors["contingency"] & (not options.exempt_radial)]:
        named.pop(name, None)
    uses = Counter([*corridors, *(name for _, name in singles)])
    return (
        *(outage(name if uses[name] == 1 else f"{kind} {name}", [(kind, name, 1)]) for kind, name in singles),
        *(outage(name, lost) for name, lost in named.items()),
    )
