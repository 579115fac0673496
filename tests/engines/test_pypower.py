"""Dispatch costs against PYPOWER's DC OPF, on PGLib's cases and on exported ones."""

import numpy as np
import pytest
from pytest import approx

import tep
from networks import random_case, shared
from peers import pglib_cases, pypower_cost, read_matpower

pytestmark = pytest.mark.filterwarnings("ignore::tep.TepWarning")


@pytest.mark.parametrize("path", pglib_cases(most_buses=500), ids=lambda path: path.stem.removeprefix("pglib_opf_"))
def test_pglib_cost(engine, path):
    expected = pypower_cost(path)
    if expected is None:
        pytest.skip("PYPOWER does not solve this case")
    result = tep.evaluate(path, engine=engine)
    assert (result.status, result.total_cost_musd * 1e6 / 8760) == ("feasible", approx(expected, rel=1e-5))


@pytest.mark.parametrize("name", ["case30", "case30pwl", "case89pegase", "case300", "case24_ieee_rts"])
def test_matpowers_own_cases(name):
    path = shared(f"matpower/matpower/{name}.m")
    assert tep.evaluate(path).total_cost_musd * 1e6 / 8760 == approx(pypower_cost(path), rel=1e-5)


def peak_hour_cost(case, plan, year):
    blocks = [
        {"name": name, "hours": 1e-9 if index else 1, "load_factor": factor}
        for index, (name, _, factor) in enumerate(case.blocks.values)
    ]
    yearly = tep.evaluate(case.with_changes({"blocks": blocks}), plan).yearly
    return yearly["operation_musd"][year - 1] * 1e6


@pytest.mark.parametrize("year", [1, 7, 10])
@pytest.mark.parametrize("name", ["garver", "ieee24"])
def test_an_exported_year_costs_the_same_in_pypower(tmp_path, name, year):
    case = tep.load_case(name)
    plan = tep.plan(case, engine="python", particles=2, iterations=1).plan
    tep.export(case, plan, year, tmp_path / "year.m")
    assert pypower_cost(tmp_path / "year.m") == approx(peak_hour_cost(case, plan, year), rel=1e-5)
    circuits = case.corridors["existing"].sum() + plan["circuits"][plan["year"] <= year].sum()
    assert len(read_matpower(tmp_path / "year.m")["branch"]) == circuits


def test_an_exported_year_that_sheds_costs_the_same_in_pypower(tmp_path):
    tep.export("garver", None, 10, tmp_path / "short.m")
    assert pypower_cost(tmp_path / "short.m") == approx(peak_hour_cost(tep.load_case("garver"), None, 10), rel=1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_an_exported_odd_network_costs_the_same_in_pypower(tmp_path, seed):
    case = random_case(seed, odd=True)
    corridors = case.corridors[lambda frame: frame["max_new"] > 0]
    plan = corridors[["from_bus", "to_bus"]].assign(year=2, circuits=np.int64(1))
    tep.export(case, plan, 2, tmp_path / "odd.m")
    assert pypower_cost(tmp_path / "odd.m") == approx(peak_hour_cost(case, plan, 2), rel=1e-5)
