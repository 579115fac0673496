"""Many blocks along one line of load take few solves, and give what a solve of each would."""

import numpy as np
import pytest
from pytest import approx

from networks import line, small_case, unit
from tep.engines.choice import python_engine
from tep.engines.protocol import ECONOMIC
from tep.model.economic_dispatch import dispatch_all
from tep.model.lowering import lower
from tep.options import Options


def triangle(blocks, **options):
    factors = np.random.default_rng(0).uniform(0.2, 1.3, blocks)
    case = small_case(
        {1: 0, 2: 60, 3: 100},
        [line(1, 2, rating_mw=80, r_pu=0.02), line(1, 3, rating_mw=70, r_pu=0.02), line(2, 3, r_pu=0.02)],
        [unit(1, cost_quadratic=0.02), unit(3, 80, max_mw=30)],
        blocks=[{"hours": 1, "load_factor": factor} for factor in factors],
        unserved_energy_cost=1000,
    )
    return lower(case.with_changes({"buses": case.buses.assign(shunt_mw=0.01)}), Options(**options)), factors


@pytest.mark.parametrize("losses", [False, True])
def test_interpolated_dispatches_are_those_that_a_solve_gives(losses, monkeypatch):
    problem, factors = triangle(1000, losses=losses)
    network, circuits, conditions = problem.network, np.ones(3, int), np.arange(len(factors))
    each = python_engine(network).solve(np.tile(circuits, (len(factors), 1)), conditions, conditions * 0 + ECONOMIC)
    engine, asked = python_engine(network), []
    solve = engine.solve
    monkeypatch.setattr(engine, "solve", lambda rows, *rest: asked.extend(rows) or solve(rows, *rest))
    found = dispatch_all(network, engine, circuits, conditions)
    assert each.shed.any() and len(asked) < len(factors) / 5
    assert found.cost == approx(each.cost, rel=1e-5)
    assert found.flow == approx(each.flow, abs=1e-4)


def test_with_a_shunt_only_the_extremes_decide_security():
    problem, factors = triangle(8760, security=True)
    assert problem.deciding[0].tolist() == [factors.argmax(), factors.argmin()]
