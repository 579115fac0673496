"""Worker processes on this machine, lent to one job at a time and replaced when they fail."""

from __future__ import annotations

import threading
from concurrent.futures import CancelledError

from tep.batch.executors.worker import Worker
from tep.batch.jobs import Finished, Job, Outcome
from tep.errors import EngineError


class Pool:
    """Workers start when they are first needed. Any number of threads may call `run`."""

    def __init__(self, size: int) -> None:
        self._size, self._turns = size, threading.Semaphore(size)
        self._lock, self._closed = threading.Lock(), False
        self._idle: list[Worker] = []
        self._busy: set[Worker] = set()

    def capacity(self) -> int:
        return self._size

    def run(self, job: Job) -> Outcome:
        """The job's outcome, after the attempts that it is worth. Raises `CancelledError` once the pool is closed."""
        with self._turns:
            attempts = 1
            while not isinstance(outcome := self._attempt(job), Finished):
                if self._closed:
                    raise CancelledError
                if attempts >= outcome.attempts:
                    break
                attempts += 1
            return outcome

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for worker in self._busy:
                worker.kill()
            while self._idle:
                self._idle.pop().close()

    def _attempt(self, job: Job) -> Outcome:
        worker, sound = self._borrow(job), False
        try:
            outcome = worker.run(job)
            sound = isinstance(outcome, Finished) or outcome.attempts == 1
            return outcome
        finally:
            with self._lock:
                self._busy.remove(worker)
                if keep := sound and not self._closed:
                    self._idle.append(worker)
            if not keep:
                worker.close()

    def _borrow(self, job: Job) -> Worker:
        with self._lock:
            if self._closed:
                raise CancelledError
            while self._idle and not self._idle[-1].suits(job):
                self._idle.pop().close()
            try:
                worker = self._idle.pop() if self._idle else Worker()
            except OSError as error:
                raise EngineError(f"cannot start a worker process: {error.strerror or error}") from None
            self._busy.add(worker)
            return worker
