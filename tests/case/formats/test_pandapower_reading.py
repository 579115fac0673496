"""pandapower's JSON, with truths worked out by hand. At 100 kV and 100 MVA, 1 per unit is 100 ohms."""

import json
import math
import sys

import pytest

from case.grids import dc_flows, fault, operation_cost, read, rows, zero_filled

LINE = {"from_bus": 0, "to_bus": 1, "length_km": 50, "r_ohm_per_km": 0.1, "x_ohm_per_km": 0.4, "max_i_ka": 1}
TRAFO = {"hv_bus": 1, "lv_bus": 2, "sn_mva": 50, "vn_hv_kv": 100, "vn_lv_kv": 20, "vk_percent": 5, "vkr_percent": 3}
TAP = {"tap_neutral": 1, "tap_pos": 3, "tap_step_percent": 2.5, "tap_side": "hv", "tap_changer_type": "Ratio"}
TRAFO3W = {"hv_bus": 1, "mv_bus": 2, "lv_bus": 3, "sn_hv_mva": 100, "sn_mv_mva": 50, "sn_lv_mva": 25, "name": "T"}
TRAFO3W |= {"vn_hv_kv": 100, "vn_mv_kv": 20, "vn_lv_kv": 10, "shift_lv_degree": 30}
TRAFO3W |= {"vk_hv_percent": 15, "vk_mv_percent": 12.5, "vk_lv_percent": 10}
USUAL = {
    "bus": [{"vn_kv": kv} for kv in (100, 100, 20, 10)],
    "ext_grid": [{"bus": 0, "vm_pu": 1.02, "min_p_mw": 0, "max_p_mw": 500}],
    "load": [{"bus": 1, "p_mw": 60, "q_mvar": 10}],
    "line": [LINE],
}


def frame(records):
    columns = list({key: None for record in records for key in record if key != "index"})
    table = {
        "columns": columns,
        "index": [record.get("index", at) for at, record in enumerate(records)],
        "data": [[record.get(column) for column in columns] for record in records],
    }
    return {"_module": "pandas.core.frame", "_class": "DataFrame", "_object": json.dumps(table), "orient": "split"}


def price(kind, element, linear, **others):
    return {"et": kind, "element": element, "cp1_eur_per_mw": linear, **others}


@pytest.fixture
def net(tmp_path):
    def write(**tables):
        inner = {name: frame(table) if isinstance(table, list) else table for name, table in (USUAL | tables).items()}
        content = {"_module": "pandapower.auxiliary", "_class": "pandapowerNet", "_object": {"sn_mva": 1} | inner}
        (tmp_path / "net.json").write_text(json.dumps(content))
        return tmp_path / "net.json"

    return write


def test_a_line_in_ohms_and_amperes(net):
    line = LINE | {"parallel": 2, "df": 0.8, "max_loading_percent": 50, "c_nf_per_km": 10}
    case, warned = read(net(line=[line, LINE], f_hz=60))
    assert rows(case.corridors, "name", "r_pu", "x_pu", "b_pu", "rating_mw", "existing") == {
        "line 0": pytest.approx((0.05, 0.2, 377 * 500e-9 * 100, 173.205 * 0.4, 2), rel=1e-4),
        "line 1": pytest.approx((0.05, 0.2, 0, 0, 1)),
    }
    assert "took no limit for line 1" in warned


def test_with_no_loading_limits_the_ratings_hold(net):
    case, warned = read(net())
    assert case.corridors["rating_mw"][0] == pytest.approx(173.205)
    assert "100% of the rating of line 0" in warned


def test_buses_go_by_index_and_take_their_equipment_along(net):
    point = json.dumps({"coordinates": [9.5, 52], "type": "Point"})
    buses = [{"vn_kv": 100, "geo": point, "name": "1"}, {"vn_kv": 100}, {"vn_kv": 100, "index": 7, "in_service": False}]
    case, warned = read(net(bus=buses, line=[LINE, LINE | {"to_bus": 7}], bus_geodata=[{"index": 1, "x": 3, "y": 4}]))
    assert rows(case.buses, "bus", "x", "y", "slack") == {0: (9.5, 52, True), 1: (3, 4, False)}
    assert len(case.corridors) == 1 and "with its bus: line 1" in warned


