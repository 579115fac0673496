"""Linux loads one library of each name, so the C++ library that NumPy brings can hide a newer one of Julia's."""

from __future__ import annotations

import ctypes
import os
import re
import shutil
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from tep.engines.julia.installation import find_installation
from tep.errors import EngineError

CPP_LIBRARY = re.compile(r"/libstdc\+\+\.so\.6\.0\.(\d+)$", re.MULTILINE)


def shadowed_cpp_library(executable: str) -> Path | None:
    """The newest C++ library of this Julia, if the process has loaded an older one."""
    loaded = _loaded_version()
    return None if loaded is None else _newer_than(loaded, executable)


def prefer_julias_cpp_library() -> None:
    """Called before NumPy is imported, this lets Julia run in this process, which is quicker than in a child."""
    if sys.platform != "linux" or _loaded_version() is not None:
        return
    folders = [Path(sys.base_prefix, "lib"), Path("/usr/lib64"), Path("/usr/lib"), *Path("/usr/lib").glob("*-linux-*")]
    usual = _by_version([*folders, *map(Path, filter(None, os.environ.get("LD_LIBRARY_PATH", "").split(":")))])
    with suppress(EngineError, OSError):
        if usual and (newer := _newer_than(max(usual), find_installation().executable)):
            ctypes.CDLL(str(newer))


def _loaded_version() -> int | None:
    with suppress(OSError):
        if found := CPP_LIBRARY.search(os.fsdecode(Path("/proc/self/maps").read_bytes())):
            return int(found[1])
    return None


def _newer_than(version: int, executable: str) -> Path | None:
    lib = Path(shutil.which(executable) or executable).resolve().parent.parent / "lib"
    own = _by_version([lib, lib / "julia"])
    return own[max(own)] if own and max(own) > version else None


def _by_version(folders: Iterable[Path]) -> dict[int, Path]:
    paths = (path for folder in folders for path in folder.glob("libstdc++*"))
    return {int(found[1]): path for path in paths if (found := CPP_LIBRARY.search(str(path)))}
