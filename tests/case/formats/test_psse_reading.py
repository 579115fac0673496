"""RAW and RAWX files, with truths worked out by hand."""

import json
import math

import pytest

from case.grids import dc_flows, fault, operation_cost, read, rows, zero_filled
from tep.case.data import limits

BUSES = "1,'NORTH',230,3,7\n2,'MILL',115,1,7\n3,'TOWN',13.8,2,8"
ORDER = "bus load shunt unit line transformer area dc vsc table multi section zone transfer owner facts switched gne"
USUAL = {
    "bus": BUSES,
    "load": "2,'1',1,1,1,60,20",
    "unit": "1,'1',60,0,50,-40,1.02,0,100,0,1,0,0,1,1,100,200,10",
    "line": "1,2,'1',0.01,0.1,0.02,150,160,170",
}


@pytest.fixture
def raw(tmp_path):
    def write(text=None, **sections):
        parts = [(USUAL | sections).get(name, "") for name in (*ORDER.split(), "motor")]
        usual = "0, 100.0, 33 / header\nA title\n\n" + "".join(f"{part}\n0\n".lstrip() for part in parts) + "Q\n"
        (tmp_path / "grid.raw").write_text(usual if text is None else text)
        return tmp_path / "grid.raw"

    return write


RATES = "90,95,99" + ",0" * 9
NEWER = """@!IC,SBASE,REV
0, 50, {version}
title
@! a title too
GENERAL, THRSHZ=0.0001
RATING, 1, "RATE1 ", "SET 1"
0 / END OF SYSTEM-WIDE DATA, BEGIN BUS DATA
1,'A',230,3,1,1,1,1.01,0
2,'B',115,1,1,1,1,0.99,0
0
@! I,'ID',STAT
2,'1',1,1,1,60,20
0
2,'1',1,2,30
0
{unit}
0
1,2,'1',0.01,0.1,0.02,'A NAME',150,160,170,0,0,0,0,0,0,0,0,0,0,0,0,0,1
1,2,'2',0.01,0.1,0.02,'',150,160,170,0,0,0,0,0,0,0,0,0,0,0,0,0,0
0
0 / END OF SYSTEM SWITCHING DEVICE DATA
1,2,0,'T',1,1,1,0,0,2,'',1
0,0.2,50
1.05,0,0,{rates},0,0,{node}1.1,0.9,1.1,0.9,33,4
1,0
0
0
0
0
4, 0.5,1,0, 0.6,1,0, 0.7,1,0, 0.8,1,0, 0.9,1,0, 1.0,1,0
1.1,2,0, 0,0,0
0
0
0
0
0
0
0
{switched}
0
Q
"""
OLDER = """0, 50{version}
title

1,'A',230,3,{bare}1,1,{owner}1.01,0{last}
2,'B',115,1,{shunt}1,1,{owner}0.99,0{last}
0
2,'1',1,1,1,60,20
0
{fixed}1,'G',60,0,50,-40,1.02,0,100,0,1,0,0,1,1,100,200,10
0
1,-2,'1',0.01,0.1,0.02,150,160,170,0,0,0,0,1
1,2,'2',0.01,0.1,0.02,150,160,170,0,0,0,0,0
0
1,2,0,'T',1,1,1,0,0,2,'',1
0,0.2,50
1.05,0,0,90,95,99,0,0,1.1,0.9,1.1,0.9,33,4
1,0
0
0
0
0
{early}4, 0.9,1, 1.0,1, 1.1,2
0
0
0
0
0
0
0
{late}"""
V30 = {"bare": "0,0,", "shunt": "2,30,", "owner": "", "last": ",1", "fixed": "", "late": ""}
V30["early"] = "2,1,1.1,0.9,0,100,'',-5\n0\n"
V31 = {"bare": "", "shunt": "", "owner": "1,", "last": "", "fixed": "2,'1',1,2,30\n0\n", "early": ""}
V32 = V31 | {"late": "2,1,0,1,1.1,0.9,0,100,'',-5\n2,1,0,0,1.1,0.9,0,100,'',77\n0\nQ"}
ONE_NETWORK = {
    "30": OLDER.format(version=", 30", **V30),
    "30 by its comment": OLDER.format(version=" / PSS/E-30.3", **V30),
    "30 by its buses": OLDER.format(version="", **V30),
    "31": OLDER.format(version=", 31", late=V30["early"], **V31),
    "32": OLDER.format(version=", 32", **V32),
    "33": OLDER.format(version=", 33", **V32),
    "33 with blanks": OLDER.format(version=", 33", **V32).replace(",", " \t"),
    "34": NEWER.format(
        version=34,
        unit="1,'G',60,0,50,-40,1.02,0,100,0,1,0,0,1,1,100,200,10",
        rates=RATES,
        node="",
        switched="2,1,0,1,1.1,0.9,0,100,'',-5",
    ),
    "35": NEWER.format(
        version=35,
        unit="1,'G',60,0,50,-40,1.02,0,0,100,0,1,0,0,1,1,100,200,10",
        rates=RATES,
        node="0,",
        switched="2,'1',1,0,1,1.1,0.9,0,0,100,'',-5",
    ),
}
RAWX = {
    "caseid": ("ic sbase rev", [0, 50, 35]),
    "bus": ("ibus baskv ide vm", [[1, 230, 3, 1.01], [2, 115, None, 0.99]]),
    "load": ("ibus ql pl", [[2, 20, 60]]),
    "fixshunt": ("ibus gl bl", [[2, 2, 30]]),
    "swshunt": ("ibus binit", [[2, -5]]),
    "generator": ("ibus machid qt qb vs pt pb", [[1, "G ", 50, -40, 1.02, 200, 10]]),
    "acline": (
        "ibus jbus ckt rpu xpu bpu rate1 rate2 rate3 stat",
        [[1, 2, "1", 0.01, 0.1, 0.02, 150, 160, 170], [1, 2, "2", 0.01, 0.1, 0.02, 150, 160, 170, 0]],
    ),
    "transformer": ("ibus jbus ckt x1_2 windv1 wdg1rate1 wdg1rate2 tab1", [[1, 2, "T", 0.2, 1.05, 90, 95, 4]]),
    "impcor": ("itable tap refact imfact", [[4, 1.0, 1, 0], [4, 1.1, 2, 0]]),
}


