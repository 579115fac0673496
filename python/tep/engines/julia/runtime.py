"""Starts Julia, once, and calls TEPCore's entry points. The only module that imports juliacall.

Julia hangs if a second thread calls it, so one thread owns it: the main thread if that starts it, and otherwise
a thread of our own, to which every caller's work is handed.
"""

from __future__ import annotations

import atexit
import ctypes
import importlib
import os
import queue
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, redirect_stdout, suppress
from enum import IntEnum
from pathlib import Path
from typing import Any, TypeVar

from tep import bundled
from tep.engines.julia.installation import SETUP_HINT, find_installation
from tep.errors import EngineError

Result = TypeVar("Result")

STACK_BYTES = 16 * 2**20  # Julia's compiler needs more than some systems give a thread
DEFAULTS = {
    "OPENBLAS_NUM_THREADS": "1",
    "PYTHON_JULIACALL_THREADS": "1",
    "PYTHON_JULIACALL_HANDLE_SIGNALS": "no",  # leaves Ctrl-C to Python
    "PYTHON_JULIACALL_STARTUP_FILE": "no",
    "PYTHON_JULIACALL_AUTOLOAD_IPYTHON_EXTENSION": "no",
}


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
        if threading.get_ident() != self._owner:
            return self._hand_over(lambda: self.open(layout, solver, script))
        while self.abandoned:
            self._run(self.abandoned.pop(), Command.CLOSE, 0)
        handle: int = self._open(layout, solver.encode(errors="replace"), os.fsencode(script))
        if handle < 0:
            raise EngineError(self._last_text())
        return handle

    def run(self, handle: int, command: Command, rows: int) -> None:
        if threading.get_ident() != self._owner:
            self._hand_over(lambda: self.run(handle, command, rows))
        elif self._run(handle, command, rows) < 0:
            raise EngineError(self._last_text())

    def versions(self, handle: int) -> dict[str, str]:
        if threading.get_ident() != self._owner:
            return self._hand_over(lambda: self.versions(handle))
        self.run(handle, Command.DESCRIBE, 0)
        return dict(line.split("=") for line in self._last_text().splitlines())

    def disown(self) -> None:
        """In a forked child, where Julia's threads are gone and a call would crash."""
        self._owner = None

    def _last_text(self) -> str:
        return bytes(self._text()).decode(errors="replace")

    def _hand_over(self, work: Callable[[], Result]) -> Result:
        if self._owner is None:
            raise EngineError("Julia cannot run in a process forked after it started; use multiprocessing's 'spawn'")
        if _thread is None:
            raise EngineError("Julia was started on the main thread, and can be called only from there")
        return _thread.call(work)


class OwnerThread:
    """Does the work of callers one at a time, for as long as the process lives."""

    def __init__(self) -> None:
        self._jobs: queue.SimpleQueue[tuple[Callable[[], Any], Future[Any]]] = queue.SimpleQueue()
        usual = threading.stack_size(STACK_BYTES)
        try:
            threading.Thread(target=self._serve, name="tep-julia", daemon=True).start()
        finally:
            threading.stack_size(usual)

    def call(self, work: Callable[[], Result]) -> Result:
        future: Future[Result] = Future()
        self._jobs.put((work, future))
        try:
            return future.result()
        except KeyboardInterrupt:
            future.exception()  # the work uses the caller's buffers, so it must end first
            raise

    def _serve(self) -> None:
        while True:
            work, future = self._jobs.get()
            try:
                future.set_result(work())
            except BaseException as error:
                future.set_exception(error)


_lock = threading.Lock()
_runtime: Runtime | None = None
_thread: OwnerThread | None = None
_failure: str | None = None


def is_started() -> bool:
    """Whether TEPCore is already loaded in this process."""
    return _runtime is not None


def start() -> Runtime:
    """The runtime, started if need be. Raises `EngineError` at once if no Julia is set up."""
    global _runtime, _thread
    with _lock:
        if _runtime is not None:
            return _runtime
        if _failure is not None:
            raise EngineError(_failure)
        is_main, is_imported = threading.current_thread() is threading.main_thread(), "juliacall" in sys.modules
        if not is_imported:
            find_installation()
        if _thread is None and is_main:
            _runtime = Runtime()
        elif _thread is None and is_imported:
            raise EngineError("juliacall was imported before tep started Julia, so only the main thread can call it")
        else:
            _thread = _thread or OwnerThread()
            _runtime = _thread.call(Runtime)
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
    if _thread is not None:
        # juliacall shuts Julia down from the main thread, which would wait for ours unless ours steps aside.
        atexit.register(_thread.call, juliacall.CONFIG["lib"].jl_gc_safe_enter)
    return juliacall
