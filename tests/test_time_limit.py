"""The time limit, on a clock that only the engine's work and the reading of the case advance."""

import time

import pytest

import tep
from tep import planning
from tep.engines.python.engine import PythonEngine
from tep.results.lines import result_lines

LONG = {"security": True, "iterations": 10**9, "engine": "python"}


@pytest.fixture
def clock(monkeypatch):
    seconds = {"now": 0.0, "reading": 0.0, "search": 0.01, "final": 0.0, "look": 0.005}
    start = time.perf_counter()

    def now():
        seconds["now"] += seconds["look"]
        return start + seconds["now"]

    def solve(self, circuits, conditions, states, final=False, solve=PythonEngine.solve):
        seconds["now"] += seconds["final" if final else "search"]
        return solve(self, circuits, conditions, states, final)

    def lower(*arguments, lower=planning.lower):
        seconds["now"] += seconds["reading"]
        return lower(*arguments)

    monkeypatch.setattr(time, "perf_counter", now)
    monkeypatch.setattr(PythonEngine, "solve", solve)
    monkeypatch.setattr(planning, "lower", lower)
    return seconds


def test_reading_and_the_final_check_are_within_the_limit(clock):
    clock.update(reading=8.0, final=0.3)
    result = tep.plan("garver", time_limit=30, **LONG)
    assert (result.secure, result.stopped, result.fallback) == (True, "time limit", False)
    assert result.seconds - result.search_seconds > 5
    assert 26 < clock["now"] <= 30


def test_a_check_that_cannot_fit_is_said_before_the_limit(clock):
    clock.update(final=3.0)
    said = []
    with pytest.warns(tep.TepWarning, match="final check alone takes about") as caught:
        tep.plan("garver", time_limit=20, progress=lambda _: said.append((len(caught), clock["now"])), **LONG)
    assert min(now for warnings, now in said if warnings) < 20


def test_building_everything_for_lack_of_time_is_called_a_fallback(clock):
    clock.update(look=1.0)
    result = tep.plan("garver", time_limit=1, **LONG)
    assert result.fallback and result.to_dict()["fallback"]
    assert result.plan["circuits"].sum() == result.case.corridors["max_new"].sum()
    assert any(text.startswith("A fallback") for text in result_lines(result))


def test_a_limit_that_is_not_reached_changes_nothing(clock):
    def history(**options):
        result = tep.plan("garver", security=True, iterations=3, engine="python", **options)
        return result.convergence.drop(columns="seconds").to_csv(), result.stopped

    clock.update(search=1.0)
    assert history(time_limit=10**6) == history()
