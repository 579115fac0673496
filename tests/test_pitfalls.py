"""Small inputs that other power-system tools have got wrong, on both engines."""

import numpy as np
import pytest
from pytest import approx

import tep
from networks import candidate, line, shared, small_case, unit
from tep.model.lowering import annuity_factor

BRIDGE = [line(1, 2), line(2, 3), line(1, 3), line(3, 4)]
BRIDGE_LOADS = {1: 0, 2: 0, 3: 0, 4: 90}
PAIR = {1: 0, 2: 100}
METHODS = ["bpso", "bpso-classic", "exact"]


def flows(result):
    return result.flows["flow_mw"].tolist()


def dollars(result):
    return result.total_cost_musd * 1e6


def sheds(result):
    return {(row.from_bus, row.to_bus): row.shed_mw for row in result.outages.itertuples()}


def matpower(tmp_path, gens, costs, branches="1 2 0 0.1 0 0 0 0 0 0 1 -360 360", load=100):
    path = tmp_path / "small.m"
    path.write_text(
        "function mpc = small\nmpc.version = '2';\nmpc.baseMVA = 100;\n"
        f"mpc.bus = [1 3 0 0 0 0 1 1 0 230 1 1.1 0.9; 2 1 {load} 0 0 0 1 1 0 230 1 1.1 0.9];\n"
        f"mpc.gen = [{gens}];\nmpc.branch = [{branches}];\nmpc.gencost = [{costs}];\n"
    )
    return path


@pytest.mark.parametrize("first", [[], [candidate(1, 4, 5)]], ids=["plain", "unbuilt row first"])
def test_bridge(engine, first):
    result = tep.evaluate(small_case(BRIDGE_LOADS, first + BRIDGE), security=True, engine=engine)
    assert dict(zip(result.flows["corridor"], flows(result), strict=True)) == approx(
        {"1-2": 30, "2-3": 30, "1-3": 60, "3-4": 90}
    )
    assert sheds(result) == approx({(3, 4): 90})
    assert (result.secure, result.status, result.engine["name"]) == (False, "infeasible", engine)
    assert np.isfinite(result.prices["price_usd_per_mwh"]).all()


def test_switched_off_branch_listed_first(engine, tmp_path):
    branches = "1 2 0 0.05 0 10 0 0 0 0 0 -360 360; 1 2 0 0.1 0 0 0 0 0 0 1 -360 360"
    path = matpower(tmp_path, "1 0 0 0 0 1 100 1 500 0", "2 0 0 2 10 0", branches)
    result = tep.evaluate(path, security=True, engine=engine)
    assert flows(result) == approx([100])
    assert sheds(result) == approx({(1, 2): 100})


def test_parallel_circuits(engine):
    case = small_case(PAIR, [line(1, 2, existing=2, rating_mw=60, max_new=2, cost_musd=1)])
    assert sheds(tep.evaluate(case, security=True, engine=engine)) == approx({(1, 2): 40})
    result = tep.plan(case, security=True, engine=engine)
    assert (result.secure, result.plan["circuits"].tolist()) == (True, [1])


@pytest.mark.parametrize("losses", [False, True])
def test_zero_reactance(engine, losses):
    case = small_case({1: 0, 2: 0, 3: 100}, [line(1, 2, x_pu=0, r_pu=1), line(2, 3, r_pu=1e-9), line(1, 3, r_pu=1e-9)])
    result = tep.evaluate(case, security=True, losses=losses, engine=engine)
    assert flows(result) == approx([50, 50, 50], abs=1e-4)
    assert result.secure


@pytest.mark.parametrize(("rating", "shed"), [(100, {}), (99, {(2, 3): 1, (1, 2): 1})])
def test_series_capacitor(engine, rating, shed):
    corridors = [line(1, 2, x_pu=0.2), line(2, 3, x_pu=-0.1), line(1, 3, rating_mw=rating)]
    case = small_case({1: 0, 2: 0, 3: 100}, corridors)
    result = tep.evaluate(case, security=True, engine=engine)
    assert flows(result) == approx([50, 50, 50])
    assert sheds(result) == approx(shed, abs=1e-4)


def test_negative_resistance(engine):
    with pytest.warns(tep.TepWarning, match="lossless") as caught:
        case = small_case(PAIR, [line(1, 2, r_pu=-0.01)])
        result = tep.evaluate(case, losses=True, engine=engine)
    assert len(caught) == 1
    assert dollars(result) == approx(1000)


def test_zero_rating(engine):
    result = tep.evaluate(small_case(PAIR, [line(1, 2, rating_mw=0)]), engine=engine)
    assert (flows(result), dollars(result)) == (approx([100]), approx(1000))


@pytest.mark.parametrize(
    ("second", "load", "expected"),
    [
        ({"shift_deg": 3}, 100, [76.18, 23.82]),
        ({"tap": 1.25}, 90, [50, 40]),
        ({"tap": 0}, 90, [45, 45]),
        ({"r_pu": 0.1}, 100, [50, 50]),
    ],
    ids=["phase shifter", "tap", "tap 0", "resistance"],
)
def test_two_branches(engine, second, load, expected):
    case = small_case({1: 0, 2: load}, [line(1, 2), line(1, 2, **second)])
    assert flows(tep.evaluate(case, engine=engine)) == approx(expected, abs=5e-3)


def test_no_fictitious_loss_at_a_negative_price(engine):
    case = small_case(PAIR, [line(1, 2, r_pu=0.01)], [unit(1, -10, 200)])
    assert tep.evaluate(case, losses=True, engine=engine).dispatch["output_mw"].tolist() == approx([101], abs=1e-3)


