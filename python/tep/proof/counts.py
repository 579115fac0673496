"""Between the projects' levels and the circuits that each corridor can then have.

A cut is first a sum over corridors. Mostly one project decides a corridor, and its terms become that project's.
"""

from __future__ import annotations

import numpy as np

from tep.arrays import FloatArray, IntArray
from tep.model.projects import Projects


class Counts:
    """In one stage. `circuits` is corridors by the counts that they can have, rising; the last is repeated to fill."""

    def __init__(self, projects: Projects, stage: int) -> None:
        self._projects, self._existing = projects, projects.existing[stage]
        self._levels = np.arange(projects.most.max(initial=0) + 1)
        self._replaced = np.unique(projects.replaces[projects.rebuilds]).tolist()
        self._is_plain = ~np.isin(projects.corridor, self._replaced)
        least, most = self._existing.copy(), self._existing.copy()
        np.subtract.at(least, projects.replaces[projects.rebuilds], projects.most[-1, projects.rebuilds])
        most[projects.corridor] += projects.most[-1]
        self._least = least = np.maximum(least, 0)
        steps = np.arange(max(len(self._levels), (most - least).max(initial=0) + 1))
        self.circuits: IntArray = np.minimum(least[:, None] + steps, most[:, None])
        self.allowed = steps <= (most - least)[:, None]
        self._is_fixed = ~np.isin(np.arange(len(least)), [*projects.corridor, *self._replaced])

    def shares(self, by_project: FloatArray) -> FloatArray:
        """A mixture of levels as one of counts, as if the projects were drawn apart."""
        shares = np.zeros(self.circuits.shape)
        shares[self._is_fixed, 0] = 1.0
        shares[self._projects.corridor[self._is_plain], : len(self._levels)] = by_project[self._is_plain]
        for corridor in self._replaced:
            taken, own = np.ones(1), np.ones(1)
            for project in self._deciding(corridor):
                levels = by_project[project, : self._projects.most[-1, project] + 1]
                taken, own = (np.convolve(taken, levels), own) if self._takes(project, corridor) else (taken, levels)
            places = self._place(corridor, np.arange(len(taken))[:, None], np.arange(len(own)))
            np.add.at(shares[corridor], places, np.outer(taken, own))
        return shares

    def by_project(self, table: FloatArray, shares: FloatArray) -> tuple[float, FloatArray]:
        """A constant and projects by levels, whose sum is never above that of `table`, and equal at the likeliest.

        Where several projects decide a corridor, they are moved from their likeliest levels one after another, and
        each is charged the least change that its move can make.
        """
        projects, constant = self._projects, float(table[self._is_fixed, 0].sum())
        found = np.where(self._is_plain[:, None], table[projects.corridor, : len(self._levels)], 0.0)
        for corridor in self._replaced:
            deciding, row = self._deciding(corridor), table[corridor]
            takes = np.array([self._takes(project, corridor) for project in deciding])
            usual, most = shares[deciding].argmax(axis=1), projects.most[-1, deciding]
            if len(deciding) == 1:
                found[deciding[0]] += row[self._place(corridor, np.minimum(self._levels, most[0]), 0)]
                continue
            if not np.isfinite(row).all():
                return -np.inf, np.zeros(found.shape)
            constant += row[self._place(corridor, usual @ takes, usual @ ~takes)]
            for place, project in enumerate(deciding):  # only the last can be the corridor's own
                taken = np.arange(most[:place].sum() + 1)[:, None] + usual[place + 1 :] @ takes[place + 1 :]
                levels, own = np.minimum(self._levels, most[place]), usual[place + 1 :] @ ~takes[place + 1 :]
                values = row[self._place(corridor, taken + levels * takes[place], own + levels * ~takes[place])]
                found[project] += (values - values[:, [usual[place]]]).min(axis=0)
        return constant, found

    def _deciding(self, corridor: int) -> list[int]:
        """The projects that replace its circuits, and then its own."""
        return [
            *np.flatnonzero(self._projects.replaces == corridor),
            *np.flatnonzero(self._projects.corridor == corridor),
        ]

    def _takes(self, project: int, corridor: int) -> bool:
        return bool(self._projects.replaces[project] == corridor)

    def _place(self, corridor: int, taken: IntArray, own: IntArray | int) -> IntArray:
        return np.asarray(np.maximum(self._existing[corridor] - taken, 0) + own - self._least[corridor])
