"""How the time and memory of reading a case grow with its size: `python benchmarks/reading.py [--buses N]`."""

import argparse
import gc
import tempfile
import time
import tracemalloc
from pathlib import Path

import yaml

from tep.case import Case, load_case, read_plan, write_case, write_matpower

REPEATS = 3


def ring(buses: int) -> Case:
    """Four rows for each bus: itself, a unit and two corridors."""
    line = {"r_pu": 0.01, "rating_mw": 200, "existing": 1, "max_new": 1, "cost_musd": 12.5}
    numbers = range(1, buses + 1)
    return Case(
        buses=[{"bus": bus, "load_mw": 10 + bus % 70 / 4} for bus in numbers],
        generators=[{"bus": bus, "max_mw": 50, "cost_linear": 10 + bus % 37} for bus in numbers],
        corridors=[
            {"from_bus": bus, "to_bus": (bus + step) % buses + 1, "x_pu": (5 + bus % 30) / 100, **line}
            for bus in numbers
            for step in (0, 2)
        ],
    )


def write_formats(case: Case, folder: Path) -> dict[str, Path]:
    paths = {"CSV": folder / "csv", "YAML": folder / "case.yaml", "xlsx": folder / "case.xlsx", ".m": folder / "case.m"}
    write_case(case, paths["CSV"])
    write_case(case, paths["xlsx"])
    write_matpower(case, read_plan(case, None), 1, paths[".m"])
    paths["YAML"].write_text(
        yaml.safe_dump({key: value for key, value in case.to_dict().items() if key != "warnings"}), encoding="utf-8"
    )
    return paths


def measure(path: Path) -> tuple[float, float]:
    """The least processor time in seconds, and the peak of allocated memory in MB, to read and tabulate a case."""

    def seconds() -> float:
        gc.collect()
        start = time.process_time()
        load_case(path).corridors  # noqa: B018 (the frames are built on first use)
        return time.process_time() - start

    least = min(seconds() for _ in range(REPEATS))
    tracemalloc.start()
    seconds()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return least, peak / 2**20


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--buses", type=int, default=500, help="of the smaller case; the larger has ten times as many")
    buses = parser.parse_args().buses
    with tempfile.TemporaryDirectory() as scratch:
        small, large = (write_formats(ring(size), Path(scratch, str(size))) for size in (buses, 10 * buses))
        print(f"{4 * buses:,} rows, then {40 * buses:,}")
        print(f"{'format':<8}{'seconds':>16}{'ratio':>7}{'MB':>16}{'ratio':>7}")
        for name in small:
            pairs = zip(measure(small[name]), measure(large[name]), strict=True)
            print(f"{name:<8}" + "".join(f"{one:8.2f}{ten:8.2f}{ten / one:7.1f}" for one, ten in pairs), flush=True)


if __name__ == "__main__":
    main()
