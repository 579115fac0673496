"""A batch's speed-up on two workers, its workers' memory, and its overhead: `python benchmarks/batch.py`.

The first needs two idle cores. For a quick try, add `--speedup-runs 2 --memory-runs 4 --trivial-runs 200
--iterations 1`; a count of 0 leaves a part out. Exits with 1 if a target is missed.
"""

import argparse
import os
import statistics
import tempfile
import time
from collections import defaultdict
from contextlib import suppress

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import psutil

import tep
from tep.batch import BatchProgress

LEAST_SPEEDUP = 1.7
MOST_MEGABYTES = 1500
MOST_GROWTH = 0.10
MOST_OVERHEAD_MS = 20.0
BASELINE_RUNS = 1000


def timed_batch(study: dict, runs: int, workers: int, progress=False) -> float:
    """Seconds from the call to the summary, with the workers' start-up."""
    with tempfile.TemporaryDirectory(prefix="tep-benchmark-") as folder:
        start = time.perf_counter()
        summary = tep.run_batch(study | {"sweep": {"seed": range(runs)}}, folder, workers, progress=progress)
        seconds = time.perf_counter() - start
    if (errors := summary["error"].dropna()).size:
        raise SystemExit(f"{errors.size} runs failed: {errors.iloc[0]}")
    return seconds


def speedup(study: dict, runs: int) -> bool:
    one, two = (timed_batch(study, runs, workers) for workers in (1, 2))
    figures = f"{runs} runs: {one:.1f} s on one worker, {two:.1f} s on two, {one / two:.2f} times the throughput"
    return verdict("speed-up", figures, f"at least {LEAST_SPEEDUP}", one / two >= LEAST_SPEEDUP)


def memory(study: dict, runs: int) -> bool:
    """Growth compares the median resident size over the last quarter of a worker's runs with that over the second."""
    samples = defaultdict(list)

    def sample(now: BatchProgress) -> None:
        for child in psutil.Process().children() if now.done else ():  # until then they may be loading
            with suppress(psutil.Error):
                if "tep.batch.executors.serving" in child.cmdline():
                    samples[child.pid].append(child.memory_info().rss / 1e6)

    seconds, met = timed_batch(study, runs, 2, sample), []
    for number, sizes in enumerate(samples.values(), 1):
        quarter = max(1, len(sizes) // 4)
        early, late = statistics.median(sizes[quarter : 2 * quarter] or sizes), statistics.median(sizes[-quarter:])
        figures = (
            f"worker {number} in {runs} runs ({seconds:.0f} s): {early:.0f} MB early, {late:.0f} MB late "
            f"({late / early - 1:+.1%}), {max(sizes):.0f} MB at most"
        )
        target = f"under {MOST_MEGABYTES:,} MB, growing under {MOST_GROWTH:.0%}"
        met.append(verdict("memory", figures, target, max(sizes) < MOST_MEGABYTES and late < early * (1 + MOST_GROWTH)))
    return bool(met) and all(met)


def overhead(runs: int) -> bool:
    """What a run costs in a batch of one worker, saved and summarised, beyond a bare `tep.plan` in a loop."""
    case = tep.Case(
        buses=[{"bus": 1, "load_mw": 0}, {"bus": 2, "load_mw": 100}],
        generators=[{"bus": 1, "max_mw": 200, "cost_linear": 10}],
        corridors=[
            {"from_bus": 1, "to_bus": 2, "x_pu": 0.1, "rating_mw": 60, "existing": 1, "max_new": 1, "cost_musd": 1}
        ],
    )
    options = {"engine": "python", "particles": 1, "iterations": 1}
    tep.plan(case, **options)
    sampled, start = min(runs, BASELINE_RUNS), time.perf_counter()
    for seed in range(sampled):
        tep.plan(case, seed=seed, **options)
    bare = 1000 * (time.perf_counter() - start) / sampled
    batched = 1000 * timed_batch({"case": case, "options": options}, runs, 1) / runs
    figures = f"{runs:,} trivial runs: {batched:.1f} ms each, {bare:.1f} ms in a bare loop, so {batched - bare:.1f} ms"
    return verdict("overhead", figures, f"under {MOST_OVERHEAD_MS:g} ms", batched - bare < MOST_OVERHEAD_MS)


def verdict(part: str, figures: str, target: str, met: bool) -> bool:
    print(f"{part:9} {figures}  [{target}: {'met' if met else 'MISSED'}]", flush=True)
    return met


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--speedup-runs", type=int, default=20, metavar="N")
    parser.add_argument("--memory-runs", type=int, default=100, metavar="N")
    parser.add_argument("--trivial-runs", type=int, default=10_000, metavar="N")
    parser.add_argument("--engine", choices=("python", "julia"), default="python", help="for the IEEE-24 N-1 runs")
    parser.add_argument("--particles", type=int, metavar="N", help="default: as in tep plan")
    parser.add_argument("--iterations", type=int, metavar="N", help="default: as in tep plan")
    flags = parser.parse_args()
    search = {name: getattr(flags, name) for name in ("engine", "particles", "iterations")}
    study = {"case": "ieee24", "options": {"security": True} | search}
    print(f"IEEE-24 with N-1 on the {flags.engine} engine; {os.cpu_count()} cores", flush=True)
    met = [
        not flags.speedup_runs or speedup(study, flags.speedup_runs),
        not flags.memory_runs or memory(study, flags.memory_runs),
        not flags.trivial_runs or overhead(flags.trivial_runs),
    ]
    return 0 if all(met) else 1


if __name__ == "__main__":
    raise SystemExit(main())
