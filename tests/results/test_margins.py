"""An outage's margin is the growth of load at which a full evaluation starts to fail it."""

import pytest

import tep
from networks import line, random_case, small_case, unit
from report.pages import build, growing_town


def scaled(case, factor):
    return case.with_changes({"buses": case.buses.assign(load_mw=case.buses["load_mw"] * factor)})


def failing(result):
    return {(row.year, row.corridor) for row in result.outages.itertuples()}


@pytest.mark.parametrize(("seed", "losses", "odd"), [(1, False, False), (2, True, False), (6, True, True)])
def test_an_outage_fails_just_above_its_margin_and_not_just_below(seed, losses, odd):
    case = random_case(seed, odd=odd)
    plan = case.corridors.query("max_new > 0")[["from_bus", "to_bus"]].assign(year=2, circuits=1)
    result = tep.evaluate(case, plan, security=True, losses=losses)
    margins = result.margins.dropna(subset="outage")
    assert margins["margin_percent"].is_monotonic_increasing
    assert {(row.year, row.outage) for row in margins.itertuples() if row.margin_percent < 0} == failing(result)
    for row in margins.query("margin_percent < 0").itertuples():
        found = result.outages.set_index(["year", "block", "corridor"])["shed_mw"][row.year, row.block, row.outage]
        assert row.shed_mw == pytest.approx(found, abs=2e-3)
    sample = margins.query("margin_percent > -100").iloc[::3]
    assert len(sample) >= 3
    for row in sample.itertuples():
        for step, fails in ((0.999, False), (1.001, True)):
            grown = scaled(case, step * (1 + row.margin_percent / 100))
            after = tep.evaluate(grown, plan, security=True, losses=losses)
            fails_intact = any(problem.startswith(f"Year {row.year},") for problem in after.problems)
            assert (fails_intact or (row.year, row.outage) in failing(after)) == fails


def test_margins_by_hand():
    margins = tep.evaluate(growing_town(emergency_rating=1.1), build(3)).margins.fillna({"outage": "none"})
    found = margins.set_index(["outage", "year"]).sort_index()
    assert found.loc["1-2", "margin_mw"].tolist() == pytest.approx([110 - 80, 110 - 120, 220 - 180])
    assert found.loc["1-2", "shed_mw"].tolist() == pytest.approx([0, 10, 0])
    assert found.loc["none", "margin_mw"].tolist() == pytest.approx([200 - 80, 200 - 120, 300 - 180])
    assert set(margins["binding"]) == {"1-2"}


def test_what_limits_a_margin_is_named():
    corridors = [line(1, 2, existing=2), line(2, 3), line(2, 4, contingency=False)]
    case = small_case({1: 0, 2: 50, 3: 40, 4: 10}, corridors, [unit(1, max_mw=150)])
    margins = tep.evaluate(case).margins.dropna(subset="outage")
    assert margins[["outage", "limit", "margin_percent", "shed_mw"]].to_numpy().tolist() == [
        ["2-3", "cut off", -100, pytest.approx(40)],
        ["1-2", "generation", pytest.approx(50), 0],
    ]
