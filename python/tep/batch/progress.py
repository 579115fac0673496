"""A batch's progress, and its display on standard error: a bar on a terminal, an occasional line in a log."""

from __future__ import annotations

import datetime
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from tep.batch.jobs import Job
from tep.notebook import in_notebook, notebook_bar
from tep.progress import LOG_EVERY_SECONDS


@dataclass(frozen=True)
class BatchProgress:
    total: int
    done: int  # with those that failed and those that were reused
    failed: int
    reused: int  # found finished in the folder
    workers: int
    seconds: float
    seconds_left: float | None  # None until a run has finished


Watcher = Callable[[BatchProgress], None]


class Tally:
    """Counts the runs as they end. The time left assumes that effort goes on being spent at the same rate."""

    def __init__(self, total: int, jobs: Sequence[Job]) -> None:
        self._total, self._reused, self._ended, self._failed = total, total - len(jobs), 0, 0
        self._effort_left, self._effort_spent = sum(job.effort for job in jobs), 0.0
        self._start = self._latest = time.monotonic()

    def count(self, job: Job, failed: bool) -> None:
        self._ended, self._failed = self._ended + 1, self._failed + failed
        self._effort_left -= job.effort
        if not failed:
            self._effort_spent, self._latest = self._effort_spent + job.effort, time.monotonic()

    def now(self, workers: int) -> BatchProgress:
        clock, left = time.monotonic(), None
        if self._effort_spent:
            pace = (self._latest - self._start) / self._effort_spent
            left = max(0.0, pace * self._effort_left - (clock - self._latest))
        done = self._reused + self._ended
        return BatchProgress(self._total, done, self._failed, self._reused, workers, clock - self._start, left)


@contextmanager
def watching(progress: bool | Watcher) -> Iterator[Watcher]:
    if callable(progress) or not progress:
        yield progress if callable(progress) else lambda _: None
        return
    if in_notebook():
        with notebook_bar() as show:
            yield lambda now: show(_describe(now), now.done / max(now.total, 1))
        return
    from rich import progress as rich
    from rich.console import Console

    console = Console(stderr=True)
    if not console.is_terminal:
        yield _logger()
        return
    columns = rich.BarColumn(24), rich.TimeElapsedColumn(), rich.TextColumn("{task.description}")
    with rich.Progress(*columns, console=console, transient=True) as bar:
        task = bar.add_task("starting")
        yield lambda now: bar.update(task, description=_describe(now), completed=now.done, total=now.total)


def _logger() -> Watcher:
    due = 0.0

    def log(now: BatchProgress) -> None:
        nonlocal due
        if now.seconds >= due or now.done == now.total:
            due = now.seconds + LOG_EVERY_SECONDS
            print(_describe(now), file=sys.stderr, flush=True)

    return log


def _describe(now: BatchProgress) -> str:
    parts = [f"{now.done:,} of {now.total:,} runs done"]
    parts += [f"{count:,} {what}" for count, what in ((now.reused, "reused"), (now.failed, "failed")) if count]
    if now.done < now.total and not now.workers:
        parts.append("waiting for workers")
    elif now.done < now.total and now.seconds_left is not None:
        parts.append(f"about {datetime.timedelta(seconds=int(now.seconds_left) + 1)} left")
    return ", ".join(parts)
