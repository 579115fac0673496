"""From whatever names a case to the case."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from tep.bundled import CASES
from tep.case.assembly import Document, assemble
from tep.case.case import Case, case_from_stated, emit_warnings
from tep.case.data.findings import Findings, shown
from tep.case.formats.json_file import parse_json
from tep.case.formats.networks import is_network
from tep.case.formats.pypsa.folder import is_pypsa_folder
from tep.case.formats.text_file import read_text
from tep.case.formats.workbook import reader as workbook
from tep.case.formats.yaml_file import read_yaml
from tep.errors import InputError

CaseSource = str | os.PathLike[str] | Case | Mapping[str, Any]

_CASE_FILES = ("case.yaml", "case.yml")


def load_case(source: CaseSource) -> Case:
    """Read a folder with `case.yaml`, a YAML, xlsx or network file, a bundled case's name or a mapping of keys.

    Raises `InputError`. What is accepted with a doubt is emitted as `TepWarning` and kept in `Case.warnings`.
    """
    if isinstance(source, Case):
        return source
    case, findings = try_case(source)
    if case is None:
        raise findings.error("" if isinstance(source, Mapping) else "; `tep check` lists them all")
    emit_warnings(case.warnings)
    return case


def try_case(source: CaseSource) -> tuple[Case | None, Findings]:
    """The case, or None where there are faults."""
    if isinstance(source, Case):
        return source, Findings(warnings=list(source.warnings))
    findings, stated = Findings(), None
    with findings.gathering():
        stated = assemble(_document(source, findings), findings)
    return (None if stated is None else case_from_stated(stated, findings.warnings)), findings


def bundled_cases() -> list[str]:
    return sorted(path.parent.name for path in CASES.glob("*/case.yaml"))


def _document(source: object, findings: Findings) -> Document:
    if isinstance(source, Mapping):
        return _from_keys(source, "case", Path())
    if not isinstance(source, str | os.PathLike) or not os.fspath(source):
        raise InputError(f"a case is a path, a bundled case's name or a mapping, not {shown(source)}")
    path = _locate(os.fspath(source))
    findings.files.append(str(path.absolute()))
    name = path.resolve().parent.name if path.name.lower() in _CASE_FILES else path.stem
    if is_network(path):
        return Document({"network": path}, str(path), Path(), path.resolve().name if path.is_dir() else name)
    if path.suffix.lower() in (".csv", ".tsv"):
        raise InputError(f"{path}: is one table, not a case; give the folder that holds case.yaml")
    if path.suffix.lower() in workbook.SUFFIXES:
        return Document(workbook.read_workbook_case(path, findings), str(path), path.parent, name)
    if saved := _saved_case(path, findings):
        return _from_keys(saved, str(path), path.parent)
    content = read_yaml(path, typed=False, findings=findings)
    if not isinstance(content, dict):
        raise InputError(f"{path}: is not a case; it needs the keys buses, generators and corridors, or network")
    return Document(content, str(path), path.parent, name)


def _from_keys(source: Mapping[str, Any], origin: str, folder: Path) -> Document:
    keys = {key: value for key, value in source.items() if key != "warnings"}
    # What comes from `to_dict` has its warnings, and its tables as lists.
    settled = [name for name in keys if "warnings" in source and isinstance(keys[name], list)]
    return Document(keys, origin, folder, settled=settled)


def _saved_case(path: Path, findings: Findings) -> dict[str, Any] | None:
    """The `case.json` of a result. Any other JSON case is read as the YAML that it also is."""
    if path.suffix.lower() != ".json" or '"warnings"' not in (text := read_text(path)):
        return None
    content = parse_json(text, str(path))
    if not isinstance(content, dict) or not isinstance(content.get("warnings"), list):
        return None
    if "tep_version" in content:
        raise InputError(f"{path}: is a saved result, not a case; its case is the case.json beside it")
    for warning in content["warnings"]:
        findings.warn(str(warning))
    return content


def _locate(given: str) -> Path:
    """A case on disk wins over a bundled one, but a folder of results called `garver` does not."""
    path = Path(os.path.expanduser(given)) if "\0" not in given else Path(repr(given))
    if os.path.isdir(path):
        for name in _CASE_FILES:
            if os.path.exists(path / name):
                return path / name
        if is_pypsa_folder(path):
            return path
    elif os.path.exists(path):
        return path
    if given in bundled_cases():
        return CASES / given / "case.yaml"
    if os.path.isdir(path):
        raise InputError(f"{path}: this folder has no case.yaml; `tep init` writes one to start from")
    raise InputError(f"{path}: no such file or folder; the bundled cases are {', '.join(bundled_cases())}")
