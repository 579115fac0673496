"""What an owner's files bring beyond a DC network: AC data, other ratings, prices and headings of their own."""

import numpy as np
import openpyxl
import pytest

from case.samples import MATPOWER, matpower_file, refusal, two_buses
from tep.case import Case, load_case, network_file, write_case
from tep.case.formats.matpower.reader import read_matpower
from tep.errors import TepWarning

AC = """
mpc.bus = [1 3 0 0 0 0 1 1.02 0 230 1 1.1 0.9; 2 1 100 20 0 -5 1 0 0 0 1 1.05 0.95];
mpc.gen = [1 0 0 Inf -30 1.03 100 1 200 0; 2 0 0 40 -10 1.01 100 1 0 0];
mpc.gencost = [2 0 0 2 10 0; 2 0 0 2 0 0];
mpc.branch = [1 2 0.01 0.1 0.2 150 180 0 0 0 1 -360 360; 1 2 0.01 0.1 0.3 150 0 1e10 0 0 1 -360 360];
mpc.ne_branch = [1 2 0.01 0.1 0.4 150 170 190 0 0 1 -360 360 9];
"""
LINES = ["Grid study", "Von,Nach,X,Cct rating (kVA),existing,max_new,Cost (M€),Rating", "1,2,10%,150000,1,2,5,old"]
HEADINGS = {"Von": "from_bus", "Nach": "to_bus", "X": "x_pu", "Cct rating (kVA)": "rating_mw", "Rating": "ignore"}


def values(frame, first, last):
    return frame.loc[:, first:last].astype(float).to_numpy()


def test_ac_data_is_read_but_is_no_part_of_the_fingerprint(tmp_path):
    case = load_case(matpower_file(tmp_path, AC))
    buses = [[0, 0, 230, 1.02, 0.9, 1.1, 1], [20, -5, np.nan, np.nan, 0.95, 1.05, 0]]
    np.testing.assert_equal(values(case.buses, "load_mvar", "slack"), buses)
    np.testing.assert_equal(values(case.generators, "min_mvar", "voltage_pu"), [[-30, np.nan, 1.03], [-10, 40, np.nan]])
    assert case.corridors["b_pu"].tolist() == [0.2, 0.3, 0.4]
    assert (case.has_ac_data, load_case(two_buses()).has_ac_data) == (True, False)
    assert case.with_changes({"buses.2.load_mvar": 1, "currency": "EUR"}).fingerprint == case.fingerprint


def test_a_network_keeps_the_fingerprint_of_the_first_release(tmp_path):
    released = "a2a36c6ec205756304202aff4223a263fd3211588f660d0feb33e389670ac221"
    assert load_case(matpower_file(tmp_path, AC)).fingerprint == released


@pytest.mark.parametrize(("column", "ratings"), [("rate_b", [180, 150, 170]), ("RATE_C", [150, 0, 190])])
def test_a_branchs_own_emergency_rating(tmp_path, column, ratings):
    path = matpower_file(tmp_path, AC)
    assert "set emergency_rating to rate_b or rate_c" in load_case(path).security_warnings[0]
    case = load_case({"network": path, "emergency_rating": column})
    write_case(case, tmp_path / "copy")
    changed = load_case(path).with_changes({"emergency_rating": column})
    for own in (case, changed, Case.from_dict(case.to_dict()), load_case(tmp_path / "copy")):
        assert own.corridors["emergency_rating_mw"].tolist() == ratings
        assert (own.emergency_rating, own.security_warnings) == (1, ())


def test_prices_take_the_place_of_a_units_costs(tmp_path):
    prices = [{"generator": "G1", "cost_quadratic": 0.5}, {"generator": "G2"}]
    case = load_case({"network": matpower_file(tmp_path, AC.replace("2 0 0]", "2 7 0]")), "prices": prices})
    assert values(case.generators, "cost_fixed", "cost_quadratic").tolist() == [[0, 0, 0.5], [0, 7, 0]]


def test_a_network_with_no_prices(tmp_path):
    path = matpower_file(tmp_path, text=MATPOWER.split("mpc.gencost")[0])
    with pytest.warns(TepWarning, match="generation costs nothing; give the case a table of prices"):
        load_case(path)
    assert load_case({"network": path, "prices": [{"generator": "G1", "cost_linear": 3}]}).warnings == ()


def test_the_cases_own_periods_come_before_a_networks(tmp_path, monkeypatch):
    series = {"hourly": {"hours": ["a", "b"], "load_mw": {"2": [5, 6]}}}
    monkeypatch.setattr(network_file, "read_network", lambda path, findings: read_matpower(path, findings) | series)
    path = matpower_file(tmp_path)
    assert load_case(path).load_mw[0, :, 1].tolist() == [5, 6]
    with pytest.warns(TepWarning, match="its hourly gives way"):
        case = load_case({"network": path, "blocks": [{"hours": 8760, "load_factor": 0.5}]})
    assert case.load_mw[0, :, 1].tolist() == [50]


def test_own_headings_and_currency(tmp_path):
    (tmp_path / "lines.csv").write_text("\n".join(LINES), encoding="utf-8")
    case = load_case(two_buses(corridors=tmp_path / "lines.csv", columns={"corridors": HEADINGS}, currency="EUR"))
    assert (case, case.currency) == (load_case(two_buses()), "EUR")
    assert case.with_changes({"corridors": "lines.csv"}, tmp_path) == case


def test_own_headings_in_a_workbook(tmp_path):
    write_case(load_case(two_buses(currency="€")), tmp_path / "case.xlsx")
    book = openpyxl.load_workbook(tmp_path / "case.xlsx")
    del book["corridors"]
    sheet = book.create_sheet("corridors")
    for line in LINES:
        sheet.append(line.split(","))
    for theirs, ours in HEADINGS.items():
        book["case"].append([f"columns.corridors.{theirs}", ours])
    book.save(tmp_path / "case.xlsx")
    assert load_case(tmp_path / "case.xlsx") == load_case(two_buses())


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"emergency_rating": "rate_b"}, "rate_b needs a network file"),
        ({"emergency_rating": "rate_d"}, "must be a number or rate_b or rate_c"),
        ({"prices": [{"generator": "g1", "cost_linear": 1}]}, "unknown generator 'g1'; did you mean 'G1'?"),
        ({"prices": [{"generator": "G1"}] * 2}, "duplicate generator 'G1'"),
        ({"columns": {"corridor": {}}}, "did you mean 'corridors'?"),
        ({"columns": {"corridors": {"Cct": "ratng_mw"}}}, "did you mean 'rating_mw'?"),
        ({"columns": {"corridors": {"rating_mw": "Cct"}}}, "the owner's heading goes first"),
        ({"columns": ["a"]}, "must be like {corridors:"),
    ],
)
def test_one_clear_error(keys, cause):
    assert cause in refusal(two_buses(**keys))
