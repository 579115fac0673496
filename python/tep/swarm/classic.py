"""`bpso-classic`: Ledezma and Alcaraz's swarm as they print it, with no repair or local search.

The paper gives no range for the draws that set the bits. They are taken above `threshold`, so that a settled bit,
whose velocity has decayed to 0, stays unset. At a threshold of 0 it is a coin toss.
"""

from __future__ import annotations

import math

import numpy as np

from tep.search.control import Control
from tep.search.encoding import Plan
from tep.search.fitness import Fitness
from tep.swarm.shortfall import offer_penalised

PARTICLES = 100
ITERATIONS = 100
FIRST_UNSET, GREATEST_VELOCITY = 0.98, 6.0  # the paper gives neither, nor the first velocities: uniform on [-1, 1]
ACCELERATION = 2.0
FIRST_INERTIA, LAST_INERTIA = 0.9, 0.4


def run_classic(fitness: Fitness, control: Control) -> None:
    options, encoding = fitness.problem.options, fitness.encoding
    rng = np.random.default_rng(options.seed)
    count, iterations = options.particles or PARTICLES, options.iterations or ITERATIONS
    shape = (fitness.problem.stages, encoding.width)
    # Any violation costs more than building everything does, and a larger one more still.
    penalty = 1.0 + sum(abs(fitness.floor(year, network)) for year, network in enumerate(encoding.everything))

    def score(plan: Plan, to_beat: float) -> float:
        """The penalised objective, or infinity as soon as it cannot beat `to_beat`, which changes no outcome."""
        total = sum(fitness.floor(year, network) for year, network in enumerate(plan))
        for year in reversed(range(len(plan))):
            if total >= to_beat:
                return math.inf
            cost, violation = fitness.penalised(year, plan[year])
            total += cost - fitness.floor(year, plan[year]) + penalty * (violation + (violation > 0))
        offer_penalised(fitness, control, plan)
        return total

    threshold = options.threshold
    first_unset, greatest = (FIRST_UNSET, GREATEST_VELOCITY) if threshold else (0.5, math.inf)
    leader = np.logical_or.accumulate(rng.random(shape) > first_unset)
    leader_score = score(encoding.decode(leader), math.inf)
    velocity = rng.uniform(-1.0, 1.0, (count, *shape))
    bests, scores = np.zeros((count, *shape), bool), np.full(count, math.inf)
    for iteration in range(iterations):
        inertia = FIRST_INERTIA + (LAST_INERTIA - FIRST_INERTIA) * iteration / max(iterations - 1, 1)
        draws = rng.uniform(threshold, 1.0, (count, 1, encoding.width))
        positions = np.logical_or.accumulate(draws < 1 / (1 + np.exp(-velocity)), axis=1)
        for index, position in enumerate(positions):
            value = score(encoding.decode(position), scores[index])
            if value < scores[index]:
                bests[index], scores[index] = position, value
            if value < leader_score:
                leader, leader_score = position, value
        own, shared = ACCELERATION * rng.random((2, count, *shape))
        velocity = inertia * velocity + own * (1.0 * bests - positions) + shared * (1.0 * leader - positions)
        velocity = np.clip(velocity, -greatest, greatest)
        control.end_iteration((iteration + 1) / iterations)
