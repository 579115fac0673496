"""`bpso`: a binary swarm whose particles are repaired and descended after every move."""

from __future__ import annotations

import math
import random
from dataclasses import dataclass

import numpy as np

from tep.arrays import FloatArray
from tep.search.control import Control
from tep.search.encoding import Plan
from tep.search.fitness import Fitness
from tep.search.timing import Pool
from tep.swarm.descent import Descent
from tep.swarm.guide import Guide
from tep.swarm.mutation import Mutant, Mutation
from tep.swarm.patience import Patience
from tep.swarm.repair import Repair
from tep.swarm.shortfall import offer_penalised, reduce_violation

INERTIA = 0.4
ATTRACTION = 1.0
PARTICLES = 8
STALE = 6  # iterations; then the whole swarm starts afresh, as a lone newcomer would only be drawn to the old best


@dataclass(frozen=True)
class Parts:
    """What the swarm is made of; the benchmarks switch these off one at a time."""

    attraction: bool = True
    mutation: bool = True
    timing: bool = True
    restarts: bool = True


@dataclass
class _Particle:
    position: Plan
    velocity: FloatArray  # years by columns
    best: Plan
    objective: float = math.inf  # of `best`
    age: int = 0  # iterations since `best` changed


def run_swarm(
    fitness: Fitness,
    control: Control,
    parts: Parts | None = None,
    start: Plan | None = None,
    iterations: int | None = None,
    particles: int = PARTICLES,
) -> None:
    """Search, leaving the best plan in `control`; if none is feasible, the one that violates least."""
    options, encoding = fitness.problem.options, fitness.encoding
    rng, safe = random.Random(options.seed), encoding.fullest
    if start is not None and fitness.objective(safe) == math.inf:
        safe = start
    if fitness.objective(safe) == math.inf:
        reduce_violation(fitness, control, rng)
        if control.violation > 0 or control.best is None:
            return
        safe = control.best
    if not encoding.width:
        control.offer(safe, fitness.objective(safe))
        return
    guide = Guide(fitness.problem)
    swarm = Swarm(
        fitness, control, rng, guide, Repair(fitness, guide, rng, safe), encoding.nothing, safe, parts or Parts()
    )
    swarm.fly(options.particles or particles, iterations or options.iterations, start)


class Swarm:
    """Adds the `guide`'s routes to `base`, which it leaves as it is. `safe` is a feasible plan."""

    def __init__(
        self,
        fitness: Fitness,
        control: Control,
        rng: random.Random,
        guide: Guide,
        repair: Repair,
        base: Plan,
        safe: Plan,
        parts: Parts,
    ) -> None:
        self._fitness, self._control, self._encoding, self._parts = fitness, control, fitness.encoding, parts
        self._draws, self._rng = np.random.default_rng(rng.getrandbits(64)), rng
        self._repair, self._descent = repair, Descent(fitness, guide, rng, base[-1])
        self._mutation = Mutation(fitness, guide, rng, base[-1])
        self._pool, self._base, self._safe, self._is_first = Pool(self._encoding), base, safe, True

    def fly(self, size: int, iterations: int | None, known: Plan | None = None) -> None:
        """For so many iterations, or else until its patience is spent. One particle may start `known`."""
        control = self._control
        particles = [self._newborn(known if index == 0 else None) for index in range(size)]
        floor = sum(self._fitness.operation_floor)
        patience, iteration = Patience(self._encoding.width, size), 0
        while iteration < (iterations or patience.last_iteration):
            if iterations is None and control.objective <= floor + 1e-6 * abs(floor):
                return
            iteration += 1
            for index, particle in enumerate(particles):
                ring = (particles[(index + step) % len(particles)] for step in (-1, 0, 1))
                self._move(particle, min(ring, key=lambda other: other.objective).best)
            self._retime(particles)
            leader = min(particles, key=lambda particle: (particle.objective, -particle.age))
            patience.record(iteration, leader.objective, leader.best[-1].bit_count())
            if self._parts.restarts and leader.age > STALE:
                particles = [self._newborn() for _ in particles]
                patience.restart()
            control.end_iteration(min(iteration / (iterations or patience.last_iteration), 1.0))

    def _newborn(self, known: Plan | None = None) -> _Particle:
        """A particle repaired from the base; all but the first begin with a random circuit or chain."""
        start = Mutant(list(known or self._base)) if self._is_first else self._mutation(self._base)
        self._is_first = False
        plan, objective = self._settle(start) or self._settle(Mutant(list(self._safe))) or (self._safe, math.inf)
        return _Particle(plan, np.zeros((len(plan), self._encoding.width)), plan, objective)

    def _move(self, particle: _Particle, leader: Plan) -> None:
        plan = self._attract(particle, leader) if self._parts.attraction else particle.best
        mutant = Mutant(list(plan))
        if self._parts.mutation and (plan in (particle.best, leader, particle.position) or self._rng.random() < 0.5):
            mutant = self._mutation(plan)
        particle.age += 1
        settled = self._settle(mutant)
        if settled is not None:
            particle.position, objective = settled
            if objective < particle.objective - 1e-9 * abs(objective):
                particle.age = 0
            if objective <= particle.objective:
                particle.best, particle.objective = settled

    def _attract(self, particle: _Particle, leader: Plan) -> Plan:
        """One step of the swarm. A bit takes its velocity's sign with chance tanh|v|, so a settled bit stays."""
        years, width = particle.velocity.shape
        position, best, led = self._encoding.bits(particle.position + particle.best + leader).reshape(3, years, width)
        draws = self._draws.random((3, width))  # one for each column keeps a circuit's years together
        here = position.astype(float)
        particle.velocity *= INERTIA
        particle.velocity += (2 * ATTRACTION) * (draws[0] * (best - here) + draws[1] * (led - here))
        moves = draws[2] < np.tanh(np.abs(particle.velocity))
        return self._encoding.decode(np.where(moves, particle.velocity > 0, position))

    def _settle(self, mutant: Mutant) -> tuple[Plan, float] | None:
        plan = self._repair(tuple(mutant.networks), mutant.barred)
        if plan is None:
            return None
        plan = self._descent(plan, mutant.kept)
        values = [self._fitness.cost(year, network) for year, network in enumerate(plan)]
        self._pool.add(plan, values)
        self._control.offer(plan, sum(values))
        return plan, sum(values)

    def _retime(self, particles: list[_Particle]) -> None:
        """Splice the years of the plans met so far; a better plan goes to the leading particle."""
        plan = self._pool.best_path() if self._parts.timing and len(self._safe) > 1 else None
        if plan is None or self._fitness.objective(plan) >= self._control.objective:
            return
        settled = self._settle(Mutant(list(plan)))
        if settled is not None:
            leader = min(particles, key=lambda particle: particle.objective)
            (leader.best, leader.objective), leader.age = settled, 0


def mend(fitness: Fitness, control: Control, plan: Plan) -> None:
    """Offer a feasible plan close to one that the final check refused; failing that, the least violating."""
    rng, guide = random.Random(fitness.problem.options.seed), Guide(fitness.problem)
    repaired = Repair(fitness, guide, rng, fitness.encoding.fullest)(plan)
    offer_penalised(fitness, control, plan if repaired is None else Descent(fitness, guide, rng)(repaired))
