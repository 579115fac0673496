"""The search on a large grid: build up from the existing network, then improve one congested area at a time.

Its cost follows the congestion. Moves are checked only against the outages that have ever failed and that lie near
them. A plan is offered only after a check of every outage, and any that then fails joins those that are watched.
"""

from __future__ import annotations

import math
import random
from collections import defaultdict

import numpy as np

from tep.arrays import FloatArray, IntArray
from tep.model.held import Explainer
from tep.search.control import Control
from tep.search.encoding import Plan
from tep.search.fitness import Fitness
from tep.swarm.areas import Coupling, bottlenecks, nearest_projects, promise
from tep.swarm.descent import Descent
from tep.swarm.guide import Guide
from tep.swarm.hybrid import Parts, Swarm
from tep.swarm.repair import Repair

WIDESPREAD = 8  # bottlenecks; fewer are relieved one at a time, by trial
AREA_PROJECTS = 14
AREA_PARTICLES = 3
CORE = 3  # an area's projects that need not be the centre of another in the same sweep
UNCONFIRMED_AREAS = 6  # improved between two checks of every outage
LAST_STRETCH = 0.2  # of the time used: with less left, each gain is checked at once, or it might be lost
PATIENCE = 4  # sweeps without a gain
LEAST_GAIN = 5e-4  # of the cost above the floor


def run_by_area(fitness: Fitness, control: Control, start: Plan | None = None, sweeps: int | None = None) -> None:
    """Search, leaving the best plan in `control`. It fails the outages that nothing can mend, if there are any."""
    try:
        _AreaSearch(fitness, control).run(start or fitness.encoding.nothing, sweeps)
    finally:
        fitness.watch(None)


