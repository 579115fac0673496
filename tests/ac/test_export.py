"""What `tep export` writes, against values worked out by hand."""

import numpy as np
import pytest
from pytest import approx

import tep
from ac.ac_peer import read_export
from case.samples import corridor, two_buses
from tep.cli import main

CHEAP = {"name": "cheap", "bus": 1, "max_mw": 200, "cost_linear": 10}
DEAR = {"name": "dear", "bus": 2, "max_mw": 200, "cost_linear": 50}
BUSES = [{"bus": 1, "load_mw": 0, "load_mvar": 4}, {"bus": 2, "load_mw": 100, "load_mvar": 30}]
BLOCKS = [{"name": "night", "hours": 10, "load_factor": 0.5}, {"name": "day", "hours": 10, "load_factor": 1}]
FUTURES = [
    {"name": "flat", "probability": 0.5},
    {"name": "boom", "probability": 0.5, "changes": {"demand.growth": 0.1, "generators.dear.cost_linear": 5}},
]


@pytest.fixture
def exported(tmp_path):
    def exported(changes, plan=None, year=1, **options):
        keys = two_buses(generators=[CHEAP, DEAR], buses=BUSES) | changes
        tep.export(keys, plan, year, tmp_path / "year.m", **options)
        return read_export(tmp_path / "year.m")

    return exported


@pytest.mark.parametrize(
    ("changes", "options", "outputs"),
    [
        ({}, {}, [100, 0]),
        ({"corridors": [corridor(rating_mw=60, existing=2)]}, {"security": True}, [100, 0]),
        ({"corridors": [corridor(rating_mw=60, existing=2)]}, {"preventive": True}, [60, 40]),
        ({"corridors": [corridor(rating_mw=60, existing=2)], "options": {"preventive": True}}, {}, [60, 40]),
        ({"options": {"preventive": True}}, {"security": False}, [100, 0]),
        ({}, {"preventive": True, "exempt_radial": True}, [100, 0]),
        ({"corridors": [corridor(r_pu=0.001)]}, {"losses": True}, [100.1, 0]),
        ({"unserved_energy_cost": 5}, {}, [0, 0, 100]),
        ({"unserved_energy_cost": 5}, {"objective": "investment"}, [100, 0]),
        ({"generators": [CHEAP, DEAR | {"min_mw": 30}]}, {"ignore_min_output": True}, [100, 0]),
        ({"generators": [CHEAP | {"cost_points": "0:0 60:60 200:400", "cost_quadratic": 0.01}]}, {}, [60, 40]),
        ({"blocks": BLOCKS}, {"block": "night"}, [50, 0]),
    ],
)
def test_the_dispatch_is_that_of_the_options(exported, changes, options, outputs):
    assert exported(changes, **options)["gen"][:, 1] == approx(outputs, abs=1e-3)


def test_an_hour_has_its_own_load_and_wind(exported, tmp_path):
    (tmp_path / "load.csv").write_text("time,2\n2030-01-01 00:00,80\n2030-01-01 01:00,120\n")
    (tmp_path / "wind.csv").write_text("time,cheap\n2030-01-01 00:00,70\n2030-01-01 01:00,20\n")
    hourly = {"hourly": {"load_mw": tmp_path / "load.csv", "available_mw": tmp_path / "wind.csv"}}
    peak, first = exported(hourly), exported(hourly, block="2030-01-01 00:00")
    assert peak["gen"][:, [1, 8]] == approx(np.array([[20, 20], [100, 200]]))
    assert (first["gen"][:, 1], first["bus"][1, 3]) == (approx([70, 10]), approx(24))
    with pytest.raises(tep.InputError, match="the hours run from '2030-01-01 00:00' to '2030-01-01 01:00'"):
        exported(hourly, block="noon")


def test_read_back_with_its_emergency_ratings_it_has_the_same_preventive_cost(exported, tmp_path):
    exported({"corridors": [corridor(rating_mw=60, existing=2, emergency_rating_mw=70)]}, preventive=True)
    again = tep.evaluate({"network": tmp_path / "year.m", "emergency_rating": "rate_b"}, preventive=True)
    assert again.total_cost_musd == approx((70 * 10 + 30 * 50) * 8760 / 1e6)


def test_reactive_loads_follow_growth_blocks_and_shed(exported):
    changes = {"blocks": BLOCKS, "years": 2, "demand": {"growth": 0.2}, "generators": [CHEAP | {"max_mw": 90}]}
    night = exported(changes, year=2, block="night")
    assert night["bus"][:, [2, 3, 8]] == approx(np.array([[0, 2.4, 0], [60, 18, -np.degrees(0.06)]]))
    day = exported(changes | {"unserved_energy_cost": 900}, year=2)
    assert (day["bus"][1, 2:4], day["gen"][:, 1]) == (approx([120, 27]), approx([90, 30]))


