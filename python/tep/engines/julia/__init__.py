"""The Julia engine. Importing this starts nothing; `embedded` alone imports juliacall, on first use.

Names load on first use, so that `libraries` can act before NumPy is imported.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tep.engines.julia.engine import JuliaEngine
    from tep.engines.julia.installation import is_ready
    from tep.engines.julia.provision import setup, status
    from tep.engines.julia.runtime import is_started

__all__ = ["JuliaEngine", "is_ready", "is_started", "setup", "status"]

_HOMES = {
    "JuliaEngine": "engine",
    "is_ready": "installation",
    "is_started": "runtime",
    "setup": "provision",
    "status": "provision",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
