"""One condition of a planned network with its economic dispatch: what `export` writes and the AC check solves."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from tep.arrays import IntArray
from tep.case.formats.matpower.snapshot import Dispatch, Snapshot
from tep.engines.choice import python_engine
from tep.engines.poles import with_poles
from tep.engines.protocol import ECONOMIC, Solutions
from tep.model.problem import Problem


class OperatingPoint:
    """It is dispatched on an engine of its own, so that where costs tie it does not depend on what was solved before.

    `network` has this one condition, and these poles. `circuits` counts corridors and then links, as the problem does.
    """

    def __init__(self, problem: Problem, entering: IntArray, stage: int, future: int, block: int) -> None:
        whole, futures = problem.network, problem.case.futures
        case = futures[future].case if futures else problem.case
        self.problem, self.future = problem, futures[future].name if futures else None
        self.snapshot = Snapshot(case, entering, stage, block, problem.options.ignore_min_output)
        self.circuits = problem.projects.in_service(problem.projects.built(entering)[stage], stage)
        row = [problem.conditions.number(self.snapshot.year, self.future, self.snapshot.block)]
        single = replace(
            whole,
            load=whole.load[row],
            unit_min=whole.unit_min[row],
            unit_max=whole.unit_max[row],
            shed_tolerance=float(whole.tolerance[row[0]]),
        )
        self.network, circuits = with_poles(single, self.circuits)
        self.solved = python_engine(self.network).solve(circuits[None], np.array([0]), np.array([ECONOMIC]), True)
        owners = problem.units.owners
        self._owner = {name: at for at, name in enumerate(owners["name"][owners["kind"] == "generator"])}
        self._generators = [self._owner[name] for name in self.snapshot.generators["name"]]

    def dispatch(self, solved: Solutions, lost: Collection[str] = ()) -> Dispatch:
        """In the case's terms. Identical generators are one unit to the engine, and those not `lost` share it."""
        shares, scale, gone = self.problem.units.shares, self.problem.scale, [self._owner[name] for name in lost]
        left = 1 - shares[gone].sum(axis=0) if gone else 1.0
        output = shares @ (solved.output[0] / np.maximum(left, 1e-9)) * scale.base_mva
        output[gone] = 0.0
        shed, angle = solved.shed[0] * scale.base_mva, np.degrees(solved.angle[0] / scale.radian)
        return Dispatch(output[self._generators], output[len(self._owner) :], shed, angle)
