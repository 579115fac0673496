"""Large grids beside a rule of thumb, with each plan priced again by a reference that shares no code with tep."""

from __future__ import annotations

import argparse
import json
import re
import tempfile
import time
from pathlib import Path
from typing import Any

import pandas as pd

from common import ENGINES, SHARED, print_header, print_row, run_python

SECURE = {"ieee118": ("benchmarks", 15), "goc500": ("large", 30), "goc2000": ("large", 90)}  # folder, time limit
WITH_BRIDGES = {"ieee118"}  # on the outage list, which the rule of thumb cannot take
BEST_KNOWN = {
    "30_ieee": 40.98,
    "39_epri": 11.02,
    "60_c": 59.75,
    "89_pegase": 7.7842,
    "118_ieee": 140.288,
    "300_ieee": 145.64,
    "588_sdet": 40.032,
    "1354_pegase": 259.4834,
}


def timed(*arguments: object) -> tuple[str, float, float]:
    """The output, wall seconds and peak megabytes of a new Python process."""
    start = time.perf_counter()
    output, peak_mb = run_python(*arguments)
    return output, time.perf_counter() - start, peak_mb


def reference_total(output: str, key: str = "total") -> str:
    total = float(re.findall(rf"{key}[= ](?:np\.float64\()?([-\d.e+]+)", output)[0])
    return f"{total:,.2f}" if re.search("feasible[= ]True", output) else "not feasible"


def reference(case: Path, out: str, is_secure: bool) -> str:
    """The quick evaluator's output where it applies: with security, and no listed outage that splits the grid."""
    if is_secure and case.name not in WITH_BRIDGES:
        return timed(SHARED / "reference" / "large.py", case, Path(out, "plan.csv"))[0]
    return timed(SHARED / "reference" / "oracle.py", case, 0, int(is_secure), Path(out, "plan.csv"))[0]


def secure(names: list[str], engines: list[str]) -> None:
    print_header(
        "Grid", "Planner", "Limit, s", "First plan, s", "Total, M$", "By the reference", "Wall, s", "Check, s", "MB"
    )
    for name in names:
        case, limit = SHARED / SECURE[name][0] / name, SECURE[name][1]
        for engine in engines:
            if engine == "thumb" and name in WITH_BRIDGES:
                continue
            if engine == "thumb":
                output, _, peak_mb = timed(SHARED / "reference" / "greedy.py", case)
                first, check = re.findall(r"in ([\d.]+) s", output)
                print_row([name, "rule of thumb", "", first, "", reference_total(output), "", check, f"{peak_mb:,.0f}"])
                continue
            with tempfile.TemporaryDirectory() as out:
                flags = "--security", "--engine", engine, "--time-limit", limit, "--out", out, "--json"
                output, wall, peak_mb = timed("-m", "tep", "plan", case, *flags)
                result: dict[str, Any] = json.loads(output)
                first = pd.read_csv(Path(out, "convergence.csv")).dropna(subset="best_musd")["seconds"].min()
                priced = reference_total(reference(case, out, True))
            figures = f"{first:.1f}", f"{result['total_cost_musd']:,.2f}", priced, f"{wall:.0f}"
            check = f"{result['seconds'] - result['search_seconds']:.1f}"
            print_row([name, engine, limit, *figures, check, f"{peak_mb:,.0f}"])


def least_investment(names: list[str], engines: list[str]) -> None:
    print_header("PGLib grid", "Engine", "Investment, M$", "By the reference", "Above the best known", "Wall, s")
    for name in names:
        for engine in (each for each in engines if each != "thumb"):
            with tempfile.TemporaryDirectory() as out:
                case = SHARED / "large" / f"pglib-tep-{name}"
                flags = "--engine", engine, "--time-limit", 30, "--out", out, "--json"
                output, wall, _ = timed("-m", "tep", "plan", case, *flags)
                priced = reference_total(reference(case, out, False), "investment")
            found = json.loads(output)["objective_musd"]
            print_row([name, engine, f"{found:.4f}", priced, f"{found / BEST_KNOWN[name] - 1:.1%}", f"{wall:.0f}"])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--grids", nargs="+", choices=[*SECURE, *BEST_KNOWN], default=[*SECURE, *BEST_KNOWN])
    parser.add_argument("--planners", nargs="+", choices=["thumb", *ENGINES], default=["thumb", *ENGINES])
    flags = parser.parse_args()
    for table, grids in ((secure, SECURE), (least_investment, BEST_KNOWN)):
        if chosen := [name for name in flags.grids if name in grids]:
            table(chosen, flags.planners)
