"""What is in service after each outage, and the dispatch that the study relies on there."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tep.ac.operating_point import OperatingPoint
from tep.case.formats.matpower.snapshot import Dispatch, InService
from tep.engines.choice import python_engine
from tep.engines.protocol import ECONOMIC, Engine, Solutions
from tep.engines.python.held_outages import HeldOutages
from tep.engines.python.power_flow import Grid, NumericalError
from tep.errors import EngineError
from tep.model.outages import varying_links

OVERLOAD, MOVED = 1e-6, 1e-5  # per unit: less counts as none
LEAST_RANGE = 1e-3  # of the largest unit's


class State(NamedTuple):
    in_service: InService
    dispatch: Dispatch | None  # None where no flows fit the limits
    kind: str


class Outages:
    """Of one operating point. `listed` has those that take the most power out of service first."""

    def __init__(self, point: OperatingPoint) -> None:
        self._point, self._network, problem = point, point.network, point.problem
        self._circuits = point.circuits[: point.network.corridor_count]
        self._varying = varying_links(problem.case, problem.options)
        self._intact, self._lost = point.dispatch(point.solved), self._lost_generators()
        # A synchronous condenser is nothing to the DC model, but its loss matters here.
        self.listed = [
            outage
            for outage, each in enumerate(self._network.outages)
            if (
                self._circuits[outage] > self._network.exempt[outage]
                if outage < len(self._circuits)
                else self._lost.get(outage)
                or any(point.circuits[k] for k, _ in problem.network.outages[outage].circuits)
            )
        ]
        self.listed.sort(key=self._power_lost, reverse=True)

    def state(self, outage: int) -> State:
        point, lost, count = self._point, self._lost.get(outage, []), len(self._circuits)
        left, before = point.problem.network.remaining(point.circuits, outage), point.snapshot.in_service
        poles, units = before.poles.copy(), before.units
        poles[self._varying] = left[count:]
        if lost:
            units = units & ~point.snapshot.generators["name"].isin(lost).to_numpy()
        in_service = InService(left[:count], poles, units)
        if self._network.preventive[outage] or outage in self._fitting:
            return State(in_service, self._intact, "unchanged")
        if (solved := self._redispatch(outage)) is None or not solved.solvable[0]:
            return State(in_service, None, "none")
        dispatch = point.dispatch(solved, lost)
        moves = (getattr(dispatch, part) - getattr(self._intact, part) for part in ("output_mw", "link_mw", "shed_mw"))
        has_moved = np.abs(np.concatenate(list(moves))).max() > MOVED * point.problem.scale.base_mva
        return State(in_service, dispatch, "redispatched" if has_moved else "unchanged")

    def _lost_generators(self) -> dict[int, list[str]]:
        """Those in service, by added outage. The engine's units do not say, as identical generators are one."""
        problem, snapshot = self._point.problem, self._point.snapshot
        owners, running = problem.units.owners, set(snapshot.generators["name"][snapshot.in_service.units])
        singles = owners["name"][owners["contingency"] & (owners["kind"] == "generator")]
        by_name = {prefix + name: [name] for prefix in ("generator ", "") for name in singles}
        for name, units in problem.case.contingencies.groupby("name")["generator"]:
            by_name[name] = units.dropna().unique().tolist()
        added = enumerate(self._network.added_outages, self._network.corridor_count)
        return {k: [name for name in by_name.get(outage.name, []) if name in running] for k, outage in added}

    def _power_lost(self, outage: int) -> float:
        lost, flow, output = self._network.outages[outage], self._point.solved.flow[0], self._point.solved.output[0]
        carried = sum(abs(flow[corridor]) * min(count, self._circuits[corridor]) for corridor, count in lost.circuits)
        return float(carried + sum(abs(output[unit]) * share for unit, share in lost.units))

    @cached_property
    def _fitting(self) -> set[int]:
        """The corrective outages of circuits alone after which the unchanged dispatch keeps the DC limits."""
        network = self._network
        tried = [k for k in sorted(self.listed) if not (network.preventive[k] or network.outages[k].units)]
        with suppress(NumericalError):
            held = HeldOutages(Grid(network), self._circuits.astype(float), np.array(tried, np.int64))
            keys, _ = held.overloads(self._point.solved.flow[0], OVERLOAD)
            return set(tried) - set((keys // max(network.corridor_count, 1)).tolist())
        return set()

    def _redispatch(self, outage: int) -> Solutions | None:
        """The nearest least-shed dispatch or, if no solver finds that, the one by which the study was judged."""
        left, row = self._network.remaining(self._circuits, outage), self._rows.get(outage, 0)
        with suppress(EngineError):
            return self._nearest.solve(left[None], np.array([row]), np.array([ECONOMIC]))
        with suppress(EngineError):
            return self._least_shed.solve(self._circuits[None], np.array([0]), np.array([outage]))
        return None

    @cached_property
    def _rows(self) -> dict[int, int]:
        """The condition of `_nearest` for each outage that takes units; the first serves all the others."""
        with_units = [outage for outage in self.listed if self._network.outages[outage].units]
        return {outage: row for row, outage in enumerate(with_units, 1)}

    @cached_property
    def _nearest(self) -> Engine:
        """Its economic dispatch sheds least within emergency ratings, and then moves the units least.

        Each move is squared and divided by the unit's range, so that units share a lost one's output by their size.
        """
        network = self._network
        ranges = [network.unit_range(0, True), *(network.unit_range_in(0, outage) for outage in self._rows)]
        low, high = (np.array(side) for side in zip(*ranges, strict=True))
        size = high[0] - low[0]
        weight = 1 / np.maximum(size, LEAST_RANGE * size.max(initial=1.0))
        return python_engine(
            replace(
                network,
                flow_min=network.emergency_min,
                flow_max=network.emergency_max,
                cost_linear=-2 * weight * self._point.solved.output[0],
                cost_quadratic=weight,
                shed_cost=np.inf,
                load=network.load.repeat(len(ranges), 0),
                unit_min=low,
                unit_max=high,
                added_outages=(),
                is_preventive=False,
            )
        )

    @cached_property
    def _least_shed(self) -> Engine:
        return python_engine(self._network)
