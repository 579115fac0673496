"""Rebuilds, choices, candidate links, rows out of service and named outages."""

import pytest

from case.samples import corridor, refusal, two_buses
from tep.case import check_case, load_case, plan_frame, read_plan
from tep.case.doubts import option_doubts
from tep.errors import InputError, TepWarning
from tep.options import Options

LINK = {"name": "DC", "from_bus": 1, "to_bus": 2, "max_mw": 50}
NEW_LINK = LINK | {"existing": 0, "max_new": 1, "cost_musd": 7}
UNITS = [{"name": name, "bus": 1, "max_mw": 200, "cost_linear": 10} for name in ("Gas", "Coal")]


def built(*names):
    return [{"corridor": name, "year": 2035, "circuits": 1} for name in names]


def test_a_plan_names_a_link_as_it_does_a_corridor():
    case = load_case("coast")
    assert case.buildable["name"].tolist()[-3:] == ["Dunes", "Bay cable", "Bay DC"]
    entering = read_plan(case, built("Bay DC"))
    assert entering.tolist() == [[0] * 9, [0] * 8 + [1], [0] * 9]
    frame = plan_frame(case, entering)
    assert frame.to_numpy().tolist() == [["Cape", "City", 2035, 1, "Bay DC", 104]]
    assert read_plan(case, frame).tolist() == entering.tolist()


@pytest.mark.parametrize(
    ("plan", "cause"),
    [
        (built("Bay cable", "Bay DC"), "both corridor 'Bay cable' and link 'Bay DC', but the choice 'bay' allows only"),
        (built("Bay DC", "Bay DC"), "makes 2 new in link 'Bay DC'"),
        (built("Bay D"), "did you mean 'Bay DC'"),
        ([{"corridor": "Bay DC", "year": 2030, "circuits": 1}], "before 2035, the earliest_year of link"),
        ([{"from_bus": "Cape", "to_bus": "City", "year": 2035, "circuits": 1}], "one of 'Bay cable', 'Bay DC'"),
        ([{"from_bus": "Cape", "year": 2035, "circuits": 1}], "column to_bus: a value is missing"),
    ],
)
def test_a_plan_that_cannot_be_built(plan, cause):
    with pytest.raises(InputError, match=cause):
        read_plan(load_case("coast"), plan)


def test_a_link_that_cannot_grow_is_no_part_of_a_plan():
    case = load_case(two_buses(links=[LINK]))
    assert case.buildable["name"].tolist() == ["1-2"]
    with pytest.raises(InputError, match="link 'DC' has a max_new of 0"):
        read_plan(case, [{"corridor": "DC", "year": 1, "circuits": 1}])


def test_rows_out_of_service_are_left_out_with_what_refers_to_them():
    case = load_case(
        two_buses(
            generators=[UNITS[0] | {"in_service": "no"}, UNITS[1]],
            corridors=[corridor(name="old", in_service=0), corridor(name="new", replaces="old")],
            links=[NEW_LINK | {"in_service": False}],
            availability=[{"generator": "Gas", "block": "peak", "factor": 0.5}],
            contingencies=[{"name": "x", kind: name} for kind, name in (("generator", "Gas"), ("corridor", "new"))],
        )
    )
    assert (case.generators["name"].tolist(), case.buildable["name"].tolist()) == (["Coal"], ["new"])
    assert case.corridors["replaces"].isna().all()
    assert (case.availability.tolist(), len(case.contingencies)) == ([[1]], 1)
    back = case.with_changes({"generators.Gas.in_service": True, "corridors.old.in_service": "yes"})
    assert (back.availability.tolist(), len(back.contingencies)) == ([[0.5, 1]], 2)
    assert back.corridors.loc[1, "replaces"] == "old"


def test_rows_of_one_outage_and_element_add_up():
    rows = [{"name": "a", "corridor": "1-2"}] * 2 + [{"name": "b", "link": "DC", "circuits": "All"}]
    case = load_case(two_buses(links=[LINK], contingencies=rows))
    assert case.contingencies[["name", "circuits"]].to_numpy().tolist() == [["a", 2], ["b", 200]]
    assert case.with_changes({"contingencies": case.contingencies}) == case
    assert case.with_changes({"contingencies.b.circuits": 1}).contingencies["circuits"].tolist() == [2, 1]


