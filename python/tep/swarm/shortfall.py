"""Where building everything is not feasible: look for the plan that violates least, and then costs least."""

from __future__ import annotations

import math
import random
from collections.abc import Iterator

from tep.search.control import Control
from tep.search.encoding import Plan
from tep.search.fitness import Fitness
from tep.swarm.guide import Guide
from tep.swarm.mutation import Mutation

KICKS = 30  # at most, for a small case; a larger one gets fewer
KICKED_CELLS = 3000  # kicks times years times columns
VIOLATION_GAIN = 1e-6  # per unit


def reduce_violation(fitness: Fitness, control: Control, rng: random.Random) -> None:
    """Descend from one start after another, until a feasible plan turns up."""
    for plan in (fitness.encoding.fullest, fitness.encoding.nothing):
        offer_penalised(fitness, control, plan)
    for start in _starts(fitness, control, rng):
        offer_penalised(fitness, control, start)
        if control.violation == 0:
            return
        _descend(fitness, control, list(start))
        control.end_iteration()


def _starts(fitness: Fitness, control: Control, rng: random.Random) -> Iterator[Plan]:
    """The largest plan and the empty one; the best with each project of a choice in turn; and mutants of the best."""
    encoding = fitness.encoding
    if not encoding.width:
        return
    yield _strip(fitness, control)
    yield encoding.nothing
    for project in (project for project, rivals in enumerate(encoding.rivals) if rivals):
        pairs = zip(control.best or encoding.nothing, encoding.everything, strict=True)
        yield encoding.reconciled(tuple(own | most & encoding.masks[project] for own, most in pairs), {project})
    mutation = Mutation(fitness, Guide(fitness.problem), rng)
    for _ in range(min(KICKS, KICKED_CELLS // (encoding.width * len(encoding.nothing)))):
        yield tuple(mutation(control.best or encoding.nothing).networks)


def offer_penalised(fitness: Fitness, control: Control, plan: Plan) -> None:
    costs, violations = zip(*(fitness.penalised(year, network) for year, network in enumerate(plan)), strict=True)
    control.offer(plan, sum(costs), sum(violations))


def _dearest_first(fitness: Fitness) -> list[int]:
    return sorted(
        set(fitness.encoding.project.tolist()), key=lambda project: -fitness.problem.projects.cost_musd[project]
    )


def _strip(fitness: Fitness, control: Control) -> Plan:
    """The largest plan less the projects that it can do without, found by halving: a large case has hundreds."""
    plan, groups = fitness.encoding.fullest, [_dearest_first(fitness)]
    while groups:
        group = groups.pop(0)
        columns = sum(fitness.encoding.masks[project] for project in group)
        saving = 0.0
        for year in reversed(range(len(plan))):
            before, after = fitness.penalised(year, plan[year]), fitness.penalised(year, plan[year] & ~columns)
            saving += before[0] - after[0] if after[1] <= before[1] + VIOLATION_GAIN else -math.inf
            if saving == -math.inf:
                break
        if saving >= 0:
            plan = tuple(network & ~columns for network in plan)
            offer_penalised(fitness, control, plan)
        elif len(group) > 1:
            groups += group[: len(group) // 2], group[len(group) // 2 :]
    return plan


def _descend(fitness: Fitness, control: Control, networks: list[int]) -> None:
    encoding, years, dearest_first = fitness.encoding, len(networks), _dearest_first(fitness)
    improved = True
    while improved and control.violation > 0:
        improved = False
        for project in dearest_first:
            mask = encoding.masks[project]
            for edge in range(years + 1):
                below, above = networks[edge - 1] & mask if edge else 0, networks[edge] & mask if edge < years else mask
                if below == above:
                    continue
                fewer = [(year, encoding.minus(networks[year], project)) for year in range(edge, years)]
                more = [(year, encoding.plus(networks[year], project)) for year in reversed(range(edge))]
                if _apply_best_prefix(fitness, networks, fewer) or _apply_best_prefix(fitness, networks, more):
                    improved = True
                    offer_penalised(fitness, control, tuple(networks))


def _apply_best_prefix(fitness: Fitness, networks: list[int], changes: list[tuple[int, int]]) -> bool:
    cost = violation = best_cost = best_violation = 0.0
    length = 0
    for count, (year, network) in enumerate(changes, 1):
        if network & ~fitness.encoding.everything[year] or fitness.encoding.breaks_choice(network | networks[-1]):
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
