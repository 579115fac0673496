"""The bridge, in this process: solver names, scripts, errors and batches."""

import signal
from concurrent.futures import ThreadPoolExecutor
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest

from fixtures.jump.samples import answers, sample
from tep.engines.julia import JuliaEngine, is_started
from tep.engines.protocol import ECONOMIC, Solutions
from tep.errors import EngineError, InputError

pytestmark = pytest.mark.julia

EXAMPLE = str(Path(__file__).resolve().parents[3] / "examples" / "custom_solver.jl")
LOSSLESS, LOSSY = sample(4, False), sample(4, True)


def dispatch(engine, drawn=LOSSLESS):
    return engine.solve(drawn.circuits, drawn.conditions, np.full(len(drawn.circuits), ECONOMIC))


def script(folder, text):
    path = folder / 'a $script\'s "name".jl'
    path.write_text(text)
    return str(path)


def test_it_says_what_runs():
    described = JuliaEngine(LOSSLESS.network).describe()
    assert (described["name"], described["solver"]) == ("julia", "daqp")
    assert {"julia", "TEPCore", "JuMP", "HiGHS", "Ipopt", "DAQP_jll"} <= set(described["versions"])
    assert JuliaEngine(LOSSLESS.network, "ipopt").describe()["solver"] == "ipopt"
    assert is_started()


def test_a_name_is_looked_up_and_never_evaluated(tmp_path):
    with pytest.raises(EngineError, match=r"unknown solver .* daqp, highs, ipopt$"):
        JuliaEngine(LOSSLESS.network, f'touch("{tmp_path}/evaluated")')
    assert not list(tmp_path.iterdir())


def test_a_solver_that_cannot_take_the_model_says_so():
    with pytest.raises(EngineError, match="'highs' cannot model losses"):
        JuliaEngine(LOSSY.network, "highs")


@pytest.mark.parametrize(("solver", "drawn"), [("highs-no-presolve", LOSSLESS), ("ipopt-adaptive", LOSSY)])
def test_the_example_registers_solvers_for_its_own_engines_only(solver, drawn):
    found = dispatch(JuliaEngine(drawn.network, solver, EXAMPLE), drawn)
    np.testing.assert_allclose(found.cost, dispatch(JuliaEngine(drawn.network), drawn).cost, rtol=1e-6)
    with pytest.raises(EngineError, match="unknown solver"):
        JuliaEngine(drawn.network, solver)


def test_a_missing_script_is_bad_input(tmp_path):
    with pytest.raises(InputError, match=r"absent\.jl"):
        JuliaEngine(LOSSLESS.network, None, str(tmp_path / "absent.jl"))


def test_a_script_that_fails_is_reported_and_leaves_nothing_behind(tmp_path):
    text = 'import HiGHS, TEPCore\nTEPCore.register_solver!("half", HiGHS.Optimizer)\nerror("no licence")'
    with pytest.raises(EngineError, match=r"(?s)no licence.*\.jl:3"):
        JuliaEngine(LOSSLESS.network, "half", script(tmp_path, text))
    with pytest.raises(EngineError, match="unknown solver"):
        JuliaEngine(LOSSLESS.network, "half")


def test_a_solver_that_fails_is_an_error_and_not_a_verdict(tmp_path):
    text = 'import Ipopt, TEPCore\nTEPCore.register_solver!("hasty", Ipopt.Optimizer, "max_iter" => 1)'
    engine = JuliaEngine(LOSSY.network, "hasty", script(tmp_path, text))
    with pytest.raises(EngineError, match="hasty: ITERATION_LIMIT"):
        dispatch(engine, LOSSY)
    with pytest.raises(EngineError, match="hasty: ITERATION_LIMIT"):
        engine.check(LOSSY.circuits, LOSSY.conditions, True)


def test_a_bad_request_is_an_error_and_the_engine_goes_on():
    engine = JuliaEngine(LOSSLESS.network)
    with pytest.raises(EngineError, match="no such condition"):
        engine.check(LOSSLESS.circuits, LOSSLESS.conditions + 2, True)
    assert dispatch(engine).solvable.all()


def test_a_batch_of_any_length_equals_its_rows_and_is_the_callers_to_keep():
    drawn = sample(5, True, rows=150)
    whole, engine = dispatch(JuliaEngine(drawn.network), drawn), JuliaEngine(drawn.network)
    rows = [engine.solve(drawn.circuits[[i]], drawn.conditions[[i]], np.array([ECONOMIC])) for i in range(150)]
    for field in fields(Solutions):
        np.testing.assert_array_equal(getattr(whole, field.name), [getattr(row, field.name)[0] for row in rows])
    assert engine.check(drawn.circuits[:0], drawn.conditions[:0], True).shape == (0, drawn.circuits.shape[1] + 1)


def test_answers_do_not_depend_on_earlier_engines():
    first = answers(JuliaEngine(LOSSY.network), LOSSY, final=True)
    answers(JuliaEngine(LOSSLESS.network), LOSSLESS, final=True)
    np.testing.assert_equal(answers(JuliaEngine(LOSSY.network), LOSSY, final=True), first)


def test_another_thread_is_refused_once_the_main_one_owns_julia():
    engine = JuliaEngine(LOSSLESS.network)
    with ThreadPoolExecutor(1) as pool, pytest.raises(EngineError, match="main thread"):
        pool.submit(dispatch, engine).result(timeout=60)


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="there is no interval timer")
def test_a_signal_is_heard_within_a_call_and_the_engine_goes_on():
    drawn = sample(6, True, rows=64)
    engine, usual = JuliaEngine(drawn.network, "ipopt"), signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            signal.setitimer(signal.ITIMER_REAL, 0.01)
            dispatch(engine, drawn)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, usual)
    assert not engine._answers[-1].any()  # the last row was never reached
    first = drawn.circuits[:2], drawn.conditions[:2], False
    np.testing.assert_allclose(engine.check(*first), JuliaEngine(drawn.network).check(*first), atol=1e-6)
