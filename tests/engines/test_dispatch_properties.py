"""What must hold on any network, tried on seeded random ones."""

import numpy as np
import pytest
from pytest import approx

import tep
from networks import problem_of, random_case, random_circuits
from tep.case import load_case
from tep.engines.choice import open_engine
from tep.engines.protocol import ECONOMIC, INTACT, SHED_TOLERANCE
from tep.engines.python import dispatch, power_flow
from tep.engines.python.engine import PythonEngine
from tep.engines.python.screen import Screen
from tep.islands import find_topology
from tep.model.lowering import lower
from tep.options import Options

SEEDS = range(12)
with_and_without_losses = pytest.mark.parametrize("losses", [False, True])


def requests(problem, seed, count):
    """Random circuits, each with a condition, and with the economic, the intact or an outage state."""
    rng = np.random.default_rng(seed)
    circuits = random_circuits(problem, rng, count)
    states = np.array([rng.choice([ECONOMIC, INTACT, rng.choice(np.flatnonzero(row))]) for row in circuits])
    return circuits, rng.integers(len(problem.network.load), size=count), states


@with_and_without_losses
def test_power_balances_and_limits_hold(engine, losses):
    for seed in SEEDS:
        problem = problem_of(seed, losses=losses, engine=engine)
        network, (circuits, conditions, states) = problem.network, requests(problem, seed, 12)
        solved = open_engine(network, problem.options, 0).solve(circuits, conditions, states)
        for row in np.flatnonzero(solved.solvable):
            count = circuits[row] - (np.arange(network.corridor_count) == states[row])
            flow, angle, live = solved.flow[row], solved.angle[row], count > 0
            net = network.unit_incidence() @ solved.output[row] + solved.shed[row] - solved.surplus[row]
            np.add.at(net, network.from_bus, -count * (flow + network.loss * flow**2 / 2))
            np.add.at(net, network.to_bus, count * (flow - network.loss * flow**2 / 2))
            assert net == approx(network.load[conditions[row]], abs=1e-6)
            by_angle = (angle[network.from_bus] - angle[network.to_bus] - network.shift) / network.reactance
            assert flow[live] == approx(by_angle[live], abs=1e-6)
            for value, (low, high) in (
                (flow, network.flow_range(states[row] >= 0)),
                (solved.output[row], network.unit_range(conditions[row], states[row] >= 0)),
            ):
                assert np.clip(value, low, high) == approx(value, abs=1e-6)


@with_and_without_losses
@pytest.mark.parametrize("route", ["clarabel", "sparse factors and lazy limits"])
def test_the_python_engines_routes_agree(monkeypatch, route, losses):
    for seed in range(6):
        problem = problem_of(seed, buses=8, losses=losses)
        circuits, conditions, states = requests(problem, seed, 6)
        usual = PythonEngine(problem.network).solve(circuits, conditions, states)
        with monkeypatch.context() as patch:
            patch.setattr(power_flow, "SPARSE_ABOVE_BUSES", 0)
            patch.setattr(dispatch, "DENSE_UP_TO_BUSES", 0)
            other = PythonEngine(problem.network, "clarabel" if route == "clarabel" else "daqp")
            solved = other.solve(circuits, conditions, states)
        assert solved.cost[states == ECONOMIC] == approx(usual.cost[states == ECONOMIC], rel=1e-6)
        assert solved.violation() == approx(usual.violation(), abs=1e-6)


@with_and_without_losses
def test_a_price_is_the_cost_of_one_more_megawatt(losses):
    case = random_case(2, years=1, blocks=[{"name": "hour", "hours": 1, "load_factor": 1}])
    base = tep.evaluate(case, losses=losses)
    for bus, price in zip(base.prices["bus"], base.prices["price_usd_per_mwh"], strict=True):
        buses = case.buses
        buses.loc[buses["bus"] == bus, "load_mw"] += 0.01
        more = tep.evaluate(case.with_changes({"buses": buses}), losses=losses)
        assert (more.total_cost_musd - base.total_cost_musd) * 1.1e6 / 0.01 == approx(price, rel=2e-3)


def test_lodf_flows_equal_a_solve_without_the_circuit():
    compared = 0
    for seed in SEEDS:
        problem = problem_of(seed)
        network, circuits = problem.network, problem.projects.in_service(problem.projects.most[-1] // 2, 0)
        output = PythonEngine(network).solve(circuits[None], np.array([0]), np.array([INTACT]))
        if output.violation()[0] > 0:
            continue
        cut = find_topology(network.bus_count, network.from_bus, network.to_bus, circuits > 0).cut
        outages = np.flatnonzero((circuits > 0) & ~(cut & (circuits == 1)))
        kept = output.output.T.repeat(len(outages), 1)
        _, flows = Screen(power_flow.Grid(network)).overloads(circuits.astype(float), 0, outages, kept)
        incidence = np.eye(network.bus_count)[network.from_bus] - np.eye(network.bus_count)[network.to_bus]
        for column, outage in enumerate(outages):
            weight = (circuits - (np.arange(len(circuits)) == outage)) / network.reactance
            injection = (
                network.unit_incidence() @ output.output[0] - network.load[0] + (weight * network.shift) @ incidence
            )
            angle = np.linalg.pinv((incidence.T * weight) @ incidence) @ injection
            expected = (incidence @ angle - network.shift) / network.reactance
            assert flows[weight != 0, column] == approx(expected[weight != 0], abs=1e-7)
            compared += 1
    assert compared > 50


@with_and_without_losses
def test_the_screen_gives_the_full_checks_verdicts(engine, losses):
    verdicts = set()
    for seed in SEEDS:
        problem = problem_of(seed, losses=losses, engine=engine)
        screened, plain = open_engine(problem.network, problem.options, 0), PythonEngine(problem.network)
        for circuits, condition in zip(*requests(problem, seed, 8)[:2], strict=True):
            states = np.append(np.flatnonzero(circuits), INTACT)
            full = plain.solve(np.tile(circuits, (len(states), 1)), np.full(len(states), condition), states).violation()
            full[full < SHED_TOLERANCE] = 0
            assert screened.check(circuits[None], condition[None], True).any() == full.any()
            assert screened.check(circuits[None], condition[None], False)[0, states] == approx(full, abs=1e-6)
            verdicts.add(bool(full.any()))
    assert verdicts == {False, True}


def test_a_least_shed_is_reached_where_the_curvature_left_out_cancels_the_rest(engine):
    """Ipopt, on the JuMP model, gives 1.028666 MW."""
    options = Options(losses=True, security=True, engine=engine)
    network = lower(load_case("ieee24"), options).network
    left = [2, 2, 1, 1, 2, 1, 1, 4, 2, 1, 2, 1, 1, 1, 2, 2, 1, 1, 1, 1, 1, 1, 2, 1, 2, 0, 2, 1, 2, 1, 2, 2, 2, 1]
    circuits = np.array([left]) + (np.arange(len(left)) == 25)
    solved = open_engine(network, options, 0.0).solve(circuits, np.array([36]), np.array([25]))
    assert 100 * solved.violation()[0] == pytest.approx(1.028666, rel=1e-4)
