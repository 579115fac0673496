"""What a worker is sent and what it answers. Neither names a file, so a worker needs no shared disk."""

from __future__ import annotations

from dataclasses import dataclass

from tep.options import Options


@dataclass(frozen=True)
class Job:
    """One run. `options` name the engine outright, and the Julia script by the name to give `script`."""

    run: str
    case: bytes  # pickled once for all the runs that share it
    options: Options
    script: bytes | None
    hard_time_limit: float | None
    effort: float  # a guess at its seconds, good only for comparing runs


@dataclass(frozen=True)
class Finished:
    files: dict[str, str]
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Failed:
    error: str
    attempts: int  # that a failure of this kind is worth
    detail: str = ""


Outcome = Finished | Failed
