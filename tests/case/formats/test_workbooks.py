"""Workbooks, as tep writes them and as their owners then edit them."""

import datetime

import openpyxl
import pytest

from case.samples import garver_with, refusal
from tep.case import load_case, write_case
from tep.errors import TepWarning


@pytest.fixture
def edited(tmp_path):
    def edit_garver(edit):
        path = tmp_path / "garver.xlsx"
        write_case(load_case("garver"), path)
        book = openpyxl.load_workbook(path)
        edit(book)
        book.save(path)
        return path

    return edit_garver


def test_titles_margins_and_the_order_of_columns_do_not_matter(edited):
    def edit(book):
        book["case"].move_range("A1:A40", cols=3)
        for name in ("case", "buses", "corridors"):
            book[name].insert_rows(1, 2)
            book[name].insert_cols(1)
            book[name]["A1"] = "Study of March"
        book["buses"].title = " Buses "
        book.create_sheet("Sheet9")

    assert load_case(edited(edit)) == load_case("garver")


def test_a_merged_cell_counts_in_all_its_rows(edited):
    case = load_case(edited(lambda book: book["generators"].merge_cells("E3:E4")))
    assert case.generators["cost_linear"].tolist() == [10, 20, 20]


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        ("=40*2", "holds a formula with no saved result"),
        ("#DIV/0!", "holds the spreadsheet error"),
        (datetime.date(2030, 1, 5), "took it for a date"),
        (True, "True is not a number"),
    ],
)
def test_a_cell_without_a_number(edited, value, cause):
    message = refusal(edited(lambda book: book["generators"].cell(3, 5, value)))
    assert "garver.xlsx, sheet generators, row 3, column cost_linear: " in message
    assert cause in message


def test_an_unknown_sheet_is_mentioned(edited):
    with pytest.warns(TepWarning, match="ignored the sheet 'storage'"):
        load_case(edited(lambda book: book.create_sheet("storage").append([1])))


@pytest.mark.parametrize(
    "rows",
    [
        [["Study of March"], ["years", None, 3], ["demand.growth", None, "5%"]],
        [["Study of March"], [None, "years", 3], [None, "demand.growth", 0.05]],
        [["years: 3"], ["demand.growth = 5%"]],
        [["Date", "March"], ["years", 3], ["key", "value"], ["demand.growth", 0.05]],
    ],
)
def test_settings_laid_out_another_way(edited, rows):
    def edit(book):
        del book["case"]
        sheet = book.create_sheet("Settings")
        for row in rows:
            sheet.append(row)

    assert load_case(edited(edit)).load_mw[:, 0, 0] == pytest.approx([80, 84, 88.2])


def test_a_setting_given_twice(edited):
    assert "'years' is given twice" in refusal(edited(lambda book: book["case"].append(["years", 3])))


def test_one_table_from_a_workbook(edited, tmp_path):
    edited(lambda book: book["buses"].cell(2, 2, 85))
    case = load_case(garver_with(tmp_path, "case.yaml", lambda text: text.replace("buses.csv", "garver.xlsx")))
    assert case.buses["load_mw"].tolist() == [85, 240, 40, 160, 240, 0]


def test_an_old_or_damaged_workbook(tmp_path):
    (tmp_path / "old.xls").write_bytes(b"\xd0\xcf\x11\xe0" + bytes(100))
    assert "save it as .xlsx" in refusal(tmp_path / "old.xls")
