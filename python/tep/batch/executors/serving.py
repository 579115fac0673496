"""A worker's own process: it reads jobs from standard input and answers on standard output, one at a time."""

from __future__ import annotations

import os
import pickle
import sys
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import chdir, contextmanager
from dataclasses import asdict
from functools import lru_cache
from pathlib import Path

from tep import planning
from tep.batch.jobs import Failed, Finished, Job, Outcome
from tep.case import Case
from tep.case.doubts import option_doubts
from tep.errors import TepError, TepWarning
from tep.model.checked_plans import CheckedPlans


@lru_cache(maxsize=1)
def _load_case(pickled: bytes) -> tuple[Case, CheckedPlans]:
    return pickle.loads(pickled), CheckedPlans()


def serve(scratch: Path) -> None:
    """Each job is answered twice: with None once its engine is loaded, and then with its outcome."""
    with os.fdopen(os.dup(0), "rb") as jobs, os.fdopen(os.dup(1), "wb") as answers:
        # Solvers and scripts must neither read the jobs nor print among the answers.
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)

        def answer(message: Outcome | None = None) -> None:
            pickle.dump(message, answers)
            answers.flush()

        while jobs.peek():
            answer(_run(pickle.load(jobs), scratch, answer))


def _run(job: Job, scratch: Path, on_loaded: Callable[[], None]) -> Outcome:
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", TepWarning)
            if job.options.engine == "julia":
                from tep.engines.julia.runtime import start

                start()
            on_loaded()
            case, checked = _load_case(job.case)
            with _script_at_hand(job, scratch):
                files = planning.plan(case, checked, **asdict(job.options)).files()
        said = set(option_doubts(case, job.options))  # once for the whole batch, before it began
        texts = [str(found.message) for found in caught if found.category is TepWarning]
        return Finished(files, tuple(text for text in texts if text not in said))
    except TepError as error:
        return Failed(str(error), attempts=1)
    except Exception as error:
        return Failed(traceback.format_exception_only(error)[-1].strip(), attempts=2, detail=traceback.format_exc())


@contextmanager
def _script_at_hand(job: Job, scratch: Path) -> Iterator[None]:
    """Work in a folder that holds the job's script, so that the result names it the same on every machine.

    The folder is the same for every job, or TEPCore would take each for a new script, and compile it again.
    """
    if job.script is None or job.options.julia_script is None:
        yield
        return
    scratch.mkdir(mode=0o700, exist_ok=True)  # a cleaner of old temporary files may have taken it
    with chdir(scratch):
        Path(job.options.julia_script).write_bytes(job.script)
        yield


if __name__ == "__main__":
    serve(Path(sys.argv[1]))
