"""The one Julia that serves this process: embedded in it, or in a child where its libraries would clash.

Julia hangs if a second thread calls it, and juliacall shuts it down from the main one, so only that may call it.
"""

from __future__ import annotations

import os
import sys
import threading

from tep.engines.julia.child import ChildJulia
from tep.engines.julia.embedded import Arrays, Command, EmbeddedJulia
from tep.engines.julia.installation import find_installation
from tep.engines.julia.libraries import shadowed_cpp_library
from tep.errors import EngineError

MAIN_THREAD_ONLY = (
    "Julia can be called only from the main thread; use processes, as `tep batch` does, or engine='python'"
)


class Runtime:
    def __init__(self) -> None:
        library = None if "juliacall" in sys.modules else shadowed_cpp_library(find_installation().executable)
        self._julia = EmbeddedJulia() if library is None else ChildJulia(library)
        self._owner: int | None = threading.get_ident()
        self.abandoned: list[int] = []  # handles whose engines are gone; any thread may add to it

    def open(self, arrays: Arrays, solver: str, script: str) -> int:
        """The handle of a new TEPCore session on the arrays that its `entry_points` describes."""
        self._require_owner()
        while self.abandoned:
            self._julia.close(self.abandoned.pop())
        return self._julia.open(arrays, solver, script)

    def run(self, handle: int, command: Command, rows: int) -> None:
        self._require_owner()
        self._julia.run(handle, command, rows)

    def versions(self) -> dict[str, str]:
        self._require_owner()
        return self._julia.versions()

    def disown(self) -> None:
        """In a forked child, where Julia's threads are gone and a call would crash."""
        self._owner = None

    def _require_owner(self) -> None:
        if threading.get_ident() != self._owner:
            forked = "Julia cannot run in a process forked after it started; use multiprocessing's 'spawn'"
            raise EngineError(forked if self._owner is None else MAIN_THREAD_ONLY)


_runtime: Runtime | None = None


def is_started() -> bool:
    """Whether TEPCore is already loaded for this process."""
    return _runtime is not None


def start() -> Runtime:
    """The runtime, started if need be. Raises `EngineError` at once if no Julia is set up."""
    global _runtime
    if _runtime is None:
        if "juliacall" not in sys.modules:
            find_installation()
        if threading.current_thread() is not threading.main_thread():
            raise EngineError(MAIN_THREAD_ONLY)
        _runtime = Runtime()
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=_runtime.disown)
    return _runtime