class _AreaSearch:
    def __init__(self, fitness: Fitness, control: Control) -> None:
        self._fitness, self._control, self._encoding = fitness, control, fitness.encoding
        self._options, self._rng = fitness.problem.options, random.Random(fitness.problem.options.seed)
        self._guide, self._coupling = Guide(fitness.problem), Coupling(fitness.problem)
        self._repair = Repair(fitness, self._guide, self._rng, None)
        self._explainer = Explainer(fitness.problem.network)
        self._watched: set[int] = set()
        self._set_aside: set[int] = set()
        self._plan = self._encoding.nothing

    def run(self, start: Plan, sweeps: int | None) -> None:
        control, networks = self._control, list(start)
        if not self._build_up(networks, may_set_aside=True):
            control.offer(tuple(networks), math.inf, math.inf)
            return
        self._plan = tuple(networks)
        self._confirm()
        floor, sweep, improved_in = sum(self._fitness.operation_floor), 0, 0
        while sweep < (sweeps or improved_in + PATIENCE) and control.objective > floor:
            before = control.objective
            self._sweep(sweep)
            sweep += 1
            if before - control.objective > LEAST_GAIN * (before - floor):
                improved_in = sweep
            control.end_iteration(sweep / (sweeps or improved_in + PATIENCE))

    def _build_up(self, networks: list[int], may_set_aside: bool = False) -> bool:
        """Reinforce until no outage fails; false if one, or the intact network, cannot be mended."""
        fitness, years, is_changed = self._fitness, range(len(networks)), True
        while is_changed:
            is_changed = False
            for year in years:
                while found := self._failing(year, networks[year]):
                    is_changed = True
                    for outages in [[state] for state in found if state >= 0] or [[]]:
                        fitness.watch(np.array(outages, np.int64))
                        if not self._mend(networks, year, may_set_aside):
                            return False
        return True

    def _failing(self, year: int, network: int) -> list[int]:
        """The states that fail, the worst first: of those watched, or else of all."""
        others = np.setdiff1d(np.arange(self._fitness.problem.network.outage_count), list(self._set_aside))
        for outages in (self._outages(), others if self._set_aside else None):
            if found := sorted(self._fitness.violations(year, network, outages), key=lambda each: -each.amount):
                self._watched.update(each.state for each in found if each.state >= 0)
                return list(dict.fromkeys(each.state for each in found))
        return []

    def _mend(self, networks: list[int], year: int, may_set_aside: bool) -> bool:
        """Make the year pass the one outage that is being watched."""
        fitness, is_widespread = self._fitness, True
        while (failure := fitness.failure(year, networks[year], afresh=True)) is not None:
            is_widespread = is_widespread and failure[1] < 0 and self._relieve_bottlenecks(networks, year, failure)
            if is_widespread:
                continue
            if self._repair.reinforce(networks, year, defaultdict(lambda: 1.0), failure):
                continue
            if self._build_around(networks, year, failure):
                break
            if failure[1] < 0 or not may_set_aside:
                return False
            self._set_aside.add(failure[1])
            fitness.forget_verdicts()
            break
        return True

    def _relieve_bottlenecks(self, networks: list[int], year: int, failure: tuple[int, int]) -> bool:
        """Where many limits bind at once, reinforce the best few for their cost, untried. False if few bind."""
        fitness, encoding = self._fitness, self._encoding
        condition, state = np.array(failure)[:, None]
        circuits = fitness.circuits(year, networks[year])
        solved = fitness.engine.solve(circuits[None], condition, state)
        room = encoding.built(self._fullest(networks)[year] & ~networks[year]) > 0
        found = bottlenecks(fitness.problem, self._guide, self._explainer, circuits, solved, room)
        if len(found) < WIDESPREAD:
            return False
        self._repair.tried.update(found)
        wider = networks[year]
        for project in self._coupling.apart(found[: math.ceil(len(found) / WIDESPREAD)]):
            wider = encoding.plus(wider, project)
        networks[year:] = [network | wider for network in networks[year:]]
        return True

    def _build_around(self, networks: list[int], year: int, failure: tuple[int, int]) -> bool:
        """Where no one route helps, build ever more of the projects nearest to the buses that are short."""
        fitness, encoding, problem = self._fitness, self._encoding, self._fitness.problem
        fullest = self._fullest(networks)[year]
        if fitness.failure(year, fullest, afresh=True) is not None:
            return False
        condition, state = np.array(failure)[:, None]
        solved = fitness.engine.solve(fitness.circuits(year, networks[year])[None], condition, state)
        order, count = nearest_projects(problem, np.flatnonzero(solved.shed[0] + np.abs(solved.surplus[0]))), 4
        while True:
            wider = networks[year] | fullest & sum(encoding.masks[each] for each in order[:count])
            if count >= len(order) or fitness.failure(year, wider, afresh=True) is None:
                networks[year:] = [network | wider for network in networks[year:]]
                return True
            count *= 2

    def _fullest(self, networks: list[int]) -> Plan:
        """All that can be built, keeping to the choices that these networks have made."""
        return self._encoding.reconciled(self._encoding.everything, set(self._encoding.projects(networks[-1])))

    def _outages(self) -> IntArray:
        return np.array(sorted(self._watched - self._set_aside), np.int64)

    def _objective(self, plan: Plan) -> float:
        return sum(self._fitness.cost(year, network) for year, network in enumerate(plan))

    def _confirm(self) -> None:
        """Check the working plan against every outage, mend it and offer it; then work on the best that has passed."""
        networks = list(self._plan)
        if self._plan != self._control.best and self._build_up(networks):
            self._control.offer(tuple(networks), self._objective(tuple(networks)), float(len(self._set_aside)))
        self._plan = self._control.best or self._plan

    def _sweep(self, sweep: int) -> None:
        """Visit the area around each project that is built or promising. The first sweep only descends."""
        done, unconfirmed = set[int](), 0
        while True:
            hope, built = promise(self._fitness, self._guide, self._plan), self._encoding.built(self._plan[-1]) > 0
            centres = [project for project in np.flatnonzero(built | (hope > 0)).tolist() if project not in done]
            if not centres:
                break
            centre = max(centres, key=hope.__getitem__) if sweep == 0 else self._draw(centres, hope)
            is_listed = built | (hope > 0)
            is_listed[list(self._repair.tried)] = True
            size = AREA_PROJECTS if sweep < 2 else self._rng.randint(AREA_PROJECTS // 2, 2 * AREA_PROJECTS)
            area = self._coupling.nearest(centre, np.flatnonzero(is_listed), size)
            done.update(area[:CORE] if sweep else area[: AREA_PROJECTS // 2])
            unconfirmed += self._improve(set(area), sweep)
            is_urgent = not self._options.security or self._control.remaining < LAST_STRETCH * self._control.seconds
            if unconfirmed >= (1 if is_urgent else UNCONFIRMED_AREAS):
                self._confirm()
                unconfirmed = 0
        self._confirm()

    def _draw(self, centres: list[int], hope: FloatArray) -> int:
        """The more there is to save at a project, the sooner its turn tends to come."""
        problem, built = self._fitness.problem, self._encoding.built(self._plan[-1])
        stake = hope + problem.carrying.sum() * problem.projects.cost_musd * built + 1e-12
        return self._rng.choices(centres, stake[centres].tolist())[0]

    def _improve(self, area: set[int], sweep: int) -> bool:
        fitness, plan, guide = self._fitness, self._plan, self._guide.restricted(area)
        columns = sum(self._encoding.masks[project] for project in area)
        base = tuple(network & ~columns for network in plan)
        fitness.watch(self._coupling.touched(area, self._outages()))
        if sweep == 0:
            found = Descent(fitness, guide, self._rng, base[-1])(plan)
        else:
            local = Control()
            swarm = Swarm(fitness, local, self._rng, guide, self._repair, base, plan, Parts())
            swarm.fly(self._options.particles or AREA_PARTICLES, min(sweep, 3), plan)
            found = local.best or plan
        before = self._objective(plan)
        if self._objective(found) >= before - 1e-9 * abs(before):
            return False
        fitness.watch(self._outages())
        mended = self._repair(found)
        if mended is None or self._objective(mended) >= before:
            return False
        self._plan = mended
        return True
