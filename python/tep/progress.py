"""A search's progress on standard error: a bar on a terminal, an occasional line in a log."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tep.search.control import Progress

LOG_EVERY_SECONDS = 10.0


@contextmanager
def progress_bar(shown: bool) -> Iterator[Callable[[Progress], None] | None]:
    if not shown:
        yield None
        return
    from rich import progress as rich
    from rich.console import Console

    console = Console(stderr=True)
    if not (console.is_terminal or console.is_jupyter):
        yield _logger()
        return
    columns = rich.TextColumn("{task.description}"), rich.BarColumn(24), rich.TimeElapsedColumn()
    bar = rich.Progress(*columns, rich.TextColumn("{task.fields[best]}"), console=console, transient=True)
    task = bar.add_task("starting the engine", total=1.0, best="")
    with bar:
        yield lambda now: bar.update(
            task, description=now.stage, completed=0.999 * (now.fraction or 0), best=_best(now)
        )


def _logger() -> Callable[[Progress], None]:
    due = LOG_EVERY_SECONDS

    def log(now: Progress) -> None:
        nonlocal due
        if now.seconds >= due:
            due = now.seconds + LOG_EVERY_SECONDS
            print(f"{now.stage}, {now.seconds:.0f} s  {_best(now)}".rstrip(), file=sys.stderr, flush=True)

    return log


def _best(now: Progress) -> str:
    figures = (("best", now.best_musd), ("bound", now.lower_bound_musd))
    return ", ".join(f"{name} {value:,.4f} M$" for name, value in figures if value is not None)
