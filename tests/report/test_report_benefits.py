"""The plan against building nothing, and each project's benefit, worked out by hand."""

import tep
from networks import line, small_case, unit
from report.pages import FIXTURES, build, growing_town, page_of

MINUS = "\N{MINUS SIGN}"


def congested(cost_musd, **keys):
    """A second circuit lets 50 MW at 10 $/MWh replace 50 MW at 50, for 1,000 hours: 2 M$ a year."""
    corridors = [line(1, 2, rating_mw=100, max_new=1, cost_musd=cost_musd)]
    settings = {"years": 2, "blocks": [{"name": "day", "hours": 1000, "load_factor": 1}]}
    return small_case({1: 0, 2: 150}, corridors, **settings | {"generators": [unit(1), unit(2, 50)]} | keys)


def test_a_project_that_pays_gives_its_saving_and_ratio(tmp_path):
    page = page_of(tep.evaluate(congested(2.5), build(1)), tmp_path)
    for text in (
        "Saving against building nothing 1.5 M$",
        f"Total cost, M$ 7.000 5.500 {MINUS}1.500",
        "1 1-2 2.50 4.00 1.60",
        "Losses not modelled",
    ):
        assert text in page.text
    assert "like for like" not in page.text


def test_a_ratio_just_under_one_is_not_rounded_up(tmp_path):
    page = page_of(tep.evaluate(congested(4.01), build(1)), tmp_path)
    assert "Extra cost against building nothing 0.01 M$" in page.text
    assert "4.01 4.00 0.99 does not pay for itself" in page.text


def test_unserved_energy_is_compared_and_its_price_is_told(tmp_path):
    case = congested(2.5, generators=[unit(1)], unserved_energy_cost=110)
    page = page_of(tep.evaluate(case, build(1)), tmp_path)
    assert "7.5 M$ Over the study, after paying for the plan. Counts the cost of unserved energy" in page.text
    assert f"Unserved energy, GWh 100 0 {MINUS}100" in page.text


def test_a_second_circuit_halves_the_losses(tmp_path):
    corridors = [line(1, 2, r_pu=0.0001, max_new=1, cost_musd=1)]
    case = small_case({1: 0, 2: 100}, corridors, blocks=[{"hours": 1000, "load_factor": 1}])
    assert f"Losses, MWh 10.0 5.0 {MINUS}5.0" in page_of(tep.evaluate(case, build(1), losses=True), tmp_path).text


def test_a_needed_project_names_its_outage_and_building_nothing_does_not_compare(tmp_path):
    page = page_of(tep.evaluate(growing_town(), build(2), security=True), tmp_path)
    for text in (
        "Extra cost against building nothing 8.264 M$ Not like for like: building nothing is not N-1 secure",
        "Security Not N-1 secure N-1 secure",
        "Needed for security to survive the loss of 1-2 in year 2",
    ):
        assert text in page.text
    page = page_of(tep.evaluate(congested(1, generators=[unit(1)]), build(1)), tmp_path)
    assert "Building nothing is not feasible, so its cost does not compare like for like" in page.text
    assert "Needed for supply even with no outage, in year 1" in page.text


def test_an_older_result_claims_no_saving(tmp_path):
    page = page_of(FIXTURES / "result-1", tmp_path)
    assert "does not hold the cost of building nothing" in page.text
    assert "comparison" not in page.ids
    assert {"projects", "network"} <= set(page.ids)
