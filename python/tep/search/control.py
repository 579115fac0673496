"""What every method reports to and obeys: the best plan and bound so far, the clock, and the progress display."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from tep.clock import off_the_clock
from tep.search.encoding import Plan


@dataclass(frozen=True)
class Progress:
    stage: str
    fraction: float | None  # of this stage, where it can be told
    seconds: float
    best_musd: float | None  # objective of the best feasible plan
    lower_bound_musd: float | None


class TimeUp(Exception):
    """Unwinds a stage whose time has run out."""


class Proved(Exception):
    """Unwinds a search whose best plan the bound has proved."""


class Control:
    def __init__(self, time_limit: float | None = None, on_progress: Callable[[Progress], None] | None = None) -> None:
        self._start, self._on_progress = time.perf_counter(), on_progress
        self._end = self._deadline = self._start + (time_limit or math.inf)  # of the search, and of this stage
        self._alarm: tuple[float, Callable[[], None]] | None = None
        self._stage, self._next_display = "", 0.0
        self._fraction: float | None = None
        self.best: Plan | None = None
        self.objective = math.inf  # of `best`
        self.violation = math.inf  # of `best`; 0 if it is feasible
        self.bound = -math.inf  # proved; infinite where no plan is feasible
        self.timed_out = False
        self.interrupts = 0  # presses of Ctrl-C
        self.interrupts_borne = 0  # that the present work goes on through
        self.history: list[tuple[str, int, float, float, float]] = []  # stage, iteration, seconds, objective, bound
        self._iteration = 0
        self._outer: Control | None = None
        self._enough: float | None = None  # the gap at which this stage ends

    def inner(self, share: float = 1.0) -> Control:
        """For a search whose plans and bounds are not yet this one's, on a share of the stage's time left."""
        inner = Control(max(share * self.remaining, 1e-9))
        inner._outer = self
        return inner

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._start

    @property
    def remaining(self) -> float:
        """Seconds left to the present stage."""
        return self._deadline - time.perf_counter()

    @property
    def left(self) -> float:
        """Seconds left to all the stages that have a limit."""
        return self._end - time.perf_counter()

    @property
    def upper_bound(self) -> float:
        """The best feasible plan's objective; infinite without one."""
        return self.objective if self.violation == 0 else math.inf

    @contextmanager
    def stage(self, name: str, share: float | None = 1.0, gap: float | None = None) -> Iterator[None]:
        """Run a block on a share of the time left (None: without a limit), or until a plan is within `gap`."""
        self._enough = gap
        self._deadline = math.inf if share is None else time.perf_counter() + share * self.left
        self._stage, self._fraction, self._next_display = name, None, 0.0
        self._iteration = next((row[1] + 1 for row in reversed(self.history) if row[0] == name), 0)
        try:
            yield
        except TimeUp:
            self.timed_out = True
        except Proved:
            pass
        finally:
            self._deadline, self._enough = self._end, None

    def is_within(self, gap: float) -> bool:
        """Whether the best plan is proved that near to the best possible, or no plan feasible."""
        upper = self.upper_bound
        return self.bound >= (upper - 0.99 * gap * abs(upper) if upper < math.inf else upper)

    def hold_back(self, seconds: float) -> None:
        """End the stages that have a limit this much sooner."""
        self._end -= seconds
        self._deadline = min(self._deadline, self._end)

    def call_at(self, seconds: float, work: Callable[[], None]) -> None:
        """Do this at the first `tick` after so many seconds, if that is in a stage with time left."""
        self._alarm = time.perf_counter() + seconds, work

    def obey_interrupt(self) -> None:
        if self.interrupts > self.interrupts_borne:
            raise KeyboardInterrupt

    def tick(self) -> None:
        """Call this often: it refreshes the display and raises `TimeUp` or `KeyboardInterrupt`."""
        if self._outer is not None:
            self._outer.tick()
        self.obey_interrupt()
        now = time.perf_counter()
        if self._alarm is not None and self._alarm[0] < now < self._deadline < math.inf:
            work, self._alarm = self._alarm[1], None
            work()
            now = time.perf_counter()
        if self._enough is not None and self.is_within(self._enough):
            raise Proved
        if now > self._deadline:
            raise TimeUp
        if self._on_progress is not None and now > self._next_display:
            self._next_display = now + 0.1
            best, bound = (value if math.isfinite(value) else None for value in (self.upper_bound, self.bound))
            with off_the_clock():
                self._on_progress(Progress(self._stage, self._fraction, now - self._start, best, bound))

    def offer(self, plan: Plan, objective: float, violation: float = 0.0) -> bool:
        """Keep the plan if it violates less than the best, or as little and costs less."""
        margin = 1e-7 * violation if math.isfinite(violation) else 0.0
        better = violation < self.violation - margin or (
            violation <= self.violation + margin and objective < self.objective - 1e-9 * abs(objective)
        )
        if better or self.best is None:
            self.best, self.objective, self.violation = plan, objective, violation
            self._record()
        return better

    def discard(self) -> None:
        """Forget the best plan: the final check refused it."""
        self.best, self.objective, self.violation = None, math.inf, math.inf

    def raise_bound(self, bound: float) -> None:
        if bound > self.bound:
            self.bound = bound
            self._record()

    def lower_bound_by(self, amount: float) -> None:
        """Correct the bound, in the history too."""
        if amount > 0:
            self.bound -= amount
            self.history = [(*row[:4], min(row[4], self.bound)) for row in self.history]

    def end_iteration(self, fraction: float | None = None) -> None:
        self._fraction = fraction
        self._record()
        self._iteration += 1
        self.tick()

    def _record(self) -> None:
        """One row for each iteration."""
        if self.history and self.history[-1][:2] == (self._stage, self._iteration):
            self.history.pop()
        self.history.append((self._stage, self._iteration, self.seconds, self.upper_bound, self.bound))
