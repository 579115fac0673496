"""Names from a user's files stay text in the report, its figures and the saved tables."""

import csv
import io
import re
from xml.etree import ElementTree

import matplotlib
import openpyxl
import pandas as pd
import pytest

import tep
from report.pages import MARKUP, ODD_BLOCK, ODD_BUSES, ODD_CORRIDORS, Page, oddly_named
from tep.report import figures


@pytest.fixture(scope="module")
def result():
    return tep.evaluate(*oddly_named(), security=True)


def test_names_are_text_in_the_page_and_its_drawings(result, tmp_path):
    page = Page(tep.write_report(result, tmp_path))
    assert [tag for tag, _ in page.elements if tag in ("img", "script")] == ["script"]
    for name in (result.case.name, ODD_BLOCK, *ODD_CORRIDORS):
        assert name in page.text
    assert {*ODD_BUSES[1:], *ODD_CORRIDORS} <= set(page.drawn)


def test_names_are_text_in_a_batch_report(tmp_path):
    case, _ = oddly_named()
    cases = [case.with_changes({"name": name}) for name in (MARKUP, "$x^$")]
    study = {"name": MARKUP, "options": {"particles": 2, "iterations": 1}, "sweep": {"case": cases}}
    tep.run_batch(study, out=tmp_path, workers=1)
    page = Page(tep.write_report(tmp_path))
    assert not page.tags & {"img", "script"}
    assert MARKUP in page.text
    assert {"#2: $x^$", ODD_CORRIDORS[3]} <= set(page.drawn)


def test_a_dollar_starts_no_formula_in_a_figure_that_the_user_saves(result):
    stream = io.BytesIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        figures.schedule(result).savefig(stream, format="svg")
    assert set(ODD_CORRIDORS[2:]) <= set(ElementTree.fromstring(stream.getvalue()).itertext())


def test_no_saved_cell_is_a_formula_and_the_plan_reads_back(result, tmp_path):
    result.save(tmp_path)
    for path in tmp_path.glob("*.csv"):
        for row in csv.reader(path.read_text("utf-8").splitlines()):
            for cell in row:
                assert cell[:1] not in ("=", "+", "-", "@") or re.fullmatch(r"-[\d.]+(e[+-]\d+)?", cell), (path, cell)
    saved = tep.load_result(tmp_path)
    for name in ("plan", "outages", "reasons", "margins", "flows", "prices", "dispatch"):
        pd.testing.assert_frame_equal(getattr(saved, name), getattr(result, name), check_dtype=False, obj=name)
    pd.testing.assert_frame_equal(tep.evaluate(result.case, tmp_path / "plan.csv").plan, result.plan)


def test_no_cell_of_a_workbook_is_a_formula(result, tmp_path):
    tep.write_case(result.case, tmp_path / "case.xlsx")
    cells = [cell for sheet in openpyxl.load_workbook(tmp_path / "case.xlsx") for row in sheet.rows for cell in row]
    assert {cell.data_type for cell in cells if cell.value == "=1+1"} == {"s"}
    assert tep.load_case(tmp_path / "case.xlsx") == result.case