def test_shed_with_no_price_is_in_the_dispatch_but_is_not_read_back_as_supply(exported, tmp_path):
    with pytest.warns(tep.TepWarning, match="10 MW of load cannot be served"):
        file = exported({"generators": [CHEAP | {"max_mw": 90}]})
    assert file["gen"][:, 1] == approx([90, 10])
    assert not tep.evaluate(tmp_path / "year.m", engine="python").feasible


@pytest.mark.parametrize(
    ("units", "kinds"),
    [
        ([CHEAP | {"voltage_pu": 1.02}, DEAR | {"max_mw": 5, "voltage_pu": 1}], [2, 3]),
        ([CHEAP | {"voltage_pu": 1.02}, DEAR | {"max_mw": 0, "voltage_pu": 1}], [3, 2]),
        ([CHEAP | {"voltage_pu": 1.02}, DEAR | {"last_year": 1, "voltage_pu": 1}], [3, 1]),
        ([CHEAP, DEAR | {"voltage_pu": 1}], [1, 3]),
    ],
)
def test_the_cases_slack_is_kept_while_it_can_give_power(exported, units, kinds):
    buses = [BUSES[0], BUSES[1] | {"slack": True}]
    assert exported({"buses": buses, "generators": units, "years": 2}, year=2)["bus"][:, 1].tolist() == kinds


def test_what_is_in_service_in_a_calendar_year(exported):
    corridors = [
        corridor(name="old", existing=2, max_new=0, b_pu=0.03, emergency_rating_mw=170),
        corridor(name="retiring", x_pu=0.5, max_new=0, b_pu=0.09, last_year=2034),
        corridor(name="rebuilt", from_bus=2, to_bus=1, existing=0, rating_mw=300, replaces="old"),
    ]
    link = {"name": "DC", "from_bus": 1, "to_bus": 2, "min_mw": 10, "max_mw": 10, "loss_mw": 1, "loss_fraction": 0.1}
    changes = {"years": [2030, 2035], "end_year": 2039, "emergency_rating": 1.1, "corridors": corridors}
    changes["links"] = [link | {"existing": 0, "max_new": 2, "cost_musd": 1}]
    plan = [{"corridor": name, "year": 2035, "circuits": count} for name, count in (("rebuilt", 1), ("DC", 2))]
    early, late = exported(changes, plan, 2034), exported(changes, plan, 2039)
    assert (early["branch_name"], "dcline" in early) == (["old", "old", "retiring"], False)
    assert late["branch_name"] == ["old", "rebuilt"]
    assert late["branch"][:, 4:7] == approx(np.array([[0.03, 150, 170], [0.03, 300, 330]]))
    assert (late["dcline"][:, 3:5], late["gen"][0, 1]) == (approx(np.array([[10, 8]] * 2)), approx(104))


def test_the_command_says_which_future_it_took(tmp_path, capsys):
    keys = two_buses(generators=[CHEAP, DEAR], years=2, blocks=BLOCKS, futures=FUTURES)
    tep.write_case(tep.load_case(keys), tmp_path / "case")
    (tmp_path / "plan.csv").write_text("corridor,year,circuits\n")
    out = tmp_path / "year.m"
    command = ["export", str(tmp_path / "case"), str(tmp_path / "plan.csv"), "--year", "2", "--out", str(out)]
    assert main(command) == 0
    for text in (capsys.readouterr().out, out.read_text()):
        assert "year 2, block day, future boom (which has the highest peak)" in text
    assert read_export(out)["gen"][:, 1] == approx([0, 110])
    assert main([*command, "--future", "flat", "--block", "night", "--unit-outages", "--no-objective"]) == 0
    assert read_export(out)["gen"][:, 1] == approx([50, 0])


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"blocks": BLOCKS}, {"block": "nihgt"}, "unknown block 'nihgt'; did you mean 'night'"),
        ({"futures": FUTURES}, {"future": "bust"}, "unknown future 'bust'; the choices are flat, boom"),
        ({}, {"future": "boom"}, "the case has no futures"),
        ({"years": [2030, 2035]}, {"year": 2}, "from 2030 to 2035, not 2"),
    ],
)
def test_a_condition_that_the_case_lacks(exported, changes, options, message):
    with pytest.raises(tep.InputError, match=message):
        exported(changes, **options)
