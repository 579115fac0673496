"""An exported year, read back by tep and solved by PYPOWER against costs worked out by hand."""

import re

import numpy as np
import pytest

from case.samples import corridor, every_feature, two_buses
from tep.case import load_case, read_plan, write_matpower
from tep.errors import InputError

DEAR_UNIT = {"bus": 2, "max_mw": 200, "cost_linear": 50}
CHEAP_UNIT = {"bus": 1, "max_mw": 200, "cost_linear": 10}
CURVE = "0:100 50:600 200:3600"


def exported(tmp_path, keys, plan=None, year=1, **options):
    case, path = load_case(keys), tmp_path / "2 year.m"
    write_matpower(case, read_plan(case, plan), year, path, **options)
    return path


def pypower_cost(path):
    from pypower.api import ppoption, rundcopf  # here, because compiling it warns

    text = path.read_text()
    tables = {
        name: np.array([row.split() for row in body.split(";")[:-1]], float)
        for name, body in re.findall(r"mpc\.(\w+) = \[(.*?)\]", text, re.DOTALL)
    }
    base = float(re.search(r"baseMVA = (.*);", text)[1])
    solved = rundcopf({"version": "2", "baseMVA": base, **tables}, ppoption(VERBOSE=0, OUT_ALL=0))
    assert solved["success"]
    return solved["f"]


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning", "ignore::DeprecationWarning", "ignore::SyntaxWarning")
@pytest.mark.parametrize(
    ("changes", "options", "cost"),
    [
        ({"corridors": [corridor(rating_mw=60)]}, {}, 600 + 2000),
        ({"corridors": [corridor(rating_mw=30, existing=2)]}, {}, 600 + 2000),
        ({"corridors": [corridor(x_pu=0)]}, {}, 1000),
        ({"corridors": [corridor(angle_min_deg=-9, angle_max_deg=np.degrees(0.06))]}, {}, 600 + 2000),
        ({"corridors": [corridor(rating_mw=50), corridor(tap=1.25)]}, {}, 900 + 500),
        ({"buses": [{"bus": 1, "load_mw": 0, "shunt_mw": 7}, {"bus": 2, "load_mw": 100}]}, {}, 1070),
        ({"buses": [{"bus": bus, "load_mw": mw} for bus, mw in ((1, 0), ("spare", 0), (2, 100))]}, {}, 1000),
        ({"blocks": [{"hours": 1, "load_factor": factor} for factor in (0.5, 1.2, 1)]}, {}, 1200),
        ({"availability": [{"generator": "G1", "block": "peak", "factor": 0.3}]}, {}, 600 + 2000),
        ({"generators": [CHEAP_UNIT | {"first_year": 2, "cost_fixed": 99}, DEAR_UNIT]}, {}, 5000),
        ({"generators": [CHEAP_UNIT | {"cost_points": CURVE}, DEAR_UNIT]}, {}, 1000 + 1600),
        ({"generators": [CHEAP_UNIT | {"cost_points": CURVE, "cost_quadratic": 0.01}, DEAR_UNIT]}, {}, 2700),
        ({"generators": [CHEAP_UNIT, DEAR_UNIT | {"min_mw": 40}]}, {}, 600 + 2000),
        ({"generators": [CHEAP_UNIT, DEAR_UNIT | {"min_mw": 40}]}, {"ignore_min_output": True}, 1000),
        ({"generators": [CHEAP_UNIT | {"max_mw": 90}], "unserved_energy_cost": 500}, {"shedding": True}, 900 + 5000),
    ],
)
def test_pypower_finds_the_cost(tmp_path, changes, options, cost):
    keys = two_buses(generators=[CHEAP_UNIT, DEAR_UNIT]) | changes
    assert pypower_cost(exported(tmp_path, keys, **options)) == pytest.approx(cost, rel=1e-6)


def test_a_year_has_its_own_load_and_the_circuits_built_so_far(tmp_path):
    plan = [{"from_bus": 1, "to_bus": 2, "year": year, "circuits": 1} for year in (1, 3)]
    path = exported(tmp_path, two_buses(years=3, demand={"growth": 0.1}), plan, year=2)
    case = load_case(path)
    assert case.corridors["existing"].tolist() == [1, 1]
    assert case.load_mw.sum() == pytest.approx(110)
    assert path.read_text().startswith("function mpc = case_2_year\n")


def test_names_stay_text_and_links_are_kept(tmp_path):
    keys = every_feature("a'}; mpc.baseMVA = 1; x = {'\n%{")
    keys["links"][0]["min_mw"] = 5
    path = exported(tmp_path, keys, year=2)
    case, source = load_case(path), load_case(keys)
    assert "\t'a''}; mpc.baseMVA = 1; x = {'' %{';" in path.read_text()
    assert (case.base_mva, case.buses["bus"].tolist()) == (50, [1, 2])
    assert case.links.loc[:, "min_mw":].equals(source.links.loc[:, "min_mw":])
    assert case.corridors.loc[0, "r_pu":"angle_max_deg"].equals(source.corridors.loc[0, "r_pu":"angle_max_deg"])


@pytest.mark.parametrize("year", [0, 2, 1.5, True])
def test_a_year_outside_the_study(tmp_path, year):
    with pytest.raises(InputError, match="year must be a whole number from 1 to 1"):
        exported(tmp_path, two_buses(), year=year)
