"""Bad input gets a message with its place and cause; doubtful input gets a warning."""

import pytest

from case.samples import corridor, garver_with, refusal, two_buses
from tep.case import check_case
from tep.case.data import limits


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("buses.csv", "3,40", "2,40", "buses.csv, row 4, column bus: duplicate bus 2, also in row 3"),
        ("buses.csv", "3,40", "3,", "buses.csv, row 4, column load_mw: a value is missing"),
        ("buses.csv", "3,40", "3,NaN", "buses.csv, row 4, column load_mw: 'NaN' is not a number"),
        ("buses.csv", "3,40", "3,inf", "row 4, column load_mw: must be a finite number"),
        ("buses.csv", "3,40", "3,40%", "row 4, column load_mw: '40%' is a percentage"),
        ("buses.csv", "3,40", "3,40,5", "row 4: has more cells than the header's 2; a decimal comma"),
        ("buses.csv", "3,40", '3,"1,234"', "'1,234' may mean 1234 or 1.234"),
        ("buses.csv", "3,40", '3,"40', "row 4: a quotation mark is not closed"),
        ("buses.csv", "6,0", "6,0\nTotal,700", "row 8, column bus: 'Total' looks like a row of sums"),
        ("buses.csv", "load_mw", "size", "column load_mw is missing; the header has 'bus', 'size'"),
        ("generators.csv", "G3,3", "G3,9", "generators.csv, row 3, column bus: unknown bus 9"),
        ("generators.csv", "G3,3", "G3,03", "unknown bus '03'; did you mean 3?"),
        ("generators.csv", "G3,", "G1,", "row 3, column name: duplicate name 'G1'"),
        ("generators.csv", "3,0,360", "3,400,360", "row 3, column max_mw: 360 is below min_mw"),
        ("generators.csv", "cost_linear", "cost_liner", "unknown column 'cost_liner'; did you mean 'cost_linear'?"),
        ("generators.csv", "cost_fixed", "Cost Linear", "column cost_linear is there twice"),
        ("corridors.csv", "x_pu", "x_pu (ohm)", "column 'x_pu (ohm)' is in a unit that tep cannot convert"),
        ("corridors.csv", "0.38,100", "0.38,-100", "corridors.csv, row 3, column rating_mw: must not be negative"),
        ("corridors.csv", "100,0,3,38", "100,0,1.5,38", "row 3, column max_new: must be a whole number"),
        ("corridors.csv", "0,3,38", "0,3,", "row 3, column cost_musd: a value is missing"),
        ("case.yaml", "0.12", "12", "case.yaml, key discount_rate: must be below 1, not 12; for 12% write 0.12"),
        ("case.yaml", "years:", "yeras:", "unknown key 'yeras'; did you mean 'years'?"),
        ("case.yaml", "reference_year: 10", "reference_year: 2030", "years count from 1"),
        ("case.yaml", "0.1487", "0,1487", "write decimals with a point"),
        ("case.yaml", "format: 1", "format: 2", "needs a newer tep"),
        ("case.yaml", "format: 1", "years: 3", "line 4: the key 'years' is there twice"),
        ("case.yaml", "format: 1", "asset_life_years: 5", "at least the study's 10 years"),
        ("case.yaml", "format: 1", "options: {julia_script: run.jl}", "'julia_script' cannot be set here"),
        ("case.yaml", "name: garver", "name: !!python/name:os.getcwd", "line 2: the tag"),
        ("case.yaml", "  - {name: high", "\t- {name: high", "line 10: is not valid YAML: indent with spaces"),
        ("case.yaml", "buses.csv", "nodes.csv", "nodes.csv: no such file"),
        ("case.yaml", "buses: buses.csv", "", "the table buses is missing"),
    ],
)
def test_a_faulty_file(tmp_path, file, old, new, message):
    assert message in refusal(garver_with(tmp_path, file, lambda text: text.replace(old, new, 1)))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"years": 2, "demand": {"table": [{"bus": 2, "year": 1, "load_mw": 5}]}}, "bus 2 has no load for year 2"),
        ({"demand": {"table": [{"bus": 2, "year": 1, "block": "night", "load_mw": 5}]}}, "unknown block 'night'"),
        ({"demand": {"table": [{"bus": 2, "year": 1, "load_mw": 5}] * 2}}, "duplicate bus 2, year 1"),
        ({"demand": {"growth": 0.1, "table": [{"bus": 2, "year": 1, "load_mw": 5}]}}, "cannot be used with"),
        ({"demand": {"table": []}}, "the demand table has no rows"),
        ({"availability": [{"generator": "wind", "block": "peak", "factor": 1}]}, "unknown generator 'wind'"),
        ({"availability": [{"generator": "G1", "block": "peak", "factor": 35}]}, "for 35% write 0.35"),
        ({"generators": [{"bus": 1, "max_mw": 9, "first_year": 3, "last_year": 2}]}, "2 is below first_year"),
        ({"generators": [{"bus": 1, "max_mw": 9, "cost_points": "0:0 5:100 9:110"}]}, "is not convex"),
        ({"generators": []}, "has no rows"),
        ({"corridors": [corridor(contingency="maybe")]}, "neither yes nor no"),
        ({"links": [{"from_bus": 1, "to_bus": 1, "max_mw": 5}]}, "column to_bus: both ends are bus 1"),
        ({"years": True}, "True is not a number"),
    ],
)
def test_faulty_planning_data(changes, message):
    assert message in refusal(two_buses(**changes))


