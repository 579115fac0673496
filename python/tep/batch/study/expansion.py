"""From a study to its runs. Every case is loaded and every combination checked here, before anything runs."""

from __future__ import annotations

import base64
import hashlib
import itertools
import json
import os
import pickle
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from tep.batch.jobs import Job
from tep.batch.store.folder import Label, Manifest
from tep.batch.store.reading import label_text
from tep.batch.study.keys import OPTIONS, Study, located
from tep.batch.study.labels import labels_of
from tep.bundled import CASES
from tep.case import Case, bundled_cases, load_case
from tep.case.case import emit_warnings
from tep.case.data.findings import shown
from tep.case.doubts import option_doubts
from tep.case.formats.text_file import read_bytes
from tep.engines.choice import engine_name, open_engine
from tep.errors import EngineError, InputError
from tep.files import require_other_files
from tep.methods import python_seconds
from tep.model.lowering import lower
from tep.options import Options
from tep.version import __version__

GRACE_SECONDS = 300.0
"""A run is killed at twice its `time_limit` plus this, which leaves room for the final check on a slow machine."""

JULIA_SOLVERS = ("daqp", "highs", "ipopt")
"""Those that TEPCore has before a script registers more. A study is checked without starting Julia."""

_LEAST_EFFORT = 0.05
_KEYED = tuple(vars(Options()))[: tuple(vars(Options())).index("julia_script")]
"""Format 1 names a run by these options. A later one counts only when it is set, so that old batches resume."""


@dataclass(frozen=True)
class _Scenario:
    """The runs that differ only in their seed."""

    fingerprint: str
    job: Job

    def seeded(self, seed: int | None) -> Job:
        options = self.job.options if seed is None else replace(self.job.options, seed=seed)
        script = None if self.job.script is None else hashlib.sha256(self.job.script).hexdigest()
        keyed = {
            name: value for name, value in vars(options).items() if name in _KEYED or value != getattr(Options, name)
        }
        inputs = json.dumps([__version__, self.fingerprint, keyed | {"julia_script": script}], sort_keys=True)
        # Unlike hexadecimal, base 32 does not look like a number to a spreadsheet.
        run = base64.b32encode(hashlib.sha256(inputs.encode()).digest()[:10]).decode().lower()
        return replace(self.job, run=run, options=options)


def _fingerprint(case: Case, options: Options) -> str:
    """A case's own leaves out the AC data, which change no plan."""
    if not options.ac:
        return case.fingerprint
    return hashlib.sha256(
        json.dumps(case.to_dict() | {"name": "", "warnings": []}, sort_keys=True).encode()
    ).hexdigest()


def expand(study: Study, outputs: Iterable[Path] = ()) -> tuple[Manifest, list[Job]]:
    """The study's manifest, and a job for each different run in it. None of `outputs` may be among its inputs."""
    labels = {}
    for key, values in study.sweep.items():
        with located(f"{study.origin}, key sweep.{key}"):
            labels[key] = labels_of(key, values)
    inputs = _Inputs(study, labels)
    runs, jobs = [], {}
    with _each_warning_once():
        for places in itertools.product(*(range(len(values)) for values in labels.values())):
            choice = dict(zip(labels, places, strict=True))
            swept = tuple(labels[key][place] for key, place in choice.items())
            seed = study.sweep["seed"][choice.pop("seed")] if "seed" in choice else None
            job = inputs.scenario(choice).seeded(seed)
            jobs[job.run] = job
            runs.append((job.run, swept))
    require_other_files(outputs, inputs.files)
    described = {
        "name": study.name,
        "case": None if "case" in labels else labels_of("case", [study.case])[0],
        "options": {key: value for key, value in study.options.items() if key not in labels},
        "sweep": labels,
        "hard_time_limit": study.hard_time_limit,
        "tep_version": __version__,
    }
    # A change of script costs a worker a new start of Julia, so the runs of one script go together.
    return Manifest(described, runs), sorted(jobs.values(), key=lambda job: job.script or b"")


