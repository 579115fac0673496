"""What the report says of plans and batches of every kind."""

import json
import math
import shutil

import pytest

import tep
from networks import line, small_case, unit
from report.pages import FIXTURES, build, growing_town, page_of
from tep.report import decision, page_map

SEARCH = {"particles": 4, "iterations": 2, "engine": "python"}


def answers(result):
    return [tile.value for tile in decision.tiles(result)]


def test_a_report_opens_on_the_decision_and_stands_alone(tmp_path):
    result = tep.plan(growing_town(), security=True, method="exact", **SEARCH)
    page = page_of(result, tmp_path)
    order = (
        *("Build 1 circuit in 1 corridor in year 2", "8.264 M$", "N-1 secure", "Optimal"),
        *("Against building nothing", "What to build", "What each project gives", "The network by year"),
        *("Why each circuit", "In year 2 (hour), 20 MW cannot be served after an outage in 1-2."),
        *("Build schedule", "Costs, losses and shed", "Prices and congestion"),
        *("Outages nearest to failing", "Convergence", "Assumptions", f"numpy {result.engine['versions']['numpy']}"),
    )
    places = [page.text.index(text) for text in order]
    assert places == sorted(places)
    assert len(set(page.ids)) == len(page.ids)
    links = [value for _, found in page.elements for name, value in found.items() if name.endswith(("href", "src"))]
    clips = [found["clip-path"][4:-1] for _, found in page.elements if "clip-path" in found]
    assert {*links, *clips} - {f"#{name}" for name in page.ids} == {"data:,"}


def test_an_insecure_plan_says_so_and_what_fails(tmp_path):
    page = page_of(tep.evaluate(growing_town(), build(3), security=True), tmp_path)
    assert "This plan of 1 circuit is not N-1 secure" in page.text
    assert "1-2 year 2 year 2, hour 20.0" in page.text
    assert "its outage fails" in page.text
    assert "convergence" not in page.ids


def test_a_case_with_no_feasible_plan_recommends_nothing(tmp_path):
    case = growing_town(years=1, generators=[unit(1, max_mw=50)])
    page = page_of(tep.plan(case, **SEARCH), tmp_path)
    assert "No feasible plan was found" in page.text
    assert "30 MW of load at bus 2 cannot be served" in page.text
    assert "is not a recommendation" in page.text
    assert decision.headline(tep.plan(case, method="exact", **SEARCH)) == "No plan is feasible"


def test_a_saved_empty_plan_of_one_bus_without_load(tmp_path):
    tep.plan(small_case({1: 0}, []), **SEARCH).save(tmp_path / "out")
    page = page_of(tmp_path / "out", tmp_path)
    assert "Build nothing" in page.text
    assert not {"reasons", "schedule"} & set(page.ids)


def test_shed_and_savings_are_on_the_first_page():
    case = growing_town(unserved_energy_cost=500, generators=[unit(1, max_mw=150)])
    shed, saving = (caution.text for caution in decision.cautions(tep.evaluate(case, build(2))))
    assert shed == "With no outage, 30 MWh of load is shed, in year 3; the cost includes that at 500 $/MWh."
    assert "dropping a circuit of year 2 in 1-2 saves 8.264 M$" in saving


def test_security_is_claimed_only_where_it_was_checked():
    assert answers(tep.evaluate(growing_town(), build(2)))[2] == "Not checked"
    assert answers(tep.evaluate(growing_town()))[2] == "Not N-1 secure"
    radial = tep.evaluate(small_case({1: 0, 2: 10}, [line(1, 2)]), security=True, exempt_radial=True)
    assert decision.tiles(radial)[2].note.endswith("Not covered: radial circuits")


def test_a_gap_is_rounded_up_and_a_time_limit_is_told(tmp_path):
    folder = shutil.copytree(FIXTURES / "result-1", tmp_path / "result")
    summary = json.loads((folder / "result.json").read_text())
    (folder / "result.json").write_text(
        json.dumps(summary | {"status": "feasible", "gap": 0.01231, "stopped": "time limit"})
    )
    result = tep.load_result(folder)
    avoidable = 0.01231 * result.objective_musd / (result.objective_musd - result.floor_musd)
    assert answers(result)[3] == f"Within {math.ceil(1e4 * avoidable) / 100}%"
    assert "1.24% of the total" in decision.tiles(result)[3].note
    assert any("time limit" in caution.text for caution in decision.cautions(result))


def test_a_large_network_stays_small_and_says_what_it_leaves_out(tmp_path, monkeypatch):
    buses = range(1, 1001)
    pairs = [(bus, bus + step) for bus in buses for step in (1, 40) if bus + step in buses and (step > 1 or bus % 40)]
    corridors = [line(*pair, rating_mw=900, max_new=1, cost_musd=1) for pair in pairs]
    plan = [{"from_bus": start, "to_bus": end, "year": 1, "circuits": 1} for start, end in pairs[:200]]
    result = tep.evaluate(small_case(dict.fromkeys(buses, 1), corridors, years=4), plan)
    result.analyse(0)
    page = page_of(result, tmp_path)
    for text in ("200 of the 200 projects were not worked out", "a tighter one may be missing"):
        assert text in page.text
    assert (tmp_path / "page.html").stat().st_size < 1e6
    assert {str(bus) for bus in buses} <= set(page.drawn)
    monkeypatch.setattr(page_map, "MOST_STROKES", 7000)
    assert [sheet.year for sheet in page_map.page_map(result).sheets] == [1, 4]


def test_a_batch_report_tells_common_corridors_from_failed_and_pending_runs(tmp_path):
    sweep = {"seed": [1, 2], "demand.growth": [0.5, 0.8, 1.0]}
    study = {"case": growing_town(), "options": {"security": True, **SEARCH}, "sweep": sweep}
    runs = tep.run_batch(study, out=tmp_path, workers=1)
    page = page_of(tmp_path, tmp_path)
    assert "Every scenario with a feasible plan builds in 1-2" in page.text
    assert "4 of 6" in page.text
    assert "1 scenario has no feasible plan" in page.text
    assert {"no feasible plan", "2 of 2 at best"} <= set(page.drawn)

    for run in runs["run"]:
        shutil.rmtree(tmp_path / "runs" / run)
    (tmp_path / "failed").mkdir(exist_ok=True)
    (tmp_path / "failed" / f"{runs['run'][0]}.json").write_text(json.dumps({"error": "out of <memory>\x1b\ud800"}))
    page = page_of(tmp_path, tmp_path)
    for text in ("No run has a feasible plan", "5 runs have not ended", r"seed=1 Failed out of <memory>\x1b\ud800"):
        assert text in page.text


def test_where_the_report_goes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = tep.evaluate(growing_town(years=1))
    result.save("out")
    assert tep.write_report(result).resolve() == tmp_path / "report.html"
    assert tep.write_report("out/result.json").resolve() == tmp_path / "out" / "report.html"
    assert (tmp_path / "report.html").read_bytes() == (tmp_path / "out" / "report.html").read_bytes()
    with pytest.raises(tep.InputError, match="cannot write"):
        tep.write_report(result, "report.html/inside.html")
    with pytest.raises(tep.InputError, match="not the folder of a saved result or a batch"):
        tep.write_report("missing")
