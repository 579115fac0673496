"""A search's progress on standard error: a bar on a terminal or in a notebook, an occasional line in a log."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tep.notebook import in_notebook, notebook_bar
from tep.search.control import Progress
from tep.words import millions

LOG_EVERY_SECONDS = 10.0


@contextmanager
def progress_bar(shown: bool, currency: str) -> Iterator[Callable[[Progress], None] | None]:
    if not shown:
        yield None
        return
    if in_notebook():
        with notebook_bar() as show:
            yield lambda now: show(_line(now, currency), now.fraction)
        return
    from rich import progress as rich
    from rich.console import Console

    console = Console(stderr=True)
    if not console.is_terminal:
        yield _logger(currency)
        return
    columns = rich.TextColumn("{task.description}"), rich.BarColumn(24), rich.TimeElapsedColumn()
    bar = rich.Progress(*columns, rich.TextColumn("{task.fields[best]}", markup=False), console=console, transient=True)
    task = bar.add_task("starting the engine", total=1.0, best="")
    with bar:
        yield lambda now: bar.update(
            task, description=now.stage, completed=0.999 * (now.fraction or 0), best=_best(now, currency)
        )


def _logger(currency: str) -> Callable[[Progress], None]:
    due = LOG_EVERY_SECONDS

    def log(now: Progress) -> None:
        nonlocal due
        if now.seconds >= due:
            due = now.seconds + LOG_EVERY_SECONDS
            print(_line(now, currency), file=sys.stderr, flush=True)

    return log


def _line(now: Progress, currency: str) -> str:
    return f"{now.stage}, {now.seconds:.0f} s  {_best(now, currency)}".rstrip()


def _best(now: Progress, currency: str) -> str:
    figures = (("best", now.best_musd), ("bound", now.lower_bound_musd))
    return ", ".join(f"{name} {value:,.4f} {millions(currency)}" for name, value in figures if value is not None)
