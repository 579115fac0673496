"""Small cases, as keys and as files, for the tests of reading and writing."""

import shutil
from pathlib import Path

import pytest

from tep.bundled import CASES
from tep.case import load_case
from tep.errors import InputError

CHECKOUT = Path(__file__).resolve().parents[2]
SHARED = CHECKOUT.parent / "shared"
needs_shared = pytest.mark.skipif(not (SHARED / "matpower").is_dir(), reason="../shared holds other people's data")

MATPOWER = """function mpc = small
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
    1 3 0 0 0 0 1 1 0 230 1 1.1 0.9;
    2 1 100 0 0 0 1 1 0 230 1 1.1 0.9;
];
mpc.gen = [
    1 0 0 0 0 1 100 1 200 0;
];
mpc.branch = [
    1 2 0.01 0.1 0 150 0 0 0 0 1 -360 360;
];
mpc.gencost = [
    2 0 0 2 10 0;
];
"""


def corridor(**changes):
    row = {"from_bus": 1, "to_bus": 2, "x_pu": 0.1, "rating_mw": 150, "existing": 1, "max_new": 2, "cost_musd": 5}
    return row | changes


def two_buses(**changes):
    return {
        "buses": [{"bus": 1, "load_mw": 0}, {"bus": 2, "load_mw": 100}],
        "generators": [{"bus": 1, "max_mw": 200, "cost_linear": 10}],
        "corridors": [corridor()],
    } | changes


def every_feature(name="North"):
    """Every key and column is set; `name` is a bus, a unit, a corridor, a block and the case."""
    shifter = {"r_pu": 0.01, "tap": 1.05, "shift_deg": -2, "angle_min_deg": -30, "angle_max_deg": 25}
    unit = {"min_mw": 5, "max_mw": 80, "cost_fixed": 3, "cost_quadratic": 0.01, "first_year": 2, "last_year": 2}
    link = {"min_mw": -10, "max_mw": 20, "loss_mw": 1, "loss_fraction": 0.02, "cost_linear": 1, "cost_quadratic": 0.1}
    return {
        "name": name,
        "base_mva": 50,
        "years": 2,
        "discount_rate": 0.07,
        "unserved_energy_cost": 5000,
        "emergency_rating": 1.2,
        "asset_life_years": 40,
        "options": {"security": True, "seed": 3, "time_limit": 1.5, "method": "exact"},
        "blocks": [{"name": name, "hours": 760, "load_factor": 1}, {"hours": 8000, "load_factor": 1 / 3}],
        "buses": [{"bus": name, "load_mw": 0, "shunt_mw": 2, "x": 0.5, "y": -1}, {"bus": -77, "load_mw": 100}],
        "generators": [
            {"name": name, "bus": name, "max_mw": 200, "cost_points": "0:0 50:900 200:4000.5"},
            {"bus": -77, **unit},
        ],
        "corridors": [corridor(name=name, from_bus=name, to_bus=-77, contingency=False, **shifter)],
        "candidates": [corridor(from_bus=-77, to_bus=name, existing=0, earliest_year=2)],
        "links": [{"from_bus": name, "to_bus": -77, **link}],
        "demand": {
            "table": [
                {"bus": -77, "year": 1, "load_mw": 90},
                {"bus": -77, "year": 2, "block": name, "load_mw": 130},
                {"bus": -77, "year": 2, "load_mw": 120},
            ]
        },
        "availability": [{"generator": name, "block": name, "factor": 0.9}],
    }


def hourly(**changes):
    """Three hours. Zone N is buses 1 and 2, in shares of a quarter and three quarters."""
    return {
        "buses": [
            {"bus": 1, "load_mw": 10, "zone": "N"},
            {"bus": 2, "load_mw": 30, "zone": "N"},
            {"bus": 3, "load_mw": 5, "zone": "S"},
        ],
        "generators": [
            {"name": "Gas", "bus": 1, "max_mw": 200, "cost_linear": 10},
            {"name": "Wind", "bus": 3, "max_mw": 50, "cost_linear": 0},
        ],
        "corridors": [corridor(), corridor(from_bus=3)],
        "hourly": {"load_mw": {"N": [40, 80, 60], "S": [1, 2, 3]}, "available_mw": {"Wind": [5, 70, 0]}},
    } | changes


def every_study_feature(name="North"):
    """What `every_feature` leaves out; `name` is a bus, a zone, a unit, a corridor, an hour and a future."""
    ac = {"load_mvar": 3, "shunt_mvar": -2, "base_kv": 230, "voltage_pu": 1.01, "slack": True}
    unit = {"name": name, "bus": name, "max_mw": 200, "cost_linear": 10}
    link = {"from_bus": name, "to_bus": 2, "max_mw": 20, "existing": 2, "max_new": 1, "cost_musd": 9, "choice": name}
    demand = [{"bus": 2, "year": year, "load_mw": 120} for year in (2030, 2035)]
    changes = [
        {"demand.growth": 0.04, f"generators.{name}.cost_points": "0:0 9:1", "generators.G2.in_service": True},
        {"demand": {"table": demand}, "hourly.available_mw": None, "buses.2.load_mw": 90},
        {
            "hourly": {"load_mw": {"2": [7, 8], f"bus {name}": [1, 1]}},
            "buses": [{"bus": 2, "load_mw": 1}, {"bus": name, "load_mw": 2}],
            "generators": [unit | {"max_mw": 150}],
            "prices": [{"generator": name, "cost_linear": 3}],
            "availability": [{"generator": name, "block": name, "factor": 0.5}],
        },
    ]
    return {
        "years": [2030, 2035],
        "end_year": 2039,
        "base_year": 2026,
        "currency": name,
        "demand": {"growth": 0.01},
        "buses": [
            {"bus": name, "load_mw": 0, "min_voltage_pu": 0.9, "max_voltage_pu": 1.1, **ac},
            {"bus": 2, "load_mw": 100, "zone": name},
        ],
        "generators": [
            unit | {"contingency": False, "min_mvar": -5, "max_mvar": 5, "voltage_pu": 1.02},
            {"bus": 2, "max_mw": 9, "cost_linear": 1, "in_service": False},
        ],
        "corridors": [
            corridor(name=name, from_bus=name, last_year=2032, emergency_rating_mw=0, b_pu=0.2),
            corridor(from_bus=name, existing=0, replaces=name, choice=name, earliest_year=2035),
            corridor(from_bus=name, in_service=False),
        ],
        "links": [link | {"earliest_year": 2031, "last_year": 2033, "contingency": False, "to_mvar": 1}],
        "contingencies": [{"name": "storm", "corridor": name, "circuits": "all"}, {"name": "storm", "generator": name}],
        "hourly": {"hours": [name, "late"], "load_mw": {"2": [90.125, 1 / 3]}, "available_mw": {name: [150, 0]}},
        "futures": [
            {"name": name, "probability": 0.25},
            *({"name": number, "probability": 0.25, "changes": own} for number, own in enumerate(changes)),
        ],
    }


def garver_with(folder, file, edit):
    """A copy of the bundled case in which `edit` has turned one file's text into other text or bytes."""
    shutil.copytree(CASES / "garver", folder, dirs_exist_ok=True)
    content = edit((folder / file).read_text())
    (folder / file).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder


def matpower_file(folder, extra="", text=MATPOWER):
    """A table assigned in `extra` takes the place of the one above it."""
    path = folder / "small.m"
    path.write_text(text + extra, encoding="utf-8")
    return path


def refusal(source):
    with pytest.raises(InputError) as caught:
        load_case(source)
    return str(caught.value)
