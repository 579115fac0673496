"""Loaded by each Python that has this folder on its path. In a batch's worker it logs runs and spoils chosen ones."""

import os
import sys

if "tep.batch.executors.serving" in sys.orig_argv:
    import ctypes
    import json
    import signal
    import subprocess
    import warnings
    from pathlib import Path

    import threadpoolctl

    from tep import EngineError, TepWarning, planning

    FOLDER = Path(os.environ["TEP_TEST_RIG"])
    real_plan = planning.plan

    def plan(case, checked=None, /, **options):
        seed, log = options["seed"], FOLDER / "attempts"
        earlier = sum(json.loads(line)["seed"] == seed for line in log.read_text().splitlines())
        faults = json.loads((FOLDER / "faults").read_text()).get(str(seed), [])
        fault = faults[earlier] if earlier < len(faults) else None
        if fault == "hang":
            subprocess.Popen([sys.executable, "-I", "-S", "-c", "import time; time.sleep(600)"])
        threads = max(pool["num_threads"] for pool in threadpoolctl.threadpool_info())
        with log.open("a") as stream:
            stream.write(json.dumps({"seed": seed, "pid": os.getpid(), "threads": threads}) + "\n")
        match fault:
            case "raise":
                raise ZeroDivisionError("a bug")
            case "refuse":
                raise EngineError("=the solver gave up")
            case "crash":
                os.write(2, b"last words\n")
                os.kill(os.getpid(), signal.SIGKILL)
            case "hang":  # as a solver does: outside Python, and holding its lock
                ctypes.PyDLL(None).sleep(600)
            case "chatter":
                os.write(1, b"a solver's banner\n" * 20_000)
                warnings.warn("a doubt", TepWarning, stacklevel=1)
        return real_plan(case, checked, **options)

    planning.plan = plan
