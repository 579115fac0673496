"""The time limit, on a clock that only the engine's work and the reading of the case advance."""

import time

import pytest

import tep
from networks import line, small_case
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


@pytest.mark.filterwarnings("ignore:the time limit is too short")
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


def test_building_nothing_is_not_priced_where_that_would_take_the_search_s_time(clock):
    clock.update(search=1.0)
    with pytest.warns(tep.TepWarning, match="too short to price building nothing"):
        result = tep.plan("garver", time_limit=30, **LONG)
    assert result.baseline is None
    assert tep.plan("garver", time_limit=10**6, iterations=1, engine="python").baseline["total_cost_musd"] > 0


def test_hours_that_cannot_be_priced_within_the_limit_are_said_before_it(clock):
    clock.update(search=1.0)
    hourly = {"load_mw": {2: [50 + hour % 24 for hour in range(2400)]}}
    case = small_case({1: 0, 2: 80}, [line(1, 2, rating_mw=60, max_new=1, cost_musd=1)], blocks=None, hourly=hourly)
    said = []
    with pytest.warns(tep.TepWarning) as caught:
        result = tep.plan(
            case, time_limit=20, engine="python", progress=lambda _: said.append((len(caught), clock["now"]))
        )
    assert "in every hour takes about" in str(caught[0].message)
    assert min(now for warnings, now in said if warnings) < 20
    assert result.feasible
