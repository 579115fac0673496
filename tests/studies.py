"""Seeded small studies that mix a planner's features, and their optima by listing every plan. It uses no part of tep.

The model is written from docs/studies.md, lossless and with linear costs, in megawatts and dollars.
"""

import copy
import itertools
import math

import numpy as np
from scipy.optimize import linprog

from enumeration import Unclear

FLAGS = [
    {},
    {"security": True},
    {"preventive": True},
    {"unit_outages": True},
    {"preventive": True, "unit_outages": True},
]


def random_study(seed, plain=False, hours=0):
    """Its keys and flags. A `plain` one has no link losses or costs, and no emergency ratings of a corridor's own."""
    rng = np.random.default_rng(seed)

    def draw(low, high):
        return round(float(rng.uniform(low, high)), 3)

    def sometimes(chance, **keys):
        return keys if rng.random() < chance else {}

    def one_of(rows):
        return rows[rng.integers(len(rows))]

    years = one_of([[2030, 2035], [2028, 2031, 2040], [2030]])
    corridors = [
        {"name": f"L{n}", "from_bus": a, "to_bus": b, "x_pu": draw(0.1, 0.4), "r_pu": draw(0.005, 0.04)}
        | {"rating_mw": draw(30, 85), "existing": one_of([1, 1, 2]), "max_new": 0}
        | sometimes(0.12, last_year=years[0] + 1)
        | sometimes(0.08, contingency=False)
        | sometimes(0.3 * (not plain), emergency_rating_mw=draw(40, 110))
        for n, (a, b) in enumerate([(1, 2), (2, 3), (3, 4), (1, 4), (1, 3)])
    ]
    links = []
    for n in range(4):
        old, kind = one_of(corridors[: 3 if n else 5]), rng.integers(4)
        new = (
            {"max_new": 1 + (n == 0), "cost_musd": draw(0.5, 14)}
            | sometimes(0.2, earliest_year=years[-1])
            | sometimes(0.35, choice="a")
        )
        ends = dict(zip(("from_bus", "to_bus"), (rng.permutation(4)[:2] + 1).tolist(), strict=True))
        line = {
            "name": f"N{n}",
            "x_pu": draw(0.08, 0.3),
            "r_pu": draw(0.005, 0.03),
            "rating_mw": draw(70, 200),
            "existing": 0,
        }
        if kind == 0:
            old |= new
        elif kind == 1:
            corridors.append(
                {"from_bus": old["from_bus"], "to_bus": old["to_bus"], "replaces": old["name"]} | line | new
            )
        elif kind == 2 and not (links and not plain):
            size = {"max_mw": (most := draw(30, 90)), "min_mw": -most * one_of([0, 1]), "existing": one_of([0, 0, 1])}
            links.append({"name": f"DC{n}"} | ends | size | new | sometimes(0.2, last_year=years[0]))
            links[-1] |= sometimes(
                0.7 * (not plain), loss_mw=draw(0, 4), loss_fraction=draw(0, 0.05), cost_linear=draw(0, 1), min_mw=0
            )
        else:
            corridors.append(ends | line | new)
    generators = [
        {
            "name": f"G{n}",
            "bus": bus,
            "max_mw": draw(*[(170, 300), (90, 170), (30, 80)][n]),
            "cost_linear": draw(5 + 20 * n, 25 + 20 * n),
        }
        | sometimes(0.2, contingency=False)
        for n, bus in enumerate((rng.permutation(4)[:3] + 1).tolist())
    ]
    generators += [generators[-1] | {"name": "twin"}] * one_of([0, 1])
    generators.append(
        {"name": "wind", "bus": one_of([1, 2, 3, 4]), "max_mw": draw(40, 160), "cost_linear": 0}
        | sometimes(0.4, first_year=years[-1])
    )
    case = {
        "years": years,
        "discount_rate": one_of([0, 0.05, 0.1]),
        "emergency_rating": one_of([0.9, 1, 1.2]),
        "demand": {"growth": draw(-0.005, 0.025)},
        "buses": [{"bus": bus, "load_mw": draw(15, 85)} for bus in range(1, 5)],
        "generators": generators,
        "corridors": corridors,
        "links": links,
    }
    case |= (
        sometimes(0.5, end_year=years[-1] + 4) | sometimes(0.4, base_year=2026) | sometimes(0.5, asset_life_years=30)
    )
    case |= sometimes(0.8, unserved_energy_cost=one_of([90, 3000]))
    if hours:
        load = {row["bus"]: (row["load_mw"] * rng.uniform(0.4, 1.1, hours)).round(2).tolist() for row in case["buses"]}
        case["hourly"] = {"load_mw": load, "available_mw": {"wind": rng.uniform(0, 170, hours).round(2).tolist()}}
        for row in corridors + links:
            row |= {"cost_musd": row["cost_musd"] * hours / 8760} if "cost_musd" in row else {}
    else:
        case["blocks"] = [
            {"name": "peak", "hours": 2760, "load_factor": 1},
            {"name": "night", "hours": 6000, "load_factor": 0.6},
        ]
        case["availability"] = [{"generator": "wind", "block": "peak", "factor": draw(0, 0.5)}]
    changes = one_of(
        [
            {"demand.growth": 0.03},
            {"generators.G0.cost_linear": 80},
            {"generators.wind.max_mw": 0, "buses.2.load_mw": 75},
        ]
    )
    if hours:
        changes.pop("buses.2.load_mw", None)
    case |= sometimes(
        0.4, futures=[{"name": "a", "probability": 0.7}, {"name": "b", "probability": 0.3, "changes": changes}]
    )
    first, second = rng.permutation(len(corridors))[:2]
    tower = [{"corridor": corridors[first]["name"], "circuits": one_of([1, 2, "all"])}]
    tower += one_of(
        [
            [],
            [{"corridor": corridors[second]["name"]}],
            [{"generator": "G1"}],
            [{"link": row["name"], "circuits": "all"} for row in links[:1]],
        ]
    )
    case |= sometimes(0.5, contingencies=[{"name": "tower"} | row for row in tower])
    return case, FLAGS[seed % len(FLAGS)]


