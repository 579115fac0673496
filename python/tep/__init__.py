"""Transmission expansion planning with quadratic losses and N-1 security.

Names load on first use, so that importing tep is quick and never starts Julia.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from tep.engines.julia.libraries import prefer_julias_cpp_library as _prefer_julias_cpp_library
from tep.errors import EngineError, InputError, TepError, TepWarning
from tep.version import __version__ as __version__

if TYPE_CHECKING:
    from tep.api import evaluate, plan
    from tep.batch import run_batch
    from tep.case import Case, check_case, load_case, write_case
    from tep.exporting import export
    from tep.planning import Interrupted
    from tep.report import write_report
    from tep.results.result import Result, load_result
    from tep.search.control import Progress

__all__ = [
    "Case",
    "EngineError",
    "InputError",
    "Interrupted",
    "Progress",
    "Result",
    "TepError",
    "TepWarning",
    "check_case",
    "evaluate",
    "export",
    "load_case",
    "load_result",
    "plan",
    "run_batch",
    "write_case",
    "write_report",
]

_HOMES = {
    "case": ("Case", "check_case", "load_case", "write_case"),
    "search.control": ("Progress",),
    "results.result": ("Result", "load_result"),
    "exporting": ("export",),
    "planning": ("Interrupted",),
    "batch": ("run_batch",),
    "report": ("write_report",),
    "api": ("evaluate", "plan"),
}

_prefer_julias_cpp_library()


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name == home or name in names:
            module = import_module(f"tep.{home}")
            return module if name == home else getattr(module, name)
    raise AttributeError(f"module 'tep' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
