"""A program written against the release keeps working. The fixture is `describe()` on that release: never edit it."""

import json
from pathlib import Path

import pytest

from interface import describe
from tep.options import ENGINE_OPTIONS, MODEL_OPTIONS, RESULT_OPTIONS, SEARCH_OPTIONS, EvaluateKeywords, PlanKeywords

RELEASED = json.loads((Path(__file__).with_name("fixtures") / "interface-0.1.0.json").read_text(encoding="utf-8"))


def still_takes(now, then):
    """Whether every call that `then` allowed means the same: only parameters with defaults are new, and come last."""

    def positional(parameters):
        return parameters[: next((at for at, name in enumerate(parameters) if name[0] == "*"), None)]

    is_in_order = positional(now)[: len(positional(then))] == positional(then)
    return is_in_order and set(then) <= set(now) and all("=" in name or name[0] == "*" for name in {*now} - {*then})


def test_every_released_name_and_flag_is_there():
    assert set(RELEASED["names"]) - set(describe()["names"]) == set()


def test_every_released_call_still_fits():
    calls = describe()["calls"]
    assert [name for name, then in RELEASED["calls"].items() if not still_takes(calls[name], then)] == []


@pytest.mark.parametrize(
    "now", [["b=1", "a"], ["a", "c=2", "b=1"], ["a", "b=2"], ["a", "b=1", "*", "c"], ["a", "*", "b=1"]]
)
def test_a_changed_signature_would_be_noticed(now):
    assert still_takes(["a", "b=1", "c=2", "*", "d=3"], ["a", "b=1"])
    assert not still_takes(now, ["a", "b=1"])


def test_the_typed_keywords_are_the_options():
    assert set(EvaluateKeywords.__annotations__) == {*MODEL_OPTIONS, *RESULT_OPTIONS, *ENGINE_OPTIONS}
    assert set(PlanKeywords.__annotations__) == {*MODEL_OPTIONS, *SEARCH_OPTIONS, *RESULT_OPTIONS, *ENGINE_OPTIONS}
