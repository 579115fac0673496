"""The report of a study with stages, rebuilds, links, futures, hours and its own currency."""

import pandas as pd
import pytest

import tep
from networks import candidate, line, small_case, unit
from report.pages import page_of
from tep.report import figures
from tep.report.circuits import Circuits

FUTURES = [
    {"name": "calm", "probability": 0.75},
    {"name": "boom", "probability": 0.25, "changes": {"buses.Town.load_mw": 150}},
]
PLAN = [{"corridor": "Rebuilt", "year": 2035, "circuits": 1}, {"corridor": "Cable", "year": 2040, "circuits": 1}]


def staged(**keys):
    """Two circuits, of which one is rebuilt in 2035, a third that retires after 2037, and a DC link from 2040."""
    corridors = [
        line("Dam", "Town", name="Old", rating_mw=100, existing=2),
        line("Dam", "Town", name="Tired", rating_mw=100, last_year=2037),
        candidate("Dam", "Town", 20, name="Rebuilt", rating_mw=200, replaces="Old"),
    ]
    link = {"name": "Cable", "from_bus": "Dam", "to_bus": "Town", "max_mw": 50, "existing": 0, "max_new": 1}
    settings = {"years": [2030, 2035, 2040], "end_year": 2041, "base_year": 2027, "discount_rate": 0.05}
    settings |= {"links": [link | {"cost_musd": 30}], "currency": "EUR"}
    settings |= {"blocks": [{"name": "day", "hours": 1000, "load_factor": 1}]}
    return small_case({"Dam": 0, "Town": 100}, corridors, **settings | keys)


def test_stages_futures_and_currency_are_the_cases_own(tmp_path):
    with pytest.warns(tep.TepWarning, match="links are not in the outage list"):
        page = page_of(tep.evaluate(staged(futures=FUTURES), PLAN, preventive=True), tmp_path)
    for text in (
        "This plan builds 1 circuit and 1 DC link, from 2035 to 2040",
        "is a stage late",
        "discounted to 2027",
        "in every future, with no redispatch. Not covered: DC links",
        "2035 to 2039 1 150.0 112",  # an expected 112.5 MW for 1,000 hours
        "Sum of all years 2 \N{EN DASH} 1,350",
        "boom buses.Town.load_mw 25%",
        "Tired after 2037",
    ):
        assert text in page.text
    assert "$" not in page.text + "".join(page.drawn)
    assert {"2030", "2035", "2040", "Operation, M EUR a year"} <= set(page.drawn)


def test_rebuilt_and_retired_circuits_leave_the_map():
    result = tep.evaluate(staged(), PLAN)
    circuits = Circuits(result)
    for stage, serving, gone in (
        (0, ["Old", "Old", "Tired"], []),
        (1, ["Old", "Tired", "Rebuilt"], ["Old"]),
        (2, ["Old", "Rebuilt", "Cable"], ["Old", "Tired"]),
    ):
        strokes = circuits.strokes(stage)
        assert [circuits.names[route] for route in strokes.route[~strokes.is_retired]] == serving
        assert [circuits.names[route] for route in strokes.route[strokes.is_retired]] == gone
    assert "DC link" not in figures.network(result, 2039).svg()
    assert "DC link" in figures.network(result, 2041).svg()
    with pytest.raises(tep.InputError, match="from 2030 to 2041"):
        figures.network(result, 3)


def test_named_and_unit_outages_are_told_by_name(tmp_path):
    case = staged(
        generators=[unit("Dam", name="Hydro"), unit("Town", 50, 60, name="Gas")],
        contingencies=[{"name": "Towers", "corridor": name, "circuits": "all"} for name in ("Old", "Tired")],
    )
    page = page_of(tep.evaluate(case, PLAN, unit_outages=True), tmp_path)
    for text in (
        "2 outages fail, in 2030 to 2041",
        "Hydro 2030 to 2041 2030, day 40.0",
        "Towers 2030 to 2034 2030, day 40.0",
        "any one circuit, unit or DC pole, or the named outage",
        "the loss of several things at once unless named",
    ):
        assert text in page.text


def test_an_hourly_study_counts_every_hour(tmp_path):
    load = pd.DataFrame({"Town": [120 + hour / 100 if hour % 4 == 0 else 50 for hour in range(400)]})
    case = tep.Case(
        buses=[{"bus": "Dam", "load_mw": 0}, {"bus": "Town", "load_mw": 100}],
        generators=[unit("Dam"), unit("Town", 50)],
        corridors=[line("Dam", "Town", name="Old", rating_mw=100)],
        hourly={"load_mw": load},
        years=[2030, 2032],
    )
    page = page_of(tep.evaluate(case), tmp_path)
    assert "only Old reaches its rating, for 300 hours in all" in page.text
    assert "400 hours a year" in page.text
    assert "124 400 0 0" in page.text  # the peak, and the hours in all, that shed and that fail


def test_a_batch_is_in_its_cases_currency(tmp_path):
    study = {"case": staged(), "options": {"particles": 2, "iterations": 1}, "sweep": {"seed": [1, 2]}}
    tep.run_batch(study, out=tmp_path, workers=1)
    page = page_of(tmp_path, tmp_path)
    assert "Total, M EUR" in page.text
    assert "$" not in page.text + "".join(page.drawn)


def test_the_ac_check_warns_of_what_dc_cannot_see(tmp_path):
    """96 MW and 72 Mvar are 120 MVA, on a circuit of 100."""
    pytest.importorskip("lightsim2grid")
    buses = [{"bus": "Dam", "load_mw": 0}, {"bus": "Town", "load_mw": 96, "load_mvar": 72}]
    corridors = [line("Dam", "Town", name="Old", x_pu=1e-4, rating_mw=100)]
    case = tep.Case(buses=buses, generators=[unit("Dam", voltage_pu=1)], corridors=corridors)
    tep.evaluate(case, ac=True).save(tmp_path / "out")
    page = page_of(tmp_path / "out", tmp_path)
    assert "The AC check finds overloads and load cut off, with no outage and after 1 outage." in page.text
    assert "year 1, peak 120.0% Old 1.000 to 1.000 overloads" in page.text
