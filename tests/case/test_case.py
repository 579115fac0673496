"""The case object: what it holds, how it changes and how it is stored."""

import json
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from case.samples import CHECKOUT, SHARED, corridor, every_feature, needs_shared, two_buses
from tep.case import Case, bundled_cases, check_case, load_case
from tep.errors import InputError, TepWarning


def test_garver_grows_to_its_reference_year():
    case = load_case("garver")
    assert (case.years, case.discount_rate, case.unserved_energy_cost) == (10, 0.12, 10_000)
    assert case.load_mw.shape == (10, 4, 6)
    assert case.load_mw[9].sum(axis=1) == pytest.approx([760, 501.6, 342, 190])
    assert case.load_mw[0, 0].sum() == pytest.approx(760 / 1.1487**9)


@pytest.mark.parametrize("name", ["coast", "garver", "ieee24"])
def test_bundled_cases_are_clean_and_state_their_origin(name):
    assert name in bundled_cases()
    assert check_case(name).warnings == []
    assert "## Origin" in (CHECKOUT / "cases" / name / "README.md").read_text()


@needs_shared
def test_benchmark_cases_load_without_a_warning():
    assert {load_case(folder).warnings for folder in (SHARED / "benchmarks").iterdir()} == {()}


def test_defaults():
    case = load_case(two_buses())
    assert (case.base_mva, case.years, case.discount_rate, case.emergency_rating) == (100, 1, 0, 1)
    assert (case.unserved_energy_cost, case.asset_life_years, case.options) == (None, None, {})
    assert case.blocks.to_dict("records") == [{"name": "peak", "hours": 8760, "load_factor": 1}]
    row = case.corridors.iloc[0]
    assert (row["name"], row["tap"], row["angle_min_deg"], row["angle_max_deg"]) == ("1-2", 1, -np.inf, np.inf)
    assert case.links.empty


def test_tap_zero_means_one():
    assert load_case(two_buses(corridors=[corridor(tap=0)])).corridors["tap"].tolist() == [1]


def test_negative_resistance_gives_one_warning():
    with pytest.warns(TepWarning, match="negative resistance in corridor 1-2, 1-2#2: treated as lossless") as caught:
        case = load_case(two_buses(corridors=[corridor(r_pu=-0.01)] * 2))
    assert len(caught) == 1
    assert load_case(case).with_changes({"years": 2}).warnings == case.warnings == (str(caught[0].message),)


def test_bus_labels_are_kept_in_their_order():
    buses = [{"bus": bus, "load_mw": 1} for bus in ("400", 7.0, 1000001, " North ", "007")]
    ends = [corridor(from_bus=400, to_bus="7"), corridor(from_bus="North", to_bus="1000001.0")]
    case = load_case({"buses": buses, "generators": [{"bus": "007", "max_mw": 9, "cost_linear": 1}], "corridors": ends})
    assert case.buses["bus"].tolist() == [400, 7, 1000001, "North", "007"]
    assert case.corridors["name"].tolist() == ["400-7", "North-1000001"]


def test_demand_by_block_overrides_demand_by_year():
    case = load_case(every_feature())
    assert case.load_mw[:, :, 1] == pytest.approx(np.array([[90, 30], [130, 40]]))
    assert not case.load_mw[:, :, 0].any()
    assert case.availability.tolist() == [[0.9, 1], [1, 1]]


def test_a_bus_outside_the_demand_table_keeps_its_load():
    with pytest.warns(TepWarning, match="does not list bus 2"):
        case = load_case(two_buses(demand={"table": [{"bus": 1, "year": 1, "load_mw": 5}]}))
    assert case.load_mw.tolist() == [[[5, 100]]]


def test_duplicate_existing_leaves_stated_candidates_alone():
    rows = [corridor(max_new=0, cost_musd=None), corridor(), corridor(existing=0, max_new=0)]
    case = load_case(two_buses(corridors=rows, candidates={"duplicate_existing": 3, "cost_musd": 40}))
    assert case.corridors[["max_new", "cost_musd"]].to_numpy().tolist() == [[3, 40], [2, 5], [0, 5]]
    with pytest.warns(TepWarning, match="replaces the cost of corridor 1-2;"):
        case.with_changes({"corridors.1-2.cost_musd": 7})


