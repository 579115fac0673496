"""The AC check on two buses, where the power flow has a closed form."""

import json
import math

import pandas as pd
import pytest
from pytest import approx

import tep
from ac.ac_peer import ac_figures, read_export
from case.samples import corridor, two_buses
from tep.ac import check
from tep.cli import main
from tep.results.lines import result_lines
from tep.search.control import TimeUp

CHEAP = {"name": "cheap", "bus": 1, "max_mw": 200, "cost_linear": 10, "voltage_pu": 1}
DEAR = {"name": "dear", "bus": 2, "max_mw": 200, "cost_linear": 50}


def feeder(circuits=2, rating_mw=100, **changes):
    lines = [corridor(name="line", existing=circuits, rating_mw=rating_mw)]
    return two_buses(**{"generators": [CHEAP], "corridors": lines} | changes)


def far_voltage(mw, x_pu):
    """Of a load with no reactive part, through a reactance from 1 per unit."""
    return math.sqrt((1 + math.sqrt(1 - 4 * (x_pu * mw / 100) ** 2)) / 2)


def sent_mva(mw, x_pu):
    return mw / far_voltage(mw, x_pu)


def checks(keys, plan=None, **options):
    frame = tep.evaluate(keys, plan, ac=True, engine="python", **options).ac_checks
    return frame.set_index(frame["outage"].fillna("intact"))


def test_an_outage_that_fits_under_dc_overloads_under_ac():
    found = checks(feeder(), security=True)
    assert found["dispatch"].tolist() == ["economic", "unchanged"]
    assert found["max_loading"].tolist() == approx([sent_mva(50, 0.1) / 100, sent_mva(100, 0.1) / 100])
    assert found["min_voltage_pu"].tolist() == approx([far_voltage(50, 0.1), far_voltage(100, 0.1)])
    assert found.loc["line", ["overloads", "overloaded", "min_voltage_bus"]].tolist() == [1, "line", "2"]


@pytest.mark.parametrize("losses", [False, True])
def test_a_redispatch_moves_no_more_than_the_emergency_rating_asks(losses):
    keys = feeder(generators=[CHEAP, DEAR], rating_mw=60, emergency_rating=1.25)
    keys["corridors"][0]["r_pu"] = 1e-6
    row = checks(keys, security=True, losses=losses).loc["line"]
    assert (row["dispatch"], row["shed_mw"]) == ("redispatched", 0)
    assert row["max_loading"] == approx(sent_mva(75, 0.1) / 75, rel=1e-4)


def test_an_outage_that_cannot_be_survived_sheds_least():
    row = checks(feeder(rating_mw=60)).loc["line"]
    assert (row["shed_mw"], row["cut_off_mw"]) == approx((40, 0))
    assert row["min_voltage_pu"] == approx(far_voltage(60, 0.1))


def test_an_island_is_cut_off_or_gets_a_slack_of_its_own():
    assert checks(feeder(1)).loc["line", ["converged", "cut_off_mw", "shed_mw"]].tolist() == [True, 100, approx(100)]
    row = checks(feeder(1, generators=[CHEAP, DEAR | {"voltage_pu": 1.03}])).loc["line"]
    assert row[["cut_off_mw", "shed_mw", "slack_mw", "max_voltage_pu"]].tolist() == approx([0, 0, 0, 1.03], abs=1e-5)


def test_a_lost_unit_neither_runs_nor_holds_its_voltage():
    twins = [DEAR | {"name": name, "max_mw": 30, "cost_linear": 1} for name in ("one", "other")]
    condenser = {"name": "condenser", "bus": 2, "max_mw": 0, "voltage_pu": 1, "min_mvar": -0.1, "max_mvar": 0.1}
    condenser["cost_linear"] = 0
    named = [{"name": "station", "generator": name} for name in ("one", "other", "condenser")]
    named.append({"name": "one", "generator": "one"})
    found = checks(feeder(generators=[CHEAP, *twins, condenser], contingencies=named), unit_outages=True)
    assert found.loc[["intact", "one"], "min_voltage_pu"].tolist() == approx([1, 1])
    assert found.loc["one", "max_loading"] == approx(2 * math.sin(math.asin(0.035) / 2) / 0.1)
    assert found.loc["condenser", "min_voltage_pu"] == approx(far_voltage(20, 0.1))
    assert found.loc["station", "min_voltage_pu"] == approx(far_voltage(50, 0.1))
    assert found.loc[["condenser", "station"], "dispatch"].tolist() == ["unchanged", "redispatched"]
    assert found.loc[["intact", "condenser"], "reactive_violations"].tolist() == [1, 0]
    assert found["slack_mw"].tolist() == approx([0] * len(found), abs=1e-4)


def test_the_loss_of_a_pole_or_a_tower():
    link = {"name": "DC", "from_bus": 1, "to_bus": 2, "max_mw": 20, "cost_linear": -1, "existing": 2}
    tower = [{"name": "tower", "corridor": "line", "circuits": "all"}]
    found = checks(feeder(links=[link], contingencies=tower), unit_outages=True)
    assert found.loc[["intact", "DC"], "min_voltage_pu"].tolist() == approx([far_voltage(mw, 0.1) for mw in (30, 40)])
    assert found.loc["tower", ["converged", "shed_mw", "cut_off_mw"]].tolist() == [True, approx(60), 0]


