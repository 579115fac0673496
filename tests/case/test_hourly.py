"""Hourly series: the buses and units that their columns stand for."""

import math

import pandas as pd
import pytest

from case.samples import SHARED, hourly, needs_shared, refusal, two_buses
from tep.case import check_case, load_case
from tep.errors import InputError

LOADS = [[10, 30, 1], [20, 60, 2], [15, 45, 3]]


def zones(*names, loads=(10, 30, 5)):
    return [{"bus": bus, "load_mw": mw, "zone": zone} for bus, mw, zone in zip((1, 2, 3), loads, names, strict=True)]


def test_a_zones_load_is_shared_and_grows():
    case = load_case(hourly(years=[2030, 2032], demand={"growth": 1}))
    assert case.is_hourly
    assert case.blocks.to_numpy().tolist() == [["hour 1", 1, 1], ["hour 2", 1, 1], ["hour 3", 1, 1]]
    assert case.load_mw[0].tolist() == (case.load_mw[1] / 4).tolist() == LOADS
    assert case.available_mw.tolist() == [[math.inf, 5], [math.inf, 70], [math.inf, 0]]


def test_a_case_of_blocks_has_no_series():
    case = load_case(two_buses())
    assert (case.is_hourly, case.available_mw.tolist()) == (False, [[math.inf]])


@pytest.mark.parametrize(
    ("buses", "columns"),
    [
        (zones(None, None, None, loads=(0, 0, 0)), {1: [10, 20, 15], 2: [30, 60, 45], "Bus 3": [1, 2, 3]}),
        (zones(1, 1, 2), {1: [40, 80, 60], 2: [1, 2, 3]}),
        (zones(1, 1, 2), {1: [10, 20, 15], 2: [30, 60, 45], 3: [1, 2, 3]}),
        (zones("North", "North", None), {"north (GW)": [0.04, 0.08, 0.06], 3: [1, 2, 3]}),
        (zones(3, 2, 1), {"zone 3": [10, 20, 15], "zone 2": [30, 60, 45], "zone 1": [1, 2, 3]}),
    ],
)
def test_a_column_is_a_bus_or_a_zone(buses, columns):
    assert load_case(hourly(buses=buses, hourly={"load_mw": columns})).load_mw[0] == pytest.approx(
        pd.DataFrame(LOADS).values
    )


def test_a_demand_table_scales_the_series():
    table = [{"bus": bus, "year": 1, "load_mw": mw} for bus, mw in ((1, 20), (2, 30), (3, 50))]
    assert load_case(hourly(demand={"table": table})).load_mw[0, 1].tolist() == [40, 60, 20]


def test_a_frame_names_the_hours_by_its_index():
    frame = pd.DataFrame({"Wind": [1.0, 2.0]}, index=pd.date_range("2030-06-01", periods=2, freq="h", tz="UTC"))
    case = load_case(hourly(hourly={"available_mw": frame}))
    frame.iloc[0, 0] = 9
    assert case.blocks["name"].tolist() == ["2030-06-01 00:00", "2030-06-01 01:00"]
    assert (case.available_mw[:, 1].tolist(), case.load_mw[0].tolist()) == ([1, 2], [[10, 30, 5]] * 2)


