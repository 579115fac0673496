"""Outages as sets, weighted conditions and projects that take circuits out, on cases worked by hand."""

import pytest
from pytest import approx

import tep
from networks import candidate, line, small_case, unit
from tep.model.lowering import lower
from tep.options import Options


@pytest.mark.parametrize(
    ("lost", "shed_mw", "circuits"),
    [
        ([{"corridor": "1-2", "circuits": 2}], 40, 1),
        ([{"corridor": "1-2"}, {"generator": "G2"}], 10, 1),
        ([{"corridor": "1-2", "circuits": 2}, {"generator": "G2"}], 60, 2),
        ([{"corridor": "1-2"}, {"generator": "G2"}, {"generator": "G3"}], 30, 1),
    ],
)
def test_an_outage_loses_all_of_its_set(engine, lost, shed_mw, circuits):
    """130 MW behind three 50 MW circuits, beside two like 20 MW units: any one circuit may be lost."""
    corridors = [line(1, 2, rating_mw=50, existing=3, max_new=2, cost_musd=1)]
    units, table = [unit(1), unit(2, 20, 20), unit(2, 20, 20)], [{"name": "tower"} | row for row in lost]
    case, options = (
        small_case({1: 0, 2: 130}, corridors, units, contingencies=table),
        {"security": True, "engine": engine},
    )
    assert tep.evaluate(case, **options).outages[["outage", "shed_mw"]].values.tolist() == [["tower", approx(shed_mw)]]
    best = tep.plan(case, objective="investment", method="exact", **options)
    assert (best.status, best.plan["circuits"].sum(), best.lower_bound_musd) == (
        "optimal",
        circuits,
        approx(circuits, rel=1e-4),
    )


def test_a_condition_weighs_its_stage_its_future_and_its_period():
    blocks = [{"name": "day", "hours": 3000, "load_factor": 1}, {"name": "night", "hours": 5000, "load_factor": 0.5}]
    futures = [{"name": "low", "probability": 0.25}, {"name": "high", "probability": 0.75}]
    case = small_case({1: 0, 2: 9}, [line(1, 2)], years=[2030, 2034], end_year=2036, blocks=blocks, futures=futures)
    conditions = lower(case, Options()).conditions
    assert conditions.of_stage(1).tolist() == [4, 5, 6, 7]
    assert (conditions.year(6), conditions.when(6), conditions.when(5)) == (
        2034,
        "day, future high",
        "night, future low",
    )
    assert conditions.number(2034, "high", "day") == 6
    assert conditions.weight[1] * 1e6 == approx([3 * 750, 3 * 1250, 3 * 2250, 3 * 3750])


@pytest.mark.parametrize("method", ["bpso", "exact"])
def test_a_project_can_take_a_circuit_out(engine, method):
    """Beside the weak old line the new one is of no use, as they would share the 100 MW equally."""
    corridors = [line(1, 2, rating_mw=30, name="old"), candidate(1, 2, 7, rating_mw=120, name="rebuilt")]
    case, options = (
        small_case({1: 0, 2: 100}, corridors),
        {"objective": "investment", "engine": engine, "method": method},
    )
    assert not tep.plan(case, **options).feasible
    best = tep.plan(case.with_changes({"corridors.rebuilt.replaces": "old"}), **options)
    assert (best.flows["corridor"].tolist(), best.feasible, best.objective_musd) == (["rebuilt"], True, approx(7))
    assert best.status == ("optimal" if method == "exact" else "feasible")
