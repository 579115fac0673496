"""Hourly files as people and spreadsheets save them."""

from datetime import date, datetime, time

import openpyxl
import pandas as pd
import pytest

from case.samples import hourly, refusal
from tep.case import load_case, write_case
from tep.errors import TepWarning


@pytest.fixture
def keys(tmp_path):
    def keys(text, encoding="utf-8"):
        (tmp_path / "wind.csv").write_text(text.replace("|", "\n"), encoding=encoding)
        return hourly(hourly={"available_mw": tmp_path / "wind.csv"})

    return keys


def timed(*times, header="time"):
    return f"{header},Wind|" + "|".join(f"{moment},1" for moment in times)


@pytest.mark.parametrize(
    "text",
    [
        "Wind|1.5|20",
        "Wind|1,5|20",
        "\ufeffhour;Wind\r|1;1,5\r|2;20\r|;\r|;\r|",
        "Hour\tWind (kW)|1\t1500|2\t20 000",
        "hour,Wind|,-|1,1.5|2,20",
        "hour Wind|1 1.5|2 20",
        'Wind output in 2030,||hour,Wind,notes|,MW,|1,"1,5",calm|2,20,',
        "# from the met office|,wind,|0,1.5,|1,20,",
        "hour,Wind_MW|1,1.5|hour,Wind_MW|2,20 MW",
        "Wind||1.5||20||",
    ],
)
def test_layouts(keys, text):
    case = load_case(keys(text))
    assert case.available_mw[:, 1].tolist() == [1.5, 20]


def test_a_row_of_totals_is_left_out(keys):
    with pytest.warns(TepWarning, match="row 4: holds totals"):
        assert load_case(keys("hour,Wind|1,1|2,2|Total,3", "utf-16")).available_mw[:, 1].tolist() == [1, 2]


@pytest.mark.parametrize(
    ("text", "last"),
    [
        (timed("2030-01-31T23:00:00Z", "2030-02-01T00:00:00Z"), "2030-02-01 00:00"),
        (timed("31.01.2030 23:00", "01.02.2030 00:00"), "2030-02-01 00:00"),
        (timed("1/2/2030 11:00 PM", "1/3/2030 12:00 AM"), "2030-01-03 00:00"),
        (timed("1/2/30 23:00", "2/2/30 0:00"), "2030-02-02 00:00"),
        (timed("1/2/30 1:00", "1/2/30 2:00"), "1/2/30 2:00"),
        (timed("31-Jan-30 23:00", "31-Jan-30 24:00"), "2030-02-01 00:00"),
        (timed("47484", "47484.04167"), "2030-01-01 01:00"),
        (timed("2030,1,1,24", "2030,1,2,1", header="Year,Month,Day,Period"), "2030-01-02 01"),
        (timed("2030-01-01,23:00", "2030-01-02,00:00", header="Date,Time"), "2030-01-02 00:00"),
        (timed("2030-01-01", "2030-01-01", header="Date"), "2030-01-01 02"),
        (timed("2,28,24", "3,1,1", header="month,day,hour"), "Mar 01 01"),
        (timed("1,24", "2,1", header="day,hour"), "hour 2"),
        (timed(16, 17), "hour 17"),
        (timed("2032-02-28 23:00", "2032-03-01 00:00"), "2032-03-01 00:00"),
        (timed("2011-01-31 23:00", "2007-02-01 00:00"), "2007-02-01 00:00"),
        (timed("2030-03-31 01:00", "2030-03-31 03:00"), "2030-03-31 03:00"),
        (timed("2030-10-27 02:00", "2030-10-27 02:00"), "2030-10-27 02:00 #2"),
        (timed("2030-04-26 00:00+02:00", "2030-04-26 02:00+03:00"), "2030-04-26 02:00"),
        (timed("2030-11-03,25", "2030-11-04,1", header="date,hour ending"), "2030-11-04 01"),
    ],
)
def test_times_name_the_hours(keys, text, last):
    assert load_case(keys(text)).blocks["name"].iloc[-1] == last


