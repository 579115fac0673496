"""A worker process as its parent sees it.

It is a plain subprocess on pipes. Unlike one from `multiprocessing`, it does not import the user's script again,
and a daemonic process, such as a Dask worker, may start it.
"""

from __future__ import annotations

import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
from collections import deque
from contextlib import suppress
from subprocess import DEVNULL, PIPE, Popen, TimeoutExpired
from typing import IO, Any, cast

from tep.batch.jobs import Failed, Job, Outcome

LOADING_SECONDS = 1800.0  # Julia may have to compile its packages first
OUTPUT_LINES = 60

_ONE_THREAD = dict.fromkeys(
    (
        "OMP_NUM_THREADS",
        "OPENBLAS_NUM_THREADS",
        "MKL_NUM_THREADS",
        "VECLIB_MAXIMUM_THREADS",
        "RAYON_NUM_THREADS",
        "JULIA_NUM_THREADS",
        "PYTHON_JULIACALL_THREADS",
    ),
    "1",
)

# It kills the worker when its input ends, as it does however the parent dies. A thread of the worker's own would
# not run while a solver holds the interpreter's lock.
_GUARD = """
import os, shutil, sys
os.read(0, 1)
try:
    getattr(os, "killpg", os.kill)(int(sys.argv[1]), 9)
finally:
    shutil.rmtree(sys.argv[2], ignore_errors=True)
"""


def _apart() -> dict[str, Any]:
    """A group of its own keeps Ctrl-C for the parent, which would otherwise take a cut run for a finished one."""
    on_windows = getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", None)
    return {"start_new_session": True} if on_windows is None else {"creationflags": on_windows}


class Worker:
    """Only `kill` may be called while another thread is in `run`."""

    def __init__(self) -> None:
        search_path = os.pathsep.join(os.path.abspath(entry) for entry in sys.path)
        scratch = tempfile.mkdtemp(prefix="tep-worker-")
        self._process = Popen(
            [sys.executable, "-P", "-m", "tep.batch.executors.serving", scratch],
            stdin=PIPE,
            stdout=PIPE,
            stderr=PIPE,
            env=os.environ | _ONE_THREAD | {"PYTHONPATH": search_path},
            **_apart(),
        )
        guard = [sys.executable, "-I", "-S", "-c", _GUARD, str(self._process.pid), scratch]
        self._guard = Popen(guard, stdin=PIPE, stdout=DEVNULL, stderr=DEVNULL, **_apart())
        self._jobs, self._answers = cast(IO[bytes], self._process.stdin), cast(IO[bytes], self._process.stdout)
        self._output: deque[bytes] = deque(maxlen=OUTPUT_LINES)
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()
        self._script: bytes | None = None
        self._overdue = ""

    def suits(self, job: Job) -> bool:
        """A script can change anything in Julia, so a process that has run one serves no other Julia run."""
        return not self._overdue and (job.options.engine != "julia" or self._script in (None, job.script))

    def run(self, job: Job) -> Outcome:
        self._script = job.script or self._script
        self._output.clear()
        limit = job.hard_time_limit
        try:
            pickle.dump(job, self._jobs)
            self._jobs.flush()
            refusal = self._answer(limit and LOADING_SECONDS, "without having loaded its engine")
            return refusal or cast(Outcome, self._answer(limit, "at its hard time limit"))
        except (OSError, EOFError, pickle.UnpicklingError):
            return self._death()

    def kill(self) -> None:
        self._process.kill()

    def close(self) -> None:
        """End the process and whatever it has started."""
        if self._guard.returncode is None:
            self._guard.communicate(b"\n")
        self._process.kill()
        self._process.wait()
        self._listener.join(1.0)
        self._answers.close()
        with suppress(OSError):
            self._jobs.close()

    def _answer(self, seconds: float | None, when: str) -> Outcome | None:
        def expire() -> None:
            self._overdue = f"killed after {seconds:g} s, {when}"
            self.kill()

        timer = threading.Timer(min(seconds or 0, threading.TIMEOUT_MAX), expire)
        if seconds is not None:
            timer.start()
        try:
            return cast(Outcome | None, pickle.load(self._answers))
        finally:
            timer.cancel()

    def _death(self) -> Failed:
        with suppress(TimeoutExpired):
            self._process.wait(5.0)
        self.close()
        output, code = b"".join(self._output.copy()).decode(errors="replace").strip(), self._process.returncode
        if self._overdue:
            return Failed(self._overdue, attempts=2, detail=output)
        if code < 0:
            cause = f"signal {-code} ({signal.strsignal(-code)})" + ", perhaps for lack of memory" * (code == -9)
        else:
            cause = f"exit code {code}" + (f": {output.splitlines()[-1]}" if output else "")
        return Failed(f"its worker died with {cause}", attempts=3, detail=output)

    def _listen(self) -> None:
        with cast(IO[bytes], self._process.stderr) as stream:
            while line := stream.readline(1000):
                self._output.append(line)