@pytest.mark.parametrize(
    ("changes", "scale", "tap", "shift"),
    [
        ({}, 1, 1, 0),
        ({"vn_lv_kv": 22, "shift_degree": 150}, 1.21, 1 / 1.1, 150),
        (TAP, 1, 1.05, 0),
        (TAP | {"tap_side": "lv"}, 1.05**2, 1 / 1.05, 0),
        (TAP | {"tap_changer_type": None}, 1, 1, 0),
        (TAP | {"tap_step_degree": 90}, 1, math.hypot(1, 0.05), math.degrees(math.atan(0.05))),
        (TAP | {"tap_changer_type": "Ideal", "tap_side": "lv", "tap_step_percent": 0, "tap_step_degree": 2}, 1, 1, -4),
        ({"tap_side": "hv", "tap_neutral": 0, "tap_pos": 2, "tap_step_degree": 3, "tap_phase_shifter": True}, 1, 1, 6),
        (TAP | {"tap_dependency_table": True, "id_characteristic_table": 0}, 2, 0.9, 7),
    ],
)
def test_a_transformer_and_its_tap_changer(net, changes, scale, tap, shift):
    step = {"id_characteristic": 0, "step": 3, "voltage_ratio": 0.9, "angle_deg": 7, "vk_percent": 10, "vkr_percent": 6}
    case, _ = read(net(trafo=[TRAFO | changes], trafo_characteristic_table=[step]))
    found = rows(case.corridors, "name", "r_pu", "x_pu", "tap", "shift_deg", "rating_mw")["trafo 0"]
    assert found == pytest.approx((0.06 * scale, 0.08 * scale, tap, shift, 50))


@pytest.mark.parametrize(("at_star", "scale"), [(False, 1.05**2), (True, 1)])
def test_three_windings_meet_at_a_star_point(net, at_star, scale):
    """On 100 MVA the pairs are 0.3, 0.5 and 0.4."""
    case, _ = read(net(line=[], trafo3w=[TRAFO3W | TAP | {"tap_side": "mv", "tap_at_star_point": at_star}]))
    assert rows(case.corridors, "name", "x_pu", "tap", "shift_deg", "rating_mw") == {
        "T hv": pytest.approx((0.1, 1, 0, 100)),
        "T mv": pytest.approx((0.2 * scale, 1 / 1.05, 0, 50)),
        "T lv": pytest.approx((0.3, 1, 30, 25)),
    }


def test_switches_join_buses_and_open_branches(net):
    switches = [
        {"et": kind, "bus": bus, "element": element, "closed": closed}
        for kind, bus, element, closed in (
            *(("l", 1, 0, True), ("l", 1, 1, False), ("t", 2, 0, False), ("t3", 3, 0, False)),
            *(("b", 0, 1, True), ("b", 0, 1, False)),
        )
    ]
    case, warned = read(net(line=[LINE, LINE], trafo=[TRAFO], trafo3w=[TRAFO3W], switch=switches))
    assert rows(case.corridors, "name", "contingency") == {
        "line 0": True,
        "T hv": True,
        "T mv": True,
        "switch 4": False,
    }
    assert dc_flows(case, [])["line 0"] == pytest.approx(0, abs=1e-4)
    assert "out of service: line 1, trafo 0, T lv, switch 5" in warned


def test_an_impedance_is_on_its_own_base(net):
    values = {"rft_pu": 0, "rtf_pu": 0, "xft_pu": 0.2, "xtf_pu": 0.3, "sn_mva": 50}
    case, warned = read(net(impedance=[{"from_bus": 0, "to_bus": 1, **values}]))
    assert dc_flows(case, []) == pytest.approx({"line 0": 40, "impedance 0": 20})
    assert "from-to values of impedance 0" in warned


def test_loads_shunts_and_wards(net):
    case, warned = read(
        net(
            load=[{"bus": 1, "p_mw": 60, "q_mvar": 10, "scaling": 0.5}, {"bus": 1, "p_mw": 9, "in_service": False}],
            motor=[{"bus": 1, "pn_mech_mw": 9, "efficiency_percent": 90, "loading_percent": 80, "cos_phi": 0.8}],
            asymmetric_load=[{"bus": 1, "p_a_mw": 1, "p_b_mw": 1, "p_c_mw": 0}],
            shunt=[{"bus": 2, "p_mw": 0.5, "q_mvar": -1, "vn_kv": 10, "step": 3}],
            xward=[{"bus": 3, "ps_mw": 5, "pz_mw": 2, "qs_mvar": 1, "qz_mvar": 3}],
            svc=[{"bus": 1}],
            res_bus=[{"vm_pu": 1}],
        )
    )
    found = rows(zero_filled(case.buses), "bus", "load_mw", "load_mvar", "shunt_mw", "shunt_mvar")
    assert found == {0: (0, 0, 0, 0), 1: pytest.approx((40, 11, 0, 0)), 2: (0, 0, 6, 12), 3: (0, 1, 7, -3)}
    assert "load 1 (9 MW)" in warned and "ward xward 0" in warned and "left out the table svc\n" in warned


