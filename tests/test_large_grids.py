"""The routes that large grids take, against the independent enumeration and its plain linear programs."""

import math
import warnings

import numpy as np
import pytest
from pytest import approx

import tep
from enumeration import Enumeration, Unclear, dispatch, year_cost
from tep.engines.python import dispatch as dispatcher
from tep.engines.python.engine import PythonEngine
from tep.model import final_check, problem
from tep.model.held import Explainer
from tep.model.lowering import lower
from tep.options import Options
from tep.swarm import areas, large
from test_against_enumeration import compare, drawn_case, new_circuits

pytestmark = pytest.mark.filterwarnings("ignore::tep.TepWarning")


@pytest.fixture
def as_if_large(monkeypatch):
    monkeypatch.setattr(problem, "LARGE_ABOVE_BUSES", 0)
    monkeypatch.setattr(problem, "LARGE_ABOVE_PROJECTS", 0)
    monkeypatch.setattr(dispatcher, "DENSE_UP_TO_BUSES", 0)
    monkeypatch.setattr(final_check, "SOLVED_UP_TO_OUTAGES", 0)


@pytest.mark.parametrize("first", [0, 20])
def test_small_cases_get_the_same_answers_by_the_large_routes(as_if_large, first):
    verdicts = []
    for seed in range(first, first + 20):
        case, options = drawn_case(seed)
        try:
            truth = Enumeration(case, **options)
        except Unclear:
            continue
        with warnings.catch_warnings(record=True) as doubts:
            warnings.simplefilter("always", tep.TepWarning)
            verdicts.append(compare(seed, case, options, truth, "python"))
        assert not [doubt for doubt in doubts if "withdrawn" in str(doubt.message)], seed
    assert sum(verdicts) >= 5


def lattice(seed, rating, side=11):
    """A square of buses with a few spurs, most of them loaded, in which every corridor can have more circuits."""
    rng, count = np.random.default_rng(seed), side * side
    pairs = [(bus, bus + 1) for bus in range(1, count) if bus % side]
    pairs += [(bus, bus + side) for bus in range(1, count - side + 1) if bus % 3 == 0 or bus % side < 2]
    pairs += [(bus, count + spur) for spur, bus in enumerate((5, 60, 100), 1)]
    return {
        "years": 1,
        "discount_rate": 0.1,
        "demand": {"growth": 0, "reference_year": 1},
        "blocks": [{"name": "all", "hours": 8760, "load_factor": 1}],
        "buses": [{"bus": bus, "load_mw": rng.uniform(2, 12)} for bus in range(1, count + 4)],
        "generators": [{"bus": bus, "max_mw": 160, "cost_linear": rng.uniform(10, 30)} for bus in range(4, count, 13)],
        "corridors": [
            {"from_bus": start, "to_bus": end, "x_pu": rng.uniform(0.02, 0.1), "existing": 1, "max_new": 3}
            | {"rating_mw": rating * rng.uniform(0.7, 1.5), "cost_musd": rng.uniform(1, 5)}
            for start, end in pairs
        ],
    }


def test_the_outages_that_fail_and_their_shed(engine):
    case = lattice(0, 52)
    existing = np.ones(len(case["corridors"]), int)
    shed = {
        (row["from_bus"], row["to_bus"]): dispatch(case, existing - lost, 1, True, True)
        for row, lost in zip(case["corridors"], np.eye(len(existing), dtype=int), strict=True)
    }
    failing = {ends: mw for ends, mw in shed.items() if mw > 1e-3}
    result = tep.evaluate(case, security=True, engine=engine)
    assert 3 < len(failing) < len(shed) / 2
    assert {(row.from_bus, row.to_bus): row.shed_mw for row in result.outages.itertuples()} == approx(failing, abs=1e-3)
    assert result.operation_cost_musd == approx(8760e-6 * dispatch(case, existing, 1) / 1.1, rel=1e-6)


def test_a_secure_plan_is_built_up_and_priced_truly(engine):
    case = lattice(0, 52)
    result = tep.plan(case, security=True, iterations=1, engine=engine)
    new = new_circuits(case, result)[0]
    assert result.operation_cost_musd == approx(year_cost(case, 1 + new, 1, True, "total") / 1.1, rel=1e-6)
    assert (result.secure, result.fallback) == (True, False)
    assert 3 <= new.sum() < len(new) / 4


def test_a_network_that_falls_far_short_gets_no_spare_circuit(engine):
    case = lattice(1, 28)
    result = tep.plan(case, objective="investment", iterations=1, engine=engine)
    circuits = 1 + new_circuits(case, result)[0]
    assert dispatch(case, circuits, 1) < math.inf
    assert (circuits > 1).sum() > 10
    for corridor in np.flatnonzero(circuits > 1):
        assert dispatch(case, circuits - (np.arange(len(circuits)) == corridor), 1, True) > 5e-4


def overload_after_each_outage(case, circuits, injection):
    """By corridor lost, in MW, with the injections unchanged."""
    rows, buses = case["corridors"], np.eye(len(injection))
    ends = np.array([buses[row["from_bus"] - 1] - buses[row["to_bus"] - 1] for row in rows])
    by_angle, rating = ends / [[row["x_pu"]] for row in rows], np.array([row["rating_mw"] for row in rows])
    for left in circuits - np.eye(len(rows)):
        balance = ends.T @ (left[:, None] * by_angle)
        angle = np.linalg.lstsq(balance, injection)[0]
        yield max((np.abs(by_angle @ angle) - rating)[left > 0].max(), np.abs(balance @ angle - injection).max())


def test_a_preventive_plan_is_built_up_many_bottlenecks_at_a_time(monkeypatch, engine):
    monkeypatch.setattr(large, "WIDESPREAD", 4)
    found = []
    monkeypatch.setattr(large, "bottlenecks", lambda *given: found.append(areas.bottlenecks(*given)) or found[-1])
    case = lattice(2, 52)
    result = tep.plan(case, preventive=True, objective="investment", iterations=1, engine=engine)
    injection = -np.array([bus["load_mw"] for bus in case["buses"]])
    injection[[unit["bus"] - 1 for unit in case["generators"]]] += result.dispatch["output_mw"]
    assert max(overload_after_each_outage(case, 1 + new_circuits(case, result)[0], injection)) < 1e-3
    assert len(found[0]) >= 4


def test_of_many_preventive_outages_only_so_many_are_tried_alone():
    lowered = lower(tep.load_case(lattice(2, 52)), Options(preventive=True, security=True))
    network, request = (
        lowered.network,
        (np.ones((1, lowered.network.corridor_count), int), np.array([0]), np.array([-1])),
    )
    joint, tried = PythonEngine(network).solve(*request), []
    few = Explainer(network, 2, lambda: tried.append(None)).failures(request[0][0], 0, -1, joint)
    every = Explainer(network).failures(request[0][0], 0, -1, joint)
    assert len(tried) == 2 < len(every)
    assert {each.state for each in few} < {each.state for each in every}
    assert few and not any(each.is_joint for each in few)
