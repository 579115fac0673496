"""Run in a process of its own by `setup` and `status`: solves one line on each solver, and prints the versions."""

from __future__ import annotations

import sys

import numpy as np

from tep.engines.julia.engine import JuliaEngine
from tep.engines.protocol import ECONOMIC, Network
from tep.errors import EngineError


def one_line() -> Network:
    """One unit of load, fed over one line by a unit that costs 1."""
    zero, one, first = np.zeros(1), np.ones(1), np.zeros(1, np.int64)
    return Network(
        from_bus=first,
        to_bus=first + 1,
        reactance=one,
        shift=zero,
        loss=zero,
        flow_min=-2 * one,
        flow_max=2 * one,
        emergency_min=-2 * one,
        emergency_max=2 * one,
        exempt=first,
        unit_bus=first,
        unit_source=first - 1,
        unit_gain=one,
        cost_linear=one,
        cost_quadratic=zero,
        shed_cost=np.inf,
        load=np.array([[0.0, 1.0]]),
        unit_min=np.array([[0.0]]),
        unit_max=np.array([[2.0]]),
    )


def main() -> None:
    try:
        for solver in (None, "highs", "ipopt"):
            engine = JuliaEngine(one_line(), solver)
            cost = engine.solve(np.array([[1]]), np.array([0]), np.array([ECONOMIC]), final=True).cost[0]
            if abs(cost - 1.0) > 1e-6:
                raise EngineError(f"solver {engine.describe()['solver']} gave a cost of {cost}, not 1")
    except EngineError as error:
        sys.exit(str(error))
    print("versions=" + ", ".join(f"{name} {number}" for name, number in engine.describe()["versions"].items()))
