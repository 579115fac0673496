"""Sweep demand growth and the swarm's size over several seeds, and find the corridors that every future needs.

    python examples/sweep.py --out runs/sweep

Stop it at any time: the same command goes on from the runs that have finished.
"""

import argparse

import tep
from tep.batch import load_batch

parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
parser.add_argument("--out", required=True)
parser.add_argument("--case", default="ieee24")
parser.add_argument("--seeds", type=int, default=5)
parser.add_argument("--particles", type=int, nargs="+", default=[10, 30])
parser.add_argument("--iterations", type=int)
flags = parser.parse_args()

study = {
    "name": "Growth and swarm size",
    "case": flags.case,
    "options": {"security": True, "iterations": flags.iterations},
    "sweep": {
        "demand.reference_year": [1],  # loads grow from the case's own, which it otherwise reaches only in year 10
        "demand.growth": [0.005, 0.01],
        "particles": flags.particles,
        "seed": range(1, flags.seeds + 1),
    },
}
tep.run_batch(study, out=flags.out, progress=True)

batch = load_batch(flags.out)
columns = ["demand.growth", "particles", "feasible", "best_musd", "median_musd", "spread"]
print(batch.scenarios[columns].to_string(index=False))
print("\nBuilt in every scenario:")
always = batch.corridors.query("share == 1")
print(always[["corridor", "earliest_year", "latest_year", "least_circuits"]].to_string(index=False))
