"""`tep.plan` and `tep.evaluate` as a script calls them."""

import signal

import pandas as pd
import pytest
from pytest import approx

import tep
from networks import candidate, line, random_case, small_case
from tep import planning
from tep.engines import choice
from tep.engines.python import dispatch
from tep.methods import python_seconds
from tep.model.lowering import lower
from tep.options import Options
from tep.search.control import Control


def test_every_public_name_loads():
    assert [getattr(tep, name).__name__ for name in tep.__all__] == tep.__all__


@pytest.mark.parametrize("method", ["bpso", "bpso-classic"])
def test_a_seed_fixes_the_whole_search(engine, method):
    def history(seed):
        options = {"method": method, "particles": 3, "iterations": 3, "engine": engine}
        result = tep.plan("garver", security=True, seed=seed, **options)
        return result.to_dict()["plan"], result.convergence.drop(columns="seconds").to_csv()

    first, other, again = history(1), history(2), history(1)
    assert first == again
    assert first != other


def test_the_papers_swarm_returns_a_secure_plan_at_its_true_cost():
    result = tep.plan("garver", method="bpso-classic", security=True, particles=10, iterations=5, engine="python")
    assert result.secure
    assert result.total_cost_musd == approx(tep.evaluate("garver", result.plan).total_cost_musd)
    assert result.total_cost_musd > 231.1556


def test_a_case_from_frames_and_a_changed_case():
    case = tep.Case(
        buses=pd.DataFrame({"bus": ["A", "B"], "load_mw": [0, 90]}),
        generators=pd.DataFrame({"bus": ["A"], "max_mw": [500], "cost_linear": [10]}),
        corridors=pd.DataFrame([line("A", "B", rating_mw=100, max_new=2, cost_musd=7)]),
        years=3,
    )
    assert tep.plan(case).plan.empty
    grown = tep.plan(case.with_changes({"demand.growth": 0.1})).plan
    assert grown[["year", "circuits"]].values.tolist() == [[3, 1]]


def test_a_misspelt_keyword_is_refused_with_the_right_one():
    with pytest.raises(tep.InputError, match="did you mean 'security'"):
        tep.plan("garver", secruity=True)
    with pytest.raises(tep.InputError, match="'seed' cannot be set here"):
        tep.evaluate("garver", seed=1)


def test_an_interrupt_carries_the_best_plan():
    def stop(progress):
        if progress.stage == "search" and progress.best_musd is not None:
            seen.append(progress.best_musd)
            raise KeyboardInterrupt

    seen = []
    with pytest.raises(tep.Interrupted) as caught:
        tep.plan("garver", security=True, iterations=10**9, engine="python", progress=stop)
    assert (caught.value.result.secure, caught.value.result.total_cost_musd) == (True, approx(seen[0]))


def test_a_chain_through_empty_buses_is_built_at_the_strength_it_needs():
    corridors = [
        candidate(1, 4, 30, rating_mw=400),
        candidate(1, 2, 5, rating_mw=400),
        candidate(2, 3, 2, rating_mw=100, max_new=4),
        candidate(3, 4, 4, rating_mw=200, max_new=4),
    ]
    result = tep.plan(small_case({1: 0, 2: 0, 3: 0, 4: 290}, corridors), objective="investment")
    assert dict(result.plan[["corridor", "circuits"]].values) == {"1-2": 1, "2-3": 3, "3-4": 2}


def test_a_solver_failure_is_an_error_and_never_a_verdict(monkeypatch):
    def fail(*_):
        raise dispatch.NumericalError("broken")

    case = random_case(0)
    expected = tep.evaluate(case, engine="python").total_cost_musd
    monkeypatch.setattr(dispatch, "dense_step", fail)
    assert tep.evaluate(case, engine="python").total_cost_musd == approx(expected)
    monkeypatch.setattr(dispatch, "sparse_step", fail)
    with pytest.raises(tep.EngineError, match="broken"):
        tep.plan(case, engine="python")


@pytest.mark.parametrize(
    ("name", "ready", "chosen"), [("garver", True, "python"), ("ieee24", True, "julia"), ("ieee24", False, "python")]
)
def test_auto_takes_julia_for_a_long_job_only(monkeypatch, name, ready, chosen):
    monkeypatch.setattr("tep.engines.julia.is_ready", lambda: ready)
    options = Options(losses=True, security=True)
    assert choice.engine_name(options, python_seconds(lower(tep.load_case(name), options))) == chosen


@pytest.mark.parametrize(("presses", "is_checked"), [(1, True), (2, False)])
def test_ctrl_c_saves_the_best_plan_however_often_it_is_pressed(tmp_path, presses, is_checked):
    def press(progress):
        if progress.stage == "search" and progress.best_musd is not None and not seen:
            seen.append(progress.best_musd)
            for _ in range(presses):
                signal.raise_signal(signal.SIGINT)

    seen = []
    with pytest.raises(tep.Interrupted):
        tep.plan("garver", security=True, iterations=10**9, engine="python", progress=press, out=tmp_path)
    saved = tep.load_result(tmp_path)
    assert (saved.stopped, saved.secure, saved.fallback) == ("interrupted", is_checked or None, False)
    assert saved.total_cost_musd <= seen[0] * (1 + 1e-6)
    assert tep.evaluate("garver", saved.plan, security=True).secure


def test_the_first_ctrl_c_is_acknowledged_at_once(capfd):
    control = Control()
    planning._acknowledge(control, aloud=True)
    assert "interrupted; checking the best plan" in capfd.readouterr().err
    with pytest.raises(KeyboardInterrupt):
        control.tick()
