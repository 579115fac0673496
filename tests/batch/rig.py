"""A quick study, a way to watch and spoil its runs in real workers, and comparisons of what batches leave."""

import json
import os
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pandas as pd
import psutil
import yaml

HOOK = Path(__file__).with_name("hook")
PATIENCE_SECONDS = 300
SEEDS = list(range(1, 9))
# So small a swarm is quick, and ends on a different plan for each seed.
STUDY = {
    "case": "garver",
    "options": {"method": "bpso-classic", "particles": 3, "iterations": 1, "engine": "python"},
    "sweep": {"seed": SEEDS},
}


class Rig:
    """Workers started with `environment` log each attempt at a run here, and suffer the faults set by `spoil`."""

    def __init__(self, folder):
        self._folder = folder
        self.temporary = folder / "temporary"
        self.temporary.mkdir(parents=True)
        path = os.pathsep.join(filter(None, (str(HOOK), os.environ.get("PYTHONPATH"))))
        self.environment = os.environ | {"TEP_TEST_RIG": str(folder), "PYTHONPATH": path, "TMPDIR": str(self.temporary)}
        self.spoil({})

    def spoil(self, faults):
        """Forget the attempts so far. `faults` gives for a seed what befalls its first attempts, in order."""
        (self._folder / "attempts").write_text("")
        (self._folder / "faults").write_text(json.dumps(faults))

    def attempts(self, key="seed"):
        whole_lines = (self._folder / "attempts").read_text().split("\n")[:-1]
        return [json.loads(line)[key] for line in whole_lines]

    def worker_on(self, seed):
        """The process that takes this seed, once one has."""
        wait_until(lambda: seed in self.attempts())
        return psutil.Process(self.attempts("pid")[self.attempts().index(seed)])

    @contextmanager
    def command(self, study, out, *flags):
        """A running `tep batch`, in a process group of its own as at a terminal."""
        path = self._folder / "study.yaml"
        path.write_text(yaml.safe_dump(study, sort_keys=False))
        with self.process("tep", "batch", path, "--out", out, *flags, stderr=subprocess.PIPE) as process:
            yield process

    @contextmanager
    def process(self, module, *arguments, stderr=subprocess.DEVNULL):
        command = [sys.executable, "-m", module, *map(str, arguments)]
        streams = {"stdout": subprocess.DEVNULL, "stderr": stderr, "text": True}
        with subprocess.Popen(command, env=self.environment, start_new_session=True, **streams) as process:
            try:
                yield process
            finally:
                for member in family(process.pid) if process.poll() is None else ():
                    with suppress(psutil.NoSuchProcess):
                        member.kill()


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)


def family(pid):
    process = psutil.Process(pid)
    return [process, *process.children(recursive=True)]


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def wait_until_dead(processes):
    wait_until(lambda: not any(map(is_alive, processes)))


def saved_seeds(folder):
    return sorted(json.loads(path.read_text())["seed"] for path in folder.glob("runs/*/result.json"))


def untimed(folder):
    """Every table and result of a batch, digit for digit, less the readings of the clock."""
    content = {}
    for path in [*folder.glob("*.csv"), *folder.glob("runs/*/*")]:
        if path.suffix == ".csv":
            columns = pd.read_csv(path, dtype=str, keep_default_na=False).to_dict("list")
        else:
            columns = json.loads(path.read_text())
        content[str(path.relative_to(folder))] = {key: value for key, value in columns.items() if "seconds" not in key}
    return content
