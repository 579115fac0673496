"""The optimum of a small lossless case by listing every plan, on a plain LP solver. It uses no part of tep.

A case is a mapping of keys with inline tables. The model is written from docs/model.md, in megawatts and dollars.
"""

import itertools
import math

import numpy as np
from scipy.optimize import linprog

TIGHT = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
CURVE_ROUNDS = 60


class Unclear(Exception):
    """A shed so near the tolerance that either verdict would do."""


def dispatch(case, circuits, scale, least=False, after_outage=False):
    """The least $/h or, with `least`, the least MW shed; infinite where there is no dispatch."""
    links = case.get("links", [])
    pairs = sorted({frozenset((link["from_bus"], link["to_bus"])) for link in links}, key=sorted)
    sending = itertools.product(*pairs)  # between two buses, links run one way at a time
    return min(
        _dispatch(case, circuits, scale, least, after_outage, dict(zip(pairs, way, strict=True))) for way in sending
    )


def _dispatch(case, circuits, scale, least, after_outage, sender):
    at = {row["bus"]: place for place, row in enumerate(case["buses"])}
    eye, load = np.eye(len(at)), scale * np.array([row["load_mw"] for row in case["buses"]], float)
    size = np.abs(load).sum()  # the unit of power
    columns, curves = [], []  # injection, least, most, price
    for unit in case["generators"]:
        low = min(unit.get("min_mw", 0), 0) if after_outage else unit.get("min_mw", 0)
        if unit.get("cost_quadratic") and not least:
            curves.append((len(columns), unit["cost_quadratic"] * size))
        columns.append((eye[at[unit["bus"]]], low, unit["max_mw"], 0 if least else unit["cost_linear"]))
    for link in case.get("links", []):
        start, end, kept = eye[at[link["from_bus"]]], eye[at[link["to_bus"]]], 1 - link["loss_fraction"]
        if sender[frozenset((link["from_bus"], link["to_bus"]))] == link["from_bus"]:
            columns.append((kept * end - start, 0, link["max_mw"], 0))
        else:
            columns.append((kept * start - end, 0, -link["min_mw"] / kept, 0))
    if price := 1 if least else case.get("unserved_energy_cost"):
        columns += [(eye[bus], 0, load[bus], price) for bus in np.flatnonzero(load > 0)]
    live = [(row, count) for row, count in zip(case["corridors"], circuits, strict=True) if count]
    uprate, first = case.get("emergency_rating", 1) if after_outage else 1, len(columns)
    for row, count in live:
        limit = count * row["rating_mw"] * uprate or math.inf
        columns.append((eye[at[row["to_bus"]]] - eye[at[row["from_bus"]]], -limit, limit, 0))
    injection, low, high, prices = (np.array(part, float) for part in zip(*columns, strict=True))
    laws = np.zeros((len(live), len(columns)))
    laws[:, first:] = np.diag([row["x_pu"] / count for row, count in live])
    matrix = np.block([[injection.T, np.zeros((len(at), len(at)))], [laws, injection[first:]]])
    firm = np.array([row.get("shunt_mw", 0) for row in case["buses"]])
    right = np.append((load + firm) / size, np.zeros(len(live)))
    bounds = [*zip(low / size, high / size, strict=True), *[(None, None)] * len(at)]
    return size * _minimum(np.append(prices, np.zeros(len(at))), matrix, right, bounds, curves)


def _minimum(cost, matrix, right, bounds, curves):
    """Each square is a variable above its tangents, which are added until they are true."""
    width, tangents = len(cost), []
    full = np.append(cost, [weight for _, weight in curves])
    matrix, bounds = np.pad(matrix, ((0, 0), (0, len(curves)))), bounds + [(0, None)] * len(curves)
    for _ in range(CURVE_ROUNDS):
        cuts = [np.array(part) for part in zip(*tangents, strict=True)] or [None, None]
        solved = linprog(full, *cuts, matrix, right, bounds, method="highs-ds", options=TIGHT)
        if solved.status == 2:
            return math.inf
        if solved.status != 0:
            raise Unclear(solved.message)
        true = cost @ solved.x[:width] + sum(weight * solved.x[column] ** 2 for column, weight in curves)
        if true - solved.fun <= 1e-7 * abs(true) + 1e-15:
            return true
        for place, (column, _) in enumerate(curves):
            row = np.zeros(len(full))
            row[column], row[width + place] = 2 * solved.x[column], -1
            tangents.append((row, solved.x[column] ** 2))
    raise Unclear("the tangents did not close")


def year_cost(case, circuits, year, security, objective):
    """Million dollars of operation, undiscounted; infinite if the network is not feasible."""
    total = 0.0
    for block in case["blocks"]:
        scale = block["load_factor"] * (1 + case["demand"]["growth"]) ** (year - case["demand"]["reference_year"])
        load = sum(max(scale * row["load_mw"] + row.get("shunt_mw", 0), 0) for row in case["buses"])
        tolerance, states = min(1e-3, 1e-4 * load), []
        if security or objective == "investment" or not case.get("unserved_energy_cost"):
            states.append((circuits, False))
        for corridor in np.flatnonzero(circuits) if security else ():
            states.append((circuits - (np.arange(len(circuits)) == corridor), True))
        for left, after_outage in states:
            shed = dispatch(case, left, scale, True, after_outage)
            if shed > 2 * tolerance:
                return math.inf
            if shed > tolerance / 100:
                raise Unclear(f"{shed} MW is shed")
        if objective == "total":
            total += block["hours"] * dispatch(case, circuits, scale) / 1e6
    return total


class Enumeration:
    """Every network of every year, priced."""

    def __init__(self, case, security=False, objective="total"):
        self.case, corridors = case, case["corridors"]
        existing = np.array([row["existing"] for row in corridors])
        self.networks = list(itertools.product(*(range(row["max_new"] + 1) for row in corridors)))
        self.operation = [
            {new: year_cost(case, existing + new, year, security, objective) for new in self.networks}
            for year in range(1, case["years"] + 1)
        ]

    def total(self, plan):
        """Of a list of the new circuits in service in each year."""
        costs, total, before = [row["cost_musd"] for row in self.case["corridors"]], 0.0, 0
        for year, (new, operation) in enumerate(zip(plan, self.operation, strict=True), 1):
            total += ((np.array(new) - before) @ costs + operation[tuple(new)]) / (
                1 + self.case["discount_rate"]
            ) ** year
            before = np.array(new)
        return total

    def optimum(self):
        plans = itertools.product(self.networks, repeat=self.case["years"])
        return min(self.total(plan) for plan in plans if (np.diff(plan, axis=0) >= 0).all())
