"""A dispatch that fits each outage unchanged, against a linear program with a copy of the network for each."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy.linalg import block_diag
from scipy.optimize import linprog

from networks import problem_of, random_circuits
from tep.engines.choice import open_engine
from tep.engines.protocol import ECONOMIC, INTACT, Outage
from tep.engines.python import dispatch, held_outages, power_flow
from tep.engines.python.engine import PythonEngine


def held_network(problem, seed):
    """With linear costs, and three outages of several circuits, which often split it."""
    rng, network = np.random.default_rng(seed), problem.network
    lost = [[(int(k), int(rng.choice([1, 9]))) for k in rng.permutation(network.corridor_count)[:n]] for n in (1, 2, 3)]
    added = tuple(Outage(f"tower {n}", tuple(each), (), True) for n, each in enumerate(lost))
    return replace(
        network, is_preventive=True, added_outages=added * (seed % 3 > 0), cost_quadratic=0 * network.cost_linear
    )


def networks_to_fit(network, circuits):
    yield circuits, network.flow_min, network.flow_max
    for outage in [((k, 1),) for k in np.flatnonzero(circuits)] + [each.circuits for each in network.added_outages]:
        left = circuits.copy()
        for corridor, count in outage:
            left[corridor] = max(left[corridor] - count, 0)
        if (left != circuits).any():
            yield left, network.emergency_min, network.emergency_max


def plain_optimum(network, circuits, condition, cost, shed_cost):
    buses, copies = network.bus_count, list(networks_to_fit(network, circuits))
    ends = np.eye(buses)[network.from_bus] - np.eye(buses)[network.to_bus]
    flow, shifted = ends / network.reactance[:, None], network.shift / network.reactance
    given = np.tile(np.hstack([network.unit_incidence(), np.eye(buses)]), (len(copies), 1))
    balance = np.hstack([given, -block_diag(*(ends.T @ (left[:, None] * flow) for left, _, _ in copies))])
    load = np.concatenate([network.load[condition] - ends.T @ (left * shifted) for left, _, _ in copies])
    flows = block_diag(*(np.vstack([flow[left > 0], -flow[left > 0]]) for left, _, _ in copies))
    limits = np.concatenate(
        [np.r_[(high + shifted)[left > 0], -(low + shifted)[left > 0]] for left, low, high in copies]
    )
    bounds = [
        *zip(*network.unit_range(condition, False), strict=True),
        *((0, mw) for mw in network.sheddable[condition]),
    ]
    bounds += [(None, None)] * flows.shape[1]
    prices = np.r_[cost, np.full(buses, shed_cost), np.zeros(flows.shape[1])]
    return linprog(
        prices, np.hstack([np.zeros((len(flows), given.shape[1])), flows]), limits, balance, load, bounds
    ).fun


def compare(problem, seed, open_one):
    network = held_network(problem, seed)
    engine, verdicts = open_one(network), set()
    for circuits in random_circuits(problem, np.random.default_rng(seed), 3):
        condition = np.array([seed % len(network.load)])
        shed = plain_optimum(network, circuits, condition[0], 0 * network.cost_linear, 1.0)
        verdicts.add(shed is not None and shed < 1e-5)
        assert engine.check(circuits[None], condition, True).any() == (shed is None or shed >= 1e-5)
        for final in (False, True) if shed is not None else ():
            solved = engine.solve(np.tile(circuits, (2, 1)), condition.repeat(2), np.array([ECONOMIC, INTACT]), final)
            cost = plain_optimum(network, circuits, condition[0], network.cost_linear, network.shed_cost)
            assert solved.cost[0] == approx(cost, rel=2e-6)
            assert solved.violation()[1] == approx(shed, rel=2e-3, abs=1e-6)
    return verdicts


def test_costs_and_verdicts_are_those_of_a_copy_of_the_network_for_each_outage(engine):
    verdicts = set()
    for seed in range(18):
        problem = problem_of(seed, engine=engine)
        verdicts |= compare(problem, seed, lambda network, p=problem: open_engine(network, p.options, 0))
    assert verdicts == {False, True}


@pytest.mark.parametrize("solver", ["daqp", "clarabel"])
def test_so_are_those_of_the_routes_for_large_grids(monkeypatch, solver):
    monkeypatch.setattr(power_flow, "SPARSE_ABOVE_BUSES", 0)
    monkeypatch.setattr(dispatch, "DENSE_UP_TO_BUSES", 0)
    for seed in range(9):
        compare(problem_of(seed, buses=8), seed, lambda network: PythonEngine(network, solver))


def test_with_losses_each_bus_keeps_what_it_sends_into_the_corridors(engine):
    checked = 0
    for seed in range(12):
        problem = problem_of(seed, losses=True, engine=engine)
        network, circuits = held_network(problem, seed), problem.projects.most_in_service()
        request = circuits[None], np.array([0]), np.array([ECONOMIC])
        solved = open_engine(network, problem.options, 0).solve(*request)
        if not solved.solvable[0]:
            continue
        assert solved.cost == approx(PythonEngine(network, "clarabel").solve(*request).cost, rel=1e-5)
        ends = np.eye(network.bus_count)[network.from_bus] - np.eye(network.bus_count)[network.to_bus]
        for left, low, high in networks_to_fit(network, circuits):
            sent, weight = (circuits * solved.flow[0]) @ ends, left / network.reactance
            angle = np.linalg.pinv((ends.T * weight) @ ends) @ (sent + (weight * network.shift) @ ends)
            flow = (ends @ angle - network.shift) / network.reactance
            assert (left * flow) @ ends == approx(sent, abs=1e-6)
            assert np.clip(flow, low, high)[left > 0] == approx(flow[left > 0], abs=1e-6)
            checked += 1
    assert checked > 60


@pytest.mark.parametrize("seed", range(4))
def test_outages_taken_a_few_at_a_time_miss_no_overload(monkeypatch, seed):
    monkeypatch.setattr(held_outages, "PART_CELLS", 40)
    assert compare(problem_of(seed, buses=12), seed, PythonEngine)