@pytest.mark.parametrize("version", [*ONE_NETWORK, "rawx"])
def test_every_version_gives_one_network(raw, tmp_path, version):
    if version == "rawx":
        network = {name: {"fields": fields.split(), "data": data} for name, (fields, data) in RAWX.items()}
        (path := tmp_path / "grid.RAWX").write_text(json.dumps({"network": network}))
    else:
        path = raw(ONE_NETWORK[version])
    case, warned = read({"network": path, "emergency_rating": "rate_b"})
    assert case.base_mva == 50
    assert rows(
        zero_filled(case.buses), "bus", "load_mw", "load_mvar", "shunt_mw", "shunt_mvar", "voltage_pu", "slack"
    ) == {
        1: (0, 0, 0, 0, 1.01, True),
        2: (60, 20, 2, 25, 0.99, False),
    }
    units = rows(case.generators, "name", "min_mw", "max_mw", "min_mvar", "max_mvar", "voltage_pu")
    assert units == {"G1-G": (10, 200, -40, 50, 1.02)}
    assert rows(zero_filled(case.corridors), "name", "x_pu", "tap", "b_pu", "rating_mw", "emergency_rating_mw") == {
        "1-2": (0.1, 1, 0.02, 150, 160),
        "1-2#T": (pytest.approx(0.2 * 1.5), 1.05, 0, 90, 95),
    }
    assert "out of service: " in warned and "1-2#2" in warned and "cut" not in warned


