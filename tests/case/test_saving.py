"""What tep writes reads back the same, and a user's names stay text."""

import csv
import io
import json
import pickle

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from case.samples import MATPOWER, every_feature, every_study_feature, matpower_file, two_buses
from tep.case import Case, check_case, load_case, plan_frame, read_plan, write_case
from tep.case.formats.saved_csv import csv_text, read_saved_csv
from tep.errors import InputError, TepWarning

NAMES = ["=1+1", "+A", "-B", "@SUM(A1)", "'=C", 'a;=b,"c"', "it's 50%", "#N/A", "null", "1.50", "007", "北 Süd", "bus"]


@pytest.mark.parametrize("target", ["folder", "book.xlsx"])
@pytest.mark.parametrize(
    "source",
    [
        "ieee24",
        two_buses(candidates={"duplicate_existing": 2, "cost_musd": 1e-7}),
        two_buses(corridors=[]),
        *map(every_feature, NAMES),
    ],
)
def test_a_written_case_reads_back(tmp_path, source, target):
    case = load_case(source)
    write_case(case, tmp_path / target)
    assert check_case(tmp_path / target).case == case


@pytest.mark.parametrize("target", ["folder", "book.xlsx"])
@pytest.mark.parametrize("name", [*NAMES, "hour label", "year"])
def test_a_written_study_reads_back_whole(tmp_path, name, target):
    case = load_case(every_study_feature(name))
    write_case(case, tmp_path / target)
    copy = check_case(tmp_path / target).case
    assert copy == case
    assert copy.to_dict() | {"futures": None, "warnings": []} == case.to_dict() | {"futures": None}


@pytest.mark.parametrize("name", ["North", "=1+1", "year"])
def test_a_study_is_saved_as_strict_json_and_pickled(name):
    case = load_case(every_study_feature(name))
    for copy in (
        Case.from_dict(json.loads(json.dumps(case.to_dict(), allow_nan=False))),
        pickle.loads(pickle.dumps(case)),
    ):
        assert (copy, copy.to_dict()) == (case, case.to_dict())
        assert copy.futures[3].case.load_mw[0].tolist() == [[1, 7], [1, 8]]


@pytest.mark.parametrize("target", ["folder", "book.xlsx"])
def test_wide_series_are_written_as_several_tables(tmp_path, target):
    buses = [{"bus": bus, "load_mw": 1} for bus in range(1, 1003)]
    case = load_case(two_buses(buses=buses, hourly={"load_mw": {bus: [bus, 0] for bus in range(1, 1003)}}))
    write_case(case, tmp_path / target)
    assert load_case(tmp_path / target).load_mw[0, 0].tolist() == list(range(1, 1003))


def test_a_case_too_large_for_a_workbook(tmp_path):
    buses = [{"bus": bus, "load_mw": 1} for bus in range(1, 121)]
    case = load_case(two_buses(buses=buses, hourly={"load_mw": {bus: np.ones(8760) for bus in range(1, 121)}}))
    with pytest.raises(InputError, match="too many for a workbook; write it as a folder"):
        write_case(case, tmp_path / "book.xlsx")


def test_a_bare_network_gets_tables_to_fill_in(tmp_path):
    with pytest.warns(TepWarning, match="generation costs nothing"):
        network = load_case(matpower_file(tmp_path, text=MATPOWER.split("mpc.gencost")[0]))
    for target in ("study", "study.xlsx"):
        write_case(network, tmp_path / target)
        with pytest.warns(TepWarning, match="prices.*has no prices yet"):
            assert load_case(tmp_path / target) == network
    with (tmp_path / "study" / "candidates.csv").open("a") as file:
        file.write("new,1,2,0.01,0.1,150,2,30,,0.05\n")
    prices = tmp_path / "study" / "prices.csv"
    prices.write_text(prices.read_text().replace("G1,,", "G1,25,"))
    study = load_case(tmp_path / "study")
    assert study.corridors.loc[1, ["existing", "max_new", "cost_musd", "b_pu"]].tolist() == [0, 2, 30, 0.05]
    assert study.generators["cost_linear"].tolist() == [25]


