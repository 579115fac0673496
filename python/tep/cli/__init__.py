"""The `tep` command: flags in, a call to the API, and printing."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Sequence
from typing import Any

from tep.cli.parser import build_parser
from tep.cli.streams import Stream, guarded_streams
from tep.clock import command_clock
from tep.errors import TepError, TepWarning
from tep.words import visible


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit code."""
    with command_clock(), guarded_streams() as output:
        try:
            flags = vars(build_parser().parse_args(arguments))
        except SystemExit as usage:
            raise SystemExit(_after_output(int(usage.code or 0), output)) from None
        return _after_output(_run(flags), output)


def _run(flags: dict[str, Any]) -> int:
    with warnings.catch_warnings():
        warnings.simplefilter("always", TepWarning)
        warnings.showwarning = lambda message, *_, **__: _complain("warning", message)
        try:
            from tep.cli import commands  # after parsing, so that --help needs no NumPy

            code: int = getattr(commands, flags.pop("command"))(**flags)
            return code
        except TepError as error:
            _complain("error", error)
            return error.exit_code
        except KeyboardInterrupt:
            print("tep: interrupted", file=sys.stderr)
            return 130
        except MemoryError:
            _complain("error", "out of memory")
            return 3


def _after_output(code: int, output: Stream) -> int:
    """0 and 1 are verdicts, which are not given where what explains them was lost."""
    output.flush()
    if output.failure is None or code > 1:
        return code
    if isinstance(output.failure, BrokenPipeError):
        return 141
    _complain("error", f"cannot write to standard output: {output.failure.strerror or output.failure}")
    return 2


def _complain(kind: str, message: object) -> None:
    print(f"tep: {kind}: " + "\n".join(map(visible, str(message).split("\n"))), file=sys.stderr)
