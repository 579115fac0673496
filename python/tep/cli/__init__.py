"""The `tep` command: flags in, a call to the API, and printing."""

from __future__ import annotations

import io
import os
import sys
import warnings
from collections.abc import Sequence

from tep.cli.parser import build_parser
from tep.errors import TepError, TepWarning
from tep.words import visible


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit code."""
    flags = vars(build_parser().parse_args(arguments))
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.simplefilter("always", TepWarning)
        warnings.showwarning = lambda message, *_, **__: _complain("warning", message)
        try:
            from tep.cli import commands  # after parsing, so that --help needs no NumPy

            code: int = getattr(commands, flags.pop("command"))(**flags)
            sys.stdout.flush()
            return code
        except TepError as error:
            _complain("error", error)
            return error.exit_code
        except KeyboardInterrupt:
            print("tep: interrupted", file=sys.stderr)
            return 130
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 141
        except MemoryError:
            _complain("error", "out of memory")
            return 3


def _complain(kind: str, message: object) -> None:
    print(f"tep: {kind}: " + "\n".join(map(visible, str(message).split("\n"))), file=sys.stderr)
