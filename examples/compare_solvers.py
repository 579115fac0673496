"""Compare a solver that `custom_solver.jl` registers with the Julia engine's default, on the same seeds.

    python examples/compare_solvers.py --out runs/solvers

It needs `tep julia setup`.
"""

import argparse
from pathlib import Path

import tep

parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
parser.add_argument("--out", required=True)
parser.add_argument("--case", default="garver")
parser.add_argument("--solver", default="highs-no-presolve")
parser.add_argument("--seeds", type=int, default=3)
parser.add_argument("--particles", type=int)
parser.add_argument("--iterations", type=int)
parser.add_argument("--workers", type=int)
flags = parser.parse_args()

study = {
    "name": "Solvers",
    "case": flags.case,
    "options": {
        "engine": "julia",
        "julia_script": Path(__file__).with_name("custom_solver.jl"),
        "particles": flags.particles,
        "iterations": flags.iterations,
    },
    "sweep": {"seed": range(1, flags.seeds + 1), "solver": ["daqp", flags.solver]},  # daqp is the default
}
summary = tep.run_batch(study, out=flags.out, workers=flags.workers, progress=True)

if (errors := summary["error"].dropna()).size:
    raise SystemExit(errors.iloc[0])
print(summary.pivot(index="seed", columns="solver", values=["total_cost_musd", "seconds"]).round(4))
