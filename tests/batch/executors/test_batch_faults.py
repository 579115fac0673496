"""Runs that raise, crash or hang, and batches that are interrupted, killed or short of disk."""

import errno
import json
import os
import shutil
import signal
from collections import Counter

import psutil
import pytest

import tep
from batch.rig import PATIENCE_SECONDS, SEEDS, STUDY, family, saved_seeds, untimed, wait_until, wait_until_dead
from tep.batch import load_batch


def assert_resumes(rig, out, undisturbed):
    """The same study does only the runs that are missing, and leaves what an undisturbed batch does."""
    missing = sorted(set(SEEDS) - set(saved_seeds(out)))
    assert 0 < len(missing) < len(SEEDS)
    kept = {path: path.stat().st_mtime_ns for path in out.glob("runs/*/*")}
    rig.spoil({})
    tep.run_batch(STUDY, out, workers=1)
    assert sorted(rig.attempts()) == missing
    assert {path: path.stat().st_mtime_ns for path in kept} == kept
    assert untimed(out) == undisturbed
    assert not [*out.glob("failed/*"), *out.glob(".staging"), *out.rglob("*.tmp")]


def test_a_fault_is_retried_where_that_can_help_and_then_recorded(rig, tmp_path, undisturbed):
    rig.spoil({1: ["crash"] * 9, 2: ["raise"] * 9, 3: ["refuse"] * 9, 4: ["raise"]})
    summary = tep.run_batch(STUDY, tmp_path / "out", workers=2).set_index("seed")
    assert Counter(rig.attempts()) == {1: 3, 2: 2, 3: 1, 4: 2, 5: 1, 6: 1, 7: 1, 8: 1}
    assert summary.index[summary["status"] == "failed"].tolist() == [1, 2, 3]
    assert "its worker died with signal 9" in summary.loc[1, "error"]
    assert summary.loc[2:3, "error"].tolist() == ["ZeroDivisionError: a bug", "=the solver gave up"]
    details = [json.loads((tmp_path / f"out/failed/{run}.json").read_text())["detail"] for run in summary["run"][:2]]
    assert "last words" in details[0]
    assert "Traceback" in details[1]
    assert ",'=the solver gave up," in (tmp_path / "out/summary.csv").read_text()
    with pytest.raises(tep.InputError, match="has no result: ZeroDivisionError"):
        load_batch(tmp_path / "out").result(summary.loc[2, "run"])
    assert_resumes(rig, tmp_path / "out", undisturbed)


def test_a_run_past_its_hard_time_limit_is_killed_and_the_rest_go_on(rig, tmp_path):
    rig.spoil({1: ["hang"] * 9})
    study = STUDY | {"hard_time_limit": 3, "sweep": {"seed": [1, 2]}}
    summary = tep.run_batch(study, tmp_path / "out", workers=1)
    assert summary["error"].tolist() == ["killed after 3 s, at its hard time limit", None]
    assert rig.attempts().count(1) == 2
    assert not any(map(psutil.pid_exists, rig.attempts("pid")))


def test_a_search_at_its_time_limit_keeps_its_plan(tmp_path):
    options = STUDY["options"] | {"iterations": 10**9, "time_limit": 0.1}
    (run,) = tep.run_batch({"case": "garver", "options": options}, tmp_path).to_dict("records")
    assert (run["stopped"], run["error"]) == ("time limit", None)
    assert run["total_cost_musd"] > 0


def test_a_worker_killed_mid_run_is_replaced(rig, tmp_path, undisturbed):
    rig.spoil({3: ["hang"]})
    killed = []

    def kill_once(_):
        if not killed and 3 in rig.attempts():
            killed.extend(family(rig.worker_on(3).pid))
            killed[0].kill()

    tep.run_batch(STUDY, tmp_path / "out", workers=1, progress=kill_once)
    assert sorted(rig.attempts()) == sorted([*SEEDS, 3])
    assert untimed(tmp_path / "out") == undisturbed
    assert len(killed) == 2
    wait_until_dead(killed)


@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGINT], ids=["kill", "ctrl-c"])
def test_a_batch_ended_mid_run_leaves_no_process_and_resumes(rig, tmp_path, undisturbed, ending):
    out = tmp_path / "out"
    rig.spoil({4: ["hang"], 6: ["hang"]})
    with rig.command(STUDY, out, "--workers", 2) as batch:
        workers = [rig.worker_on(4), rig.worker_on(6)]
        wait_until(lambda: set(saved_seeds(out)) == set(rig.attempts()) - {4, 6})
        processes = family(batch.pid)
        assert set(workers) < set(processes)
        assert not [connection for process in processes for connection in process.net_connections("inet")]

        manifest = (out / "batch.json").read_bytes()
        with pytest.raises(tep.InputError, match="another batch is running in this folder"):
            tep.run_batch(STUDY | {"name": "second"}, out)
        assert (out / "batch.json").read_bytes() == manifest
        assert load_batch(out).summary.set_index("seed").loc[4, "status"] == "pending"

        os.killpg(batch.pid, ending)
        _, messages = batch.communicate(timeout=PATIENCE_SECONDS)
    wait_until_dead(processes)
    assert not list(rig.temporary.iterdir())
    if ending == signal.SIGINT:
        assert batch.returncode == 130
        assert "the same command resumes" in messages
        assert "Traceback" not in messages
        assert (out / "summary.csv").read_text().count("pending") == len(SEEDS) - len(saved_seeds(out))
    assert_resumes(rig, out, undisturbed)


def test_a_full_disk_stops_the_batch_with_whole_runs_only(rig, tmp_path, undisturbed, monkeypatch):
    out, real_fsync = tmp_path / "out", os.fsync

    def fsync(descriptor):
        if saved_seeds(out):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        real_fsync(descriptor)

    rig.spoil({7: ["hang"]})
    with monkeypatch.context() as patch, pytest.raises(tep.InputError, match=r"No space left.*same command resumes"):
        patch.setattr(os, "fsync", fsync)
        tep.run_batch(STUDY, out, workers=1)
    assert not any(map(psutil.pid_exists, rig.attempts("pid")))
    assert sorted(tep.load_result(run).seed for run in out.glob("runs/*")) == saved_seeds(out)
    assert_resumes(rig, out, undisturbed)


def test_damaged_and_half_written_runs_are_done_again(rig, tmp_path, finished, undisturbed):
    out = shutil.copytree(finished, tmp_path / "out")
    cut, unfinished, *_ = sorted(out.glob("runs/*"))
    (cut / "result.json").write_text('{"format": 1, "pla')
    (out / ".staging").mkdir()
    unfinished.rename(out / ".staging" / unfinished.name)
    tep.run_batch(STUDY, out, workers=1)
    assert len(rig.attempts()) == 2
    assert untimed(out) == undisturbed