def test_what_has_no_solution_is_reported_and_changes_nothing(tmp_path, capsys):
    keys = feeder(corridors=[corridor(name="long", x_pu=0.6, existing=2)], years=2)
    keys["demand"] = {"growth": 0.9}
    keys["corridors"][0]["rating_mw"] = 200
    tep.write_case(tep.load_case(keys), tmp_path / "case")
    assert main(["evaluate", str(tmp_path / "case"), "--ac", "--security", "--engine", "python"]) == 0
    said = capsys.readouterr().out
    assert "no convergence in 1 of 2 peaks (first: year 2)" in said
    assert "no convergence in 2 of 2 power flows (first: year 1, without long)" in said
    result = tep.evaluate(keys, ac=True, engine="python")
    assert (result.ac["converged"], result.ac["min_voltage_pu"]) == (False, approx(far_voltage(50, 0.6)))


def test_the_terminal_names_the_worst_and_the_losses_that_the_dispatch_leaves_out():
    keys = feeder(corridors=[corridor(name="line", r_pu=0.1, x_pu=1e-4, existing=2, rating_mw=50)], emergency_rating=2)
    # Through a resistance alone, V (1 - V) = r P: 0.947 pu on two circuits, and 0.887 pu on one.
    assert result_lines(tep.evaluate(keys, ac=True, engine="python"))[-3:-1] == [
        "AC, intact: highest loading 105.6% on line (year 1); voltages 0.947 to 1.000 pu; overloads in 1 of 1 peak. "
        "The slack alone makes up 5.573 MW of losses; --losses shares them out.",
        "AC, after 1 outage: highest loading 112.7% on line (year 1, without line); voltages 0.887 to 1.000 pu; "
        "overloads in 1 and voltages outside limits in 1 of 1 power flow.",
    ]


def test_each_stage_and_future_has_its_own_peak_and_circuits(tmp_path):
    futures = [{"name": "flat", "probability": 0.5}]
    futures += [{"name": "007", "probability": 0.5, "changes": {"blocks.night.load_factor": 1.4}}]
    blocks = [{"name": "day", "hours": 100, "load_factor": 1}, {"name": "night", "hours": 100, "load_factor": 0.5}]
    keys, plan = feeder(years=[2030, 2035], blocks=blocks, futures=futures), [{"corridor": "line", "year": 2035}]
    plan[0]["circuits"] = 2
    result = tep.evaluate(keys, plan, ac=True, engine="python")
    intact = result.ac_checks[lambda frame: frame["outage"].isna()]
    assert intact[["year", "future", "block"]].to_numpy().tolist() == [
        [year, *when] for year in (2030, 2035) for when in (("flat", "day"), ("007", "night"))
    ]
    assert intact["min_voltage_pu"].tolist() == approx([far_voltage(mw, 0.1) for mw in (50, 70, 25, 35)])
    tep.export(keys, plan, 2030, tmp_path / "worst.m")
    assert result.ac == approx({"converged": True, **ac_figures(read_export(tmp_path / "worst.m"))})
    result.save(tmp_path / "out")
    saved = tep.load_result(tmp_path / "out")
    pd.testing.assert_frame_equal(saved.ac_checks, result.ac_checks)
    assert json.loads((tmp_path / "out" / "result.json").read_text())["ac"] == saved.ac == result.ac
    tep.evaluate(keys, plan, engine="python").save(tmp_path / "out")
    saved = tep.load_result(tmp_path / "out")
    assert (saved.ac, saved.ac_checks, (tmp_path / "out" / "ac.csv").exists()) == (None, None, False)


def test_it_checks_the_plan_that_is_found_without_it(engine):
    plain, checked = (tep.plan(feeder(1), security=True, ac=ac, engine=engine) for ac in (False, True))
    assert checked.plan.equals(plain.plan)
    assert checked.ac["max_loading"] == approx(sent_mva(50, 0.1) / 100)


def stopping(error):
    def watch(now):
        if now.stage == "AC check":
            raise error

    return watch


def test_outages_that_time_or_ctrl_c_leaves_unchecked_are_named():
    timed = tep.plan(feeder(), ac=True, engine="python", time_limit=100, progress=stopping(TimeUp))
    with pytest.raises(tep.Interrupted) as interrupt:
        tep.plan(feeder(), ac=True, engine="python", progress=stopping(KeyboardInterrupt))
    for result in (timed, interrupt.value.result):
        assert result.ac_unchecked == [{"year": 1, "future": None, "block": "peak", "outages": ["line"]}]
        assert (result.ac["converged"], len(result.ac_checks)) == (True, 1)
        assert "AC, not checked in time: 1 outage in year 1 (line)" in "".join(result_lines(result))


def test_a_case_with_no_ac_data_is_planned_all_the_same():
    with pytest.warns(tep.TepWarning, match="no AC check is made, because case garver has no AC data"):
        result = tep.plan("garver", ac=True)
    assert (result.ac, result.ac_checks, result.total_cost_musd) == (None, None, approx(198.9161, abs=1e-4))
    assert "has no AC data" in result.warnings[0]


def test_a_missing_extra_is_named_before_the_search(monkeypatch):
    started = []
    monkeypatch.setattr(check, "find_spec", lambda name: None)
    with pytest.raises(tep.InputError, match=r"tep-planner\[ac\]"):
        tep.plan(feeder(), ac=True, progress=started.append)
    assert started == []


def test_a_batch_sweeps_it(tmp_path):
    tep.write_case(tep.load_case(feeder()), tmp_path / "case")
    (tmp_path / "study.yaml").write_text("case: case\noptions: {engine: python}\nsweep: {ac: [false, true]}\n")
    tep.run_batch(tmp_path / "study.yaml", tmp_path / "out", workers=1)
    (table,) = (tmp_path / "out").rglob("ac.csv")
    assert tep.load_result(table.parent).ac["min_voltage_pu"] == approx(far_voltage(50, 0.1))
