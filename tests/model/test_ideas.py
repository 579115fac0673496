"""Outages as sets, weighted conditions and projects that take circuits out, lowered by hand."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from networks import candidate, line, small_case, unit
from tep.engines.choice import open_engine
from tep.engines.protocol import Outage
from tep.methods import Search
from tep.model.conditions import Conditions
from tep.model.final_check import evaluate_plan
from tep.model.lowering import lower
from tep.options import Options
from tep.results.tables import outage_rows
from tep.search.control import Control


def solved(problem):
    control = Control()
    search = Search(problem, open_engine(problem.network, problem.options, 0.0), control)
    search.run()
    return search.verified(), control.bound


def with_outage(outage, **options):
    """130 MW behind three 50 MW circuits, beside a 40 MW unit: any one circuit may be lost."""
    corridors = [line(1, 2, rating_mw=50, existing=3, max_new=2, cost_musd=1)]
    case = small_case({1: 0, 2: 130}, corridors, [unit(1), unit(2, 20, 40)])
    problem = lower(case, Options(security=True, objective="investment", **options))
    return replace(problem, network=replace(problem.network, added_outages=(outage,)))


@pytest.mark.parametrize(
    ("outage", "shed_mw", "circuits"),
    [
        (Outage("tower", ((0, 2),)), 40, 1),
        (Outage("busbar", ((0, 1),), ((1, 1.0),)), 30, 1),
        (Outage("tower and half a plant", ((0, 2),), ((1, 0.5),)), 60, 2),
    ],
)
def test_an_outage_loses_all_of_its_set(engine, outage, shed_mw, circuits):
    problem = with_outage(outage, engine=engine, method="exact")
    unbuilt = evaluate_plan(problem, open_engine(problem.network, problem.options, 0.0), np.zeros((1, 1), int))
    assert [(row["corridor"], row["shed_mw"]) for row in outage_rows(unbuilt)] == [(outage.name, approx(shed_mw))]
    best, bound = solved(problem)
    assert (best.built.tolist(), best.failures, bound) == ([[circuits]], [], approx(circuits, rel=1e-4))


def test_a_condition_weighs_its_stage_its_future_and_its_period():
    conditions = Conditions(
        years=np.array([2030, 2035]),
        discount=np.array([4.0, 3.0]),
        futures=("low", "high"),
        probability=np.array([0.25, 0.75]),
        periods=("day", "night"),
        period_hours=np.array([3000.0, 5000.0]),
    )
    assert conditions.of_stage(1).tolist() == [4, 5, 6, 7]
    assert (conditions.year(6), conditions.period(6), conditions.period(7)) == (2035, "day", "night")
    assert conditions.weight[1] * 1e6 == approx([3 * 750, 3 * 1250, 3 * 2250, 3 * 3750])


@pytest.mark.parametrize("method", ["bpso", "exact"])
def test_a_project_can_take_a_circuit_out(engine, method):
    """Beside the weak old line the new one is of no use, as they would share the 100 MW equally."""
    corridors = [line(1, 2, rating_mw=30, name="old"), candidate(1, 2, 7, rating_mw=120, name="rebuilt")]
    problem = lower(
        small_case({1: 0, 2: 100}, corridors), Options(objective="investment", engine=engine, method=method)
    )
    assert solved(problem)[0].failures
    best, bound = solved(replace(problem, projects=replace(problem.projects, replaces=np.array([0]))))
    assert (best.circuits.tolist(), best.failures, best.objective) == ([[0, 1]], [], approx(7))
    assert bound <= 7