def test_a_case_from_frames_equals_its_source():
    case = load_case("ieee24")
    frames = {"buses": case.buses.set_index("bus"), "generators": case.generators, "corridors": case.corridors}
    settings = {key: case.to_dict()[key] for key in ("years", "discount_rate", "unserved_energy_cost", "demand")}
    assert Case(name="ieee24", blocks=case.blocks, **frames, **settings) == case


def test_units_passed_back_as_a_frame_outlive_a_longer_study():
    case = load_case("garver")
    assert case.with_changes({"generators": case.generators, "years": 15}).generators["last_year"].min() >= 15


def test_a_frame_of_corridors_must_say_what_becomes_of_the_candidates():
    case = load_case(every_feature())
    with pytest.raises(InputError, match="also has candidates"):
        case.with_changes({"corridors": case.corridors})
    assert case.with_changes({"corridors": case.corridors, "candidates": None}) == case


def test_changes_make_a_new_case():
    case = load_case("garver")
    changes = {"demand.growth": "3%", "options.losses": True, "generators.G3.max_mw": 1, "unserved_energy_cost": None}
    changed = case.with_changes(changes)
    assert changed.load_mw[8, 0].sum() == pytest.approx(760 / 1.03)
    assert changed.generators["max_mw"].tolist() == [150, 1, 600]
    assert (changed.options, changed.unserved_energy_cost) == ({"losses": True}, None)
    assert case == load_case("garver") != changed


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"yaers": 2}, "did you mean 'years'"),
        ({"demand.grwth": 0}, "did you mean 'growth'"),
        ({"years": 0}, "key years: must be at least 1"),
        ({"years.first": 1}, "years has no parts"),
        ({"generators.G9.max_mw": 1}, "no row 'G9'"),
        ({"options.julia_script": "run.jl"}, "cannot be set here"),
        ({"corridors.1-2.max_new": 1}, "cost_musd: a value is missing"),
    ],
)
def test_bad_changes(changes, cause):
    with pytest.raises(InputError, match=cause):
        load_case(two_buses(corridors=[corridor(max_new=0, cost_musd=None)])).with_changes(changes)


def test_a_case_cannot_be_edited():
    case = load_case("garver")
    frame = case.buses
    frame["load_mw"] = 0
    case.to_dict()["buses"].clear()
    case.options["losses"] = True
    with pytest.raises(AttributeError, match="with_changes"):
        case.years = 3
    with pytest.raises(ValueError, match="read-only"):
        case.load_mw[0] = 0
    assert (case.buses["load_mw"].sum(), case.options) == (760, {})


def test_json_and_pickle_give_the_case_back():
    case = load_case(every_feature())
    for copy in (
        Case.from_dict(json.loads(json.dumps(case.to_dict(), allow_nan=False))),
        pickle.loads(pickle.dumps(case)),
    ):
        assert copy == case
        pd.testing.assert_frame_equal(copy.generators, case.generators)


def test_a_stored_case_of_format_1_still_opens():
    stored = json.loads((CHECKOUT / "tests/case/stored_format_1.json").read_text())
    assert Case.from_dict(stored) == load_case(every_feature())


def test_a_stored_case_opens_no_file():
    with pytest.raises(InputError, match="must hold its rows"):
        Case.from_dict(two_buses(buses="buses.csv"))


def test_the_fingerprint_follows_the_content_but_not_the_name():
    case = load_case(every_feature())
    changes = {"discount_rate": 0, "availability": None, "links": None, "options.seed": 4, "buses.North.shunt_mw": 0}
    prints = {case.with_changes({key: value}).fingerprint for key, value in changes.items()}
    assert len(prints | {case.fingerprint}) == len(changes) + 1
    assert case.with_changes({"name": "other"}).fingerprint == case.fingerprint


def test_a_folder_of_results_does_not_hide_a_bundled_case(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "garver").mkdir()
    assert load_case("garver").years == 10


def test_openpyxl_is_imported_only_for_a_workbook():
    script = "import sys, tep.case; tep.case.load_case('garver'); print('openpyxl' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "False"
