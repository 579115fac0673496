"""Imports run one way."""

import ast
from pathlib import Path

import tep

LAYERS = [
    {"arrays", "bundled", "errors", "files", "options", "words"},
    {"case"},
    {"engines"},
    {"model"},
    {"search"},
    {"results", "progress", "exporting"},
    {"planning"},
    {"batch"},
    {"report"},
    {"api"},
    {"cli", "__init__", "__main__"},
]
RANK = {name: rank for rank, names in enumerate(LAYERS) for name in names}
PACKAGE = Path(tep.__file__).parent


def imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_no_import_points_back():
    backwards = [
        (path.relative_to(PACKAGE).as_posix(), name)
        for path in PACKAGE.rglob("*.py")
        for name in imported(path)
        if name.startswith("tep.")
        and RANK.get(name.split(".")[1], 0) > RANK[path.relative_to(PACKAGE).parts[0].removesuffix(".py")]
    ]
    assert backwards == []