def test_a_table_prices_units_by_bus_and_id(raw):
    path = raw(unit="1,'1',,,,,,,,,,,,,1,,40,0\n2,' B',,,,,,,,,,,,,1,,90,0\n2,'C',,,,,,,,,,,,,0,,90,0")
    assert "has no prices" in read(path)[1]
    prices = [{"generator": "G1-1", "cost_linear": 10}, {"generator": "G2-B", "cost_linear": 30}]
    assert operation_cost(read({"network": path, "prices": prices})[0]) == pytest.approx(8760 * (400 + 600))


def test_a_load_is_the_sum_of_its_parts(raw):
    case, warned = read(
        raw(load="2,'1',1,1,1,10,1,20,2,30,-4\n2,'2',0,1,1,500\n2,'3',,,,5", motor="3,'M',1" + "," * 11 + "7")
    )
    assert rows(zero_filled(case.buses), "bus", "load_mw", "load_mvar") == {1: (0, 0), 2: (65, 7), 3: (7, 0)}
    assert "load 2-2 (500 MW)" in warned and "admittance parts of load 2-1" in warned and "machine 3-M" in warned


def test_an_isolated_bus_takes_its_equipment_along(raw):
    case, warned = read(raw(bus=BUSES + "\n4,'X',230,4", load="4,'1',1,1,1,9", line="1,2,,0,0.1\n1,4,,0,0.1"))
    assert (case.buses["bus"].tolist(), case.corridors["name"].tolist()) == ([1, 2, 3], ["1-2"])
    assert "left out with its bus: load 4-1 (9 MW), 1-4" in warned


def test_a_unit_with_no_lower_limit_does_not_consume(raw):
    case, warned = read(raw(unit="1,'1',60\n3,'1',-20\n3,'P',0,,,,,,,,,,,,1,,50,-50"))
    assert rows(case.generators, "name", "min_mw") == {"G1-1": 0, "G3-1": -20, "G3-P": -50}
    assert "PB is -9999" in warned and "PT is 9999" in warned


@pytest.mark.parametrize(
    ("codes", "impedance", "first", "second"),
    [
        ("1,1,1,0.001,-0.002", "0.012,0.016", "1.05,0", "0.96,0"),
        ("0,0,0,0.001,-0.002", "0.012,0.016", "1.05,0", "0.96,0"),
        ("2,2,1,0.001,-0.002", "0.03,0.04,250", "241.5,0", "110.4,0"),
        ("3,3,2,64000,0.000572433", "7.5e6,0.05,250", "1.3125,184", "1,110.4"),
    ],
)
def test_every_code_gives_one_transformer(raw, codes, impedance, first, second):
    """Ratios of 1.05 and 0.96. The no-load test is at 0.8 of the bus's voltage: 0.1 MW and 0.2 Mvar times 0.64."""
    case, warned = read(raw(line="", transformer=f"1,2,0,'1',{codes}\n{impedance}\n{first},-30,250\n{second}"))
    expected = (0.012 * 0.96**2, 0.016 * 0.96**2, 1.05 / 0.96, -30, 250)
    assert rows(case.corridors, "name", "r_pu", "x_pu", "tap", "shift_deg", "rating_mw") == {
        "1-2": pytest.approx(expected)
    }
    assert case.buses["shunt_mvar"][0] == pytest.approx(-0.2, rel=1e-5)
    assert "no-load loss of 1-2" in warned


@pytest.mark.parametrize(("status", "kept"), [(0, ""), (1, "123"), (2, "13"), (3, "12"), (4, "23")])
def test_three_windings_meet_at_a_star_point(raw, status, kept):
    windings = "0,0.3,100,0,0.25,50,0,0.8,200\n230,0,0,100\n120.75,0,0,60\n13.8,0,30,40"
    case, _ = read(raw(line="", transformer=f"1,2,3,'1',2,2,1,0,0,2,'',{status}\n{windings}"))
    legs = {"1": (1, 0.1, 1, 0, 100), "2": (2, 0.2, 1.05, 0, 60), "3": (3, 0.3, 1, 30, 40)}
    assert rows(case.corridors, "name", "from_bus", "x_pu", "tap", "shift_deg", "rating_mw") == {
        f"1-2-3 W{number}": pytest.approx(legs[number]) for number in kept
    }
    assert set(case.corridors["to_bus"]) == set(case.buses["bus"][3:]) == ({"star 1-2-3"} if kept else set())


