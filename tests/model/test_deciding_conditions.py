"""Real planning data: with it, neither the peak block nor the last year need be the one that decides."""

import pytest
from pytest import approx

import tep
from networks import candidate, line, small_case, unit

pytestmark = pytest.mark.parametrize("method", ["bpso", "bpso-classic", "exact"])

BLOCKS = [{"name": "peak", "hours": 1, "load_factor": 1}, {"name": "night", "hours": 1, "load_factor": 0.6}]
GROWING = {"years": 3, "discount_rate": 0.1}


@pytest.fixture
def built(engine, method):
    """The (corridor, year, circuits) rows of the plan for a case, which must be feasible."""

    def plan(case, **options):
        result = tep.plan(case, engine=engine, method=method, iterations=10, **options)
        assert result.status == ("optimal" if method == "exact" else "feasible")
        return [(row.corridor, row.year, row.circuits) for row in result.plan.itertuples()]

    return plan


def feeder(**values):
    return line(1, 2, **{"rating_mw": 50, "existing": 2, "max_new": 2, "cost_musd": 1} | values)


@pytest.mark.parametrize("losses", [False, True])
def test_a_night_without_sun_decides_security(built, losses):
    case = small_case(
        {1: 0, 2: 100},
        [feeder(r_pu=0.01)],
        [unit(1), unit(2, 0, 80, name="sun")],
        blocks=BLOCKS,
        availability=[{"generator": "sun", "block": "night", "factor": 0}],
    )
    assert built(case, security=True, losses=losses) == [("1-2", 1, 1)]
    assert tep.evaluate(case, security=True, losses=losses).outages["block"].tolist() == ["night"]


def test_a_windy_night_decides_feasibility(built):
    generators = [unit(1, 0, 130, name="wind", min_mw=130), unit(2, 30)]
    availability = [{"generator": "wind", "block": "peak", "factor": 0.2}]
    case = small_case({1: 0, 2: 300}, [feeder()], generators, blocks=BLOCKS, availability=availability)
    assert built(case) == [("1-2", 1, 1)]
    assert built(case, ignore_min_output=True) == []


def test_a_middle_year_decides(built):
    demand = [{"bus": 2, "year": year, "load_mw": load} for year, load in ((1, 40), (2, 90), (3, 30))]
    case = small_case({1: 0, 2: 0}, [feeder()], demand={"table": demand}, **GROWING)
    assert built(case, security=True) == [("1-2", 2, 1)]


def test_demand_by_block(built):
    demand = [{"bus": 2, "year": 1, "block": block, "load_mw": load} for block, load in (("peak", 40), ("night", 140))]
    assert built(small_case({1: 0, 2: 0}, [feeder()], demand={"table": demand}, blocks=BLOCKS)) == [("1-2", 1, 1)]


def test_the_gap_between_a_retirement_and_an_entry(built):
    generators = [unit(1), unit(2, 20, 60, last_year=1), unit(2, 20, 60, first_year=3)]
    assert built(small_case({1: 0, 2: 140}, [feeder()], generators, **GROWING)) == [("1-2", 2, 1)]


def test_earliest_year(built):
    corridors = [candidate(1, 2, 1, name="cheap", earliest_year=2), candidate(1, 2, 5, name="dear")]
    case = small_case({1: 0, 2: 100}, corridors, **GROWING)
    assert built(case) == [("dear", 1, 1)]
    assert built(case.with_changes({"unserved_energy_cost": 20_000})) == [("cheap", 2, 1)]


def test_an_annuity_makes_a_long_lived_line_pay(built):
    case = small_case({1: 0, 2: 100}, [candidate(1, 2, 0.02)], [unit(1, 10), unit(2, 50)], **GROWING)
    assert built(case) == []
    assert built(case.with_changes({"asset_life_years": 40})) == [("1-2", 1, 1)]


def test_circuits_left_out_of_the_outage_list(built):
    assert built(small_case({1: 0, 2: 90}, [feeder(contingency="no")]), security=True) == []


def test_exempt_radial(built):
    case = small_case({1: 0, 2: 60, 3: 30}, [feeder(), line(2, 3, max_new=1, cost_musd=1)])
    assert built(case, security=True) == [("1-2", 1, 1), ("2-3", 1, 1)]
    assert built(case, security=True, exempt_radial=True) == [("1-2", 1, 1)]


def test_emergency_rating(built):
    assert built(small_case({1: 0, 2: 60}, [feeder()], emergency_rating=1.2), security=True) == []


def test_least_investment_allows_no_shed(built):
    case = small_case({1: 0, 2: 110}, [feeder()], unserved_energy_cost=100)
    assert built(case) == []
    assert built(case, objective="investment") == [("1-2", 1, 1)]


def test_a_circuit_that_does_harm_is_left_out(built):
    """Building everything is infeasible here: the stiff, weak candidate would draw all the flow."""
    corridors = [feeder(), candidate(1, 2, 0.1, x_pu=0.001, rating_mw=5, name="weak")]
    assert built(small_case({1: 0, 2: 140}, corridors)) == [("1-2", 1, 1)]


def test_with_no_feasible_plan_the_least_violating_is_given(engine, method):
    corridors = [feeder(), line(2, 3), line(1, 4, max_new=2, cost_musd=1)]
    case = small_case({1: 0, 2: 60, 3: 30, 4: 0}, corridors, years=2)
    result = tep.plan(case, security=True, engine=engine, method=method, iterations=10)
    assert (result.status, result.secure, result.proved_infeasible) == ("infeasible", False, method == "exact")
    assert result.plan[["corridor", "year", "circuits"]].values.tolist() == [["1-2", 1, 1]]
    assert result.outages[["year", "corridor"]].values.tolist() == [[1, "2-3"], [2, "2-3"]]
    assert result.outages["shed_mw"].tolist() == approx([30, 30])
