"""On badly scaled networks, every route of the Julia engine finds the optimum that another solver proves."""

import numpy as np
import pytest

from fixtures.jump.scaling import assert_optimal, badly_scaled
from tep.engines.julia import JuliaEngine
from tep.engines.protocol import ECONOMIC

pytestmark = pytest.mark.julia


@pytest.mark.parametrize(("solver", "final"), [(None, False), (None, True), ("highs", False), ("ipopt", False)])
def test_a_dispatch_is_optimal(solver, final):
    for seed in range(100):
        network, circuits = badly_scaled(seed)
        found = JuliaEngine(network, solver).solve(circuits[None], np.array([0]), np.array([ECONOMIC]), final)
        assert_optimal(network, circuits, found)
