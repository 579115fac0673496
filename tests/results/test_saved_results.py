"""A result's folder: what is saved, and that one of format 1 still opens."""

import shutil

import pandas as pd
import pytest

import tep
from report.pages import FIXTURES, Page, build, growing_town
from tep.results import margins, reasons
from tep.results.result import ANALYSES, TABLES


def test_a_result_of_format_1_opens_whole_and_is_reported(tmp_path):
    folder = shutil.copytree(FIXTURES / "result-1", tmp_path / "result")
    saved = tep.load_result(folder)
    options = {name: saved.options[name] for name in ("losses", "security")}
    again = tep.evaluate(saved.case, folder / "plan.csv", **options)
    assert saved.secure
    assert saved.lower_bound_musd <= saved.total_cost_musd == pytest.approx(again.total_cost_musd)
    assert saved.convergence["best_musd"].iloc[-1] == pytest.approx(saved.total_cost_musd)
    for name in ("plan", "outages", "yearly", "dispatch", "flows", "prices", "reasons", "margins"):
        old, new = getattr(saved, name).drop(columns="reason", errors="ignore"), getattr(again, name)
        if name == "margins":  # ties may come in any order
            old, new = (frame.sort_values(["year", "outage"], ignore_index=True) for frame in (old, new))
            old = old.drop(columns="binding")
        pd.testing.assert_frame_equal(old, new[old.columns], check_dtype=False, rtol=1e-4, atol=1e-2, obj=name)
    page = Page(tep.write_report(folder))
    assert "N-1 secure" in page.text
    assert all(reason in page.text for reason in saved.reasons["reason"])


def test_analyses_wait_until_asked_for_and_are_saved_once(tmp_path, monkeypatch):
    def forbid(patch):
        patch.setattr(reasons, "find_reasons", None)
        patch.setattr(margins, "find_margins", None)

    with monkeypatch.context() as patch:
        forbid(patch)
        result = tep.evaluate(growing_town(), build(1, 3), security=True)
        assert not {"reasons.csv", "margins.csv"} & set(result.files())
    result.save(tmp_path)
    forbid(monkeypatch)
    saved = tep.load_result(tmp_path)
    for name in (*ANALYSES, *TABLES[:-1]):
        pd.testing.assert_frame_equal(getattr(saved, name), getattr(result, name), check_dtype=False, obj=name)


def test_a_folder_without_analyses_works_them_out(tmp_path):
    result = tep.evaluate(growing_town(), build(2), security=True)
    for name, text in result.files().items():
        (tmp_path / name).write_text(text)
    pd.testing.assert_frame_equal(tep.load_result(tmp_path).reasons, result.reasons)


def test_saving_another_result_leaves_nothing_of_the_first(tmp_path):
    tep.evaluate(growing_town(), build(1), security=True).save(tmp_path)
    (tmp_path / "report.html").write_text("of the first")
    tep.evaluate(growing_town(), security=True).save(tmp_path)
    assert tep.load_result(tmp_path).reasons.empty
    assert not (tmp_path / "report.html").exists()