def test_no_fictitious_loss_from_minimum_output(engine):
    case = small_case(PAIR, [line(1, 2, r_pu=0.01)], [unit(1, 10, 200, min_mw=150)])
    result = tep.evaluate(case, losses=True, engine=engine)
    assert result.status == "infeasible"
    assert result.prices["surplus_mw"].tolist() == approx([49, 0], abs=1e-3)
    assert "surplus of 49 MW at bus 1" in result.problems[0]


@pytest.mark.parametrize("rating", [200, 20_000])
def test_loss_does_not_depend_on_the_rating(engine, rating):
    case = small_case(PAIR, [line(1, 2, r_pu=0.01, rating_mw=rating, max_new=1, cost_musd=1)])
    result = tep.plan(case, losses=True, method="exact", engine=engine)
    assert result.flows["loss_mw"].tolist() == approx([1], abs=1e-3)
    assert (result.status, result.lower_bound_musd * 1e6) == ("optimal", approx(1010, rel=1e-4))


def test_trapped_minimum(engine):
    case = small_case(PAIR, [line(1, 2, rating_mw=50)], [unit(1, min_mw=80), unit(2, 20)])
    result = tep.evaluate(case, engine=engine)
    assert result.status == "infeasible"
    assert all(part in result.problems[0] for part in ("Year 1, block hour", "30 MW", "--ignore-min-output"))
    assert dollars(tep.evaluate(case, ignore_min_output=True, engine=engine)) == approx(1500)


@pytest.mark.parametrize("method", METHODS)
def test_cut_off_load(engine, method):
    case = small_case({1: 0, 2: 0, 3: 50}, [line(1, 2), candidate(2, 3, 0.001)], unserved_energy_cost=1000)
    assert dollars(tep.evaluate(case, engine=engine)) == approx(50_000)
    result = tep.plan(case, method=method, engine=engine)
    assert (dollars(result), len(result.plan)) == (approx(1500), 1)


@pytest.mark.parametrize("method", METHODS)
def test_idle_candidate(engine, method):
    case = small_case(PAIR, [line(1, 2, x_pu=0.5), candidate(1, 2, 100, x_pu=0.05, rating_mw=10)])
    result = tep.plan(case, method=method, engine=engine)
    assert (dollars(result), len(result.plan)) == (approx(1000), 0)
    assert result.status == ("optimal" if method == "exact" else "feasible")


def test_bus_labels(engine):
    corridors = [line(1000001, "North"), line(400, 1000001), line(400, 7), line(7, 1000001)]
    case = small_case({"North": 90, 7: 0, 400: 0, 1000001: 0}, corridors, [unit(400)])
    table = tep.evaluate(case, engine=engine).flows
    assert {(row.from_bus, row.to_bus): row.flow_mw for row in table.itertuples()} == approx(
        {(400, 7): 30, (7, 1000001): 30, (400, 1000001): 60, (1000001, "North"): 90}
    )


def test_unit_switched_off(engine, tmp_path):
    gens = "1 0 0 0 0 1 100 0 500 0; 1 0 0 0 0 1 100 1 500 0"
    result = tep.evaluate(matpower(tmp_path, gens, "2 0 0 2 1 0; 2 0 0 2 20 0", load=50), engine=engine)
    assert (result.dispatch["output_mw"].sum(), dollars(result) / 8760) == (approx(50), approx(1000))


@pytest.mark.filterwarnings("ignore::tep.TepWarning")
def test_code_in_a_matpower_file(engine):
    try:
        case = tep.load_case(shared("matpower/matpower/case33bw.m"))
    except tep.InputError as error:
        assert "line" in str(error)
    else:
        assert tep.evaluate(case, engine=engine).dispatch["output_mw"].sum() == approx(3.715)


@pytest.mark.parametrize("reactive", ["", "; 2 0 0 3 5 5 5"], ids=["active only", "with reactive rows"])
@pytest.mark.parametrize(("row", "cost"), [("2 0 0 2 10 5 0", 1005), ("2 0 0 3 0.01 10 5", 1105)])
@pytest.mark.filterwarnings("ignore::tep.TepWarning")
def test_cost_rows(engine, tmp_path, row, cost, reactive):
    result = tep.evaluate(matpower(tmp_path, "1 0 0 0 0 1 100 1 500 0", row + reactive), engine=engine)
    assert dollars(result) / 8760 == approx(cost)


def test_discounting(engine):
    case = small_case({1: 0, 2: 10}, [line(1, 2)], years=3, discount_rate=0.1)
    assert dollars(tep.evaluate(case, engine=engine)) == approx(248.69, abs=5e-3)
    with pytest.raises(tep.InputError, match=r"0\.12"):
        case.with_changes({"discount_rate": 12})


@pytest.mark.parametrize(("rate", "payment"), [(0.05, 80.24), (0, 50)])
def test_annuity(engine, rate, payment):
    assert 1000 * annuity_factor(rate, 20) == approx(payment, abs=5e-3)
    case = small_case(PAIR, [candidate(1, 2, 1000)], years=2, discount_rate=rate, asset_life_years=20)
    result = tep.plan(case, engine=engine)
    assert result.yearly["investment_musd"].tolist() == approx([payment] * 2, abs=5e-3)


def test_islands_joined(engine):
    corridors = [line(1, 2), line(3, 4), candidate(2, 3, 0)]
    case = small_case({1: 0, 2: 50, 3: 0, 4: 50}, corridors, [unit(1, 10), unit(3, 50)])
    apart = tep.evaluate(case, engine=engine)
    assert (dollars(apart), apart.prices["price_usd_per_mwh"].tolist()) == (approx(3000), approx([10, 10, 50, 50]))
    joined = [{"from_bus": 3, "to_bus": 2, "year": 1, "circuits": 1}]
    assert dollars(tep.evaluate(case, joined, engine=engine)) == approx(1000)