def test_a_phase_shifter_pushes_flow_and_its_table_goes_by_angle(raw):
    shifter = "1,2,0,'P'\n0,0.05\n1,0,-10,0,0,0,3,0,30,-30,0,0,33,1\n1"
    case, warned = read(raw(transformer=shifter, table="1,-20,3,0,1,20,3"))
    pushed = 100 * math.radians(10) / 0.2
    assert dc_flows(case, []) == pytest.approx({"1-2": 30 - pushed, "1-2#P": 30 + pushed})
    assert "phase shifter 1-2#P" in warned


@pytest.mark.parametrize("setting", ["1,10,100,500", "1,10,-100,500", "2,10,200,500"])
def test_a_two_terminal_line_delivers_its_schedule(raw, setting):
    """200 A through 10 ohms lose 0.4 MW."""
    case, warned = read(raw(dc=f"'POLE',{setting}\n1\n3\n'OFF',0,10,100,500\n1\n3"))
    links = rows(case.links, "name", "from_bus", "to_bus", "min_mw", "max_mw", "loss_fraction")
    assert links == {"POLE": pytest.approx((1, 3, 0, 100 / 0.996, 0.004))}
    assert "no rating" in warned and "out of service: OFF" in warned


def test_a_vsc_line_runs_both_ways_up_to_its_weaker_converter(raw):
    case, _ = read(raw(vsc="'V',1,8\n1,1,1,400,1,300,1,0,250,0\n2,2,1,-100,1,200,1,500,300,1000"))
    most, share = math.sqrt(3) * 115, (0.25**2 * 8 + 2 * 0.25) / 100
    links = rows(case.links, "name", "min_mw", "max_mw", "loss_mw", "loss_fraction")
    assert links == {"V": pytest.approx((-most, most, 0.8, share))}


def test_a_multi_terminal_line_is_a_bus_with_links(raw):
    converters = "\n".join(f"{bus}{',' * 12}{setting}" for bus, setting in ((1, 90), (2, 500), (3, -30)))
    case, warned = read(raw(multi=f"'M',3,1,1,1,2\n{converters}\n1,1\n1,2"))
    links = rows(case.links, "from_bus", "to_bus", "min_mw", "max_mw")
    assert links == {1: ("DC M", 0, 90), 2: ("DC M", -60, 0), 3: ("DC M", -30, 0)}
    assert "multi-terminal DC line M" in warned


def test_devices_that_tep_lacks_are_named(raw):
    case, warned = read(
        raw(facts="'SVC',2,0,1\n'UPFC',2,3,1", gne="'USER','m',1,2,1,1,0\n1,1,2\n0\n0", motor="3" + "," * 13 + "4")
    )
    assert rows(case.corridors, "name", "x_pu")["FACTS UPFC"] == 0 and case.buses["load_mw"][2] == 4
    assert all(name in warned for name in ("support of FACTS SVC", "device FACTS UPFC", "(GNE) USER"))


