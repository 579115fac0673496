"""Julia embedded in a child process, which loads the C++ library that Julia needs before anything else."""

from __future__ import annotations

import atexit
import itertools
import os
import pickle
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from tep.engines.julia.embedded import Arrays, Command, EmbeddedJulia
from tep.errors import EngineError

PROGRAM = """
import ctypes, signal, sys
signal.signal(signal.SIGINT, signal.SIG_IGN)
ctypes.CDLL(sys.argv[1])
from tep.engines.julia.child import serve
serve()
"""


def same_python() -> dict[str, str]:
    """The variables with which a new Python imports what this one does."""
    return {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}


class ChildJulia:
    """As `EmbeddedJulia`. A call that is interrupted ends the child, and the next one starts another."""

    def __init__(self, library: Path) -> None:
        self._command = [sys.executable, "-P", "-c", PROGRAM, str(library)]
        self._process: subprocess.Popen[bytes] | None = None
        self._handles = itertools.count(1)
        self._sessions: dict[int, tuple[Arrays, str, str]] = {}
        self._opened: dict[int, int] = {}  # by our handle: that of the present child
        atexit.register(self._stop)
        try:
            self._versions: dict[str, str] = self._ask("versions")
        except EngineError:
            self._stop()
            raise

    def open(self, arrays: Arrays, solver: str, script: str) -> int:
        handle = next(self._handles)
        self._opened[handle] = self._ask("open", arrays, solver, script)
        self._sessions[handle] = arrays, solver, script
        return handle

    def run(self, handle: int, command: Command, rows: int) -> None:
        if handle not in self._opened:
            self._opened[handle] = self._ask("open", *self._sessions[handle])
        arrays = self._sessions[handle][0]
        answers = self._ask("run", self._opened[handle], int(command), rows, arrays["requests"][:rows].tobytes())
        arrays["answers"].ravel()[: len(answers) // 8] = np.frombuffer(answers)

    def close(self, handle: int) -> None:
        del self._sessions[handle]
        if handle in self._opened:
            self._ask("close", self._opened.pop(handle))

    def versions(self) -> dict[str, str]:
        return dict(self._versions)

    def _ask(self, *message: object) -> Any:
        if self._process is None:
            pipe = subprocess.PIPE
            self._process = subprocess.Popen(self._command, stdin=pipe, stdout=pipe, env=os.environ | same_python())
        process = self._process
        assert process.stdin is not None and process.stdout is not None
        try:
            pickle.dump(message, process.stdin)
            process.stdin.flush()
            answer = pickle.load(process.stdout)
        except BaseException as error:
            process.kill()
            self._stop()
            if isinstance(error, OSError | EOFError | pickle.UnpicklingError):
                raise EngineError(f"Julia's process ended with code {process.returncode}") from None
            raise
        if isinstance(answer, EngineError):
            raise answer
        return answer

    def _stop(self) -> None:
        process, self._process, self._opened = self._process, None, {}
        if process is not None:
            with suppress(OSError), process:  # closes its pipes, and waits for it
                pass


class _Server:
    def __init__(self) -> None:
        self._julia = EmbeddedJulia()
        self._arrays: dict[int, Arrays] = {}
        self.versions = self._julia.versions

    def open(self, arrays: Arrays, solver: str, script: str) -> int:
        handle = self._julia.open(arrays, solver, script)
        self._arrays[handle] = {name: arrays[name] for name in ("requests", "answers")}
        return handle

    def run(self, handle: int, command: Command, rows: int, requests: bytes) -> bytes:
        arrays = self._arrays[handle]
        arrays["requests"].ravel()[: len(requests) // 8] = np.frombuffer(requests, np.int64)
        self._julia.run(handle, command, rows)
        return arrays["answers"][:rows].tobytes()

    def close(self, handle: int) -> None:
        self._julia.close(handle)
        del self._arrays[handle]


def serve() -> None:
    """Answer the parent's messages until it closes standard input."""
    with suppress(BrokenPipeError), os.fdopen(os.dup(0), "rb") as messages, os.fdopen(os.dup(1), "wb") as answers:
        # Solvers and scripts must neither read the messages nor print among the answers.
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)
        server = None
        while messages.peek():
            name, *arguments = pickle.load(messages)
            try:
                server = server or _Server()
                answer = getattr(server, name)(*arguments)
            except EngineError as error:
                answer = error
            pickle.dump(answer, answers)
            answers.flush()
