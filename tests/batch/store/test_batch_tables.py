"""A batch's tables, worked out by hand, and the folder of format 1 that every release must open."""

import csv
import io
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import tep
from tep.batch import Batch, is_batch, load_batch
from tep.batch.store.folder import TABLES, Manifest
from tep.case.formats.saved_csv import csv_text

SAVED = Path(__file__).parents[2] / "fixtures/batch-1"
A, B = ("A", 1, 2), ("B", 2, "North")


def ended(cost, *plan, status="feasible"):
    costs = {"objective_musd": cost, "total_cost_musd": cost, "investment_cost_musd": cost, "operation_cost_musd": 0}
    return {"status": status, "seconds": cost / 10, "plan": plan} | costs


@pytest.fixture
def batch():
    records = {
        ("low", 1): ended(110, (*B, 1, 1)),
        ("low", 2): ended(100, (*A, 5, 1)),
        ("low", 3): ended(150, (*A, 4, 1)),
        ("=high", 1): ended(200, (*A, 2, 1), (*B, 7, 1), (*A, 6, 2), status="optimal"),
        ("=high", 2): ended(10, (*B, 1, 3), status="infeasible"),
        ("=high", 3): {"status": "failed", "error": "@cause"},
        ("none", 1): {"status": "pending"},
    }
    runs = [(f"r{place}", values) for place, values in enumerate(records)]
    manifest = Manifest({"name": "by hand", "sweep": {"case": [], "seed": []}}, runs)
    return Batch(Path(), manifest, {run: records[values] for run, values in runs})


def test_scenarios_rank_their_feasible_runs(batch):
    columns = ["runs", "feasible", "failed", "best_musd", "median_musd", "worst_musd", "spread", "best_run"]
    low, high, none = batch.scenarios[columns].to_numpy().tolist()
    assert batch.scenarios["scenario"].tolist() == ["case=low", "case==high", "case=none"]
    assert low == [3, 3, 0, 100, 110, 150, 0.5, "r1"]
    assert high == [3, 1, 1, 200, 200, 200, 0, "r3"]
    assert none[:3] == [1, 0, 0]
    assert pd.isna(none[3:]).all()


def test_corridors_count_each_scenarios_best_plan(batch):
    assert batch.builds.to_numpy().tolist() == [
        ["case=low", *A, 5, 1],
        ["case==high", *A, 2, 3],
        ["case==high", *B, 7, 1],
    ]
    assert batch.corridors.to_numpy().tolist() == [
        [*A, 2, 1.0, 2, 3.5, 5, 1, 3, 0.75],
        [*B, 1, 0.5, 7, 7.0, 7, 0, 1, 0.5],
    ]


def test_no_cell_is_a_formula(batch):
    cells = {cell for name in TABLES for row in csv.reader(io.StringIO(csv_text(getattr(batch, name)))) for cell in row}
    assert {"'=high", "'@cause"} <= cells
    assert not [cell for cell in cells if cell.startswith(("=", "@"))]


def test_a_folder_of_format_1_opens():
    assert is_batch(SAVED)
    batch = load_batch(SAVED)
    assert (batch.study["name"], batch.keys) == ("Three buses", ("demand.growth", "seed"))
    assert batch.summary["status"].tolist() == ["feasible"] * 3 + ["failed"]
    assert batch.summary["error"].iloc[-1].startswith("its worker died")
    assert batch.corridors["corridor"].tolist() == ["1-2", "2-3"]
    for name in TABLES:
        written = pd.read_csv(SAVED / f"{name}.csv")
        now = pd.read_csv(io.StringIO(csv_text(getattr(batch, name))))
        pd.testing.assert_frame_equal(now[written.columns], written)
    for run in batch.summary.to_dict("records")[:3]:
        result = batch.result(run["run"])
        assert tep.evaluate(result.case, result.plan).total_cost_musd == pytest.approx(run["total_cost_musd"])
    with pytest.raises(tep.InputError, match="has no run"):
        batch.result("../runs")


def test_a_folder_of_format_1_gets_its_report(tmp_path):
    report = tep.write_report(shutil.copytree(SAVED, tmp_path / "out"))
    assert "Three buses" in Path(report).read_text("utf-8")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 2}, "has format 2; this release of tep reads format 1"),
        ({"study": None}, "is damaged"),
        ({"study": {"sweep": {"demand.growth": [], "seed": []}}}, "is damaged"),
        ({"runs": []}, "is damaged"),
        ({"runs": [{"run": "../other", "values": [0, 1]}]}, "is damaged"),
        ({"runs": [{"run": "a", "values": [0]}]}, "is damaged"),
    ],
)
def test_a_bad_manifest_is_refused(tmp_path, change, message):
    (tmp_path / "batch.json").write_text(json.dumps(json.loads((SAVED / "batch.json").read_text()) | change))
    with pytest.raises(tep.InputError, match=message):
        load_batch(tmp_path)


def test_a_folder_that_is_no_batch_is_refused(tmp_path):
    assert not is_batch(tmp_path)
    with pytest.raises(tep.InputError, match="a batch's folder"):
        load_batch(tmp_path)
