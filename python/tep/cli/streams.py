"""Standard output and error that may be full or closed, and never stop a command from saving its work."""

from __future__ import annotations

import errno
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any, TextIO, cast


class Stream:
    """Passes text on until that fails, and then keeps the `failure` and discards the rest."""

    def __init__(self, stream: TextIO | None) -> None:
        if isinstance(stream, io.TextIOWrapper) and not stream.closed:
            stream.reconfigure(errors="backslashreplace")
        self._is_closed = stream is None or stream.closed
        self._stream = io.StringIO() if stream is None or stream.closed else stream
        self.failure: OSError | None = None

    def write(self, text: str) -> int:
        with self._guard():
            if self._is_closed and text:
                raise OSError(errno.EBADF, "it is closed")
            if self.failure is None:
                self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with self._guard():
            self._stream.flush()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    @contextmanager
    def _guard(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.failure = self.failure or error
            with suppress(OSError):  # or Python would fail at exit, on what is left in the buffer
                _discard(self._stream.fileno())


@contextmanager
def guarded_streams() -> Iterator[Stream]:
    """Gives standard output."""
    for descriptor in (1, 2):
        try:
            os.fstat(descriptor)
        except OSError:  # the next file to be opened would take its number, and with it what a solver prints
            _discard(descriptor)
    output, errors = Stream(sys.stdout), Stream(sys.stderr)
    with redirect_stdout(cast(TextIO, output)), redirect_stderr(cast(TextIO, errors)):
        try:
            yield output
        finally:
            output.flush()
            errors.flush()


def _discard(descriptor: int) -> None:
    if (nowhere := os.open(os.devnull, os.O_WRONLY)) != descriptor:
        os.dup2(nowhere, descriptor)
        os.close(nowhere)
