"""`run_batch`: from a study to its summary."""

from __future__ import annotations

import numbers
import os
import time
import warnings
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, nullcontext, suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any, Protocol

import pandas as pd

from tep.batch.executors.pool import Pool
from tep.batch.jobs import Finished, Job, Outcome
from tep.batch.progress import Tally, Watcher, watching
from tep.batch.store.folder import Manifest
from tep.batch.store.writing import REPLACED, Store, open_store
from tep.batch.study.expansion import expand
from tep.batch.study.keys import StudySource, read_study
from tep.engines.julia.installation import find_installation
from tep.errors import EngineError, InputError, TepWarning

MOST_THREADS = 4096
SPARE_THREADS = 6  # they save results, which is mostly waiting for the disk, while the workers go on
TABLES_EVERY_SECONDS = 30.0


class Executor(Protocol):
    def capacity(self) -> int: ...

    def run(self, job: Job) -> Outcome: ...

    def close(self) -> None: ...


def run_batch(
    study: StudySource,
    out: str | os.PathLike[str],
    workers: int | None = None,
    scheduler: str | None = None,
    client: Any = None,
    progress: bool | Watcher = False,
) -> pd.DataFrame:
    """Run every combination of a study that `out` does not hold yet, and return the summary.

    `study` is a YAML file or a mapping of its keys. The runs go to `workers` processes, by default one a core, or
    to the Dask cluster at the address `scheduler` or behind `client`. `progress` is True for a bar on standard
    error, or a function that takes a `BatchProgress`. A run that fails gets the status `failed` and raises nothing.
    """
    check_place(workers, scheduler, client)
    return run_jobs(*prepare_batch(study, out), out, workers, scheduler, client, progress)


def prepare_batch(study: StudySource, out: str | os.PathLike[str]) -> tuple[Manifest, list[Job]]:
    return expand(read_study(study), [Path(out, name) for name in REPLACED])


def run_jobs(
    manifest: Manifest,
    jobs: Sequence[Job],
    out: str | os.PathLike[str],
    workers: int | None,
    scheduler: str | None,
    client: Any,
    progress: bool | Watcher,
) -> pd.DataFrame:
    with open_store(Path(out).absolute(), manifest) as store, watching(progress) as watch:
        waiting = [job for job in jobs if not store.has_result(job.run)]
        tally = Tally(len(jobs), waiting)
        try:
            if waiting:
                store.write_tables()
                with _executor(waiting, workers, scheduler, client) as executor:
                    _drive(waiting, executor, store, tally, watch)
            else:
                watch(tally.now(workers=0))
        except BaseException:
            with suppress(InputError):  # on a full disk, the first error is the one to show
                store.write_tables()
            raise
        return store.write_tables().summary


def check_place(workers: object, scheduler: object, client: object) -> None:
    if sum(place is not None for place in (workers, scheduler, client)) > 1:
        raise InputError("give only one of workers, scheduler and client")
    if workers is not None and not (isinstance(workers, numbers.Integral) and 1 <= int(workers) <= MOST_THREADS):
        raise InputError(f"workers must be a whole number from 1 to {MOST_THREADS:,}, not {workers!r}")
    if scheduler is not None and not (isinstance(scheduler, str) and scheduler.strip()):
        raise InputError(f"scheduler must be an address such as tcp://host:8786, not {scheduler!r}")
    if (scheduler is not None or client is not None) and find_spec("distributed") is None:
        raise EngineError("a cluster needs Dask: pip install 'tep-planner[dask]'")


@contextmanager
def _executor(jobs: Sequence[Job], workers: int | None, scheduler: str | None, client: Any) -> Iterator[Executor]:
    if scheduler is None and client is None:
        if any(job.options.engine == "julia" for job in jobs):
            find_installation()
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        yield Pool(int(workers or cores or 1))
        return
    from tep.batch.executors.cluster import Cluster, connect

    with nullcontext(client) if scheduler is None else connect(scheduler) as connected:
        yield Cluster(connected, {job.options.engine for job in jobs})


def _drive(jobs: Sequence[Job], executor: Executor, store: Store, tally: Tally, watch: Watcher) -> None:
    """A thread sees each job through to the disk, so Ctrl-C, which only this thread feels, loses no finished run."""

    def complete(job: Job) -> Outcome:
        outcome = executor.run(job)
        store.save(job.run, outcome)
        return outcome

    waiting, tables_written = deque(jobs), time.monotonic()
    running: dict[Future[Outcome], Job] = {}
    with ThreadPoolExecutor(MOST_THREADS, "tep-batch") as threads:
        try:
            while waiting or running:
                capacity = executor.capacity()
                watch(tally.now(capacity))
                while waiting and len(running) < 2 * capacity + SPARE_THREADS:
                    job = waiting.popleft()
                    running[threads.submit(complete, job)] = job
                for future in wait(running, 0.5, FIRST_COMPLETED).done:
                    job, outcome = running.pop(future), future.result()
                    tally.count(job, failed=not isinstance(outcome, Finished))
                    for text in outcome.warnings if isinstance(outcome, Finished) else ():
                        warnings.warn(f"run {job.run}: {text}", TepWarning, stacklevel=3)
                if time.monotonic() - tables_written > TABLES_EVERY_SECONDS:
                    store.write_tables()
                    tables_written = time.monotonic()
            watch(tally.now(capacity))
        finally:
            executor.close()
