"""Totals, verdicts and bounds against an enumeration that shares nothing with tep, on well and badly scaled cases.

`TEP_RANDOM_CASES=2000 pytest tests/test_against_enumeration.py` runs that many in place of the quick sample.
"""

import itertools
import math
import os
import warnings

import numpy as np
import pytest
from pytest import approx

import tep
from enumeration import Enumeration, Unclear

CASES = int(os.environ.get("TEP_RANDOM_CASES", "60"))
AT_ONCE = 20


def drawn_case(seed):
    """A case and its options. Odd seeds are badly scaled: kW to GW, 1e-3 to 1e5 $/MWh, and units of 1e6 MW."""
    rng, is_bad = np.random.default_rng(seed), seed % 2

    def chance(probability):
        return rng.random() < probability

    def spread(low, high):
        return float(10 ** rng.uniform(math.log10(low), math.log10(high)))

    power, money = (spread(1e-3, 5e3), spread(1e-3, 1e3)) if is_bad else (60.0, 30.0)
    count = int(rng.integers(2, 6))
    buses = [
        {"bus": bus, "load_mw": power * rng.uniform(0.2, 1.5) * (bus == 1 or chance(0.7))}
        for bus in range(1, count + 1)
    ]
    total = sum(row["load_mw"] for row in buses)
    if chance(0.15):
        buses[-1]["shunt_mw"] = power * rng.uniform(-0.05, 0.1)

    def unit(max_mw, price, **more):
        return {"bus": int(rng.integers(count)) + 1, "max_mw": max_mw, "cost_linear": price} | more

    units = [unit(total * rng.uniform(0.5, 1.3), money * rng.uniform(0.3, 2)) for _ in range(rng.integers(2, 4))]
    if chance(0.2):
        units[0]["cost_linear"] *= rng.choice([0, -1])
    if chance(0.25):
        units[1]["cost_quadratic"] = money / total * rng.uniform(0.05, 1)
    if chance(0.15):
        units[0]["min_mw"] = units[0]["max_mw"] * rng.uniform(0.05, 0.5)
    if chance(0.1):
        units.append(unit(-0.1 * power, 0, min_mw=-power * rng.choice([0.1, 0.3])))
    if is_bad:
        if chance(0.4):
            units[1]["cost_linear"] = units[0]["cost_linear"] * (1 + spread(1e-5, 1e-2))
        if chance(0.4):
            units[int(rng.integers(2))]["max_mw"] = 1e6
        for _ in range(rng.integers(5)):
            squared = {"cost_quadratic": spread(1e-2, 100)} if chance(0.15) else {}
            units.append(unit(1e6 if chance(0.5) else total * rng.uniform(0.02, 1), spread(1e3, 1e5), **squared))

    tree = [(int(rng.integers(bus)) + 1, bus + 1) for bus in range(1, count)]
    pairs = [pair for pair in itertools.combinations(range(1, count + 1), 2) if pair in tree or chance(0.5)]
    buildable, reactance = rng.permutation(len(pairs))[:3].tolist(), spread(1e-3, 10) if is_bad else 0.2
    corridors = [
        {
            "from_bus": start,
            "to_bus": end,
            "x_pu": reactance * rng.uniform(0.3, 2),
            "rating_mw": total * rng.uniform(0.15, 0.8) * chance(0.9),
            "existing": int(rng.choice([0, 1, 1] if index in buildable else [1, 2])),
            "max_new": (index in buildable) + (index == buildable[0]),
            "cost_musd": total * money * 8760e-6 * spread(1e-4 if is_bad else 0.01, 0.5),
        }
        for index, (start, end) in enumerate(pairs)
    ]
    blocks = [{"name": "day", "hours": 3000, "load_factor": 1}, {"name": "night", "hours": 5760, "load_factor": 0.6}]
    case = {
        "years": int(rng.integers(1, 3)),
        "discount_rate": 0.1,
        "demand": {"growth": rng.uniform(-0.1, 0.3), "reference_year": 2},
        "blocks": blocks[: rng.integers(1, 3)],
        "emergency_rating": float(rng.choice([1, 1.2])),
        "buses": buses,
        "generators": units,
        "corridors": corridors,
    }
    if chance(0.6):
        case["unserved_energy_cost"] = spread(3 * money, 1e5) if is_bad else 1000
    if chance(0.15):
        link = {"max_mw": 0.3 * total, "min_mw": -0.2 * total * chance(0.7), "loss_fraction": 0.05}
        case["links"] = [link | {"from_bus": 1, "to_bus": count}, link | {"from_bus": count, "to_bus": 1}][
            : rng.integers(1, 3)
        ]
    return case, {"security": chance(0.4), "objective": "investment" if chance(0.15) else "total"}


def new_circuits(case, result):
    new = np.zeros((case["years"], len(case["corridors"])), int)
    ends = [(row["from_bus"], row["to_bus"]) for row in case["corridors"]]
    for row in result.plan.itertuples():
        new[row.year - 1 :, ends.index((row.from_bus, row.to_bus))] += row.circuits
    return new


def compare(seed, case, options, truth, engine):
    least, unbuilt = truth.optimum(), truth.total([truth.networks[0]] * case["years"])
    noise = 1e-5 * min(row["cost_musd"] for row in case["corridors"])
    given = tep.evaluate(case, engine=engine, **options)
    assert given.feasible == (unbuilt < math.inf), seed
    assert not given.feasible or given.objective_musd == approx(unbuilt, rel=1e-5, abs=noise), seed
    result = tep.plan(case, method="exact", engine=engine, **options)
    assert (result.status, result.proved_infeasible) == (
        ("optimal", False) if least < math.inf else ("infeasible", True)
    ), seed
    if result.feasible:
        assert result.objective_musd == approx(truth.total(new_circuits(case, result)), rel=1e-5, abs=noise), seed
        assert result.objective_musd == approx(least, rel=1.1e-4, abs=noise), seed
        assert result.lower_bound_musd <= least + 2e-6 * abs(least) + noise, seed
    return result.feasible


@pytest.mark.parametrize("first", range(0, CASES, AT_ONCE))
def test_tep_agrees_with_the_enumeration(engine, first):
    verdicts = []
    for seed in range(first, first + AT_ONCE):
        case, options = drawn_case(seed)
        try:
            truth = Enumeration(case, **options)
        except Unclear:
            continue
        with warnings.catch_warnings(record=True) as doubts:
            warnings.simplefilter("always", tep.TepWarning)
            verdicts.append(compare(seed, case, options, truth, engine))
        assert not [doubt for doubt in doubts if "withdrawn" in str(doubt.message)], seed
    assert len(verdicts) >= AT_ONCE - 2
    assert any(verdicts)
