"""Atomic writes: a reader sees the old file or the whole new one, never a part."""

import itertools
import os
import uuid
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from tep.errors import InputError


def write_atomic(path: Path, content: str | bytes) -> None:
    """Replace `path` with `content` (text as UTF-8), creating its folder. Raises `OSError`."""
    write_together(path.parent, {path.name: content})


def write_together(folder: Path, files: Mapping[str, str | bytes]) -> None:
    """Replace the files in their order, but only once all are on disk, so that a full disk changes none."""
    folder.mkdir(parents=True, exist_ok=True)
    scratches = {name: folder / f".{name}.{uuid.uuid4().hex[:8]}.tmp" for name in files}
    try:
        for name, content in files.items():
            with scratches[name].open("wb") as stream:
                stream.write(content.encode() if isinstance(content, str) else content)
                stream.flush()
                os.fsync(stream.fileno())
        for name in files:
            scratches[name].replace(folder / name)
            del scratches[name]
    finally:
        for scratch in scratches.values():
            scratch.unlink(missing_ok=True)


def require_other_files(outputs: Iterable[Path], inputs: Iterable[str | os.PathLike[str]]) -> None:
    """Refuse to write over an input, by whichever link or spelling either is named."""
    for output, source in itertools.product(outputs, inputs):
        is_same = False
        with suppress(OSError, ValueError):
            # Resolved first, since `new/../grid.m` comes to exist once its folder has been made.
            is_same = os.path.samefile(os.path.realpath(output), source)
        if is_same:
            raise InputError(f"{output} is an input of this command and would be replaced; write somewhere else")


def require_writable_folder(folder: Path) -> None:
    """Refuse an output folder before the work starts rather than after it."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise InputError(f"cannot write to {folder}: {nearest} is not a folder")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"cannot write to {folder}: {nearest} is read-only")
