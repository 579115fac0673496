"""The scripts and the study in `examples/`, at a small size. Neither script has a `__main__` guard."""

import pickle
import subprocess
import sys
from pathlib import Path

import pytest

import tep
from batch.rig import PATIENCE_SECONDS
from tep.batch import load_batch
from tep.batch.study.expansion import expand
from tep.batch.study.keys import read_study

EXAMPLES = Path(__file__).parents[2] / "examples"


def run_example(name, folder, flags):
    command = [sys.executable, EXAMPLES / name, "--out", "out", *flags.split()]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=3 * PATIENCE_SECONDS)
    assert done.returncode == 0, done.stderr
    return done.stdout, load_batch(folder / "out")


def test_the_sweep_names_the_corridors_that_every_scenario_builds(tmp_path):
    printed, batch = run_example("sweep.py", tmp_path, "--case garver --seeds 1 --particles 2 --iterations 1")
    assert batch.summary["secure"].tolist() == [True, True]
    first, second = (set(batch.result(run).plan["corridor"]) for run in batch.summary["run"])
    listed = [row.split()[0] for row in printed.partition("Built in every scenario:\n")[2].splitlines()[1:]]
    assert set(listed) == first & second != set()


@pytest.mark.julia
def test_the_registered_solver_agrees_with_the_default(tmp_path):
    tep.write_case(tep.load_case("garver").with_changes({"years": 1, "demand.reference_year": 1}), tmp_path / "grid")
    flags = "--case grid --seeds 1 --particles 4 --iterations 3 --workers 1"
    printed, batch = run_example("compare_solvers.py", tmp_path, flags)
    default, registered = map(batch.result, batch.summary["run"])
    assert (default.engine["solver"], registered.engine["solver"]) == ("daqp", "highs-no-presolve")
    assert registered.options["julia_script"] == "custom_solver.jl"
    assert registered.total_cost_musd == pytest.approx(default.total_cost_musd, rel=1e-6)
    assert str(round(registered.total_cost_musd, 4)) in printed


def test_the_study_file_is_valid():
    manifest, jobs = expand(read_study(EXAMPLES / "study.yaml"))
    assert manifest.study["sweep"]["demand.growth"] == [0.005, 0.01, 0.015]
    peaks = [pickle.loads(job.case).load_mw[-1].max(axis=0).sum() for job in jobs[::10]]
    assert peaks == pytest.approx([peaks[0] * (rate / 1.005) ** 9 for rate in (1.005, 1.01, 1.015)])
    assert len(jobs) == 30
