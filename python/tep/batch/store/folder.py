"""Format 1 of a batch's folder, and how it is read.

`batch.json` lists the study's runs, `runs/ID/` is a finished run's saved result, and `failed/ID.json` says why a
run has none. The CSV tables follow from those, and are never read back.
"""

from __future__ import annotations

import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tep.errors import InputError

FORMAT = 1
MANIFEST = "batch.json"
RUNS = "runs"
FAILED = "failed"
TABLES = ("summary", "scenarios", "corridors")

Label = bool | int | float | str | None
Record = dict[str, Any]
"""What the tables need of one run: its status, and its figures and plan or its error."""

_KEPT = (
    "status",
    "total_cost_musd",
    "investment_cost_musd",
    "operation_cost_musd",
    "objective_musd",
    "lower_bound_musd",
    "gap",
    "secure",
    "stopped",
    "seconds",
)
_KEPT_OF_PLAN = ("corridor", "from_bus", "to_bus", "year", "circuits")


@dataclass(frozen=True)
class Manifest:
    """The study as it is shown, and for each combination of its sweep the run's ID and the swept values."""

    study: dict[str, Any]
    runs: list[tuple[str, tuple[Label, ...]]]

    @property
    def keys(self) -> tuple[str, ...]:
        return tuple(self.study["sweep"])

    def to_json(self) -> str:
        runs = [{"run": run, "values": values} for run, values in self.runs]
        return json.dumps({"format": FORMAT, "study": self.study, "runs": runs}, allow_nan=False) + "\n"


def is_batch(folder: str | os.PathLike[str]) -> bool:
    return os.path.isfile(Path(folder, MANIFEST))


def read_manifest(folder: Path) -> Manifest:
    path = folder / MANIFEST
    try:
        content = json.loads(path.read_bytes())
        if (found := content["format"]) == FORMAT:
            manifest = Manifest(content["study"], [(row["run"], tuple(row["values"])) for row in content["runs"]])
            fits = all(run.isalnum() and len(values) == len(manifest.keys) for run, values in manifest.runs)
            if manifest.runs and fits and isinstance(manifest.study["name"], str):
                return manifest
        else:
            raise InputError(f"{path}: has format {found!r}; this release of tep reads format {FORMAT}")
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); is {folder} a batch's folder?") from None
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        pass
    raise InputError(f"{path}: is damaged, or was not written by tep; move it away and run the batch again")


def read_record(folder: Path, run: str) -> Record:
    """A run whose files are missing or damaged is pending, so that the next batch does it again."""
    for path, convert in (
        (folder / RUNS / run / "result.json", result_record),
        (folder / FAILED / f"{run}.json", failure_record),
    ):
        try:
            return convert(path.read_text("utf-8"))
        except (FileNotFoundError, NotADirectoryError, ValueError, LookupError, TypeError, RecursionError):
            continue
        except OSError as error:
            raise InputError(f"{path}: cannot be read ({error.strerror})") from None
    return {"status": "pending"}


def result_record(text: str) -> Record:
    result = json.loads(text)
    plan = [tuple(row[key] for key in _KEPT_OF_PLAN) for row in result["plan"]]
    extra = {"plan": plan, "circuits": sum(row[-1] for row in plan), "ran_on": result["engine"]["name"]}
    return {key: result[key] for key in _KEPT} | extra


def failure_record(text: str) -> Record:
    return {"status": "failed", "error": json.loads(text)["error"]}
