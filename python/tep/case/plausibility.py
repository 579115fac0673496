"""`tep check`: every fault of a case at once, and doubts about one that is valid."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tep.arrays import FloatArray
from tep.case.case import Case
from tep.case.data import limits
from tep.case.data.connections import islands
from tep.case.data.findings import listed, shown
from tep.case.data.table import positions
from tep.case.doubts import option_doubts
from tep.case.loading import CaseSource, try_case
from tep.options import Options
from tep.words import counted

_HOURS_A_YEAR = (8736, 8784)  # 52 weeks, and a leap year
_LARGEST_REACTANCE = 1.5  # per unit on 100 MVA, for a network's median line
_LARGEST_GROWTH = 1.3
_LARGEST_PRICE = 5_000.0
_LARGEST_LOAD_MW = 200_000.0
_SMALLEST_PLANT_MW = 5.0


@dataclass(frozen=True)
class CaseCheck:
    """`case` is None, and `summary` empty, where there are faults."""

    faults: list[str]
    warnings: list[str]
    case: Case | None
    summary: list[str]


def check_case(source: CaseSource) -> CaseCheck:
    """Validate without solving. Bad input is reported in the answer; nothing is raised or emitted."""
    case, findings = try_case(source)
    if case is None:
        return CaseCheck(findings.faults, findings.warnings, None, [])
    doubts = [*case_doubts(case), *option_doubts(case, Options.merge(case.options))]
    return CaseCheck([], [*findings.warnings, *doubts], case, _summary(case))


def case_doubts(case: Case, *, is_planned: bool = True) -> list[str]:
    """Likely mistakes in a valid case. Unless it `is_planned`, it needs no candidates."""
    doubts = _in_every_future(case)
    if is_planned and not case.buildable["max_new"].any():
        doubts.append("there are no candidate circuits, so nothing can be built; set max_new, or add `candidates`")
    return [*doubts, *_odd_rows(case), *_idle_changes(case)]


def _in_every_future(case: Case) -> list[str]:
    """A doubt names its futures, unless it is one of them all."""
    cases = {future.name: future.case for future in case.futures} or {"": case}
    found = defaultdict(list)
    for name, own in cases.items():
        for check in (_unit_mistakes, _isolated_load, _imbalance, _idle_growth, _odd_series):
            for doubt in check(own):
                found[doubt].append(shown(name))
    return [doubt if len(names) == len(cases) else f"future {listed(names)}: {doubt}" for doubt, names in found.items()]


def _summary(case: Case) -> list[str]:
    corridors, links, first, last = case.corridors, case.links, case.stage_years[0], case.stage_years[-1]

    def by_year(values: FloatArray) -> str:
        later = f" in year {first}, {values[-1]:,.6g} MW in year {last}" if values[0] != values[-1] else ""
        return f"{values[0]:,.6g} MW{later}"

    def peaks(own: Case) -> str:
        return by_year(own.load_mw.sum(axis=2).max(axis=1))

    price, outages = case.unserved_energy_cost, case.contingencies["name"].nunique()
    years = counted(case.years, "year")
    if case.end_year != case.years:
        years = f"{counted(case.years, 'stage')} ({listed(case.stage_years, 8)}) to the end of year {case.end_year}"
    in_service, offered = (links[links[column] > 0] for column in ("existing", "max_new"))
    poles = f", {counted(offered['max_new'].sum(), 'pole')} in {counted(len(offered), 'DC link')}"
    return [
        f"Case {case.name}: {years}, {counted(len(case.blocks), 'hour' if case.is_hourly else 'load block')}, "
        f"discount rate {100 * case.discount_rate:g}%",
        f"Network: {counted(len(case.buses), 'bus', 'buses')}, {counted(len(case.generators), 'generator')}, "
        f"{counted(corridors['existing'].sum(), 'existing circuit')}"
        + f", {counted(len(in_service), 'DC link')}"
        * bool(len(in_service)),
        f"Candidates: {counted(corridors['max_new'].sum(), 'circuit')} in "
        f"{counted((corridors['max_new'] > 0).sum(), 'corridor')}" + poles * bool(len(offered)),
        f"Peak load: {peaks(case)}",
        f"Capacity: {by_year(_output_mw(case, 'max_mw').max(axis=1))}",
        "Shedding: not allowed" if price is None else f"Shedding: {price:,g} {case.currency}/MWh",
        *[f"Contingencies: {counted(outages, 'named outage')}"] * bool(outages),
        *(f"Future {f.name}: probability {f.probability:.4g}, peak load {peaks(f.case)}" for f in case.futures),
    ]


def _candidates(case: Case) -> pd.DataFrame:
    rows = case.buildable
    return rows[rows["max_new"] > 0]


def _output_mw(case: Case, column: str) -> FloatArray:
    """The sum of a limit over the units in service, [stages, blocks]."""
    units, years = case.generators, np.array(case.stage_years)[:, None]
    in_service = (units["first_year"].to_numpy() <= years) & (years <= units["last_year"].to_numpy())
    return np.asarray(in_service @ np.minimum(units[column].to_numpy() * case.availability, case.available_mw).T)


def _unit_mistakes(case: Case) -> Iterator[str]:
    corridors, units = case.corridors, case.generators
    peak, capacity = case.load_mw.sum(axis=2).max(), units["max_mw"].clip(lower=0).sum()
    reactance = corridors["x_pu"].abs().median()
    if reactance * 100 / case.base_mva > _LARGEST_REACTANCE and reactance * peak / case.base_mva > 1:
        yield f"x_pu is typically {reactance:g}, which is very large in per unit; is it in ohms or percent?"
    ratings, largest = corridors["rating_mw"], case.load_mw.max()
    if len(ratings) and ratings.all() and ratings.max() < largest / 20:
        yield f"no rating_mw exceeds {ratings.max():g}, but one load is {largest:,g} MW; are they per unit or kA?"
    if largest > _LARGEST_LOAD_MW or peak > 100 * capacity > 0:
        yield f"the peak load is {peak:,.0f} MW; is load_mw in kW?"
    elif 0 < peak < capacity / 100 and capacity > 100:
        yield f"the peak load is {peak:g} MW, against {capacity:,.0f} MW of capacity; are both in MW?"
    peaks = case.load_mw.sum(axis=2).max(axis=1)
    steps = np.diff(case.stage_years)
    if case.years > 1 and peaks[0] > 0 and (peaks[1:] >= _LARGEST_GROWTH**steps * peaks[:-1]).all():
        growth = (peaks[1] / peaks[0]) ** (1 / steps[0]) - 1
        yield f"the load grows by {growth:.0%} a year; a growth of 1% is written 0.01 or 1%"
    candidates = _candidates(case)
    if (dearest := candidates["cost_musd"].max()) > limits.PLAUSIBLE_COST_MUSD:
        yield f"cost_musd is in million dollars, but reaches {dearest:,.0f}; is it in dollars?"
    if (price := units["cost_linear"].max()) > _LARGEST_PRICE:
        yield f"cost_linear reaches {price:,g}; is it in $/MWh?"
    if case.unserved_energy_cost is not None and case.unserved_energy_cost < price:
        yield f"unserved_energy_cost is below a unit's {price:g} $/MWh, so load is shed first; is it in $/kWh?"
    if not _HOURS_A_YEAR[0] <= (hours := case.blocks["hours"].sum()) <= _HOURS_A_YEAR[1]:
        subject = "the hourly series stand for a year, but their" if case.is_hourly else "the blocks'"
        yield f"{subject} hours add up to {hours:,g}, not to a year's 8,760"
    if case.emergency_rating < 1:
        yield f"emergency_rating is {case.emergency_rating:g}, which lowers ratings after an outage; 1.2 adds 20%"
    if case.emergency_rating != 1 and len(corridors) and corridors["emergency_rating_mw"].notna().all():
        yield "emergency_rating has no effect, as every corridor has its own emergency_rating_mw"


def _isolated_load(case: Case) -> Iterator[str]:
    buses, units = case.buses, case.generators
    index = positions(buses["bus"].tolist())
    sources = [index[bus] for bus in units["bus"][units["max_mw"] > 0]]
    sources += np.flatnonzero(case.load_mw.min(axis=(0, 1)) < 0).tolist()
    cut_off = []
    for year, is_built in ((case.stage_years[0], False), (case.stage_years[-1], False), (case.stage_years[-1], True)):
        joined = [
            rows[((rows["existing"] > 0) & (rows["last_year"] >= year)) | ((rows["max_new"] > 0) & is_built)]
            for rows in (case.corridors, case.links)
        ]
        island = islands(buses, joined)
        cut_off.append((case.load_mw.max(axis=(0, 1)) > 0) & ~np.isin(island, island[sources]))
    today, later, always = cut_off
    if always.any():
        yield f"isolated load at bus {listed(buses['bus'][always].tolist())}: not even a candidate leads to a unit"
    if (waiting := today & ~always).any():
        yield f"isolated load at bus {listed(buses['bus'][waiting].tolist())} until a candidate is built"
    if (stranded := later & ~today & ~always).any():
        yield f"isolated load at bus {listed(buses['bus'][stranded].tolist())} once existing circuits retire"


def _imbalance(case: Case) -> Iterator[str]:
    load = case.load_mw.sum(axis=2) + case.buses["shunt_mw"].sum()
    most, least = _output_mw(case, "max_mw"), _output_mw(case, "min_mw")
    for excess, message in (
        (load - most, "demand exceeds capacity by {mw:,g} MW in {when}; no circuit can make up for that"),
        (least - load, "minimum output exceeds demand by {mw:,g} MW in {when}; see --ignore-min-output"),
    ):
        if excess.max() > 1e-6:
            year, block = np.unravel_index(excess.argmax(), excess.shape)
            period = f"{'' if case.is_hourly else 'block '}{case.blocks['name'][int(block)]}"
            yield message.format(mw=excess.max(), when=f"year {case.stage_years[year]}, {period}")


def _idle_growth(case: Case) -> Iterator[str]:
    if case.years == 1 and case.growth.get("growth") and case.growth["reference_year"] == case.stage_years[0]:
        yield "demand.growth has no effect, as the study has one year; set years"


def _odd_series(case: Case) -> Iterator[str]:
    units, highest = case.generators, case.available_mw.max(axis=0)
    if names := units["name"][(highest > 0) & (highest <= 1) & (units["max_mw"] > _SMALLEST_PLANT_MW)].tolist():
        yield f"hourly.available_mw never passes 1 MW for generator {listed(names)}; is it a share of max_mw?"


def _idle_changes(case: Case) -> Iterator[str]:
    """Such as a bus's `load_mw`, where a demand table or its own hourly column takes its place."""
    for future in (future for future in case.futures if future.changes):
        own = future.case
        arrays = ((getattr(own, name), getattr(case, name)) for name in ("load_mw", "availability", "available_mw"))
        if own.generators.equals(case.generators) and all(np.array_equal(*pair) for pair in arrays):
            yield f"the changes of future {shown(future.name)} leave every load and unit as it was"


