"""The search's caches and short cuts never change an answer."""

import math

import numpy as np
import pytest
from pytest import approx

import tep
from networks import problem_of, random_case
from tep.engines.python.engine import PythonEngine
from tep.methods import Search
from tep.model.final_check import evaluate_plan
from tep.model.lowering import lower
from tep.options import Options
from tep.search.control import Control
from tep.search.fitness import Fitness


@pytest.mark.parametrize("security", [False, True])
@pytest.mark.parametrize("objective", ["total", "investment"])
@pytest.mark.parametrize("losses", [False, True])
def test_caching_and_inference_never_change_a_cost(losses, objective, security):
    for seed in range(6):
        problem = problem_of(seed, years=3, losses=losses, security=security, objective=objective)
        fitness, rng = Fitness(problem, PythonEngine(problem.network)), np.random.default_rng(seed)
        encoding = fitness.encoding
        for density in (0.1, 0.3, 0.9):
            plan = encoding.decode(rng.random((problem.stages, encoding.width)) < density)
            evaluation = evaluate_plan(problem, PythonEngine(problem.network), encoding.built_by_stage(plan))
            for _ in range(2):
                values = [fitness.value(year, network) for year, network in enumerate(plan)]
                assert np.isinf(values).tolist() == evaluation.failing_stages.tolist()
                assert sum(values) == (math.inf if evaluation.failures else approx(evaluation.objective, rel=1e-6))
            assert all(fitness.floor(year, network) <= values[year] + 1e-9 for year, network in enumerate(plan))
            violations = [fitness.penalised(year, network)[1] > 0 for year, network in enumerate(plan)]
            assert violations == evaluation.failing_stages.tolist()


def test_pruning_never_changes_the_classic_swarms_plan(monkeypatch):
    case, options = random_case(4, max_new=2), {"method": "bpso-classic", "particles": 8, "iterations": 8}
    pruned = tep.plan(case, **options)
    monkeypatch.setattr(Fitness, "floor", lambda self, year, network: -1e3)
    assert tep.plan(case, **options).convergence["best_musd"].tolist() == approx(
        pruned.convergence["best_musd"].tolist()
    )


def test_a_plan_that_the_final_check_refuses_is_mended():
    class Gullible(PythonEngine):
        def check(self, *request):
            return super().check(*request) * (not self.is_fooled)

    problem = lower(tep.load_case("garver"), Options(security=True, iterations=1))
    engine, control = Gullible(problem.network), Control()
    search, engine.is_fooled = Search(problem, engine, control), True
    search.run()
    assert evaluate_plan(problem, engine, Fitness(problem, engine).encoding.built_by_stage(control.best)).failures
    engine.is_fooled = False
    evaluation = search.verified()
    assert not evaluation.failures
    assert evaluation.objective < 300
