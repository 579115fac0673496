"""Open the engine that the options ask for, or that suits the job."""

from __future__ import annotations

import warnings
from collections.abc import Callable

from tep.engines.one_way import one_way
from tep.engines.poles import by_poles
from tep.engines.protocol import Engine, Network
from tep.engines.python.engine import SOLVERS, PythonEngine
from tep.errors import EngineError, TepWarning
from tep.options import Options

JULIA_REPAID_SECONDS = 10.0
"""A job that would take the Python engine longer than this repays Julia's start-up."""


def engine_name(options: Options, python_seconds: float) -> str:
    """`auto` resolved. It ignores whether Julia is running already, so that a seed always gives the same plan."""
    if options.engine != "auto":
        return options.engine
    if options.julia_script is not None or options.solver not in (None, *SOLVERS):
        return "julia"
    if options.solver is not None or python_seconds <= JULIA_REPAID_SECONDS:
        return "python"
    from tep.engines.julia import is_ready

    return "julia" if is_ready() else "python"


def open_engine(network: Network, options: Options, python_seconds: float) -> Engine:
    if engine_name(options, python_seconds) == "julia":
        from tep.engines.julia import JuliaEngine

        try:
            return _whole(network, lambda each: JuliaEngine(each, options.solver, options.julia_script))
        except EngineError as error:
            if options.engine == "julia" or options.solver is not None or options.julia_script is not None:
                raise
            warnings.warn(f"using the Python engine, because Julia did not start: {error}", TepWarning, stacklevel=2)
    if options.solver not in (None, *SOLVERS):
        raise EngineError(
            f"the Python engine has no solver {options.solver!r}: it has {' and '.join(SOLVERS)}; "
            "highs, ipopt and registered solvers need --engine julia"
        )
    return python_engine(network, options.solver or SOLVERS[0])


def python_engine(network: Network, solver: str = SOLVERS[0]) -> Engine:
    return _whole(network, lambda each: PythonEngine(each, solver))


def _whole(network: Network, open_plain: Callable[[Network], Engine]) -> Engine:
    """With the choices that no engine makes for itself: the poles in service, and the direction of each cable."""
    return by_poles(network, lambda each: one_way(each, open_plain))