def _odd_rows(case: Case) -> Iterator[str]:
    units, first, last = case.generators, case.stage_years[0], case.stage_years[-1]
    when = "the study ends" if last == case.end_year else f"the last stage, {last},"
    choices = _candidates(case)["choice"].value_counts()
    found = [
        (units[units["first_year"] > last], f"first_year is after {when} for generator"),
        (units[units["last_year"] < first], "last_year is before the study begins for generator"),
    ]
    for kind, rows in (("corridor", case.corridors), ("link", case.links)):
        is_offered, is_there = rows["max_new"] > 0, rows["existing"] > 0
        retires = rows["last_year"] < last
        found += [
            (rows[is_offered & (rows["cost_musd"] == 0)], f"new circuits cost nothing in {kind}"),
            (
                rows[~is_there & ~is_offered],
                f"existing and max_new are both 0, so nothing is there or can be built, in {kind}",
            ),
            (rows[is_offered & (rows["earliest_year"] > last)], f"earliest_year is after {when} in {kind}"),
            (rows[is_there & (rows["last_year"] < first)], f"last_year is before the study begins in {kind}"),
            (rows[~is_there & retires], f"last_year retires only existing circuits, and there are none in {kind}"),
            (rows[is_offered & (rows["choice"].map(choices) == 1)], f"no other candidate has the choice of {kind}"),
        ]
    corridors = case.corridors
    is_lower = (corridors["emergency_rating_mw"] > 0) & (corridors["emergency_rating_mw"] < corridors["rating_mw"])
    is_idle = corridors["replaces"].notna() & (corridors["max_new"] == 0)
    found += [
        (corridors[is_lower], "emergency_rating_mw is below rating_mw in corridor"),
        (corridors[is_idle], "replaces has no effect, as max_new is 0, in corridor"),
    ]
    yield from (f"{message} {listed(rows['name'].tolist())}" for rows, message in found if len(rows))
