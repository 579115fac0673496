"""`tep julia setup` and `tep julia status`. Each Julia is tried in a process of its own, so a bad one harms nothing."""

from __future__ import annotations

import os
import re
import shutil
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

from tep import bundled
from tep.engines.julia.child import same_python
from tep.engines.julia.embedded import stdout_to_stderr
from tep.engines.julia.installation import (
    DEPOT_VARIABLE,
    EXECUTABLE_VARIABLE,
    PROJECT_VARIABLE,
    Installation,
    find_installation,
    home,
    remember,
)
from tep.errors import EngineError, InputError

COMPILE_SECONDS = 3600
LAST_LINES = 12
# Which libraries Julia finds depends on those that are loaded already, so this loads all that a run may.
PROBE = "import ssl, tep.cli.commands, tep.planning, tep.engines.julia.probe as probe; probe.main()"


def setup(executable: str | os.PathLike[str] | None = None, project: str | os.PathLike[str] | None = None) -> str:
    """Install Julia through juliapkg, or adopt `executable` offline; remember it, and say what is there."""
    if executable is None and project is not None:
        raise InputError("a Julia project needs its Julia: give --executable with --project")
    installation = _install() if executable is None else _adopt(os.fspath(executable), project)
    description = _probe(installation)
    remember(installation)
    if os.environ.get(EXECUTABLE_VARIABLE) or os.environ.get(PROJECT_VARIABLE):
        description += f"\nUnset {EXECUTABLE_VARIABLE} and {PROJECT_VARIABLE}: while set, they override this."
    return description


def status() -> tuple[bool, str]:
    """Whether TEPCore really loads and solves, and what is there or what is wrong."""
    try:
        return True, _probe(find_installation())
    except EngineError as error:
        return False, str(error)


def _install() -> Installation:
    try:
        import juliapkg

        with stdout_to_stderr():
            juliapkg.resolve(force=True)
        return Installation(juliapkg.executable(), juliapkg.project(), os.environ.get(DEPOT_VARIABLE))
    except Exception as error:  # juliapkg raises plain exceptions
        cause = "Julia's package manager failed" if isinstance(error, subprocess.CalledProcessError) else error
        hint = "without a network, adopt a Julia with `tep julia setup --executable PATH --project PATH`"
        raise EngineError(f"juliapkg could not install Julia and its packages ({cause}); {hint}") from error


def _adopt(executable: str, project: str | os.PathLike[str] | None) -> Installation:
    found = shutil.which(os.path.expanduser(executable))
    if found is None:
        raise InputError(f"{executable}: there is no such program")
    given = "" if project is None else os.path.abspath(os.path.expanduser(project))
    if given and not any(Path(given, name).is_file() for name in ("", "Project.toml", "JuliaProject.toml")):
        raise InputError(f"{project}: there is no Julia project here (no Project.toml)")
    script = Path(__file__).with_name("adopt.jl")
    arguments = [given, str(home() / "project"), str(bundled.TEPCORE), version("juliacall")]
    command = [found, "--startup-file=no", str(script), *arguments]
    binary, chosen = _last_line(command, {}, f"{found} cannot be adopted", "adopted=").split("\0")
    return Installation(binary, chosen, os.environ.get(DEPOT_VARIABLE))


def _probe(installation: Installation) -> str:
    """Start it as a run would, which also compiles TEPCore if that is still to do."""
    command = [sys.executable, "-P", "-c", PROBE]
    variables = installation.variables() | same_python()
    versions = _last_line(command, variables, f"{installation.executable} cannot run TEPCore", "versions=")
    places = {"executable": installation.executable, "project": installation.project, "TEPCore": bundled.TEPCORE}
    lines = [f"  {name:<10}  {value}" for name, value in (places | {"versions": versions}).items()]
    return "\n".join(["Julia is ready.", *lines])


def _last_line(command: list[str], variables: dict[str, str], failure: str, key: str) -> str:
    """Run `command` offline, and return what follows `key` on its last line."""
    environment = os.environ | {"JULIA_PKG_OFFLINE": "true", "PYTHONIOENCODING": "utf-8"} | variables
    try:
        done = subprocess.run(
            command,
            env=environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            timeout=COMPILE_SECONDS,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise EngineError(f"{failure}: {error}") from error
    last = done.stdout.strip().rpartition("\n")[2]
    if done.returncode == 0 and last.startswith(key):
        return last.removeprefix(key)
    said = [line for line in done.stderr.splitlines() if line.strip() and not _is_stack_frame(line)]
    raise EngineError(f"{failure}: " + ("\n".join(said[-LAST_LINES:]) or "it does not answer as Julia does"))


def _is_stack_frame(line: str) -> bool:
    return re.match(r"\s*(Stacktrace:|\[\d+\] |@ )", line) is not None
