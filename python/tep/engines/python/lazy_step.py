"""The same quadratic program on a large grid, holding only the flow limits and the slack that turn out to matter."""

from __future__ import annotations

import numpy as np

from tep.arrays import FloatArray, IntArray
from tep.engines.python.dense_step import FEASIBILITY, Step, solve_daqp
from tep.engines.python.power_flow import NumericalError
from tep.engines.python.program import Point
from tep.engines.python.simplex import Simplex

ADDED_AT_ONCE = 25  # limits, and variables
MOST_ROUNDS = 60
MOST_FREE = 1200  # variables; beyond this a sparse solver is the quicker
CLEARANCE = 0.02
HELPERS = 12  # units that are freed to rise, and as many to fall, for each round of a guess
NEAR_LIMIT = 0.97  # a flow this close to its limit is watched from the start
NEAR_PRICE = 0.03  # and a unit at a bound is free to move if it was this close to paying, in the program's scale


def lazy_step(step: Step) -> Point | None:
    """As `dense_step`. Variables at a bound are held there until their price says otherwise."""
    return _Reduced(step).solve()


class _Reduced:
    def __init__(self, step: Step) -> None:
        self._step, self._program, self._grid = step, step.program, step.program.grid
        program, last, grid = step.program, step.last, step.program.grid
        self._factor, self._live = grid.factor(step.circuits, step.around), step.circuits > 0
        self._value = np.minimum(np.maximum(last.value, program.low), program.high)
        self._bound_dual, self._flow_dual = last.bound_dual.copy(), last.flow_dual * self._live
        self._movable = program.low < program.high
        self._is_free = self._movable & (np.abs(last.bound_dual) <= NEAR_PRICE)
        # A dispatch that need only exist moves the few units that help most, and keeps clear of the limits so that
        # it suits other networks too. If that fails the next level of slack decides.
        self._is_guess = not (program.is_economic or program.slack or step.is_light or len(self._factor.references) > 1)
        if not program.is_economic:
            self._is_free[: program.units] = self._movable[: program.units] & (not self._is_guess)
        references = np.zeros((grid.size, len(self._factor.references)), order="F")
        references[self._factor.references, np.arange(references.shape[1])] = 1.0
        self._islands = references.shape[1]
        self._held, self._held_dual = step.held, np.zeros(0)
        if (held := step.held) is not None:
            self._held_dual, sent = last.dual_of(held), (held.matrix * grid.susceptance) @ grid.sparse_incidence.T
            references = np.hstack((references, (sent if isinstance(sent, np.ndarray) else sent.toarray()).T))
        self._first = references.shape[1]
        self._by_bus = self._factor.solve(references, True).T  # the balances, the held limits, the watched flows
        self._rows, self._watched = program.earnings(self._by_bus), np.zeros(0, np.int64)
        self._keeps_clear = True
        self._linear: Simplex | None = None
        self._columns: dict[int, FloatArray] = {}
        self._move(self._value)

    def solve(self) -> Point | None:
        program = self._program
        self._watch(self._flow_dual.nonzero()[0])
        if self._value.any():
            self._watch(self._beyond(NEAR_LIMIT))
        is_linear = not program.is_economic and program.sheds > 0 and self._step.curvature is None
        for _ in range(MOST_ROUNDS):
            if self._is_guess:
                self._free_what_helps()
            dual = self._simplex(True) if is_linear else self._quadratic()
            if dual is None and self._is_guess and self._keeps_clear:
                self._keeps_clear = False
                continue
            if dual is None:
                if is_linear or self._is_guess or not self._widen():
                    return None
                continue
            beyond = self._beyond(1.0)
            self._watch(beyond)
            price = self._price(dual)
            if not len(beyond) and (is_linear or self._is_guess or not self._free_what_pays(price)):
                duals = self._bound_dual, self._flow_dual, self._held, self._held_dual
                return Point(self._value, self._flow, self._angle, price, *duals)
        raise NumericalError("the limits that bind were not found")

    def _move(self, value: FloatArray) -> None:
        self._value, grid = value, self._grid
        self._angle = self._factor.solve(self._program.net_injection(value) + self._factor.offset)
        self._flow = (grid.across(self._angle) + grid.shift_flow) * self._live

    def _beyond(self, share: float) -> IntArray:
        """The corridors not yet watched that are furthest beyond this share of their limits."""
        program, flow = self._program, self._flow
        excess = np.maximum(flow - share * program.flow_max, share * program.flow_min - flow) * self._live
        excess[self._watched] = 0.0
        found = (excess > FEASIBILITY).nonzero()[0]
        return found[np.argsort(-excess[found])[:ADDED_AT_ONCE]]

    def _watch(self, corridors: IntArray) -> None:
        if len(corridors):
            by_bus = self._factor.transfers(corridors) * self._grid.susceptance[corridors, None]
            self._by_bus, self._watched = np.concatenate((self._by_bus, by_bus)), np.append(self._watched, corridors)
            self._rows = np.concatenate((self._rows, self._program.earnings(by_bus)))

    def _room(self) -> tuple[FloatArray, FloatArray]:
        """How far each row may fall and rise from the present point."""
        program, watched, needed = self._program, self._watched, -self._angle[self._factor.references]
        low, high, flow = program.flow_min[watched], program.flow_max[watched], self._flow[watched]
        if (held := self._held) is not None:
            low, high, flow = (
                np.append(held.low, low),
                np.append(held.high, high),
                np.append(held.matrix @ self._flow, flow),
            )
        clear: FloatArray | float = 0.0
        if self._is_guess and self._keeps_clear:  # by no more than a small redispatch can move the flow
            swing = np.abs(self._balanced(self._rows[1:])) @ np.minimum(program.high - program.low, 1.0)
            clear = CLEARANCE * np.minimum(np.minimum(np.abs(low), np.abs(high)), swing)
        return np.append(needed, low + clear - flow), np.append(needed, high - clear - flow)

    def _quadratic(self) -> FloatArray | None:
        """Move the free variables to their optimum, and return the rows' duals."""
        step, program, free = self._step, self._program, self._is_free.nonzero()[0]
        if len(free) > MOST_FREE:
            raise NumericalError("there are too many variables for a dense solver")
        matrix, (fall, rise), value = self._rows[:, free], self._room(), self._value[free]
        kept = np.abs(matrix).max(axis=1, initial=0.0) > 1e-12
        if not len(free) or (np.maximum(fall, -rise)[~kept] > FEASIBILITY).any():
            return None
        hessian = np.diag((program.quadratic + step.proximal)[free])
        gradient = self._slope()[free]
        if (terms := step.flow_terms()) is not None:
            sensitivity = self._sensitivity(free)
            hessian += (sensitivity * terms[0]) @ sensitivity.T
            gradient += sensitivity @ (terms[0] * self._flow - terms[1])
        size, start = (
            hessian.diagonal().max(),
            np.concatenate((np.zeros(self._islands), self._held_dual, self._flow_dual[self._watched])),
        )
        solved = solve_daqp(
            hessian / size,
            gradient / size,
            np.ascontiguousarray(matrix[kept]),
            np.append(program.low[free] - value, fall[kept]),
            np.append(program.high[free] - value, rise[kept]),
            np.append(self._bound_dual[free], start[kept]),
            int(kept[: self._islands].sum()),
        )
        if solved is None:
            return None
        dual, moved = np.zeros(len(kept)), self._value.copy()
        self._bound_dual[free], dual[kept] = np.split(size * solved[1], [len(free)])
        moved[free] += solved[0]
        self._keep(dual)
        self._move(moved)
        return dual

    def _keep(self, dual: FloatArray) -> None:
        self._held_dual, self._flow_dual[self._watched] = dual[self._islands : self._first], dual[self._first :]

    def _slope(self) -> FloatArray:
        """Of the objective's terms in each variable alone."""
        program, step, value = self._program, self._step, self._value
        return program.linear + program.quadratic * value + step.proximal * (value - step.last.value)

    def _sensitivity(self, free: IntArray) -> FloatArray:
        """Variables by corridors."""
        missing = np.array([index for index in free.tolist() if index not in self._columns], np.int64)
        if len(missing):
            flows = self._grid.across(self._factor.solve(self._program.columns(missing)))
            self._columns.update(zip(missing.tolist(), flows.T, strict=True))
        return np.array([self._columns[index] for index in free.tolist()])

    def _simplex(self, moves: bool) -> FloatArray | None:
        """The linear program over every variable. It frees the slack that it uses, and returns the rows' duals."""
        program, (fall, rise) = self._program, self._room()
        linear = self._linear = self._linear or Simplex(program.linear, program.low, program.high, self._value)
        rows = self._rows[linear.rows :]
        moved = rows @ (self._value - linear.start)
        linear.add_rows(rows, fall[linear.rows :] + moved, rise[linear.rows :] + moved)
        solved = linear.solve()
        if solved is None:
            return None
        value, dual = solved
        used = value > program.low + FEASIBILITY
        self._is_free |= used
        if moves:
            self._bound_dual = np.where(used, 0.0, -1.0)
            self._keep(dual)
            self._move(value)
        return dual

    def _widen(self) -> bool:
        """Free all the units, or else the slack that the watched limits need; false if nothing can meet them."""
        units, before = self._program.units, self._is_free.sum()
        self._is_free[:units] = self._movable[:units]
        if self._is_free.sum() > before:
            return True
        if len(self._value) == units or self._simplex(False) is None:
            return False
        if self._is_free.sum() == before:
            raise NumericalError("DAQP and HiGHS disagree on feasibility")
        return True

    def _price(self, dual: FloatArray) -> FloatArray:
        price, step, grid = -(dual @ self._by_bus[: len(dual)]), self._step, self._grid
        if step.curvature is not None:
            pull = step.curvature * (self._flow if step.around is None else self._flow - step.around)
            price -= self._factor.solve(grid.incidence @ (pull * grid.susceptance), True)
        return np.asarray(price)

    def _free_what_helps(self) -> None:
        """The units that can do most for the limits that are broken, or else for the balance."""
        program, (fall, rise) = self._program, self._room()
        push = (np.maximum(fall, 0.0) + np.minimum(rise, 0.0))[1:] @ self._balanced(self._rows[1:])
        for sign, room in ((1.0, program.high - self._value), (-1.0, self._value - program.low)):
            score = (np.maximum(sign * push, 0.0) + 1e-9) * np.sqrt(room.clip(0.0))
            self._is_free[np.argsort(-score * ~self._is_free)[:HELPERS]] = True
        self._is_free &= self._movable

    def _balanced(self, rows: FloatArray) -> FloatArray:
        """What each variable does to these flows if the typical generator takes up the difference."""
        generators = self._grid.network.unit_source < 0
        return rows - np.outer(np.median(rows[:, generators], axis=1) if generators.any() else 0.0, self._rows[0])

    def _free_what_pays(self, price: FloatArray) -> bool:
        program, held = self._program, self._movable & ~self._is_free
        dual = program.earnings(price) - self._slope()
        self._bound_dual[held] = dual[held]
        gain = np.maximum(dual * (self._value < program.high - 1e-9), -dual * (self._value > program.low + 1e-9))
        found = (held & (gain > 1e-9 * np.maximum(np.abs(program.linear), 1.0))).nonzero()[0]
        found = found[np.argsort(-gain[found])[: 2 * ADDED_AT_ONCE]]
        self._is_free[found], self._bound_dual[found] = True, 0.0
        return len(found) > 0