def test_outages_that_may_not_be_what_was_meant(tmp_path):
    path = tmp_path / "outages.csv"
    path.write_text("Outages\nname,corridor,generator\nBusbar,1-2,\nbusbar,,G1\n# old, unused\n#3,1-2,\n")
    with pytest.warns(TepWarning):
        case = load_case(two_buses(contingencies=path))
    assert case.contingencies["name"].tolist() == ["Busbar", "busbar", "#3"]
    doubts = ("row 6: is read despite its #", "'Busbar' and 'busbar' are two outages")
    assert [doubt in text for doubt, text in zip(doubts, case.warnings, strict=True)] == [True, True]


@pytest.mark.parametrize(
    "change",
    [
        {"corridors.1-2.last_year": 1},
        {"corridors.1-2.emergency_rating_mw": 0},
        {"corridors.1-2.choice": "a"},
        {"generators.G1.contingency": False},
        {"links.DC.existing": 2},
        {"links.DC.in_service": False},
        {"contingencies": [{"name": "a", "link": "DC"}]},
        {"futures": [{"name": "a", "probability": 1}]},
    ],
)
def test_what_changes_a_plan_changes_the_fingerprint(change):
    case = load_case(two_buses(links=[LINK]))
    assert case.with_changes(change).fingerprint != case.fingerprint


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"corridors": [corridor(name="old"), corridor(replaces="olde")]}, "corridor 'olde'; did you mean 'old'?"),
        ({"candidates": [corridor(existing=0, name="a"), corridor(existing=0, replaces="a")]}, "no existing circuit"),
        ({"corridors": [corridor(replaces="1-2")]}, "names itself"),
        ({"links": [LINK | {"max_new": 1}]}, "cost_musd: a value is missing, and max_new is 1"),
        ({"links": [NEW_LINK | {"name": "1-2"}]}, "is also a corridor's name"),
        ({"generators": [UNITS[0] | {"in_service": "no"}]}, "has no row in service"),
        ({"contingencies": [{"name": "a", "generator": "G2"}]}, "column generator: unknown generator 'G2'"),
        ({"contingencies": [{"name": "a", "link": "DC"}]}, "the case has no links"),
        ({"contingencies": [{"name": "a"}]}, "names nothing that fails"),
        ({"contingencies": [{"name": "a", "corridor": "1-2", "generator": "G1"}]}, "a corridor and a generator"),
        ({"contingencies": [{"name": "a", "corridor": "1-2", "circuits": "both"}]}, "a number or all, not 'both'"),
        ({"contingencies": [{"name": "a", "corridor": "1-2", "circuits": 0}]}, "must be at least 1"),
        ({"contingencies": [{"name": "a", "generator": "G1", "circuits": 2}]}, "a generator fails whole"),
        ({"contingencies": [{"name": "1-2", "corridor": "1-2", "circuits": 2}]}, "choose another name"),
    ],
)
def test_one_clear_error(keys, cause):
    message = refusal(two_buses(**keys))
    assert cause in message
    assert "more fault" not in message


@pytest.mark.parametrize(
    ("keys", "options", "doubt"),
    [
        ({"links": [LINK]}, {"security": True}, "loss of link DC; --unit-outages adds them"),
        ({"links": [LINK]}, {"unit_outages": True}, None),
        ({"links": [LINK], "contingencies": [{"name": "DC", "link": "DC"}]}, {"security": True}, None),
        ({"contingencies": [{"name": "a", "generator": "G1"}]}, {}, "contingencies is unused without security"),
    ],
)
def test_doubts_about_outages(keys, options, doubt):
    doubts = list(option_doubts(load_case(two_buses(**keys)), Options.merge(options)))
    assert [doubt in text for text in doubts] == [True] * bool(doubt)


@pytest.mark.parametrize(
    ("keys", "doubt"),
    [
        ({"corridors": [], "links": [NEW_LINK]}, "isolated load at bus 2 until a candidate is built"),
        ({"corridors": [corridor(last_year=2032)]}, "isolated load at bus 2 once existing circuits retire"),
        ({"corridors": [corridor(choice="bay")]}, "no other candidate has the choice of corridor 1-2"),
        ({"corridors": [corridor(emergency_rating_mw=1.2)]}, "emergency_rating_mw is below rating_mw"),
        ({"links": [NEW_LINK | {"earliest_year": 2036}], "end_year": 2039}, "after the last stage, 2035, in link DC"),
        ({"demand": {"growth": 0.2}}, "demand exceeds capacity by 48.832 MW in year 2035, block peak"),
    ],
)
def test_check_knows_stages_and_projects(keys, doubt):
    assert [doubt in text for text in check_case(two_buses(years=[2030, 2035], **keys)).warnings] == [True]
