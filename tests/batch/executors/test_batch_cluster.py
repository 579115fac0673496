"""Batches on real `dask scheduler` and `dask worker` processes, which listen on loopback only."""

import json
import os
import signal
import socket
from contextlib import contextmanager

import pytest

import tep
from batch.rig import PATIENCE_SECONDS, SEEDS, STUDY, Rig, family, saved_seeds, untimed, wait_until, wait_until_dead

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")

# With the dashboard off, Dask still serves its health pages at the dashboard's address.
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@contextmanager
def scheduler(rig, folder):
    """Its process and its address."""
    file = folder / "scheduler.json"
    with rig.process("dask", "scheduler", *LOOPBACK, "--port", 0, "--scheduler-file", file) as process:
        wait_until(lambda: file.exists() and file.read_text().endswith("}"))
        yield process, json.loads(file.read_text())["address"]


def worker(rig, address, *flags):
    return rig.process("dask", "worker", address, *LOOPBACK, *flags)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """Its rig and its address. The one worker has two threads and, as by default, a nanny that restarts it."""
    folder = tmp_path_factory.mktemp("cluster")
    rig = Rig(folder)
    with scheduler(rig, folder) as (_, address), worker(rig, address, "--nthreads", 2):
        yield rig, address


@pytest.fixture
def rig(cluster):
    cluster[0].spoil({})
    return cluster[0]


@pytest.fixture
def address(cluster):
    return cluster[1]


def test_one_worker_two_workers_and_dask_give_identical_results(rig, address, tmp_path, engine):
    case = tep.load_case("garver").with_changes({"years": 3, "demand.reference_year": 3})
    study = {
        "case": case,  # it is in no file, so the cluster must be sent it
        "options": {"engine": engine, "security": True, "particles": 3, "iterations": 2},
        "sweep": {"method": ["bpso", "bpso-classic"], "losses": [False, True], "seed": [1, 2]},
    }
    summary = tep.run_batch(study, tmp_path / "one", workers=1)
    tep.run_batch(study, tmp_path / "two", workers=2)
    tep.run_batch(study, tmp_path / "dask", scheduler=address)
    assert summary["ran_on"].tolist() == [engine] * 8
    assert len(rig.attempts()) == 8
    assert len(set(rig.attempts("pid"))) <= 2
    assert untimed(tmp_path / "one") == untimed(tmp_path / "two") == untimed(tmp_path / "dask")


def test_a_client_is_left_open_and_faults_are_handled_as_on_one_machine(rig, address, tmp_path, undisturbed):
    rig.spoil({1: ["crash"], 2: ["refuse"]})
    with distributed.Client(address, set_as_default=False) as client:
        summary = tep.run_batch(STUDY, tmp_path, client=client)
        assert summary["error"].tolist() == [None, "=the solver gave up", *[None] * 6]
        tep.run_batch(STUDY, tmp_path, client=client)
        assert client.submit(abs, -1).result() == 1
    assert sorted(rig.attempts()) == sorted([*SEEDS, 1, 2])
    assert untimed(tmp_path) == undisturbed


def test_a_dask_worker_killed_mid_run_is_made_up_for(rig, address, tmp_path, undisturbed):
    rig.spoil({5: ["hang"]})
    killed, saved = [], []

    def kill_once(_):
        if not killed and 5 in rig.attempts():
            saved.extend(saved_seeds(tmp_path))
            killed.extend(family(rig.worker_on(5).ppid()))
            killed[0].kill()

    tep.run_batch(STUDY, tmp_path, scheduler=address, progress=kill_once)
    assert untimed(tmp_path) == undisturbed
    assert rig.attempts().count(5) == 2
    assert [rig.attempts().count(seed) for seed in saved] == [1] * len(saved)
    wait_until_dead(killed)


@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGINT], ids=["kill", "ctrl-c"])
def test_a_batch_ended_mid_run_frees_the_cluster_and_resumes(rig, address, tmp_path, undisturbed, ending):
    rig.spoil({5: ["hang"]})
    with rig.command(STUDY, tmp_path, "--scheduler", address) as batch:
        _, *processes = family(rig.worker_on(5).ppid())
        wait_until(lambda: len(saved_seeds(tmp_path)) == len(SEEDS) - 1)
        os.killpg(batch.pid, ending)
        _, messages = batch.communicate(timeout=PATIENCE_SECONDS)
    assert batch.returncode == (130 if ending == signal.SIGINT else -ending)
    assert "Traceback" not in messages
    wait_until_dead(processes)
    rig.spoil({})
    tep.run_batch(STUDY, tmp_path, scheduler=address)
    assert rig.attempts() == [5]
    assert untimed(tmp_path) == undisturbed


def test_a_cluster_without_julia_is_refused_and_a_lost_scheduler_ends_the_batch(tmp_path):
    rig, out = Rig(tmp_path / "rig"), tmp_path / "out"
    rig.environment |= {"TEP_JULIA_HOME": str(tmp_path), "PYTHON_JULIACALL_EXE": "", "PYTHON_JULIACALL_PROJECT": ""}
    with scheduler(rig, tmp_path) as (process, address), worker(rig, address, "--no-nanny", "--nthreads", 1):
        with pytest.raises(tep.EngineError, match=r"no Dask worker can do the runs on the julia.*tep julia setup"):
            tep.run_batch({"case": "garver", "options": {"engine": "julia"}}, out, scheduler=address)
        rig.spoil({5: ["hang"]})
        with rig.command(STUDY, out, "--scheduler", address) as batch:
            hung = rig.worker_on(5)
            process.kill()
            _, messages = batch.communicate(timeout=PATIENCE_SECONDS)
        assert batch.returncode == 3
        assert "tep: error: lost the Dask scheduler" in messages
        assert not list(out.glob("failed/*"))
        wait_until_dead([hung])


def test_an_absent_scheduler_and_a_false_client_are_refused(tmp_path):
    with socket.socket() as unanswered, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        unanswered.bind(("127.0.0.1", 0))
        with pytest.raises(tep.EngineError, match="cannot reach a Dask scheduler at"):
            tep.run_batch(STUDY, tmp_path, scheduler=f"tcp://127.0.0.1:{unanswered.getsockname()[1]}")
    with pytest.raises(tep.InputError, match="must be a synchronous Dask Client"):
        tep.run_batch(STUDY, tmp_path, client=object())


def test_a_mistyped_address_gets_one_message(tmp_path):
    with Rig(tmp_path / "rig").command(STUDY, tmp_path / "out", "--scheduler", "tpc://127.0.0.1:0") as batch:
        _, messages = batch.communicate(timeout=PATIENCE_SECONDS)
    assert batch.returncode == 2
    assert messages.startswith("tep: error: cannot use the scheduler address")
    assert messages.count("\n") == 1