def test_changes_reach_the_series():
    case = load_case(hourly())
    windy = case.with_changes({"hourly.available_mw": {"Wind": [9, 9, 9]}})
    assert (windy.available_mw[:, 1].tolist(), windy.load_mw[0].tolist()) == ([9, 9, 9], LOADS)
    assert len({case.fingerprint, windy.fingerprint, case.with_changes({"buses.2.zone": "S"}).fingerprint}) == 3
    assert case.with_changes({"generators.Wind.in_service": False}).available_mw.shape == (3, 1)
    shorter = case.with_changes({"hourly.load_mw": {"N": [4], "S": [1]}, "hourly.available_mw": None})
    assert shorter.load_mw.tolist() == [[[1, 3, 1]]]
    blocks = case.with_changes({"hourly": None})
    assert blocks.blocks["hours"].tolist() == [8760]
    assert blocks.with_changes({"hourly": hourly()["hourly"]}) == case
    with pytest.raises(InputError, match="equally long"):
        case.with_changes({"hourly.available_mw": {"Wind": [9]}})


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"blocks": [{"hours": 1, "load_factor": 1}]}, "takes the place of blocks"),
        ({"hourly": "load.csv"}, "must be like {load_mw: load.csv"),
        ({"hourly": {}}, "names no series"),
        ({"hourly": {"load_mw": {"N": [1], "S": [1, 2]}}}, "column 'S' has 2 hours, but 'N' has 1"),
        ({"hourly": {"load_mw": {"N": [1], "S": [1]}, "available_mw": {"Wind": [1, 2]}}}, "must be equally long"),
        ({"hourly": {"load_mw": {"N": [1, None], "S": [1, 2]}}}, "row 2, column 'N': a value is missing"),
        ({"hourly": {"load_mw": {"N": [1], "South": [1]}}}, "column 'South' matches no bus or zone"),
        ({"hourly": {"load_mw": {"N": [1]}}}, "has no column for zone 'S', which has load"),
        ({"hourly": {"load_mw": {1: [1], 3: [1]}}}, "has no column for bus 2, which has load"),
        ({"hourly": {"load_mw": {"N": [1], "S": [1], 2: [1]}}}, "gives a load to bus 2, and so does 'N'"),
        ({"hourly": {"available_mw": {"Wnd": [1]}}}, "matches no generator; did you mean 'Wind'?"),
        ({"hourly": {"available_mw": [{"Wind": [1]}, {"Wind": [2]}]}}, "column 'Wind' is also in"),
        ({"hourly": {"available_mw": {"Wind": [-1]}}}, "must not be negative"),
        ({"hourly": {"available_mw": {"Wind": [True]}}}, "True is not a number"),
        ({"hourly": {"available_mw": {"Wind": [1] * 8785}}}, "has 8,785 rows; it needs one for each hour"),
        ({"hourly": {"available_mw": {"Wind": [1, 2]}, "hours": ["a", "a"]}}, "the hour 'a' is there twice"),
        ({"buses": zones("N", "N", "S", loads=(0, 0, 5))}, "'N' cannot be shared"),
        ({"buses": zones(3, 2, 1), "hourly": {"load_mw": {1: [1], 2: [1], 3: [1]}}}, "head it 'bus 1' or 'zone 1'"),
    ],
)
def test_one_clear_error(keys, cause):
    message = refusal(hourly(**keys))
    assert cause in message
    assert "more fault" not in message


def test_check_knows_hours():
    found = check_case(hourly(hourly={"load_mw": {"N": [40, 210], "S": [1, 2]}, "available_mw": {"Wind": [1, 0.5]}}))
    assert "1 year, 2 hours" in found.summary[0]
    doubts = ("hours add up to 2,", "exceeds capacity by 11.5 MW in year 1, hour 2", "is it a share of max_mw?")
    assert [doubt in text for doubt, text in zip(doubts, found.warnings, strict=True)] == [True] * 3


@needs_shared
def test_a_published_year():
    folder = SHARED / "studies" / "rts-gmlc"
    case = load_case(folder)
    regions, wind = (pd.read_csv(folder / f"DAY_AHEAD_{name}.csv") for name in ("regional_Load", "wind"))
    assert case.load_mw[1][:, case.buses["zone"] == 2].sum(axis=1) == pytest.approx(regions["2"].to_numpy() * 1.005**5)
    assert case.available_mw[:, case.generators["name"] == "317_WIND_1"].ravel().tolist() == wind["317_WIND_1"].tolist()
    assert case.blocks["name"].iloc[[0, -1]].tolist() == ["2020-01-01 01", "2020-12-31 24"]
