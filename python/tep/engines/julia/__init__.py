"""The Julia engine. Importing this starts nothing; `runtime` alone imports juliacall, on first use."""

from tep.engines.julia.engine import JuliaEngine
from tep.engines.julia.installation import is_ready
from tep.engines.julia.provision import setup, status
from tep.engines.julia.runtime import is_started

__all__ = ["JuliaEngine", "is_ready", "is_started", "setup", "status"]
