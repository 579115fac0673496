"""Imports run one way."""

import ast
from pathlib import Path

import tep

# Each entry is a layer: its modules import only from it and from those before it.
LAYERS = [
    "arrays bundled clock errors files interrupts islands notebook options version words",
    "case.data",
    "case.formats",
    "case",
    "engines.protocol",
    "engines.python",
    "engines",
    "model",
    "search",
    "swarm proof ac",
    "methods hourly_search results progress exporting time_limit",
    "planning",
    "batch.jobs",
    "batch.store",
    "batch.study batch.executors",
    "batch",
    "report",
    "api",
    "cli __init__ __main__",
]
RANK = {name: rank for rank, names in enumerate(LAYERS) for name in names.split()}
PACKAGE = Path(tep.__file__).parent


def rank(name):
    """Of a dotted name below `tep`. What is no module, such as `plan` or `__version__`, is the package's own."""
    parts = name.split(".")
    return RANK.get(".".join(parts[:2]), RANK.get(parts[0], RANK["__init__"]))


def imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_no_import_points_back():
    backwards = [
        (module, name)
        for path in PACKAGE.rglob("*.py")
        for module in [".".join(path.relative_to(PACKAGE).with_suffix("").parts)]
        for name in imported(path)
        if name.split(".")[0] == "tep" and rank(name.removeprefix("tep.")) > rank(module)
    ]
    assert backwards == []


def test_every_module_has_a_layer():
    names = {path.stem for path in PACKAGE.iterdir() if path.suffix == ".py" or (path / "__init__.py").exists()}
    assert names <= set(RANK)


def test_a_cases_data_opens_no_file():
    for path in (PACKAGE / "case" / "data").glob("*.py"):
        assert not {name.split(".")[0] for name in imported(path)} & {"os", "pathlib", "io", "shutil"}, path.name
