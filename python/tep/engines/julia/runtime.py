"""Starts Julia, once, and calls TEPCore's entry points. The only module that imports juliacall.

Julia hangs if a second thread calls it, and juliacall shuts it down from the main one, so only that may call it.
"""

from __future__ import annotations

import ctypes
import importlib
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from enum import IntEnum
from pathlib import Path
from typing import Any

from tep import bundled
from tep.engines.julia.installation import SETUP_HINT, find_installation
from tep.errors import EngineError

MAIN_THREAD_ONLY = (
    "Julia can be called only from the main thread; use processes, as `tep batch` does, or engine='python'"
)
DEFAULTS = {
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


class Runtime:
    """The Julia in this process. A call costs a C call, as it goes through pointers that juliacall fetched once."""

    def __init__(self) -> None:
        opener, runner, text = _load_tepcore()
        number, string = ctypes.c_int64, ctypes.c_char_p
        # These keep the GIL, which Julia's collector needs to free any Python objects it holds.
        self._open = ctypes.PYFUNCTYPE(number, ctypes.c_void_p, string, string)(opener)
        self._run = ctypes.PYFUNCTYPE(number, number, number, number)(runner)
        self._text = ctypes.PYFUNCTYPE(string)(text)
        self._owner: int | None = threading.get_ident()
        self.abandoned: list[int] = []  # handles whose engines are gone; any thread may add to it

    def open(self, layout: int, solver: str, script: str) -> int:
        """The handle of a new TEPCore session; `layout` is the address that its `entry_points` describes."""
        self._require_owner()
        while self.abandoned:
            self._run(self.abandoned.pop(), Command.CLOSE, 0)
        handle: int = self._open(layout, solver.encode(errors="replace"), os.fsencode(script))
        if handle < 0:
            raise EngineError(self._last_text())
        return handle

    def run(self, handle: int, command: Command, rows: int) -> None:
        self._require_owner()
        if self._run(handle, command, rows) < 0:
            raise EngineError(self._last_text())

    def versions(self, handle: int) -> dict[str, str]:
        self.run(handle, Command.DESCRIBE, 0)
        return dict(line.split("=") for line in self._last_text().splitlines())

    def disown(self) -> None:
        """In a forked child, where Julia's threads are gone and a call would crash."""
        self._owner = None

    def _last_text(self) -> str:
        return bytes(self._text()).decode(errors="replace")

    def _require_owner(self) -> None:
        if threading.get_ident() != self._owner:
            forked = "Julia cannot run in a process forked after it started; use multiprocessing's 'spawn'"
            raise EngineError(forked if self._owner is None else MAIN_THREAD_ONLY)


_runtime: Runtime | None = None
_failure: str | None = None


def is_started() -> bool:
    """Whether TEPCore is already loaded in this process."""
    return _runtime is not None


def start() -> Runtime:
    """The runtime, started if need be. Raises `EngineError` at once if no Julia is set up."""
    global _runtime
    if _runtime is None:
        if _failure is not None:
            raise EngineError(_failure)
        if "juliacall" not in sys.modules:
            find_installation()
        if threading.current_thread() is not threading.main_thread():
            raise EngineError(MAIN_THREAD_ONLY)
        _runtime = Runtime()
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=_runtime.disown)
    return _runtime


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


def _load_tepcore() -> tuple[int, ...]:
    with stdout_to_stderr():
        juliacall = sys.modules.get("juliacall") or _import_juliacall()
        loader = Path(__file__).with_name("load.jl").read_text(encoding="utf-8")
        folder = os.fsencode(bundled.TEPCORE).hex()  # needs no quoting
        call = f'join(invokelatest(load_tepcore(String(hex2bytes("{folder}"))).entry_points), " ")'
        try:
            return tuple(map(int, juliacall.Main.seval(f"let\n{loader}\n{call}\nend").split()))
        except juliacall.JuliaError as error:
            reason = str(juliacall.Base.sprint(juliacall.Base.showerror, error.exception)).strip()
    raise EngineError(f"Julia could not load TEPCore: {reason}\nTo mend it, {SETUP_HINT}")


def _import_juliacall() -> Any:
    global _failure
    installation = find_installation()
    added = {name: value for name, value in (DEFAULTS | installation.variables()).items() if not os.environ.get(name)}
    os.environ.update(added)
    try:
        with redirect_stdout(sys.stderr):
            juliacall = importlib.import_module("juliacall")
    except BaseException as error:
        # Julia cannot be initialised twice, so a start that got part of the way is final.
        cause = str(error) or type(error).__name__
        _failure = f"Julia at {installation.executable} did not start ({cause}); {SETUP_HINT}"
        if isinstance(error, Exception):
            raise EngineError(_failure) from error
        raise
    finally:
        for name in added:
            del os.environ[name]
    return juliacall
