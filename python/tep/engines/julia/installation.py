"""Which Julia this Python environment uses, and where that is remembered."""

from __future__ import annotations

import json
import os
import shutil
import sys
import tomllib
from contextlib import suppress
from dataclasses import asdict, dataclass
from importlib.metadata import version
from pathlib import Path

from tep.errors import EngineError
from tep.files import write_atomic

HOME_VARIABLE = "TEP_JULIA_HOME"
EXECUTABLE_VARIABLE, PROJECT_VARIABLE = "PYTHON_JULIACALL_EXE", "PYTHON_JULIACALL_PROJECT"
DEPOT_VARIABLE = "JULIA_DEPOT_PATH"
SETUP_HINT = "run `tep julia setup`, or `tep julia setup --executable PATH --project PATH` to adopt a Julia offline"


@dataclass(frozen=True)
class Installation:
    """A Julia, a project that holds PythonCall and TEPCore's dependencies, and the depots if not the default."""

    executable: str
    project: str
    depot: str | None = None

    def variables(self) -> dict[str, str]:
        """The environment in which juliacall starts this Julia without asking juliapkg, so without downloading."""
        chosen = {EXECUTABLE_VARIABLE: self.executable, PROJECT_VARIABLE: self.project}
        return chosen if self.depot is None else chosen | {DEPOT_VARIABLE: self.depot}


def home() -> Path:
    """tep's own folder for Julia: in the Python environment, or the user's where that is shared."""
    if override := os.environ.get(HOME_VARIABLE):
        return Path(override).absolute()
    is_private = sys.prefix != sys.base_prefix or sys.prefix == os.environ.get("CONDA_PREFIX")
    return Path(sys.prefix, "tep-julia") if is_private else Path(os.path.expanduser("~"), ".tep-julia")


def remember(installation: Installation) -> None:
    try:
        write_atomic(_record(), json.dumps(asdict(installation), indent=2) + "\n")
    except OSError as error:
        raise EngineError(f"cannot write {_record()} ({error.strerror}); set {HOME_VARIABLE} to a folder") from error


def find_installation() -> Installation:
    """The one that juliacall's variables name, else the remembered one. Raises `EngineError` saying what to do."""
    executable, project = os.environ.get(EXECUTABLE_VARIABLE), os.environ.get(PROJECT_VARIABLE)
    if executable and project:
        found, source = Installation(executable, project), f"{EXECUTABLE_VARIABLE} and {PROJECT_VARIABLE}"
    elif executable or project:
        raise EngineError(f"set both {EXECUTABLE_VARIABLE} and {PROJECT_VARIABLE}, or neither")
    else:
        found, source = _recall(), str(_record())
    if shutil.which(found.executable) is None:
        raise EngineError(f"there is no Julia at {found.executable} (from {source}); {SETUP_HINT}")
    if not os.path.exists(found.project):
        raise EngineError(f"there is no Julia project at {found.project} (from {source}); {SETUP_HINT}")
    return found


def require_matching_pythoncall(installation: Installation) -> None:
    """juliacall starts only with the PythonCall of its own version. A project may have a manifest for each Julia."""
    project, wanted, held = Path(installation.project), version("juliacall"), set()
    for manifest in (project.parent if project.is_file() else project).glob("*Manifest*.toml"):
        with suppress(OSError, ValueError, LookupError):
            held.add(tomllib.loads(manifest.read_text(encoding="utf-8"))["deps"]["PythonCall"][0]["version"])
    if held and wanted not in held:
        raise EngineError(
            f"juliacall {wanted} needs PythonCall {wanted}, but {project} has PythonCall {max(held)}; "
            f"run `pip install juliacall=={max(held)}`, or add PythonCall {wanted} to that project, "
            "or run `tep julia setup` again"
        )


def is_ready() -> bool:
    """Whether a Julia is set up. Never starts or downloads one."""
    try:
        find_installation()
    except EngineError:
        return False
    return True


def _record() -> Path:
    return home() / "installation.json"


def _recall() -> Installation:
    try:
        match json.loads(_record().read_bytes()):
            case {"executable": str(executable), "project": str(project), "depot": str() | None as depot}:
                return Installation(executable, project, depot)
    except (FileNotFoundError, NotADirectoryError):
        raise EngineError(f"Julia is not set up; {SETUP_HINT}") from None
    except (OSError, ValueError):
        pass
    raise EngineError(f"{_record()} cannot be read; {SETUP_HINT}")
