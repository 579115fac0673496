"""The wall clock of one command or call, on which its time limit runs."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field


@dataclass
class CommandClock:
    limit: float | None = None
    publishes: bool = False  # whether a folder and a report follow the run
    started: float = field(default_factory=time.perf_counter)

    @property
    def remaining(self) -> float:
        return math.inf if self.limit is None else self.started + self.limit - time.perf_counter()


_CURRENT = ContextVar[CommandClock | None]("clock", default=None)


@contextmanager
def command_clock() -> Iterator[CommandClock]:
    """The clock that is running, or else one that starts now."""
    token = _CURRENT.set(clock := _CURRENT.get() or CommandClock())
    try:
        yield clock
    finally:
        _CURRENT.reset(token)


@contextmanager
def off_the_clock() -> Iterator[None]:
    """For a user's own code, which may make runs of its own."""
    token = _CURRENT.set(None)
    try:
        yield
    finally:
        _CURRENT.reset(token)