class _Inputs:
    """Loads each case and script once. A choice is the place of a value in each swept key's list."""

    def __init__(self, study: Study, labels: Mapping[str, list[Label]]) -> None:
        self._study, self._labels = study, labels
        self.files = {study.origin}
        self._bases: dict[int | None, Case] = {}
        self._cases: dict[tuple[int, ...], tuple[Case, bytes]] = {}
        self._scripts: dict[str, bytes] = {}
        self._scenarios: dict[tuple[int, ...], _Scenario] = {}

    def scenario(self, choice: dict[str, int]) -> _Scenario:
        if (places := tuple(choice.values())) not in self._scenarios:
            case, pickled = self._case({key: place for key, place in choice.items() if key not in OPTIONS})
            swept = {key: self._study.sweep[key][place] for key, place in choice.items() if key in OPTIONS}
            with located(self._place(choice)):
                options = Options.merge(case.options, self._study.options | swept)
                emit_warnings(option_doubts(case, options))
                self._scenarios[places] = _Scenario(_fingerprint(case, options), self._job(case, pickled, options))
        return self._scenarios[places]

    def _job(self, case: Case, pickled: bytes, options: Options) -> Job:
        problem, script = lower(case, options), None
        effort = python_seconds(problem)
        # `auto` is settled here, so that every worker does the same run whatever it has installed.
        options = replace(options, engine=engine_name(options, effort))
        if options.engine == "python" and options.solver is not None:
            try:
                open_engine(problem.network, options, effort)
            except EngineError as error:
                raise InputError(str(error)) from None
        if options.engine == "julia" and options.julia_script is None and options.solver not in (None, *JULIA_SOLVERS):
            advice = f"it has {', '.join(JULIA_SOLVERS)}, and those that a julia_script registers"
            raise InputError(f"the Julia engine has no solver {shown(options.solver)}: {advice}")
        if options.julia_script is not None:
            path = self._path(options.julia_script)
            if options.julia_script not in self._scripts:
                self._scripts[options.julia_script] = read_bytes(path)
                self.files.add(str(path))
            script, options = self._scripts[options.julia_script], replace(options, julia_script=path.name)
        limit = self._study.hard_time_limit
        if limit is None and options.time_limit is not None:
            limit = 2 * options.time_limit + GRACE_SECONDS
        return Job("", pickled, options, script, limit, effort + _LEAST_EFFORT)

    def _case(self, choice: dict[str, int]) -> tuple[Case, bytes]:
        if (places := tuple(choice.values())) not in self._cases:
            changes = {key: self._study.sweep[key][place] for key, place in choice.items()}
            if (base := choice.get("case")) not in self._bases:
                with located(f"{self._study.origin}, key {'case' if base is None else 'sweep.case'}"):
                    self._bases[base] = self._load(changes.get("case", self._study.case))
            changes.pop("case", None)
            with located(self._place(choice)):
                case = self._bases[base].with_changes(changes, self._study.folder) if changes else self._bases[base]
            self.files.update(case.files)
            self._cases[places] = case, pickle.dumps(case)
        return self._cases[places]

    def _load(self, source: Any) -> Case:
        if isinstance(source, Mapping) and self._study.origin != "study":
            raise InputError("must be a case's path or a bundled case's name; put the case's keys in a file of its own")
        if not isinstance(source, str | os.PathLike) or not os.fspath(source):
            return load_case(source)
        path = self._path(os.fspath(source))
        # A bundled case must not give way to one that happens to lie in the working folder.
        if source in bundled_cases() and not (path.is_file() or any(path.glob("case.y*ml"))):
            path = CASES / source
        return load_case(path)

    def _path(self, given: str) -> Path:
        return self._study.folder / os.path.expanduser(given.strip().replace("\\", "/"))

    def _place(self, choice: dict[str, int]) -> str:
        values = ", ".join(f"{key}={label_text(self._labels[key][place])}" for key, place in choice.items())
        return f"{self._study.origin}, with {values}" if values else self._study.origin


@contextmanager
def _each_warning_once() -> Iterator[None]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield
    for message in {str(found.message): found.message for found in caught}.values():
        warnings.warn(message, stacklevel=5)
