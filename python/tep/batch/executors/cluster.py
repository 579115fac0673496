"""Jobs on a Dask cluster, whose workers may come and go and need not all have Julia."""

from __future__ import annotations

import math
import threading
import time
import uuid
from collections.abc import Collection, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any, cast

import distributed

from tep.batch.executors import remote
from tep.batch.jobs import Failed, Job, Outcome
from tep.errors import EngineError, InputError
from tep.version import __version__

SURVEY_SECONDS = 1.0
ATTEMPTS = 3
_LOST = "lost the Dask scheduler; the finished runs are saved, and the same command resumes the batch"


@contextmanager
def connect(address: str) -> Iterator[Any]:
    # Made in two steps so that one which fails to start can be closed: Dask leaves it to hang and print at exit.
    client: Any = object.__new__(distributed.Client)
    try:
        try:
            client.__init__(address.strip(), set_as_default=False)
        except (ValueError, TypeError) as error:
            raise InputError(f"cannot use the scheduler address {address!r}: {error}") from None
        except (OSError, RuntimeError) as error:
            raise EngineError(f"cannot reach a Dask scheduler at {address}: {error}") from None
        yield client
    finally:
        with suppress(AttributeError, OSError):  # it may be half made, or its scheduler gone
            client.close()


class Cluster:
    """Any number of threads may call `run`. The client is left open."""

    def __init__(self, client: Any, engines: Collection[str]) -> None:
        if not isinstance(client, distributed.Client) or client.asynchronous:
            raise InputError(f"client must be a synchronous Dask Client, not {client!r}")
        self._client: Any = client
        self._batch, self._closed = f"tep-{uuid.uuid4().hex}", False
        self._lock, self._surveyed = threading.Lock(), -math.inf
        self._threads: dict[str, int] = {}
        self._obstacles: dict[str, dict[str, str | None]] = {engine: {} for engine in engines}  # then by address
        self._survey()

    def capacity(self) -> int:
        """How many runs the cluster can do at once."""
        if time.monotonic() - self._surveyed > SURVEY_SECONDS:
            self._survey()
        return sum(self._threads.values())

    def run(self, job: Job) -> Outcome:
        """The job's outcome. Raises `CancelledError` once this is closed."""
        attempts = 0
        while not self._closed:
            able, key = self._able(job.options.engine), f"{self._batch}-{uuid.uuid4().hex}"
            if self._threads and not able:
                time.sleep(SURVEY_SECONDS)
                continue
            only = able if len(able) < len(self._threads) else None
            try:
                future = self._client.submit(remote.run_job, self._batch, __version__, job, key=key, workers=only)
                try:
                    if self._wait(future, job.options.engine, only):
                        return cast(Outcome, future.result())
                finally:
                    future.release()
            except distributed.KilledWorker:
                return Failed("every Dask worker that took it died", attempts=1)
            except Exception as error:
                self._survey()  # the task may have met a worker that has just joined and cannot do it
                if (attempts := attempts + 1) == ATTEMPTS:
                    return Failed(f"Dask could not run it: {type(error).__name__}: {error}", attempts)
        raise CancelledError

    def close(self) -> None:
        self._closed = True
        if self._client.status == "running":
            with suppress(OSError):  # the workers also release an idle batch by themselves
                self._client.run(remote.end, self._batch, on_error="ignore")

    def _wait(self, future: Any, engine: str, only: set[str] | None) -> bool:
        """False if the batch has ended, or if the workers that the task is tied to have all gone."""
        done = threading.Event()
        future.add_done_callback(lambda _: done.set())
        while not done.wait(SURVEY_SECONDS / 4):
            if self._closed or (only is not None and not only & self._able(engine)):
                return False
        return True

    def _able(self, engine: str) -> set[str]:
        return {address for address in self._threads if self._obstacles[engine][address] is None}

    def _survey(self) -> None:
        """Ask new workers what they can do. Raises `EngineError` if, of all so far, none has a needed engine."""
        with self._lock:
            if self._client.status != "running":
                raise EngineError(_LOST)
            try:
                threads = self._client.nthreads()
                for engine, known in self._obstacles.items():
                    if new := [address for address in threads if address not in known]:
                        answers = self._client.run(remote.obstacle, __version__, engine, workers=new, on_error="return")
                        for address, answer in answers.items():
                            if isinstance(answer, OSError):  # it is out of reach, and will be asked again
                                del threads[address]
                            else:
                                known[address] = repr(answer) if isinstance(answer, Exception) else answer
            except OSError:
                raise EngineError(_LOST) from None
            self._threads, self._surveyed = threads, time.monotonic()
            for engine, known in self._obstacles.items():
                if known and all(known.values()):
                    address, cause = next(iter(known.items()))
                    raise EngineError(f"no Dask worker can do the runs on the {engine} engine; {address}: {cause}")
