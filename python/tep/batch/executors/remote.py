"""What runs inside a Dask worker.

Dask runs tasks in threads, where Julia may not be called and nothing can be killed, so each task hands its job to a
pool of processes that the Dask worker keeps for as long as it has tasks of that batch.
"""

from __future__ import annotations

import threading
import time
from collections import deque
from concurrent.futures import CancelledError
from typing import Any

from distributed import get_worker

from tep.batch.executors.pool import Pool
from tep.batch.jobs import Job, Outcome
from tep.version import __version__

IDLE_SECONDS = 10.0
WATCH_SECONDS = 0.5

_lock = threading.Lock()
_pools: dict[tuple[str, str], Pool] = {}  # by batch and Dask worker, since several of those may share a process
_ended: deque[str] = deque(maxlen=1000)  # batches whose queued tasks must not start another pool


def obstacle(version: str, engine: str) -> str | None:
    """Why this machine cannot do a batch's runs on that engine, if it cannot."""
    if version != __version__:
        return f"it has tep {__version__}, not {version}"
    if engine == "julia":
        from tep.engines.julia import is_ready

        if not is_ready():
            return "Julia is not set up there; run `tep julia setup` on it, or give the study the option engine: python"
    return None


def run_job(batch: str, version: str, job: Job) -> Outcome:
    if (cause := obstacle(version, job.options.engine)) is not None:
        raise RuntimeError(cause)
    worker = get_worker()
    with _lock:
        if batch in _ended:
            raise CancelledError
        if (pool := _pools.get((batch, worker.address))) is None:
            pool = _pools[batch, worker.address] = Pool(worker.state.nthreads)
            threading.Thread(target=_watch, args=(batch, worker, pool), daemon=True).start()
    return pool.run(job)


def end(batch: str, dask_worker: Any) -> None:
    with _lock:
        _ended.append(batch)
    _release(batch, dask_worker)


def _release(batch: str, worker: Any) -> None:
    with _lock:
        pool = _pools.pop((batch, worker.address), None)
    if pool is not None:
        pool.close()


def _watch(batch: str, worker: Any, pool: Pool) -> None:
    """A client that is killed releases nothing, but the scheduler then cancels its tasks."""
    needed = time.monotonic()
    while time.monotonic() - needed < IDLE_SECONDS and worker.status.name not in ("closing", "closed"):
        time.sleep(WATCH_SECONDS)
        if _pools.get((batch, worker.address)) is not pool:
            return
        tasks = list(worker.state.tasks.values())
        if any(str(task.key).startswith(batch) and task.state != "cancelled" for task in tasks):
            needed = time.monotonic()
    _release(batch, worker)
