"""Reading a study, checking it whole, and the IDs of its runs."""

import pickle
from pathlib import Path

import numpy as np
import pytest

import tep
from tep.batch.study.expansion import GRACE_SECONDS, expand
from tep.batch.study.keys import read_study

CLEAN = """case: garver
options: {security: true, time_limit: 1000}
sweep:
  seed: [1, 2]
  losses: [false, true]
  demand.growth: [0.03, 0.05]
"""


def expanded(tmp_path, text, encoding="utf-8"):
    (tmp_path / "study.yaml").write_text(text, encoding)
    return expand(read_study(tmp_path / "study.yaml"))


def ids(**study):
    return [run for run, _ in expand(read_study({"case": "garver"} | study))[0].runs]


def test_every_combination_reaches_its_job(tmp_path):
    manifest, jobs = expanded(tmp_path, CLEAN)
    by_id = {job.run: job for job in jobs}
    assert manifest.keys == ("seed", "losses", "demand.growth")
    assert len(by_id) == 8
    for run, (seed, losses, growth) in manifest.runs:
        job = by_id[run]
        assert (job.options.seed, job.options.losses, job.options.security) == (seed, losses, True)
        assert pickle.loads(job.case) == tep.load_case("garver").with_changes({"demand.growth": growth})
        assert job.hard_time_limit == 2000 + GRACE_SECONDS


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_study_as_people_type_it_is_the_clean_one(tmp_path, encoding):
    typed = """Case: garver
Options: {Security: yes, time-limit: 1e3}
Sweep:
  options.seed: {from: 1.0, to: 2}
  Losses: [no, TRUE]
  Demand.Growth: [3%, 5e-2]
"""
    assert expanded(tmp_path, typed, encoding)[0] == expanded(tmp_path, CLEAN)[0]


def test_a_script_may_sweep_arrays_ranges_cases_and_frames():
    garver = tep.load_case("garver")
    dearer = garver.generators.assign(cost_linear=99.0)
    sweep = {
        "case": [garver],
        "seed": np.arange(2),
        "particles": range(5, 6),
        "generators": [garver.generators, dearer],
    }
    manifest, jobs = expand(read_study({"sweep": sweep}))
    assert manifest.runs[-1][1] == ("garver", 1, 5, "generators #2")
    assert [pickle.loads(job.case).generators["cost_linear"].min() for job in jobs] == [10, 99, 10, 99]
    assert '"values": ["garver", 1, 5, "generators #2"]' in manifest.to_json()


def test_paths_start_from_the_study_and_a_script_travels_with_its_job(tmp_path):
    tep.write_case(tep.load_case("garver"), tmp_path / "grids/mine")
    (tmp_path / "grids/solvers.jl").write_text("# one")
    study = "case: grids/mine\noptions: {julia_script: grids/solvers.jl}"
    _, (job,) = expanded(tmp_path, study)
    assert (job.script, job.options.julia_script, job.options.engine) == (b"# one", "solvers.jl", "julia")
    (tmp_path / "grids/solvers.jl").write_text("# two")
    assert expanded(tmp_path, study)[1][0].run != job.run


def test_an_id_depends_on_content_and_not_on_how_it_is_given(tmp_path):
    tep.write_case(tep.load_case("garver"), tmp_path / "copy")
    same = [
        ids(options={"seed": 3, "losses": True}),
        ids(name="other", hard_time_limit=5, sweep={"losses": [True], "seed": [3]}),
        ids(case=tmp_path / "copy", options={"losses": True, "seed": 9}, sweep={"seed": 3, "years": [10]}),
    ]
    assert same[0] == same[1] == same[2]
    changes = [
        {"seed": 1},
        {"losses": True},
        {"particles": 7},
        {"solver": "clarabel"},
        {"engine": "julia"},
        {"discount_rate": 0.1},
        {"buses.1.load_mw": 81},
        {"case": "ieee24"},
        {},
    ]
    assert len({ids(sweep=change)[0] for change in changes}) == len(changes)


def test_another_release_gives_other_ids(monkeypatch):
    before = ids()
    monkeypatch.setattr("tep.batch.study.expansion.__version__", "99.0")
    assert ids() != before


def test_combinations_with_the_same_content_share_one_run():
    manifest, jobs = expand(read_study({"case": "garver", "sweep": {"seed": [None, 0]}}))
    assert [run for run, _ in manifest.runs] == [jobs[0].run] * 2
    assert len(jobs) == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("- garver", "must be a study"),
        ("options: {}", "the key case is missing"),
        ("case: garver\nformat: 2", "key format: 2 needs a newer tep"),
        ("case: garver\nswep: {}", "did you mean 'sweep'"),
        ("case: nowhere", "key case: .*nowhere"),
        ("case: {years: 3}", "key case: must be a case's path"),
        ("case: garver\nhard_time_limit: 0", "key hard_time_limit"),
        ("case: garver\noptions: {seed: [1, 2]}", "list several under sweep"),
        ("case: garver\noptions: {julia_script: none.jl}", "none.jl"),
        ("case: garver\nsweep: [1]", "key sweep: must be like"),
        ("case: garver\nsweep: {sed: [1]}", "did you mean 'seed'"),
        ("case: garver\nsweep: {seed: []}", "key sweep.seed: has no values"),
        ("case: garver\nsweep: {seed: [1, 1.0]}", "key sweep.seed: 1 is listed twice"),
        ("case: garver\nsweep: {seed: [1, -1]}", "key sweep.seed: option seed must be"),
        ("case: garver\nsweep: {seed: [1], options.seed: [2]}", "seed is there twice"),
        ("case: garver\nsweep: {seed: {from: 1, to: 999999999}}", "limit of 100,000 runs"),
        ("case: garver\nsweep: {demand: {growth: [0.03]}}", "swept as demand.growth"),
        ("case: garver\nsweep: {demand.growth: [0.03, fast]}", "key sweep.demand.growth: .*fast"),
        ("case: garver\nsweep: {discount_rate: [0.1, 12]}", "with discount_rate=12.*0.12"),
        ("case: garver\nsweep: {generators.none.max_mw: [1]}", "no row 'none'"),
        ("case: garver\nsweep: {solver: [daqp, hihgs]}", "with solver=hihgs: the Julia engine has no solver"),
        ("case: garver\nsweep: {engine: [python], solver: [ipopt]}", "the Python engine has no solver"),
        ("sweep: {case: [garver, nowhere]}", "key sweep.case: .*nowhere"),
    ],
)
def test_a_fault_anywhere_in_a_study_is_named_before_anything_is_written(tmp_path, text, message):
    (tmp_path / "study.yaml").write_text(text)
    with pytest.raises(tep.InputError, match=f"study.yaml.*{message}") as caught:
        tep.run_batch(tmp_path / "study.yaml", tmp_path / "out")
    assert "\n" not in str(caught.value)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("study", [None, 7, Path("no-such-study.yaml")])
def test_what_is_not_a_study_is_refused(tmp_path, study):
    with pytest.raises(tep.InputError, match="study"):
        tep.run_batch(study, tmp_path)