def _futures(case):
    for future in case.get("futures", [{"probability": 1}]):
        changed = copy.deepcopy(case)
        for path, value in future.get("changes", {}).items():
            table, *place, column = path.split(".")
            rows = (
                [row for row in changed[table] if str(row.get("name", row.get("bus"))) in place]
                if place
                else [changed[table]]
            )
            rows[0][column] = value
        yield future["probability"], changed


def _periods(case, year):
    """Hours, MW by bus, and the most MW by generator."""
    grown = (1 + case["demand"]["growth"]) ** (year - case["years"][0])
    most = {row["name"]: row["max_mw"] * (year >= row.get("first_year", 0)) for row in case["generators"]}
    if series := case.get("hourly"):
        for *load, wind in zip(*series["load_mw"].values(), series["available_mw"]["wind"], strict=True):
            yield 1, grown * np.array(load), most | {"wind": min(most["wind"], wind)}
    for block in case.get("blocks", []):
        load = grown * block["load_factor"] * np.array([row["load_mw"] for row in case["buses"]])
        factor = case["availability"][0]["factor"] if block["name"] == "peak" else 1
        yield block["hours"], load, most | {"wind": factor * most["wind"]}


def _least(case, load, most, networks, shed_cost=None):
    """The least $/h at this price of shed, or else the least MW shed. `networks` are (counts, after an outage)."""
    eye, poles, priced = np.eye(len(load)), networks[0][0], shed_cost is not None
    columns = [(eye[row["bus"] - 1], 0, most[row["name"]], priced * row["cost_linear"]) for row in case["generators"]]
    columns += [
        (eye[bus], 0, mw * (shed_cost != math.inf), min(shed_cost, 1e6) if priced else 1) for bus, mw in enumerate(load)
    ]
    for row in case["links"]:
        count, end = poles[row["name"]], eye[row["to_bus"] - 1]
        sent = (1 - row.get("loss_fraction", 0)) * end - eye[row["from_bus"] - 1]
        columns.append((sent, count * row["min_mw"], count * row["max_mw"], priced * row.get("cost_linear", 0)))
        load = load + count * row.get("loss_mw", 0) * end
    given, low, high, cost = map(np.array, zip(*columns, strict=True))
    width, balances, flows, limits = len(cost) + len(load) * len(networks), [], [], []
    for place, (counts, after_outage) in enumerate(networks):
        angles, balance = (
            np.eye(len(load), width, len(cost) + place * len(load)),
            np.pad(given.T, ((0, 0), (0, width - len(cost)))),
        )
        for row in case["corridors"]:
            if count := counts[row["name"]]:
                ends = eye[row["from_bus"] - 1] - eye[row["to_bus"] - 1]
                flow, emergency = (
                    ends @ angles / row["x_pu"],
                    row.get("emergency_rating_mw", case["emergency_rating"] * row["rating_mw"]),
                )
                balance, flows = balance - count * np.outer(ends, flow), [*flows, flow, -flow]
                limits += [emergency if after_outage else row["rating_mw"]] * 2
        balances.append(balance)
    bounds = [*zip(low, high, strict=True), *[(None, None)] * (width - len(cost))]
    solved = linprog(
        np.pad(cost, (0, width - len(cost))),
        flows or None,
        limits or None,
        np.vstack(balances),
        np.tile(load, len(networks)),
        bounds,
    )
    return solved.fun if solved.success else math.inf


