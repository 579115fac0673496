"""Batches on this machine when nothing goes wrong: their results, their workers, and what they reuse."""

import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import psutil
import pytest
import yaml

import tep
from batch.rig import SEEDS, STUDY, untimed
from networks import line, small_case
from tep.batch import is_batch, load_batch, progress
from tep.batch.study.expansion import JULIA_SOLVERS, expand
from tep.batch.study.keys import read_study
from tep.cli import main


def test_each_run_is_what_plan_gives(finished):
    batch = load_batch(finished)
    assert batch.summary["seed"].tolist() == SEEDS
    assert batch.summary["total_cost_musd"].nunique() > len(SEEDS) / 2
    for run in batch.summary.to_dict("records")[::3]:
        alone = tep.plan("garver", seed=run["seed"], **STUDY["options"])
        for key in ("status", "total_cost_musd", "investment_cost_musd", "operation_cost_musd"):
            assert run[key] == getattr(alone, key)
        assert batch.result(run["run"]).plan.equals(alone.plan)


def test_workers_are_kept_have_one_thread_and_end_with_the_batch(rig, tmp_path, undisturbed, monkeypatch, capfd):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "4")
    rig.spoil({2: ["chatter"]})
    before, seen = psutil.Process().children(recursive=True), []
    with pytest.warns(tep.TepWarning, match=r"run \w+: a doubt"), ThreadPoolExecutor() as other_thread:
        other_thread.submit(tep.run_batch, STUDY, tmp_path / "out", workers=2, progress=seen.append).result()
    assert untimed(tmp_path / "out") == undisturbed
    assert len(set(rig.attempts("pid"))) == 2
    assert set(rig.attempts("threads")) == {1}
    assert set(psutil.Process().children(recursive=True)) <= set(before)
    assert capfd.readouterr() == ("", "")
    assert [now.done for now in seen] == sorted(now.done for now in seen)
    assert (seen[0].done, seen[0].seconds_left) == (0, None)
    assert (seen[-1].done, seen[-1].total, seen[-1].failed, seen[-1].workers) == (8, 8, 0, 2)


def test_a_widened_sweep_runs_only_what_is_new(rig, tmp_path, finished):
    out, seen = shutil.copytree(finished, tmp_path / "out"), []
    summary = tep.run_batch(STUDY | {"sweep": {"losses": [False], "seed": [9, *SEEDS]}}, out, progress=seen.append)
    assert rig.attempts() == [9]
    assert summary["seed"].tolist() == [9, *SEEDS]
    assert (seen[-1].done, seen[-1].reused) == (9, 8)
    assert tep.run_batch(STUDY, out).equals(load_batch(finished).summary)
    assert rig.attempts() == [9]


def test_an_edited_case_is_run_afresh(tmp_path):
    (tmp_path / "study.yaml").write_text("case: grid\n")
    costs = []
    for load in (100, 50):
        shutil.rmtree(tmp_path / "grid", ignore_errors=True)
        tep.write_case(small_case({1: 0, 2: load}, [line(1, 2)]), tmp_path / "grid")
        costs += tep.run_batch(tmp_path / "study.yaml", tmp_path / "out")["total_cost_musd"].tolist()
    assert costs == pytest.approx([1000e-6, 500e-6])


def test_the_time_left_weighs_the_runs_by_their_effort(monkeypatch):
    _, (job, *_) = expand(read_study(STUDY))
    short, long = replace(job, effort=1.0), replace(job, effort=4.0)
    clock = [0.0]
    monkeypatch.setattr(progress, "time", type("Clock", (), {"monotonic": lambda: clock[0]}))
    tally = progress.Tally(5, [short, short, long])
    clock[0] = 10.0
    tally.count(short, failed=False)
    assert tally.now(1).seconds_left == 50
    tally.count(short, failed=True)
    clock[0] = 15.0
    assert tally.now(1) == progress.BatchProgress(5, 4, 1, 2, 1, seconds=15, seconds_left=35)


@pytest.mark.parametrize("terminal", [False, True])
def test_progress_goes_to_standard_error(monkeypatch, capsys, terminal):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "120")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    with progress.watching(True) as watch:
        watch(progress.BatchProgress(1200, 40, 1, 30, 2, seconds=15, seconds_left=89.5))
    out, err = capsys.readouterr()
    assert "40 of 1,200 runs done, 30 reused, 1 failed, about 0:01:30 left" in err
    assert not out