def test_a_source_that_is_no_case(tmp_path):
    (tmp_path / "buses.csv").write_text("bus,load_mw\n")
    (tmp_path / "list.yaml").write_text("- 1\n")
    assert "the bundled cases are coast, garver, ieee24" in refusal("graver")
    assert "has no case.yaml" in refusal(tmp_path)
    assert "is one table, not a case" in refusal(tmp_path / "buses.csv")
    assert "is not a case" in refusal(tmp_path / "list.yaml")
    assert "a case is a path" in refusal(None)


def test_check_lists_every_fault_and_loading_counts_them():
    keys = two_buses(years=0, colour="red", corridors=[corridor(x_pu="abc"), corridor(to_bus=9)])
    check = check_case(keys)
    assert (len(check.faults), check.case, check.summary) == (4, None, [])
    assert refusal(keys) == f"{check.faults[0]} (and 3 more faults)"


def test_check_stops_at_a_flood_of_faults():
    faults = check_case(two_buses(corridors=[corridor(x_pu="abc")] * 1000)).faults
    assert (len(faults), faults[-1]) == (limits.FAULTS + 1, f"stopped reading after {limits.FAULTS} faults")


def test_the_summary():
    assert check_case("garver").summary[1:4] == [
        "Network: 6 buses, 3 generators, 6 existing circuits",
        "Candidates: 45 circuits in 15 corridors",
        "Peak load: 218.25 MW in year 1, 760 MW in year 10",
    ]


@pytest.mark.parametrize(
    ("changes", "doubt"),
    [
        ({"corridors": [corridor(x_pu=40)]}, "is it in ohms or percent?"),
        ({"corridors": [corridor(rating_mw=1.5)]}, "are they per unit or kA?"),
        ({"corridors": [corridor(cost_musd=4e7)]}, "is it in dollars?"),
        ({"corridors": [corridor(cost_musd=0)]}, "new circuits cost nothing"),
        ({"corridors": [corridor(existing=0)]}, "isolated load at bus 2 until a candidate is built"),
        ({"corridors": [corridor(earliest_year=2)]}, "earliest_year is after the study ends"),
        ({"corridors": [corridor(max_new=0)]}, "nothing can be built"),
        ({"corridors": [corridor(), corridor(existing=0, max_new=0)]}, "are both 0, so nothing is there"),
        ({"demand": {"growth": 0.03}}, "demand.growth has no effect"),
        ({"options": {"exempt_radial": True}}, "exempt_radial has no effect"),
        ({"corridors": []}, "isolated load at bus 2: not even a candidate"),
        ({"buses": [{"bus": 1, "load_mw": 0}, {"bus": 2, "load_mw": 1e5}]}, "is load_mw in kW?"),
        ({"years": 5, "demand": {"growth": 0.2}}, "demand exceeds capacity by 7.36 MW in year 5, block peak"),
        ({"years": 2, "demand": {"growth": 1}}, "a growth of 1% is written 0.01"),
        ({"generators": [{"bus": 1, "min_mw": 150, "max_mw": 200}]}, "minimum output exceeds demand by 50 MW"),
        ({"availability": [{"generator": "G1", "block": "peak", "factor": 0.25}]}, "exceeds capacity by 50 MW"),
        ({"unserved_energy_cost": 5}, "is it in $/kWh?"),
        ({"blocks": [{"hours": 24, "load_factor": 1}]}, "hours add up to 24"),
        ({"emergency_rating": "20%"}, "lowers ratings after an outage"),
    ],
)
def test_check_doubts(changes, doubt):
    assert check_case(two_buses()).warnings == []
    assert doubt in "\n".join(check_case(two_buses(**changes)).warnings)
