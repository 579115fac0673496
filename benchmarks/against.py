"""Whole commands, side by side with another install of tep, such as an earlier release."""

from __future__ import annotations

import argparse
import json
import shlex
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from common import ENGINES, print_header, print_row, run_python

BOTH = "plan ieee24 --losses --security"
COMMANDS = {
    "python": f"{BOTH} --engine python",
    "julia": f"{BOTH} --engine julia",
    "exact": f"{BOTH} --method exact --engine python",
    "exact-julia": f"{BOTH} --method exact --engine julia",
    "certify": f"{BOTH} --certify --engine python",
    "certify-julia": f"{BOTH} --certify --engine julia",
    "batch": "batch python.yaml --workers 2",
    "batch-julia": "batch julia.yaml --workers 2",
    "highs": "plan garver --security --solver highs --engine julia",
    "ipopt": "plan garver --losses --solver ipopt --engine julia",
}
STUDY = "case: ieee24\noptions: {{security: true, engine: {}}}\nsweep: {{seed: [0, 1, 2, 3, 4, 5, 6, 7]}}\n"


def arguments(command: str, folder: Path) -> list[str]:
    words = command.split()
    if words[0] == "plan":
        return [*words, "--json"]
    (folder / words[1]).write_text(STUDY.format(Path(words[1]).stem))
    return ["batch", str(folder / words[1]), *words[2:], "--out", tempfile.mkdtemp(dir=folder)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--other", metavar="COMMAND", help="that runs the other tep; by default only this one is timed")
    parser.add_argument("--commands", nargs="+", choices=COMMANDS, default=COMMANDS)
    parser.add_argument("--repeats", type=int, default=3, help="they take turns, and the median counts; default: 3")
    flags = parser.parse_args()
    print_header("`tep`", "Total, M$", "Gap", "Final check", "MB", "Seconds", "The other's", "Times as fast")
    for command in map(COMMANDS.__getitem__, flags.commands):
        if "julia" in command and "julia" not in ENGINES:
            continue
        ours, theirs = [], []
        with tempfile.TemporaryDirectory() as folder:
            for _ in range(flags.repeats):
                started = time.perf_counter()
                output, peak_mb = run_python("-m", "tep", *arguments(command, Path(folder)))
                ours.append(time.perf_counter() - started)
                if flags.other:
                    other = [*shlex.split(flags.other), *arguments(command, Path(folder))]
                    subprocess.run(other, check=True, stdout=subprocess.DEVNULL, stderr=sys.stderr)
                    theirs.append(time.perf_counter() - started - ours[-1])
        cells = ["", "", "", ""]
        if command.startswith("plan"):
            result = json.loads(output)
            gap = "" if result["gap"] is None else f"{result['gap']:.3%}"
            check = 1 - result["search_seconds"] / result["seconds"]
            cells = [f"{result['total_cost_musd']:.4f}", gap, f"{check:.0%}", f"{peak_mb:.0f}"]
        own, others = statistics.median(ours), statistics.median(theirs or [float("nan")])
        print_row([f"`{command}`", *cells, f"{own:.1f}", f"{others:.1f}", f"{others / own:.1f}"])


if __name__ == "__main__":
    main()
