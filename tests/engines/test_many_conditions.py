"""Many conditions in one request get the answers that each gets alone."""

import numpy as np
import pytest
from pytest import approx

import studies
from tep.case import load_case
from tep.engines.choice import open_engine, python_engine
from tep.engines.protocol import ECONOMIC
from tep.model.lowering import lower
from tep.options import Options


@pytest.mark.parametrize("losses", [False, True])
@pytest.mark.filterwarnings("ignore::tep.TepWarning")
def test_costs_and_violations_are_those_of_the_other_solver_one_at_a_time(engine, losses):
    failing = passing = 0
    for seed in range(1, 6 if losses else 11):
        keys, flags = studies.random_study(seed, hours=45)
        problem = lower(
            load_case(keys | {"demand": {"growth": 0.3, "reference_year": keys["years"][0] - 2}}),
            Options(losses=losses, engine=engine, **flags),
        )
        network, built = problem.network, np.random.default_rng(seed).integers(2, size=len(problem.projects))
        circuits, conditions = problem.projects.in_service(built, 0), problem.conditions.of_stage(0)[:45]
        rows, together, alone = (
            np.tile(circuits, (45, 1)),
            open_engine(network, problem.options, 0),
            python_engine(network, "clarabel"),
        )
        economic = np.full(45, ECONOMIC)
        costs, found = together.solve(rows, conditions, economic).cost, together.check(rows, conditions, False)
        for row in range(0, 45, 9):
            states = np.array([ECONOMIC, -1, *network.listed(circuits)])
            solved = alone.solve(rows[: len(states)], np.full(len(states), conditions[row]), states)
            if solved.violation(shed_counts=not problem.allows_shed)[0] < 1e-6:
                assert costs[row] == approx(solved.cost[0], rel=1e-5, abs=1e-3)
            assert found[row, states[1:]] == approx(solved.violation()[1:], rel=2e-3, abs=2e-5)
        failing, passing = failing + found.any(axis=1).sum(), passing + (~found.any(axis=1)).sum()
    assert min(failing, passing) > 20