def test_a_year_by_a_clock_that_changes(keys):
    times = pd.date_range("2030-01-01", periods=8760, freq="h", tz="Europe/Berlin").strftime("%d/%m/%Y %H:%M")
    assert load_case(keys(timed(*times))).blocks["name"].nunique() == 8760
    assert "row 102: 2030-01-05 05:00 follows 2030-01-05 03:00" in refusal(keys(timed(*times.delete(100))))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is empty"),
        ("hour,Wind", "has 0 rows"),
        ("hour|1|2", "has no column for any generator"),
        ("hour,Wind|1,1|2,|3,1", "row 3, column 'Wind': a value is missing, which leaves a gap"),
        ("hour,Wind,Gas|1,1,1|2,1", "row 3, column 'Gas': a value is missing"),
        ("Wind|1||2|3", "row 3: is empty, which leaves a gap"),
        *((f"hour,Wind|1,1|2,{cell}", "row 3, column 'Wind'") for cell in ("nan", "inf", "n/a", "1_0", "#REF!")),
        ("hour,Wind|1,1,5", "a decimal comma needs semicolons"),
        ("hour;Wind|1;1.500", "may mean 1500 or 1.500"),
        ("hour,Wind,Wind|1,1,1", "column 'Wind' is there twice"),
        ("hour,Wind (%)|1,1", "cannot convert to MW"),
        ("hour,Wind,Gas|,MW,tons|1,1,1", "column 'Gas (tons)'"),
        ("hour,Wind,,Gas|1,1,1,1", "column 3 has values but no heading"),
        ("Turbine|1|2", "column 'Turbine' matches no generator"),
        (timed(1, 2, 4), "row 4: hour 4 follows hour 2, so the series has a gap"),
        (timed("2030-03-27 01:00", "2030-03-27 03:00"), "03:00 follows 2030-03-27 01:00, so the series has a gap"),
        (timed("2030-01-01 01:00", "2030-01-01 01:00"), "row 3: 2030-01-01 01:00 is there twice"),
        (timed("2030-01-01 01:00", "2030-01-01 00:00"), "out of order"),
        (timed("2030-01-01 01:00", "2030-01-01 01:15"), "it is not hourly"),
        (timed("2030-01-01 01:00", "2030-02-30 02:00"), "row 3: '2030-02-30 02:00' is not a date"),
        (timed("2030-01-01 01:00", ""), "row 3: its time is missing"),
    ],
)
def test_one_clear_error(keys, text, cause):
    assert cause in refusal(keys(text))


def test_times_that_cannot_be_read_still_name_the_hours(keys):
    with pytest.warns(TepWarning, match="would not notice a gap"):
        assert load_case(keys(timed("dawn", "dusk"))).blocks["name"].tolist() == ["dawn", "dusk"]


def test_files_that_start_on_different_days():
    series = [{"time": [f"2030-{month}-01 00:00"], unit: [1]} for month, unit in (("01", "Gas"), ("07", "Wind"))]
    with pytest.warns(TepWarning, match="starts on 01 July, but .* on 01 January"):
        load_case(hourly(hourly={"available_mw": series}))


def test_an_owners_own_headings(keys):
    columns = {"hourly": {"Zeit": "time", "WF 1 (kW)": "Wind", "Summe": "ignore"}}
    case = load_case(keys("Zeit;WF 1 (kW);Summe|13.01.2030 00:00;1500;7") | {"columns": columns})
    assert (case.blocks["name"].tolist(), case.available_mw[:, 1].tolist()) == (["2030-01-13 00:00"], [1.5])


@pytest.mark.parametrize(
    "rows",
    [
        [["Time", "Wind"], [datetime(2030, 1, 1), 1.5], [datetime(2030, 1, 1, 0, 59, 59, 995000), 20]],
        [["Date", "Time", "Wind"], [date(2030, 1, 1), time(0), 1.5], [date(2030, 1, 1), time(1), "20"]],
    ],
)
def test_a_sheet_with_dates_as_cells(tmp_path, rows):
    write_case(load_case(hourly(hourly=None)), tmp_path / "case.xlsx")
    whole, alone = openpyxl.load_workbook(tmp_path / "case.xlsx"), openpyxl.Workbook()
    del whole["blocks"]
    for book, name in ((whole, "case.xlsx"), (alone, "wind.xlsx")):
        sheet = book.create_sheet("hourly_available_mw")
        for row in rows:
            sheet.append(row)
        book.save(tmp_path / name)
    for case in map(load_case, (tmp_path / "case.xlsx", hourly(hourly={"available_mw": tmp_path / "wind.xlsx"}))):
        assert case.blocks["name"].tolist() == ["2030-01-01 00:00", "2030-01-01 01:00"]
        assert case.available_mw[:, 1].tolist() == [1.5, 20]
