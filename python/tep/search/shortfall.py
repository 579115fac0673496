"""Where building everything is not feasible: look for the plan that violates least, and then costs least."""

from __future__ import annotations

import random

from tep.search.control import Control
from tep.search.encoding import Plan
from tep.search.fitness import Fitness
from tep.search.guide import Guide
from tep.search.mutation import Mutation

KICKS = 30  # at most, for a small case; a larger one gets fewer
KICKED_CELLS = 3000  # kicks times years times columns
VIOLATION_GAIN = 1e-6  # per unit


def reduce_violation(fitness: Fitness, control: Control, rng: random.Random) -> None:
    """Descend from the largest plan, the empty one and mutants of the best, until a feasible plan turns up."""
    encoding = fitness.encoding
    mutation = Mutation(fitness, Guide(fitness.problem), rng)
    starts = [encoding.everything, encoding.nothing]
    for plan in starts:
        offer_penalised(fitness, control, plan)
    kicks = min(KICKS, KICKED_CELLS // (encoding.width * len(encoding.nothing))) if encoding.width else -len(starts)
    for attempt in range(len(starts) + kicks):
        if control.violation == 0 or control.best is None:
            return
        _descend(fitness, control, list(starts[attempt]) if attempt < len(starts) else mutation(control.best).networks)
        control.end_iteration()


def offer_penalised(fitness: Fitness, control: Control, plan: Plan) -> None:
    costs, violations = zip(*(fitness.penalised(year, network) for year, network in enumerate(plan)), strict=True)
    control.offer(plan, sum(costs), sum(violations))


def _descend(fitness: Fitness, control: Control, networks: list[int]) -> None:
    encoding, years = fitness.encoding, len(networks)
    dearest_first = sorted(set(encoding.corridor.tolist()), key=lambda corridor: -fitness.problem.cost[corridor])
    improved = True
    while improved and control.violation > 0:
        improved = False
        for corridor in dearest_first:
            mask = encoding.masks[corridor]
            for edge in range(years + 1):
                below, above = networks[edge - 1] & mask if edge else 0, networks[edge] & mask if edge < years else mask
                if below == above:
                    continue
                fewer = [(year, encoding.minus(networks[year], corridor)) for year in range(edge, years)]
                more = [(year, encoding.plus(networks[year], corridor)) for year in reversed(range(edge))]
                if _apply_best_prefix(fitness, networks, fewer) or _apply_best_prefix(fitness, networks, more):
                    improved = True
                    offer_penalised(fitness, control, tuple(networks))


def _apply_best_prefix(fitness: Fitness, networks: list[int], changes: list[tuple[int, int]]) -> bool:
    cost = violation = best_cost = best_violation = 0.0
    length = 0
    for count, (year, network) in enumerate(changes, 1):
        if network & ~fitness.encoding.everything[year]:
            break
        before, after = fitness.penalised(year, networks[year]), fitness.penalised(year, network)
        cost, violation = cost + after[0] - before[0], violation + after[1] - before[1]
        if violation > best_violation + VIOLATION_GAIN:
            break
        if violation < best_violation - 100 * VIOLATION_GAIN or cost < best_cost - 1e-7 * abs(before[0]):
            best_cost, best_violation, length = cost, violation, count
    for year, network in changes[:length]:
        networks[year] = network
    return length > 0
