"""What can be seen only from a fresh process: import order, standard output, signals, threads and memory."""

import os
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

from tep import bundled
from tep.engines import julia
from tep.engines.julia.installation import find_installation

PREFER = "from tep.engines.julia.libraries import prefer_julias_cpp_library; prefer_julias_cpp_library()"
PRELUDE = """
import sys
import numpy as np
from fixtures.jump.samples import answers, sample
from tep.engines.julia import JuliaEngine, is_ready, is_started
from tep.errors import EngineError

def use_julia(*arguments):
    for losses in (False, True):
        drawn = sample(1, losses)
        answers(JuliaEngine(drawn.network, *arguments), drawn, final=True)

def use_libraries():
    import io, highspy
    from tep.engines.python.engine import PythonEngine
    from matplotlib.figure import Figure
    drawn = sample(1, True)
    answers(PythonEngine(drawn.network), drawn)  # on daqp
    highs = highspy.Highs()
    highs.silent()
    highs.minimize(highs.addVariable(lb=2, ub=3))
    assert highs.getObjectiveValue() == 2
    figure = Figure()
    figure.subplots().plot([0, 1])
    figure.savefig(io.BytesIO(), format="png")
"""


def run(code, *arguments, first=""):
    """It must end cleanly, and print to standard output only its last word."""
    tests = str(Path(__file__).resolve().parents[2])
    done = subprocess.run(
        [sys.executable, "-c", f"{first}{PRELUDE}{textwrap.dedent(code)}\nprint('done')", *arguments],
        env=os.environ | {"PYTHONPATH": os.pathsep.join([tests, *filter(None, sys.path)])},
        capture_output=True,
        text=True,
        timeout=900,
    )
    assert (done.returncode, done.stdout) == (0, "done\n"), done.stderr
    return done.stderr


def test_importing_and_asking_start_nothing():
    run("is_ready(); assert not is_started() and not {'juliacall', 'juliapkg'} & set(sys.modules)")


@pytest.fixture(params=["import numpy", PREFER], ids=["NumPy's", "Julia's"])
def cpp_library(request):
    """Code to run first, which may decide whether Julia runs in the same process."""
    return request.param


@pytest.mark.julia
def test_with_its_own_cpp_library_julia_runs_in_the_process():
    run("use_julia(); assert 'juliacall' in sys.modules", first=PREFER)


@pytest.mark.julia
def test_openssl_first_then_julia_leaves_the_environment_as_it_was(cpp_library):
    run(
        """
        import hashlib, os, ssl, pandas, scipy.linalg
        before = dict(os.environ)
        use_julia(); use_julia("ipopt")
        assert {name: os.environ[name] for name in os.environ if "PYTHONCALL" not in name} == before
        """,
        first=cpp_library,
    )


@pytest.mark.julia
def test_libraries_first_then_julia_with_a_noisy_script(tmp_path, cpp_library):
    noisy = tmp_path / "noisy.jl"
    noisy.write_text(
        """
        import Ipopt, TEPCore
        println("from Julia")
        ccall(:puts, Cint, (Cstring,), "from C")
        atexit(() -> println("at the end"))
        TEPCore.register_solver!("noisy", Ipopt.Optimizer, "print_level" => 3, TEPCore.MOI.Silent() => false)
        """
    )
    code = "use_libraries(); use_julia(); use_julia('noisy', sys.argv[1]); use_libraries()"
    stderr = run(code, str(noisy), first=cpp_library)
    assert all(text in stderr for text in ("from Julia", "from C", "Number of Iterations"))


@pytest.mark.julia
def test_julia_first_then_libraries_then_ctrl_c_a_fork_and_many_engines(cpp_library):
    run(
        """
        import os, signal, threading, psutil
        signal.signal(signal.SIGINT, signal.default_int_handler)
        use_julia(); use_libraries(); use_julia()

        drawn = sample(6, True, rows=200)
        engine = JuliaEngine(drawn.network)
        try:
            threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
            while True:
                answers(engine, drawn)
        except KeyboardInterrupt:
            answers(engine, drawn)

        if os.fork() == 0:
            try:
                answers(engine, drawn)
            except EngineError as error:
                os._exit("spawn" not in str(error))
            os._exit(1)
        assert os.wait()[1] == 0

        import dataclasses
        names = "load", "unit_min", "unit_max"
        tiled = {name: np.tile(getattr(drawn.network, name), (20_000, 1)) for name in names}
        heavy = dataclasses.replace(drawn.network, **tiled)
        processes = [psutil.Process(), *psutil.Process().children()]
        before = sum(each.memory_info().rss for each in processes)
        for _ in range(200):  # each holds 6 MB
            JuliaEngine(heavy)
        assert sum(each.memory_info().rss for each in processes) - before < 400e6
        """,
        first=cpp_library,
    )


@pytest.mark.julia
def test_another_thread_cannot_start_julia():
    run(
        """
        from concurrent.futures import ThreadPoolExecutor
        error = ThreadPoolExecutor(1).submit(use_julia).exception()
        assert isinstance(error, EngineError) and "main thread" in str(error) and not is_started()
        """
    )


@pytest.mark.julia
def test_tepcore_passes_its_own_tests():
    installation, loader = find_installation(), Path(julia.__file__).with_name("load.jl")
    code = "folder = ARGS[2]; include(ARGS[1]); include(ARGS[3])"
    arguments = [loader, bundled.TEPCORE, bundled.TEPCORE / "test" / "runtests.jl"]
    done = subprocess.run(
        [installation.executable, f"--project={installation.project}", "--startup-file=no", "-e", code, *arguments],
        env=os.environ | installation.variables(),
        capture_output=True,
        text=True,
        timeout=1800,
    )
    assert done.returncode == 0, done.stdout + done.stderr