def test_unused_columns_are_not_written(tmp_path):
    case = load_case(two_buses(links=[{"from_bus": 1, "to_bus": 2, "max_mw": 5}]))
    write_case(case, tmp_path)
    assert (
        (tmp_path / "links.csv")
        .read_text()
        .startswith("name,from_bus,to_bus,min_mw,max_mw,cost_linear,cost_quadratic\n")
    )
    assert not {"existing", "in_service", "contingency"} & set(case.to_dict()["links"][0])
    assert not {"currency", "futures", "hourly", "contingencies"} & set(case.to_dict())


@pytest.mark.parametrize("keys", [every_feature, every_study_feature])
def test_a_workbook_holds_no_formula(tmp_path, keys):
    write_case(load_case(keys("=1+1")), tmp_path / "book.xlsx")
    cells = [cell for sheet in openpyxl.load_workbook(tmp_path / "book.xlsx") for row in sheet for cell in row]
    assert {cell.data_type for cell in cells if cell.value == "=1+1"} == {"s"}


@pytest.mark.parametrize("name", NAMES)
def test_a_saved_plan_reads_back(tmp_path, name):
    case, entering = load_case(every_feature(name)), np.array([[1, 0], [1, 2]])
    frame = plan_frame(case, entering)
    (tmp_path / "plan.csv").write_text(csv_text(frame), encoding="utf-8")
    assert read_plan(case, tmp_path / "plan.csv").tolist() == entering.tolist()
    pd.testing.assert_frame_equal(read_saved_csv(tmp_path / "plan.csv", ("from_bus", "to_bus", "corridor")), frame)


@settings(derandomize=True, database=None, deadline=None, max_examples=60)
@given(st.text("=+-@'\",; \t\r\na1é", min_size=1), st.floats(allow_nan=False))
@example("NA", 0.1 + 0.2)
def test_saved_text_is_no_formula_and_reads_back(tmp_path_factory, text, number):
    path = tmp_path_factory.getbasetemp() / "table.csv"
    saved = csv_text(pd.DataFrame({"name": [text], "mw": [number]}))
    path.write_bytes(saved.encode())
    assert list(csv.reader(io.StringIO(saved, newline="")))[1][0].lstrip()[:1] not in set("=+-@")
    assert read_saved_csv(path, ["name"]).to_numpy().tolist() == [[text, number]]


def test_default_corridor_names_are_not_written(tmp_path):
    write_case(load_case("garver"), tmp_path)
    assert (tmp_path / "corridors.csv").read_text().startswith("from_bus,to_bus,")


def test_an_empty_folder_is_filled(tmp_path):
    write_case(load_case("garver"), tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == {"case.yaml", "buses.csv", "generators.csv", "corridors.csv"}
    assert "# price of shed load" in (tmp_path / "case.yaml").read_text()


@pytest.mark.parametrize("target", [".", "mine.xlsx", "mine.xlsx/below"])
def test_nothing_is_overwritten(tmp_path, target):
    (tmp_path / "mine.xlsx").write_text("mine")
    with pytest.raises(InputError, match=r"already exists|is not a folder"):
        write_case(load_case("garver"), tmp_path / target)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


@pytest.mark.parametrize("rows", [slice(None), slice(0)])
def test_a_saved_table_keeps_its_kinds_of_value(tmp_path, rows):
    columns = {
        "year": [1, 2],
        "gap": [np.nan, 1e-300],
        "secure": [True, False],
        "error": [np.nan, "-x"],
        "=a": ["1", "b"],
    }
    frame = pd.DataFrame(columns)[rows]
    (tmp_path / "table.csv").write_text(csv_text(frame))
    pd.testing.assert_frame_equal(read_saved_csv(tmp_path / "table.csv"), frame, check_dtype=bool(len(frame)))
