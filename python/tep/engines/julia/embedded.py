"""Starts Julia in this process, and calls TEPCore's entry points. The only module that imports juliacall."""

from __future__ import annotations

import ctypes
import importlib
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from enum import IntEnum
from pathlib import Path
from typing import Any

import numpy as np

from tep import bundled
from tep.arrays import FloatArray, IntArray
from tep.engines.julia.installation import SETUP_HINT, find_installation, require_matching_pythoncall
from tep.errors import EngineError

Arrays = dict[str, FloatArray | IntArray]

DEFAULTS = {
    "OMP_NUM_THREADS": "1",  # or Ipopt's MUMPS may spin on every core
    "OPENBLAS_NUM_THREADS": "1",
    "PYTHON_JULIACALL_THREADS": "1",
    "PYTHON_JULIACALL_HANDLE_SIGNALS": "no",  # leaves Ctrl-C to Python
    "PYTHON_JULIACALL_STARTUP_FILE": "no",
    "PYTHON_JULIACALL_AUTOLOAD_IPYTHON_EXTENSION": "no",
}
CHECK_SIGNALS = ctypes.cast(ctypes.pythonapi.PyErr_CheckSignals, ctypes.c_void_p).value
"""TEPCore calls this before each solve, and returns if it fails; ctypes then raises the `KeyboardInterrupt`."""


class Command(IntEnum):
    """As in TEPCore's `exchange.jl`."""

    DISPATCH = 0
    DISPATCH_FINAL = 1
    CHECK_ALL = 2
    CHECK_FIRST = 3
    DESCRIBE = 4
    CLOSE = 5


class EmbeddedJulia:
    """A call costs a C call, as it goes through pointers that were fetched once."""

    def __init__(self) -> None:
        opener, runner, text = _load_tepcore()
        number, string, address = ctypes.c_int64, ctypes.c_char_p, ctypes.c_void_p
        # These keep the GIL, which Julia's collector needs to free any Python objects it holds.
        self._open = ctypes.PYFUNCTYPE(number, string, string, string, address, address)(opener)
        self._run = ctypes.PYFUNCTYPE(number, number, number, number)(runner)
        self._text = ctypes.PYFUNCTYPE(string)(text)

    def open(self, arrays: Arrays, solver: str, script: str) -> int:
        """The caller keeps `requests` and `answers` alive."""
        layout = np.array([(array.ctypes.data, *array.shape[::-1]) for array in arrays.values()], np.int64)
        texts = " ".join(arrays).encode(), solver.encode(errors="replace"), os.fsencode(script)
        with stdout_to_stderr():
            handle: int = self._open(*texts, layout.ctypes.data, CHECK_SIGNALS)
        if handle < 0:
            raise EngineError(self._last_text())
        return handle

    def run(self, handle: int, command: Command, rows: int) -> None:
        if self._run(handle, command, rows) < 0:
            raise EngineError(self._last_text())

    def close(self, handle: int) -> None:
        self.run(handle, Command.CLOSE, 0)

    def versions(self) -> dict[str, str]:
        self.run(0, Command.DESCRIBE, 0)
        return dict(line.split("=") for line in self._last_text().splitlines())

    def _last_text(self) -> str:
        return bytes(self._text()).decode(errors="replace")


@contextmanager
def stdout_to_stderr() -> Iterator[None]:
    """Keep standard output, which `--json` owns, clear of whatever Python, Julia or C prints."""
    try:
        with suppress(AttributeError, ValueError):  # Python's stream may be absent or closed
            sys.stdout.flush()
        saved = os.dup(1)
    except OSError:
        yield
        return
    try:
        with suppress(OSError):
            os.dup2(2, 1)
        yield
    finally:
        os.dup2(saved, 1)
        os.close(saved)


_failure: str | None = None


def _load_tepcore() -> tuple[int, ...]:
    if _failure is not None:
        raise EngineError(_failure)
    loader = Path(__file__).with_name("load.jl").read_text(encoding="utf-8")
    folder = os.fsencode(bundled.TEPCORE).hex()  # needs no quoting
    call = f'let folder = String(hex2bytes("{folder}"))\ntepcore = {loader}\ninvokelatest(tepcore.entry_points)\nend'
    code = f'try\n{call}\ncatch error\n"!" * sprint(showerror, error)\nend'
    with stdout_to_stderr(), _environment(_start_up_variables()):
        julia = (sys.modules.get("juliacall") or _import_juliacall()).CONFIG["lib"]
        # juliacall's `seval` would first spend seconds on compiling its conversions.
        evaluate = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_char_p)(("jl_eval_string", julia))
        text_of = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.c_void_p)(("jl_string_ptr", julia))
        answer = evaluate(code.encode())
        text = text_of(answer).decode(errors="replace") if answer else "!it was interrupted"
    if text.startswith("!"):
        raise EngineError(f"Julia could not load TEPCore: {text[1:].strip()}\nTo mend it, {SETUP_HINT}")
    return tuple(map(int, text.split()))


def _start_up_variables() -> dict[str, str]:
    """What the user has not set, and the paths on which PythonCall finds `preferences` and the Python that it names."""
    wanted = DEFAULTS if "juliacall" in sys.modules else DEFAULTS | find_installation().variables()
    preferences = str(Path(__file__).with_name("preferences"))
    return {name: value for name, value in wanted.items() if not os.environ.get(name)} | {
        "JULIA_LOAD_PATH": os.pathsep.join([os.environ.get("JULIA_LOAD_PATH", ""), preferences]),
        "PATH": os.pathsep.join([os.path.dirname(sys.executable), *os.get_exec_path()]),
    }


@contextmanager
def _environment(variables: dict[str, str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in variables}
    os.environ.update(variables)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                del os.environ[name]
            else:  # on Windows juliacall adds to PATH, and that must stay
                os.environ[name] = os.environ[name].replace(variables[name], value)


def _import_juliacall() -> Any:
    global _failure
    installation = find_installation()
    require_matching_pythoncall(installation)
    try:
        with redirect_stdout(sys.stderr):
            return importlib.import_module("juliacall")
    except BaseException as error:
        # Julia cannot be initialised twice, so a start that got part of the way is final.
        cause = str(error) or type(error).__name__
        _failure = f"Julia at {installation.executable} did not start ({cause}); {SETUP_HINT}"
        if isinstance(error, Exception):
            raise EngineError(_failure) from error
        raise
