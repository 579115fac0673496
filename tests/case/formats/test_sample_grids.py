"""Other people's files, against the figures that other tools give for them."""

import csv
import json
import re

import numpy as np
import pytest

from case.grids import dc_flows, operation_cost, read
from case.samples import SHARED

GRIDS = SHARED / "grids"
VALUES = list(csv.DictReader((GRIDS / "values.csv").read_text().splitlines())) if GRIDS.is_dir() else []


def having(column):
    absent = pytest.param(None, marks=pytest.mark.skip(reason="../shared holds other people's data"))
    return pytest.mark.parametrize("row", [pytest.param(r, id=r["file"]) for r in VALUES if r[column]] or [absent])


def raw_dispatch(path, case):
    """PG of each unit in service, and what each DC line draws and delivers."""
    sections = re.split(r"(?im)^\s*0\s*/\s*end of (.*?) data.*$", path.read_text())
    records = {
        name.lower().split()[0]: [re.findall(r"'[^']*'|[^\s,]+", line) for line in body.splitlines() if line[:1] != "@"]
        for body, name in zip(sections[::2], sections[1::2], strict=False)
    }
    units = set(case.generators["name"])
    for bus, unit, mw, *_ in filter(None, records["generator"]):
        if f"G{bus}-" + unit.strip("' ") in units:
            yield int(bus), float(mw)
    for line, link in zip(list(filter(None, records["two-terminal"]))[::3], case.links.itertuples(), strict=True):
        yield link.from_bus, -float(line[3])
        yield link.to_bus, float(line[3]) * (1 - link.loss_fraction)


def pandapower_dispatch(path, _):
    net = json.loads(path.read_text())["_object"]
    for name in ("gen", "sgen"):
        table = json.loads(net[name]["_object"])
        for unit in (dict(zip(table["columns"], row, strict=True)) for row in table["data"]):
            yield unit["bus"], unit["p_mw"] * unit["scaling"] * unit["in_service"]


@having("load_mw")
def test_buses_and_load(row):
    case, warned = read(GRIDS / row["file"])
    isolated = re.search(r"the bus that is out of service: (.*)", warned)
    own = [bus for bus in case.buses["bus"] if not str(bus).startswith("star ")]
    assert len(own) + (len(isolated[1].split(",")) if isolated else 0) == int(row["buses"])
    assert case.load_mw[0, 0].sum() == pytest.approx(float(row["load_mw"]), rel=1e-7)


@having("sum_abs_flow_mw")
def test_flows(row):
    path = GRIDS / row["file"]
    case, _ = read(path)
    dispatch = pandapower_dispatch if path.suffix == ".json" else raw_dispatch
    flows = np.abs(list(dc_flows(case, dispatch(path, case)).values()))
    assert flows.sum() == pytest.approx(float(row["sum_abs_flow_mw"]), rel=1e-5)
    assert flows.max() == pytest.approx(float(row["max_abs_flow_mw"]), rel=1e-5)


@having("cost_per_hour")
def test_cost_of_the_first_hour(row):
    case, _ = read(GRIDS / row["file"])
    units = case.generators.assign(max_mw=np.minimum(case.generators["max_mw"], case.available_mw[0]))
    case = case.with_changes({"hourly": None, "generators": units, "blocks": [{"hours": 1, "load_factor": 1}]})
    assert operation_cost(case) == pytest.approx(float(row["cost_per_hour"]), rel=1e-6)
