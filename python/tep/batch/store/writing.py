"""Writing a batch's folder: one batch at a time, and each run whole or not at all."""

from __future__ import annotations

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import filelock

from tep.batch.jobs import Finished, Outcome
from tep.batch.store.folder import (
    FAILED,
    MANIFEST,
    RUNS,
    TABLES,
    Manifest,
    Record,
    failure_record,
    is_batch,
    read_manifest,
    read_record,
    result_record,
)
from tep.batch.store.reading import Batch
from tep.case.formats.saved_csv import csv_text
from tep.errors import InputError
from tep.files import require_writable_folder, write_atomic, write_together
from tep.results.result import REPORT_FILE

REPLACED = (MANIFEST, REPORT_FILE, *(f"{table}.csv" for table in TABLES))

_LOCK = ".lock"
_STAGING = ".staging"


class Store:
    """Several threads may save at once."""

    def __init__(self, folder: Path, manifest: Manifest) -> None:
        self._folder, self._manifest = folder, manifest
        self._records: dict[str, Record] = {run: read_record(folder, run) for run, _ in manifest.runs}
        with _writing(folder):
            write_atomic(folder / MANIFEST, manifest.to_json())
            shutil.rmtree(folder / _STAGING, ignore_errors=True)
            (folder / RUNS).mkdir(exist_ok=True)
            (folder / REPORT_FILE).unlink(missing_ok=True)  # it may be of another study

    def has_result(self, run: str) -> bool:
        return "plan" in self._records[run]

    def save(self, run: str, outcome: Outcome) -> None:
        failure = self._folder / FAILED / f"{run}.json"
        with _writing(self._folder):
            if isinstance(outcome, Finished):
                staged, final = self._folder / _STAGING / run, self._folder / RUNS / run
                write_together(staged, outcome.files)
                shutil.rmtree(final, ignore_errors=True)  # only a damaged run is there
                staged.rename(final)
                self._records[run] = result_record(outcome.files["result.json"])
                failure.unlink(missing_ok=True)
            else:
                text = json.dumps({"error": outcome.error, "detail": outcome.detail}, indent=2) + "\n"
                write_atomic(failure, text)
                self._records[run] = failure_record(text)

    def write_tables(self) -> Batch:
        batch = Batch(self._folder, self._manifest, self._records)
        with _writing(self._folder):
            write_together(self._folder, {f"{name}.csv": csv_text(getattr(batch, name)) for name in TABLES})
        return batch


@contextmanager
def open_store(folder: Path, manifest: Manifest) -> Iterator[Store]:
    """The folder, locked. The system lifts the lock of a process that dies, so none is ever stale."""
    _require_batch_folder(folder)
    lock = filelock.FileLock(folder / _LOCK)
    with _writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire(blocking=False)
        except filelock.Timeout:
            raise InputError(f"{folder}: another batch is running in this folder; wait, or use another") from None
    try:
        yield Store(folder, manifest)
    finally:
        shutil.rmtree(folder / _STAGING, ignore_errors=True)
        lock.release()


def _require_batch_folder(folder: Path) -> None:
    require_writable_folder(folder)
    if is_batch(folder):
        read_manifest(folder)
        return
    for name in ("result.json", REPORT_FILE, _STAGING, *(f"{table}.csv" for table in TABLES)):
        if (folder / name).exists() and not _is_ours(folder):
            raise InputError(f"{folder / name} is not part of a batch and would be in its way; use another folder")


def _is_ours(folder: Path) -> bool:
    """Whether a batch ran here, although its manifest has been moved away."""
    return (folder / _LOCK).is_file() and (folder / RUNS).is_dir()


@contextmanager
def _writing(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        advice = "the runs saved so far are kept, and the same command resumes the batch"
        raise InputError(f"cannot write to {folder}: {error.strerror or error}; {advice}") from None