def test_only_what_is_controllable_is_dispatched(net):
    free = {"bus": 1, "p_mw": 5, "min_p_mw": 0, "max_p_mw": 20, "controllable": True}
    held = free | {"controllable": False}
    costs = [price("ext_grid", 0, 30, cp0_eur=7), price("gen", 0, 10), price("gen", 1, 1), price("sgen", 0, 40)]
    case, warned = read(
        net(
            gen=[free | {"name": "Gas"}, held | {"name": "Gas"}],
            sgen=[free, held | {"scaling": 2}],
            storage=[held],
            load=[*USUAL["load"], free],
            poly_cost=[*costs, price("sgen", 1, 99), price("load", 1, -50)],
        )
    )
    assert rows(case.generators, "name", "min_mw", "max_mw") == {
        "ext_grid 0": (0, 500),
        "Gas": (0, 20),
        "Gas#2": (5, 5),
        "sgen 0": (0, 20),
        "sgen 1": (10, 10),
        "storage 0": (-5, -5),
        "load 1": (-20, 0),
    }
    bought = 60 + 20 + 5 - 20 - 5 - 10
    assert operation_cost(case) == pytest.approx(8760 * (7 + 30 * bought + 10 * 20 + 5 - 50 * 20))
    assert "not controllable, Gas#2, sgen 1, storage 0" in warned


def test_a_piecewise_cost(net):
    case, _ = read(net(pwl_cost=[{"et": "ext_grid", "element": 0, "points": [[10, 40, 10], [40, 500, 25]]}]))
    assert operation_cost(case) == pytest.approx(8760 * (40 * 10 + 20 * 25))


@pytest.mark.parametrize(("mw", "ends"), [(30, (0, 1)), (-30, (1, 0))])
def test_a_dc_line_runs_the_way_of_its_schedule(net, mw, ends):
    case, _ = read(
        net(dcline=[{"from_bus": 0, "to_bus": 1, "p_mw": mw, "max_p_mw": 80, "loss_percent": 2, "loss_mw": 1}])
    )
    links = rows(case.links, "name", "from_bus", "to_bus", "min_mw", "max_mw", "loss_fraction", "loss_mw")
    assert links == {"dcline 0": (*ends, 0, 80, 0.02, 1)}


def test_no_class_is_imported(net, tmp_path, monkeypatch):
    (tmp_path / "named_by_the_file.py").write_text("class Control: pass")
    monkeypatch.syspath_prepend(tmp_path)
    control = {"_module": "named_by_the_file", "_class": "Control", "_object": "{}"}
    _, warned = read(net(controller=[{"object": control}], other=control))
    assert "named_by_the_file" not in sys.modules and "left out the table controller" in warned


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"load": [{"bus": 9, "p_mw": 1}]}, "load 0, field bus: unknown bus 9"),
        ({"load": [{"bus": 1, "p_kw": 1}]}, "load 0, field p_mw: a value is missing"),
        ({"bus": [{"vn_kv": 0}]}, "bus 0, field vn_kv: must be above 0"),
        ({"vsc": [{"bus": 1}]}, "vsc 0: is an AC/DC converter in service"),
        ({"line": frame([]) | {"_object": "/etc/lines.json"}}, "table line, line 1, character 1: is not valid JSON"),
        ({"line": frame([]) | {"_object": "{}"}}, "table line: is not a table"),
        ({"poly_cost": [price("gen", 0, 1)] * 2}, "poly_cost 1: is a second cost of 'gen 0'"),
        ({"pwl_cost": [{"et": "ext_grid", "element": 0, "points": [[0, 1, 1], [2, 3, 1]]}]}, "each range must rise"),
        ({"bus": 3}, "is not a network as to_json writes it"),
    ],
)
def test_damage_gets_one_error_with_its_place(net, tables, message):
    assert message in fault(net(**tables))
