"""Linux loads one library of each name, so the C++ library that NumPy brings can hide a newer one of Julia's."""

from __future__ import annotations

import os
import re
import shutil
from pathlib import Path

CPP_LIBRARY = re.compile(r"/libstdc\+\+\.so\.6\.0\.(\d+)")


def shadowed_cpp_library(executable: str) -> Path | None:
    """The newest C++ library of this Julia, if the process has loaded an older one."""
    try:
        loaded = CPP_LIBRARY.search(os.fsdecode(Path("/proc/self/maps").read_bytes()))
    except OSError:
        return None
    lib = Path(shutil.which(executable) or executable).resolve().parent.parent / "lib"
    paths = (path for folder in (lib, lib / "julia") for path in folder.glob("libstdc++*"))
    own = {int(found[1]): path for path in paths if (found := CPP_LIBRARY.fullmatch(f"/{path.name}"))}
    return own[max(own)] if loaded and own and max(own) > int(loaded[1]) else None
