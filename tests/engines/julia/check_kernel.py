"""`make test-kernel`: TEPCore's kernel on a Julia with no packages, against the Python engine's answers.

DAQP's C functions come from the `daqp` wheel, whose extension module exports them.
"""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from dataclasses import replace
from itertools import product
from pathlib import Path

import daqp
import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from fixtures.jump.samples import congested, hourly, sample, with_added_outages, with_held_outages
from tep import bundled
from tep.engines.julia.tables import network_tables
from tep.engines.protocol import ECONOMIC, INTACT
from tep.engines.python.engine import PythonEngine

SEEDS = range(20)
HELD_SEEDS = range(20, 40)
HOURLY_SEEDS = range(40, 43)
CONGESTED_SEEDS = range(43, 46)


def table(matrix):
    return {"shape": matrix.shape, "values": matrix.ravel().tolist()}


def dispatches(drawn):
    engine, rows = PythonEngine(drawn.network), (drawn.circuits, drawn.conditions)
    costs = engine.solve(*rows, np.full(len(drawn.circuits), ECONOMIC), final=True).cost
    return [
        {"circuits": circuits.tolist(), "condition": int(condition), "cost": cost, "violations": violations.tolist()}
        for circuits, condition, cost, violations in zip(*rows, costs, engine.check(*rows, False), strict=True)
    ]


def islands(network, circuits):
    ends = network.from_bus[circuits > 0], network.to_bus[circuits > 0]
    return connected_components(coo_array((np.ones(len(ends[0])), ends), (network.bus_count,) * 2))[0]


def flows(network, circuits):
    """Before and after each outage that splits nothing, with no limits and one generator to serve all load."""
    free, most = np.full(len(circuits), np.inf), np.zeros_like(network.unit_max)
    most[:, 0] = 100.0
    limits = {"flow_min": -free, "flow_max": free, "emergency_min": -free, "emergency_max": free}
    plain = replace(network, **limits, loss=0 * network.loss, unit_min=0 * most, unit_max=most, firm_load=0.0)
    live = np.flatnonzero(circuits).tolist()
    bridges = [k for k in live if islands(network, network.remaining(circuits, k)) > islands(network, circuits)]
    states = np.array([INTACT, *(k for k in live if k not in bridges)])
    flow = PythonEngine(plain).solve(np.tile(circuits, (len(states), 1)), 0 * states, states).flow
    found = {"bridges": bridges, "outages": states[1:].tolist(), "before": flow[0].tolist(), "after": table(flow[1:])}
    return {"circuits": circuits.tolist(), **found}


def answers(seed, losses):
    drawn = sample(seed, losses)
    if seed in HOURLY_SEEDS:
        drawn = hourly(seed, losses)
    elif seed in CONGESTED_SEEDS:
        drawn = congested(seed)
    elif seed in HELD_SEEDS:
        drawn = with_held_outages(drawn, seed)
    elif seed % 2:
        drawn = with_added_outages(drawn, seed)
    return {
        "tables": {name: table(matrix) for name, matrix in network_tables(drawn.network).items()},
        "dispatches": dispatches(drawn),
        "flows": [] if losses or seed not in SEEDS else [flows(drawn.network, circuits) for circuits in drawn.circuits],
    }


def toml(value):
    """Julia's standard library reads no JSON."""
    return json.dumps(value, separators=(",", "=")).replace("Infinity", "inf")


def libpython():
    """The extension module cannot be opened without it."""
    folder, name = Path(sysconfig.get_config_var("LIBDIR")), f"libpython{sysconfig.get_config_var('LDVERSION')}"
    found = [*folder.glob(f"{name}.so*"), *folder.glob(f"{name}.dylib")]
    return found[0] if found else sys.exit(f"the kernel's tests need a shared {name} in {folder}")


def main():
    julia = shutil.which("julia") or sys.exit("the kernel's tests need a `julia` on the PATH")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "answers.toml")
        seeds = *SEEDS, *HELD_SEEDS, *HOURLY_SEEDS
        cases = [*product(seeds, (False, True)), *product(CONGESTED_SEEDS, [False])]
        lines = [f'"seed {s}, losses {on}" = {toml(answers(s, on))}\n' for s, on in cases]
        path.write_text("".join(lines))
        bare = {"JULIA_DEPOT_PATH": folder + os.pathsep, "JULIA_LOAD_PATH": "@stdlib", "OPENBLAS_NUM_THREADS": "1"}
        script = bundled.TEPCORE / "test" / "bare.jl"
        command = [julia, "--startup-file=no", script, path, libpython(), daqp.__file__]
        return subprocess.run(command, env=os.environ | bare, timeout=600).returncode


if __name__ == "__main__":
    sys.exit(main())
