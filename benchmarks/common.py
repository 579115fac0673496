"""What the benchmarks share: the studies with their known values, timing, and Markdown tables."""

from __future__ import annotations

import argparse
import os
import re
import subprocess
import sys
import time
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import tep
from tep.engines.julia import is_ready

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"
MILP = SHARED / "reference" / "milp.py"
ENGINES = ["python", "julia"] if is_ready() else ["python"]

# A child's peak memory starts from its parent's, so a small process stands between.
_MEASURED = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


@dataclass(frozen=True)
class Study:
    source: Path
    known_musd: float  # the least objective known
    losses: bool = False
    security: bool = False
    objective: str = "total"
    changes: dict[str, float] = field(default_factory=dict)

    @property
    def name(self) -> str:
        words = ["losses"] * self.losses + ["n1"] * self.security + [f"{value:g}" for value in self.changes.values()]
        return "+".join([self.source.name, *words])

    @property
    def options(self) -> dict[str, Any]:
        return {"losses": self.losses, "security": self.security, "objective": self.objective}

    def case(self) -> tep.Case:
        return tep.load_case(self.source).with_changes(self.changes)

    def is_reached(self, objective_musd: float) -> bool:
        """To the four decimals that are known."""
        return objective_musd <= self.known_musd + 1e-4


def _ten_years(name: str, *known: float) -> list[Study]:
    switches = (False, False), (True, False), (False, True), (True, True)
    return [Study(ROOT / "cases" / name, value, *on) for value, on in zip(known, switches, strict=True)]


def one_year(name: str, known: float, security: bool = False, **changes: float) -> Study:
    return Study(SHARED / "benchmarks" / name, known, False, security, "investment", changes)


STUDIES = {
    study.name: study
    for study in (
        *_ten_years("garver", 198.9161, 208.7441, 231.1556, 248.7957),
        *_ten_years("ieee24", 459.4182, 479.9695, 503.6265, 530.6421),
        one_year("garver-static", 110),
        one_year("garver-static", 180, True),
        one_year("garver-static", 160, True, emergency_rating=1.2),
        one_year("garver-static-fixed", 200),
        one_year("garver-static-fixed", 298, True),
        one_year("ieee24-static", 152),
        one_year("ieee24-static", 441, True),
        one_year("ieee24-static-g1", 390),
        one_year("ieee24-static-g3", 218),
        one_year("south46", 72.870),
        one_year("south46-fixed", 154.420),
    )
    if study.source.exists()
}

# No value is published for these two, which need about 25 circuits; these are the least that any run has found.
HARDER = [one_year("ieee24-static-g1", 1033, True), one_year("south46-fixed", 348.620, True)]
CHOICES = STUDIES | {study.name: study for study in HARDER if study.source.exists()}


def search_parser(description: str | None, seeds: int) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--engine", choices=ENGINES, default="python")
    parser.add_argument("--seeds", type=int, default=seeds, help=f"seeds 0 to N - 1; default: {seeds}")
    return parser


def timed_plan(study: Study, **options: Any) -> tuple[tep.Result, float]:
    """The result, and the processor seconds of the search and its final check."""
    case = study.case()
    if options["engine"] == "julia":
        tep.evaluate("garver", engine="julia")  # start-up is not part of the run
    start = time.process_time()
    result = tep.plan(case, **study.options, **options)
    return result, time.process_time() - start


def run_python(*arguments: object) -> tuple[str, float]:
    """The output and peak megabytes of a new Python process, on one thread."""
    command = [sys.executable, "-c", _MEASURED, sys.executable, *map(str, arguments)]
    text = subprocess.check_output(command, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"}, text=True)
    output, _, peak = text.strip().rpartition("\n")
    return output, int(peak) / (2**20 if sys.platform == "darwin" else 1024)


def run_milp(study: Study, time_limit: float) -> tuple[float, float, float | None]:
    """The textbook MILP's seconds, bound and true total (None without a secure plan)."""
    output = run_python(MILP, study.source, int(study.losses), int(study.security), time_limit)[0]
    seconds, bound = re.findall(r"([\d.]+) s, bound (\S+)", output)[0]
    totals = re.findall(r"total=(?:np\.float64\()?([-\d.e+]+)", output)
    return float(seconds), float(bound), float(totals[0]) if totals else None


def print_header(*cells: str) -> None:
    print()
    print_row(cells)
    print("|" + "---|" * len(cells))


def print_row(cells: Iterable[object]) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