def _outages(case, counts, flags):
    """What is left after each, the generators that it loses, and whether it allows no redispatch."""
    kinds = ["corridor", *["generator", "link"] * ("unit_outages" in flags)]
    events = [[{kind: row["name"]}] for kind in kinds for row in case[kind + "s"] if row.get("contingency", True)]
    for rows in [*events, case.get("contingencies", [])] if flags else []:
        left, lost = dict(counts), {row["generator"]: 0 for row in rows if "generator" in row}
        for row in rows:
            if name := row.get("corridor", row.get("link")):
                left[name] = 0 if row.get("circuits") == "all" else max(left[name] - row.get("circuits", 1), 0)
        if left != counts or lost:
            yield left, lost, "preventive" in flags and all("corridor" in row for row in rows)


def yearly_operation(case, flags, year, new):
    """Expected million dollars; infinite if the network is not allowed, or fails in any future."""
    rows = {row["name"]: row for row in case["corridors"] + case["links"]}
    built = [rows[name] for name, count in new.items() if count]
    if sum("choice" in row for row in built) > 1 or any(year < row.get("earliest_year", 0) for row in built):
        return math.inf
    counts = {}
    for name, row in rows.items():
        taken = sum(new[other["name"]] for other in built if other.get("replaces") == name)
        counts[name] = max(row["existing"] * (year <= row.get("last_year", year)) - taken, 0) + new.get(name, 0)
    outages, total, price = list(_outages(case, counts, flags)), 0.0, case.get("unserved_energy_cost", math.inf)
    held = [(counts, False), *((left, True) for left, _, is_held in outages if is_held)]
    states = [(held, {})] * bool(flags) + [([(left, True)], lost) for left, lost, is_held in outages if not is_held]
    for probability, future in _futures(case):
        for hours, load, most in sorted(_periods(future, year), key=lambda period: -period[1].sum()):
            for networks, lost in states:
                if (shed := _least(future, load, most | lost, networks)) > 2e-3:
                    return math.inf
                if shed > 1e-5:
                    raise Unclear(f"{shed} MW is shed")
            total += probability * hours * _least(future, load, most, held, price) / 1e6
    return total


def optimum(case, flags):
    """The least total; infinite if no plan is feasible."""
    years, rate = case["years"], case["discount_rate"]
    rows = [row for row in case["corridors"] + case["links"] if row["max_new"]]
    costs, best = np.array([row["cost_musd"] for row in rows]), {(0,) * len(rows): 0.0}
    for year, following in zip(years, [*years[1:], case.get("end_year", years[-1]) + 1], strict=True):
        worth = [(1 + rate) ** (case.get("base_year", years[0] - 1) - each) for each in range(year, following)]
        before, best = best, {}
        for new in itertools.product(*(range(row["max_new"] + 1) for row in rows)):
            ways = [
                (old, total)
                for old, total in before.items()
                if total < math.inf and min(np.subtract(new, old), default=0) >= 0
            ]
            if life := case.get("asset_life_years"):
                annuity = 1 / sum((1 + rate) ** -each for each in range(1, life + 1))
                totals = [total + sum(worth) * annuity * (costs @ new) for _, total in ways]
            else:
                totals = [total + worth[0] * (costs @ np.subtract(new, old)) for old, total in ways]
            if totals:
                named = {row["name"]: count for row, count in zip(rows, new, strict=True)}
                best[new] = min(totals) + sum(worth) * yearly_operation(case, flags, year, named)
    return min(best.values(), default=math.inf)
