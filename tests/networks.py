"""Cases for the tests: small ones written by hand, seeded random ones, and other people's data where present."""

import itertools
from pathlib import Path

import numpy as np
import pytest

from tep.case import Case
from tep.model.lowering import lower
from tep.options import Options

SHARED = Path(__file__).resolve().parents[2] / "shared"


def shared(relative):
    """A path in the `shared` folder beside the checkout; skips the test without it."""
    path = SHARED / relative
    if not path.exists():
        pytest.skip(f"../shared/{relative} is not beside the checkout")
    return path


def line(start, end, **values):
    defaults = {"x_pu": 0.1, "rating_mw": 0, "existing": 1, "max_new": 0, "cost_musd": 0}
    return {"from_bus": start, "to_bus": end} | defaults | values


def candidate(start, end, cost_musd, **values):
    return line(start, end, **{"existing": 0, "max_new": 1, "cost_musd": cost_musd} | values)


def unit(bus, price=10, max_mw=1000, **values):
    return {"bus": bus, "max_mw": max_mw, "cost_linear": price} | values


def small_case(loads, corridors, generators=None, **keys):
    """One year of one hour. `loads` maps every bus to MW; the first has an ample unit at 10 $/MWh by default."""
    return Case(
        buses=[{"bus": bus, "load_mw": load} for bus, load in loads.items()],
        generators=generators or [unit(next(iter(loads)))],
        corridors=corridors,
        **{"blocks": [{"name": "hour", "hours": 1, "load_factor": 1}]} | keys,
    )


def random_case(seed, buses=5, years=2, candidates=4, max_new=1, odd=False, **keys):
    """A congested network of which a bus may start cut off.

    With `odd` it also has a phase shifter, a tap, minimum outputs, wind, and units and candidates that come late.
    """
    rng = np.random.default_rng(seed)

    def draw(low, high):
        return round(float(rng.uniform(low, high)), 4)

    tree = [(int(rng.integers(bus)) + 1, bus + 1) for bus in range(1, buses)]
    others = [pair for pair in itertools.combinations(range(1, buses + 1), 2) if pair not in tree]
    pairs = tree + [others[index] for index in rng.permutation(len(others))[: buses // 2 + 1]]
    buildable = {len(tree) - 1, *rng.permutation(len(pairs))[: candidates - 1].tolist()}
    corridors = []
    for index, pair in enumerate(pairs):
        x, existing = draw(0.05, 0.4), int(rng.choice([0, 1, 1, 2] if index in buildable else [1, 1, 2]))
        values = {"x_pu": x, "r_pu": round(x * draw(0.05, 0.3), 4), "rating_mw": draw(45, 110), "existing": existing}
        corridors.append(line(*pair, max_new=max_new * (index in buildable), cost_musd=draw(0.5, 8), **values))
    loads = {bus: draw(10, 60) for bus in range(1, buses + 1)}
    sites = (rng.permutation(buses)[: max(2, buses // 2)] + 1).tolist()
    generators = [
        unit(
            bus,
            draw(5, 60),
            draw(0.7, 1.2) * sum(loads.values()),
            name=f"G{bus}",
            cost_quadratic=draw(0, 0.05) * (n % 2),
        )
        for n, bus in enumerate(sites)
    ]
    settings = {
        "years": years,
        "discount_rate": 0.1,
        "unserved_energy_cost": 1000,
        "demand": {"growth": 0.15, "reference_year": years},
        "blocks": [
            {"name": "peak", "hours": 2000, "load_factor": 1},
            {"name": "night", "hours": 6760, "load_factor": 0.55},
        ],
    }
    if odd:
        corridors[-1]["shift_deg"], corridors[0]["tap"] = draw(-3, 3), draw(0.9, 1.1)
        corridors[len(tree) - 1]["earliest_year"] = int(rng.integers(years)) + 1
        generators[0]["min_mw"] = draw(5, 30)
        generators.append(unit(int(rng.integers(buses)) + 1, 0, draw(20, 80), name="wind", first_year=years))
        settings["availability"] = [{"generator": "wind", "block": "peak", "factor": draw(0, 0.4)}]
        settings["emergency_rating"] = 1.1
    return small_case(loads, corridors, generators, **settings | keys)


def problem_of(seed, buses=6, years=2, **options):
    case = random_case(seed, buses=buses, years=years, candidates=5, max_new=2, odd=seed % 2 == 1)
    return lower(case, Options(**options))


def random_circuits(problem, rng, count):
    """Rows of circuits in service, each with some of the projects built."""
    projects = problem.projects
    return projects.in_service(rng.integers(0, projects.most[-1] + 1, (count, len(projects))), 0)
