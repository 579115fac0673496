"""The figures of a summary, by hand."""

import pytest
from pytest import approx

import tep
from networks import line, small_case, unit
from tep.results.lines import result_lines
from tep.results.result import Result

YEAR = {"blocks": [{"hours": 8000, "load_factor": 1}], "discount_rate": 0}


def congested(**keys):
    """Bus 2 takes 100 MW, of which 60 come at 10 $/MWh and the rest at 11."""
    corridors = [line(1, 2, rating_mw=60, max_new=1, cost_musd=5)]
    return small_case({1: 0, 2: 100}, corridors, [unit(1, 10), unit(2, 11)], **YEAR | keys)


def test_the_floor_is_the_cost_on_one_bus():
    result = tep.plan(congested(), method="exact")
    assert (result.floor_musd, result.total_cost_musd) == approx((8.0, 8.32), rel=2e-5)
    assert result.avoidable_gap == approx(0, abs=3e-3)
    assert tep.plan(congested()).avoidable_gap is None
    assert tep.plan(congested(), objective="investment").floor_musd == 0


def test_an_older_result_has_the_avoidable_gap_and_leads_with_it():
    result = tep.plan(congested())
    summary = result.to_dict() | {"lower_bound_musd": 8.16, "gap": 0.16 / 8.32}
    del summary["floor_musd"], summary["avoidable_gap"], summary["fallback"]
    older = Result(result.case, summary, {name: getattr(result, name) for name in ("yearly", "prices")})
    assert (older.avoidable_gap, older.fallback) == (approx(0.5, rel=1e-3), False)
    claims = [text for text in result_lines(older) if text.startswith(("Avoidable gap", "Within"))]
    assert [text.split()[0] for text in claims] == ["Avoidable", "Within"]


@pytest.mark.filterwarnings("ignore::tep.TepWarning")
def test_shed_is_counted_and_said():
    case = small_case({1: 0, 2: 100}, [line(1, 2, rating_mw=60)], unserved_energy_cost=50, **YEAR)
    result = tep.evaluate(case)
    assert result.to_dict()["shed_mwh"] == approx(40 * 8000)
    assert "It sheds 320,000.000 MWh of load, in year 1; the cost includes that." in result_lines(result)
