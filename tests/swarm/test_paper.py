"""The figures of Ledezma and Alcaraz that can be reproduced, and the known optima."""

import pytest
from pytest import approx

import tep
from networks import shared
from peers import ONE_YEAR_OPTIMA, PAPER_PLANS


@pytest.mark.parametrize(
    ("losses", "security", "investment", "total", "worst_shed"),
    [
        (False, False, 57.35, 207.1468, 0),
        (True, False, 68.23, 224.4369, 0),
        (False, True, 95.77, 244.6782, 0),
        (True, True, 107.13, 261.8690, 6.14),
    ],
)
def test_the_papers_plans_repriced(engine, losses, security, investment, total, worst_shed):
    result = tep.evaluate("garver", PAPER_PLANS[losses, security], losses=losses, security=security, engine=engine)
    assert result.investment_cost_musd == approx(investment, abs=5e-3)
    assert result.total_cost_musd == approx(total, abs=1e-4)
    assert max(result.outages["shed_mw"], default=0) == approx(worst_shed, abs=5e-3)
    assert result.secure == (not worst_shed if security else None)


def test_the_papers_table_of_shed(engine):
    outages = tep.evaluate("garver", PAPER_PLANS[False, False], security=True, engine=engine).outages
    last_peak = outages[(outages["year"] == 10) & (outages["block"] == "peak")]
    expected = {"1-2": 40, "1-4": 15.71, "1-5": 40, "2-3": 82, "2-4": 81.43, "3-5": 70, "4-6": 78.78}
    assert dict(zip(last_peak["corridor"], last_peak["shed_mw"], strict=True)) == approx(expected, abs=5e-3)


@pytest.mark.parametrize(
    ("losses", "security", "total"),
    [(False, False, 198.9161), (True, False, 208.7441), (False, True, 231.1556), (True, True, 248.7957)],
)
def test_the_swarm_finds_garvers_optima(engine, losses, security, total):
    result = tep.plan("garver", losses=losses, security=security, engine=engine)
    assert (result.status, result.total_cost_musd) == ("feasible", approx(total, abs=1e-4))


def test_the_classic_swarm_does_as_well_as_the_papers_plan_unless_its_threshold_is_0():
    options = {"method": "bpso-classic", "engine": "python"}
    assert 198.9160 < tep.plan("garver", **options).total_cost_musd < 207.1468
    assert tep.plan("garver", threshold=0, particles=10, iterations=10, **options).total_cost_musd > 1.5 * 198.9161


@pytest.mark.parametrize("gap", [0.2, 0.01])
def test_a_run_stops_at_the_gap_that_is_asked_for(gap):
    result = tep.plan("garver", security=True, gap=gap, engine="python")
    assert 1e-4 < result.gap <= gap
    assert result.lower_bound_musd <= 231.1556 <= result.total_cost_musd + 1e-4


@pytest.mark.parametrize(("name", "security", "changes", "investment"), ONE_YEAR_OPTIMA)
def test_the_swarm_finds_the_classic_one_year_optima(name, security, changes, investment):
    case = tep.load_case(shared(f"benchmarks/{name}")).with_changes(changes)
    result = tep.plan(case, objective="investment", security=security, engine="python", iterations=40)
    assert (result.status, result.investment_cost_musd) == ("feasible", approx(investment))


@pytest.mark.parametrize(("name", "investment"), [("case3_tnep", 2), ("case5_tnep", 1)])
@pytest.mark.filterwarnings("ignore::tep.TepWarning")
def test_powermodels_expansion_cases(engine, name, investment):
    result = tep.plan(shared(f"matpower/powermodels/{name}.m"), objective="investment", engine=engine)
    assert (result.status, result.investment_cost_musd) == ("feasible", approx(investment))