def test_the_command_prints_the_findings_and_writes_the_report(tmp_path, finished, capsys):
    out = shutil.copytree(finished, tmp_path / "out")
    (tmp_path / "growth.yaml").write_text(yaml.safe_dump(STUDY))
    assert main(["batch", str(tmp_path / "growth.yaml"), "--out", str(out)]) == 0
    printed, messages = capsys.readouterr()
    assert printed.startswith("growth: 8 runs; 8 feasible")
    assert f"{load_batch(out).summary['total_cost_musd'].min():,.4f}" in printed
    assert "8 of 8 runs done, 8 reused" in messages
    assert "growth" in (out / "report.html").read_text("utf-8")


@pytest.mark.parametrize(("faults", "shown"), [({}, "1 infeasible"), ({0: ["refuse"]}, "the solver gave up")])
def test_the_command_exits_1_for_an_infeasible_or_failed_run(rig, tmp_path, capsys, faults, shown):
    tep.write_case(small_case({1: 0, 2: 100}, [line(1, 2, rating_mw=50)]), tmp_path / "grid")
    (tmp_path / "study.yaml").write_text("case: grid\n")
    rig.spoil(faults)
    assert main(["batch", str(tmp_path / "study.yaml"), "--out", str(tmp_path / "out")]) == 1
    assert shown in capsys.readouterr().out
    assert (tmp_path / "out/report.html").is_file()


@pytest.mark.parametrize("name", ["summary.csv", "report.html", "result.json", "batch.json"])
def test_a_folder_of_other_files_is_left_alone(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(tep.InputError, match=name):
        tep.run_batch(STUDY, tmp_path)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {name: "mine"}


def test_a_lost_manifest_loses_no_run(rig, tmp_path, finished, undisturbed):
    out = shutil.copytree(finished, tmp_path / "out")
    (out / "batch.json").unlink()
    assert not is_batch(out)
    tep.run_batch(STUDY, out)
    assert not rig.attempts()
    assert untimed(out) == undisturbed


@pytest.mark.parametrize(
    ("place", "message"),
    [
        ({"workers": 0}, "workers must be a whole number"),
        ({"workers": 1.5}, "workers must be a whole number"),
        ({"workers": 1, "client": object()}, "only one of"),
        ({"scheduler": " "}, "scheduler must be an address"),
    ],
)
def test_a_bad_place_to_run_is_refused(tmp_path, place, message):
    with pytest.raises(tep.InputError, match=message):
        tep.run_batch(STUDY, tmp_path / "out", **place)
    assert not (tmp_path / "out").exists()


def test_a_missing_julia_stops_the_batch_before_any_run(rig, tmp_path, monkeypatch):
    monkeypatch.setenv("TEP_JULIA_HOME", str(tmp_path / "nothing"))
    monkeypatch.delenv("PYTHON_JULIACALL_EXE", raising=False)
    monkeypatch.delenv("PYTHON_JULIACALL_PROJECT", raising=False)
    with pytest.raises(tep.EngineError, match="tep julia setup"):
        tep.run_batch(STUDY | {"sweep": {"engine": ["python", "julia"]}}, tmp_path / "out")
    assert not rig.attempts()


@pytest.mark.julia
def test_a_worker_runs_a_julia_script_once(tmp_path):
    script, marks = tmp_path / "mine.jl", tmp_path / "marks"
    script.write_text(f'open(file -> print(file, "ran"), raw"{marks}", "a")\n')
    case = small_case({1: 0, 2: 100}, [line(1, 2)])
    study = {"case": case, "options": {"julia_script": script}, "sweep": {"solver": ["daqp", "absent"], "seed": [1, 2]}}
    summary = tep.run_batch(study, tmp_path / "out", workers=1)
    assert marks.read_text() == "ran"
    assert summary["total_cost_musd"][:2].tolist() == pytest.approx([1000e-6] * 2)
    assert summary["error"].iloc[-1].endswith("has " + ", ".join(JULIA_SOLVERS))
