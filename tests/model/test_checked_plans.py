"""A final check is shared only between runs of the same model and plan."""

import numpy as np
from pytest import approx

from networks import line, small_case, unit
from tep import load_case
from tep.engines.choice import python_engine
from tep.model.checked_plans import CheckedPlans
from tep.model.lowering import lower
from tep.options import Options


def test_another_seed_shares_a_check_and_another_model_or_plan_does_not():
    case = load_case(small_case({1: 0, 2: 80}, [line(1, 2, rating_mw=100, max_new=1, cost_musd=3)], [unit(1, 10)]))
    checked, opened = CheckedPlans(), []

    def evaluate(circuits, **options):
        problem = lower(case, Options(**options))

        def open_engine():
            opened.append(problem)
            return python_engine(problem.network)

        return checked.evaluate(problem, open_engine, np.array([[circuits]]), lambda: None)

    first, again = evaluate(0), evaluate(0, seed=7)
    assert (len(opened), again.problem.options.seed, again.objective, again.failures) == (1, 7, first.objective, [])
    assert evaluate(0, security=True).failures
    secure = evaluate(1, security=True)
    assert (len(opened), secure.failures, secure.objective - first.objective) == (3, [], approx(3))
