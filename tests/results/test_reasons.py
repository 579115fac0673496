"""Why each circuit: every row must agree with a full evaluation of the changed plan."""

import pandas as pd
import pytest

import tep
from networks import line, random_case, small_case, unit
from report.pages import build, growing_town


def changed(result, row):
    plan = result.plan.drop(columns="cost_musd")
    chosen = (plan["corridor"] == row["corridor"]) & (plan["year"] == row["year"])
    late = plan[chosen].assign(year=row["year"] + 1, circuits=1)
    plan.loc[chosen, "circuits"] -= 1
    return pd.concat([plan, late]) if row["change"] == "delay" and row["year"] < result.case.years else plan


def failing_mw(result):
    return {(row.year, row.block, row.corridor): row.shed_mw + row.surplus_mw for row in result.outages.itertuples()}


@pytest.mark.parametrize(
    ("options", "keys"),
    [
        ({}, {}),
        ({"security": True}, {}),
        ({"security": True, "losses": True}, {"odd": True}),
        ({"losses": True}, {"unserved_energy_cost": None, "asset_life_years": 30}),
        ({"objective": "investment"}, {"odd": True}),
    ],
)
def test_reasons_agree_with_evaluating_the_changed_plans(options, keys):
    verdicts = set()
    for seed in (0, 4, 10):
        case = random_case(seed, years=3, candidates=3, max_new=2, demand={"growth": 0.4}, **keys)
        rows = case.corridors.query("max_new > 0")
        plan = rows[["from_bus", "to_bus"]].assign(year=rows["earliest_year"].clip(lower=[1, 2, 1][: len(rows)]))
        result = tep.evaluate(case, plan.assign(circuits=[1, 1, 2][: len(rows)]), **options)
        assert len(result.reasons) == 2 * len(result.plan)
        for row in result.reasons.to_dict("records"):
            other = tep.evaluate(case, changed(result, row), **options)
            verdicts.add(row["verdict"])
            assert row["feasible"] == other.feasible
            assert row["investment_change_musd"] == pytest.approx(
                other.investment_cost_musd - result.investment_cost_musd
            )
            if row["verdict"] != "fails":
                assert row["objective_change_musd"] == pytest.approx(
                    other.objective_musd - result.objective_musd, abs=1e-4
                )
                assert row["operation_change_musd"] == pytest.approx(
                    other.operation_cost_musd - result.operation_cost_musd, abs=1e-4
                )
                assert other.yearly["feasible"][result.yearly["feasible"]].all()
                continue
            year = int(row["fail_year"])
            assert not other.yearly["feasible"][year - 1]
            assert other.yearly["feasible"][result.yearly["feasible"] & (result.yearly["year"] < year)].all()
            if pd.isna(row["fail_outage"]):
                assert any(text.startswith(f"Year {year}, block {row['fail_block']}") for text in other.problems)
            else:
                key = year, row["fail_block"], row["fail_outage"]
                assert row["fail_mw"] == pytest.approx(failing_mw(other)[key], abs=2e-3)
                assert row["fail_mw_in_plan"] == pytest.approx(failing_mw(result).get(key, 0.0), abs=2e-3)
    assert len(verdicts) > 1
    assert "unchecked" not in verdicts


def test_a_circuit_built_early_could_wait_but_not_be_dropped():
    drop, delay = tep.evaluate(growing_town(), build(1), security=True).reasons.to_dict("records")
    assert (drop["verdict"], drop["fail_year"], drop["fail_outage"]) == ("fails", 2, "1-2")
    assert drop["reason"] == "In year 2 (hour), 20 MW cannot be served after an outage in 1-2."
    assert (delay["verdict"], delay["feasible"]) == ("saves", True)
    assert delay["objective_change_musd"] == pytest.approx(10 / 1.1**2 - 10 / 1.1)


def test_a_circuit_that_relieves_congestion_pays():
    corridors = [line(1, 2, rating_mw=50, max_new=1, cost_musd=1)]
    blocks = [{"hours": 1000, "load_factor": 1}]
    case = small_case({1: 0, 2: 100}, corridors, [unit(1, 10), unit(2, 70)], blocks=blocks)
    drop = tep.evaluate(case, build(1)).reasons.iloc[0]
    assert drop["reason"] == "Costs 2 M$ more. Investment falls 1 M$; operation rises 3 M$."


def test_rows_past_the_time_allowed_are_unchecked_and_can_be_finished():
    result = tep.evaluate(growing_town(), build(2), security=True)
    result.analyse(0)
    assert set(result.reasons["verdict"]) == set(result.margins["limit"]) == {"unchecked"}
    result.analyse()
    assert set(result.reasons["verdict"]) == {"fails"}
    assert result.margins["margin_percent"].notna().all()
