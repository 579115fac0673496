"""When the swarm stops: so many moves after its last better plan."""

from __future__ import annotations

import math

LEAST_MOVES, MOST_MOVES = 160, 4000
SAME = 1e-6  # of the objective


def moves_for_candidates(width: int) -> int:
    return min(max(9 * (width - 30), LEAST_MOVES), MOST_MOVES // 2)


def moves_for_plan(circuits: int) -> int:
    """The more circuits a plan needs, the more local optima there are, and the more often a restart ends in one."""
    return min(max(circuits**3 // 5, LEAST_MOVES), MOST_MOVES)


class Patience:
    """It grows with the best plan's circuits and, until a restart has found that plan again, with the candidates."""

    def __init__(self, width: int, particles: int) -> None:
        self._width, self._particles = width, particles
        self._objective, self._circuits, self._improved_in = math.inf, 0, 0
        self._has_restarted = self._is_found_again = False

    @property
    def last_iteration(self) -> int:
        moves = max(moves_for_plan(self._circuits), 0 if self._is_found_again else moves_for_candidates(self._width))
        return self._improved_in + max(3, math.ceil(moves / self._particles))

    def record(self, iteration: int, objective: float, circuits: int) -> None:
        """Of the leading particle."""
        if objective + SAME * abs(objective) < self._objective:
            self._objective, self._circuits, self._improved_in = objective, circuits, iteration
            self._has_restarted = self._is_found_again = False
        elif objective - SAME * abs(objective) <= self._objective:
            self._is_found_again = self._has_restarted

    def restart(self) -> None:
        self._has_restarted = True
