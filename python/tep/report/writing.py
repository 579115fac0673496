"""`write_report`: from a result or a batch to one HTML file."""

from __future__ import annotations

import base64
import hashlib
import os
from functools import cache
from importlib.resources import files
from pathlib import Path

import jinja2
from markupsafe import Markup

from tep import words
from tep.batch import Batch, is_batch, load_batch
from tep.errors import InputError
from tep.files import require_other_files, write_atomic
from tep.report.batch_page import batch_page
from tep.report.canvas import Chart
from tep.report.result_page import result_page
from tep.results.result import REPORT_FILE, Result, load_result
from tep.version import __version__


def write_report(source: Result | Batch | str | os.PathLike[str], path: str | os.PathLike[str] | None = None) -> Path:
    """Write the report of a result or a batch, or of the folder of either, and return its path.

    `path` is a file, or a folder that exists. By default the report is `report.html` in the source's folder,
    and for a `Result` in the working directory.
    """
    subject, folder = _open(source)
    target = folder if path is None else Path(path)
    if os.path.isdir(target):
        target /= REPORT_FILE
    require_other_files(
        [target], [*_saved_files(source, folder), *(subject.case.files if isinstance(subject, Result) else ())]
    )
    if isinstance(subject, Batch):
        text = _templates().get_template("batch.html").render(batch_page(subject))
    else:
        text = _templates().get_template("result.html").render(result_page(subject))
    try:
        write_atomic(target, text)
    except OSError as error:
        raise InputError(f"cannot write {target}: {error.strerror or error}") from None
    return target


def _saved_files(source: object, folder: Path) -> list[Path]:
    return [] if isinstance(source, Result) else [*folder.glob("*.json"), *folder.glob("*.csv")]


def _open(source: object) -> tuple[Result | Batch, Path]:
    if isinstance(source, Result):
        return source, Path()
    if isinstance(source, Batch):
        return source, source.folder
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a report is of a result, a batch or the folder of one, not of a {type(source).__name__}")
    folder = Path(source)
    if folder.name in ("result.json", "batch.json") and os.path.isfile(folder):
        folder = folder.parent
    if is_batch(folder):
        return load_batch(folder), folder
    if not os.path.isfile(folder / "result.json"):
        raise InputError(f"{folder}: is not the folder of a saved result or a batch; give the one named by --out")
    return load_result(folder), folder


@cache
def _templates() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("tep.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: words.visible(value) if type(value) is str else value,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["svg"] = _inline
    # The page's policy lets this one script run, and nothing that a name might smuggle in.
    script = files("tep.report").joinpath("templates/map.js").read_text("utf-8")
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    templates.globals |= {"version": __version__, "script": Markup(script), "script_hash": f"sha256-{digest}"}
    return templates


def _inline(chart: Chart, name: str) -> Markup:
    return Markup(chart.svg(name))
