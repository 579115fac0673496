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
