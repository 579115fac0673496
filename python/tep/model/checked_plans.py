"""Final checks that runs of one case can share. Each is made on a new engine, so no earlier work affects it."""

from __future__ import annotations

from collections.abc import Callable

from tep.arrays import IntArray
from tep.engines.protocol import Engine
from tep.model.final_check import Evaluation, StageCheck, check_stages, joined
from tep.model.problem import Problem
from tep.options import ENGINE_OPTIONS, MODEL_OPTIONS

KEPT = 4


class CheckedPlans:
    def __init__(self) -> None:
        self._kept: dict[tuple[object, ...], list[StageCheck]] = {}

    def evaluate(
        self, problem: Problem, open_engine: Callable[[], Engine], built: IntArray, tick: Callable[[], None]
    ) -> Evaluation:
        key = *(getattr(problem.options, name) for name in MODEL_OPTIONS + ENGINE_OPTIONS), built.tobytes()
        stages = self._kept.pop(key, None) or list(check_stages(problem, open_engine(), built, tick))[::-1]
        if problem.options.julia_script is None:  # its name does not say what it holds
            self._kept = dict([*self._kept.items(), (key, stages)][-KEPT:])
        return joined(problem, built, stages)
