"""`tep check`: every fault of a case at once, and doubts about one that is valid."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tep.arrays import FloatArray
from tep.case.case import Case
from tep.case.data import limits
from tep.case.data.connections import islands
from tep.case.data.findings import listed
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
    doubts = [*_unit_mistakes(case), *_isolated_load(case), *_imbalance(case), *_idle_growth(case)]
    if is_planned and not case.corridors["max_new"].any():
        doubts.append("there are no candidate circuits, so nothing can be built; set max_new, or add `candidates`")
    return [*doubts, *_odd_rows(case)]


def _summary(case: Case) -> list[str]:
    corridors, peaks = case.corridors, case.load_mw.sum(axis=2).max(axis=1)
    capacity = _output_mw(case, "max_mw").max(axis=1)

    def by_year(values: FloatArray) -> str:
        later = f" in year 1, {values[-1]:,.6g} MW in year {case.years}" if values[0] != values[-1] else ""
        return f"{values[0]:,.6g} MW{later}"

    price = case.unserved_energy_cost
    links = f", {counted(len(case.links), 'DC link')}" if len(case.links) else ""
    return [
        f"Case {case.name}: {counted(case.years, 'year')}, {counted(len(case.blocks), 'load block')}, "
        f"discount rate {100 * case.discount_rate:g}%",
        f"Network: {counted(len(case.buses), 'bus', 'buses')}, {counted(len(case.generators), 'generator')}, "
        f"{counted(corridors['existing'].sum(), 'existing circuit')}{links}",
        f"Candidates: {counted(corridors['max_new'].sum(), 'circuit')} in "
        f"{counted((corridors['max_new'] > 0).sum(), 'corridor')}",
        f"Peak load: {by_year(peaks)}",
        f"Capacity: {by_year(capacity)}",
        "Shedding: not allowed" if price is None else f"Shedding: {price:,g} $/MWh",
    ]


def _output_mw(case: Case, column: str) -> FloatArray:
    """The sum of a limit over the units in service, [years, blocks]."""
    units, years = case.generators, np.arange(1, case.years + 1)[:, None]
    in_service = (units["first_year"].to_numpy() <= years) & (years <= units["last_year"].to_numpy())
    return np.asarray((in_service * units[column].to_numpy()) @ case.availability.T)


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
    if case.years > 1 and peaks[0] > 0 and (peaks[1:] >= _LARGEST_GROWTH * peaks[:-1]).all():
        yield f"the load grows by {peaks[1] / peaks[0] - 1:.0%} a year; a growth of 1% is written 0.01 or 1%"
    candidates = corridors[corridors["max_new"] > 0]
    if (dearest := candidates["cost_musd"].max()) > limits.PLAUSIBLE_COST_MUSD:
        yield f"cost_musd is in million dollars, but reaches {dearest:,.0f}; is it in dollars?"
    if (price := units["cost_linear"].max()) > _LARGEST_PRICE:
        yield f"cost_linear reaches {price:,g}; is it in $/MWh?"
    if case.unserved_energy_cost is not None and case.unserved_energy_cost < price:
        yield f"unserved_energy_cost is below a unit's {price:g} $/MWh, so load is shed first; is it in $/kWh?"
    if not _HOURS_A_YEAR[0] <= (hours := case.blocks["hours"].sum()) <= _HOURS_A_YEAR[1]:
        yield f"the blocks' hours add up to {hours:,g}, not to a year's 8,760"
    if case.emergency_rating < 1:
        yield f"emergency_rating is {case.emergency_rating:g}, which lowers ratings after an outage; 1.2 adds 20%"


def _isolated_load(case: Case) -> Iterator[str]:
    buses, corridors, units = case.buses, case.corridors, case.generators
    index = positions(buses["bus"].tolist())
    sources = [index[bus] for bus in units["bus"][units["max_mw"] > 0]]
    sources += np.flatnonzero(case.load_mw.min(axis=(0, 1)) < 0).tolist()
    cut_off = []
    for circuits in (corridors["existing"], corridors["existing"] + corridors["max_new"]):
        island = islands(buses, [corridors[circuits > 0], case.links])
        cut_off.append((case.load_mw.max(axis=(0, 1)) > 0) & ~np.isin(island, island[sources]))
    today, always = cut_off
    if always.any():
        yield f"isolated load at bus {listed(buses['bus'][always].tolist())}: not even a candidate leads to a unit"
    if (waiting := today & ~always).any():
        yield f"isolated load at bus {listed(buses['bus'][waiting].tolist())} until a candidate is built"


def _imbalance(case: Case) -> Iterator[str]:
    load = case.load_mw.sum(axis=2) + case.buses["shunt_mw"].sum()
    most, least = _output_mw(case, "max_mw"), _output_mw(case, "min_mw")
    for excess, message in (
        (load - most, "demand exceeds capacity by {mw:,g} MW in {when}; no circuit can make up for that"),
        (least - load, "minimum output exceeds demand by {mw:,g} MW in {when}; see --ignore-min-output"),
    ):
        if excess.max() > 1e-6:
            year, block = np.unravel_index(excess.argmax(), excess.shape)
            yield message.format(mw=excess.max(), when=f"year {year + 1}, block {case.blocks['name'][int(block)]}")


def _idle_growth(case: Case) -> Iterator[str]:
    if case.years == 1 and case.growth.get("growth") and case.growth["reference_year"] == 1:
        yield "demand.growth has no effect, as the study has one year; set years"


def _odd_rows(case: Case) -> Iterator[str]:
    corridors, units = case.corridors, case.generators
    candidates = corridors[corridors["max_new"] > 0]
    unusable = corridors[corridors["existing"] + corridors["max_new"] == 0]
    for rows, message in (
        (candidates[candidates["cost_musd"] == 0], "new circuits cost nothing in corridor {}"),
        (unusable, "existing and max_new are both 0, so nothing is there or can be built, in corridor {}"),
        (candidates[candidates["earliest_year"] > case.years], "earliest_year is after the study ends in corridor {}"),
        (units[units["first_year"] > case.years], "first_year is after the study ends for generator {}"),
    ):
        if len(rows):
            yield message.format(listed(rows["name"].tolist()))