def test_switches_substations_and_distributed_generation(raw):
    station = "0\n0\n1,'S',52.5,13.4\n1,'N',2\n0\n1,2,'1','CB',2,0\n0\n2,1,'L'\n0\n0\nQ"
    switches = f"1,2,'@1',0,{RATES},1\n1,2,'@2',0,{RATES},0\n0 / END OF SYSTEM SW"
    text = ONE_NETWORK["35"].replace("\nQ", f"\n{station}").replace("0 / END OF SYSTEM SW", switches)
    case, warned = read(raw(text.replace("1,1,1,60,20", "1,1,1,60,20,0,0,0,0,1,1,0,8,2,1")))
    assert rows(case.corridors, "name", "contingency") == {"1-2": True, "1-2#T": True, "1-2#@1": False}
    assert rows(case.buses, "bus", "x", "y")[2] == (13.4, 52.5)
    assert rows(case.generators, "name", "min_mw", "max_mw")["DG2-1"] == (8, 8)
    assert "a switch is open in substation 1" in warned


@pytest.mark.parametrize("name", ["'A/B, C'", '"O\'HARE / 2"', "'O'HARE'", "'6'' PIPE'", "BARE", "''", ""])
def test_a_name_may_hold_anything(raw, name):
    case, _ = read(raw(bus=f"1,{name},230,3 / it's a comment\n2,{name},115"))
    assert case.buses["base_kv"].tolist() == [230, 115]


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"load": "9,'1',1,1,1,5"}, "line 8, field ibus: unknown bus 9"),
        ({"load": "2,'1',1,1,1,6O"}, "line 8, field pl: '6O' is not a number"),
        ({"load": "2,'1',1,1,1,inf"}, "line 8, field pl: must be a finite number"),
        ({"bus": BUSES + "\n2,'AGAIN'"}, "line 7: duplicate bus 2"),
        ({"bus": "1,'OPEN,230"}, "line 4: a quotation mark is not closed"),
        ({"line": "1,2,'1',0.01"}, "line 13, field xpu: a value is missing"),
        ({"line": "1,2,'1',0,0.1,0,-5"}, "(line 13), column rating_mw: must not be negative"),
        ({"transformer": "1,2,0,'1',4\n0,0.1\n1\n1"}, "line 15, field cw: must be from 0 to 3"),
        ({"transformer": "1,2,0,'1',1,3\n9e6,0.01\n1\n1"}, "less than its resistive part"),
        (
            {"load": "2,'1'\n0 / END OF FIXED SHUNT DATA"},
            "line 9: ends the fixed shunt data, where version 33 has the load",
        ),
        ({"text": "0,100,33\n\n\n1,'A'\n0\n1,'1',1"}, "line 6: ends inside the load data; is it cut?"),
        ({"text": "0,100,29\n\n\n"}, "is version 29, and tep reads 30 to 35"),
        ({"text": "0,100\n\n\n1,'A'"}, "the version is missing"),
        ({"text": "1,100,33\n\n\nQ"}, "changes to another case"),
        ({"text": "bus,load"}, "is not the first line of a RAW file"),
        ({"text": "\n"}, "is empty"),
    ],
)
def test_damage_gets_one_error_with_its_place(raw, sections, message):
    assert message in fault(raw(**sections))


def test_a_file_that_stops_between_sections_is_doubted(raw):
    text = ONE_NETWORK["33"]
    assert (
        "may be cut: it stops before the data of two-terminal DC" in read(raw(text[: text.index("1,0\n0\n0\n") + 8]))[1]
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"network": {"bus": ', "line 1, character 21: is not valid JSON"),
        ("[" * 100_000, "nested too deeply"),
        ('{"network": []}', "is not a RAWX file"),
        ('{"network": {"bus": {"fields": ["ibus"], "data": [[1], [2, 3]]}}}', "bus, row 2: is not a list of up to 1"),
        ('{"network": {"bus": {"fields": ["ibus"], "data": [[{}]]}}}', "bus 1, field ibus: {} is not a number"),
    ],
    ids=range(5),
)
def test_a_damaged_rawx_file(tmp_path, text, message):
    (tmp_path / "grid.rawx").write_text(text)
    assert message in fault(tmp_path / "grid.rawx")


def test_the_limit_on_cells(raw, monkeypatch):
    monkeypatch.setattr(limits, "TABLE_CELLS", 20)
    assert "more than the limit of 20 values" in fault(raw())
