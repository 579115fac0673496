"""Futures: what each may change, and what it makes of the case."""

import json

import pytest

from case.samples import hourly, refusal, two_buses
from tep.case import Case, check_case, load_case


def futures(changes):
    return [{"name": "calm", "probability": 0.75}, {"name": "boom", "probability": "25%", "changes": changes}]


def test_a_future_is_the_case_with_its_changes():
    case = load_case(two_buses(years=2, futures=futures({"demand.growth": "10%", "generators.G1.max_mw": "0.3 GW"})))
    calm, boom = case.futures
    assert [(f.name, f.probability, f.case.futures) for f in case.futures] == [("calm", 0.75, ()), ("boom", 0.25, ())]
    assert calm.case == load_case(two_buses(years=2))
    assert boom.case.load_mw[:, 0, 1] == pytest.approx([100, 110])
    assert (boom.case.generators["max_mw"].tolist(), case.generators["max_mw"].tolist()) == ([300], [200])


def test_changes_to_the_case_reach_its_futures():
    case = load_case(two_buses(futures=futures({"blocks.peak.load_factor": 1.5})))
    changes = {"buses.2.load_mw": 40, "futures.boom.probability": 0.5, "futures.calm.probability": 0.5}
    assert [(f.probability, f.case.load_mw.sum()) for f in case.with_changes(changes).futures] == [(0.5, 40), (0.5, 60)]
    assert case.with_changes({"futures": None}) == load_case(two_buses())


def test_a_futures_files_are_read_once_and_kept(tmp_path):
    (tmp_path / "loads.csv").write_text("Bus,Peak (MW)\n3,5\n2,10\n1,30\n")
    (tmp_path / "wind.csv").write_text("time,Wind\n2012-01-01 00:00,1\n2012-01-01 01:00,2\n2012-01-01 02:00,3\n")
    changes = {"buses": "loads.csv", "hourly.available_mw": ["wind.csv"]}
    keys = hourly(futures=futures(changes), columns={"buses": {"Peak (MW)": "load_mw"}})
    (tmp_path / "case.yaml").write_text(json.dumps(keys))
    case = load_case(tmp_path)
    assert {str(tmp_path / "loads.csv"), str(tmp_path / "wind.csv")} <= set(case.files)
    for path in tmp_path.iterdir():
        path.unlink()
    for copy in (Case.from_dict(json.loads(json.dumps(case.to_dict()))), case.with_changes({"discount_rate": 0.1})):
        boom = copy.futures[1].case
        assert (boom.load_mw[0, 0].tolist(), boom.available_mw[:, 1].tolist()) == ([30, 10, 1], [1, 2, 3])
        assert boom.blocks["name"].tolist() == ["hour 1", "hour 2", "hour 3"]


def test_futures_as_a_table(tmp_path):
    text = "Name;Probability;Change;Value\nlow;1/3;buses.2.load_mw;50,5\n;;generators.G1.max_mw;80\nhigh;2/3;;\n"
    (tmp_path / "futures.csv").write_text(text)
    case = load_case(two_buses(futures=tmp_path / "futures.csv"))
    found = [(f.name, f.probability, f.case.load_mw.sum(), f.case.generators["max_mw"][0]) for f in case.futures]
    assert found == [("low", 1 / 3, 50.5, 80), ("high", 2 / 3, 100, 200)]


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ([{"name": "a", "probability": 0.5}, {"name": "b", "probability": 0.4}], "add up to 0.9, not 1"),
        ([{"name": name, "probability": 0.33} for name in "abc"], "a third may be written 1/3"),
        ([{"name": "a", "probability": 0.5}] * 2, "row 2: duplicate name 'a'"),
        ([{"name": "a", "probability": 100}], "for 100% write 1"),
        ([{"name": "a"}], "probability: a value is missing"),
        ([{"name": "a", "probability": 1, "change": {}}], "did you mean 'changes'?"),
        ({"a": 1}, "must be a list of rows"),
        ([{"name": n, "probability": 1 / 101} for n in range(101)], "the limit is 100"),
        *(
            (futures({path: 1}), f"future 'boom': cannot change '{path}': a future may change loads")
            for path in ("years", "corridors.1-2.rating_mw", "links", "buses.2.shunt_mw", "blocks.peak.hours")
        ),
        *(
            (futures({path: 1}), "all else is common to the futures")
            for path in ("discount_rate", "options.losses", "futures", "network", "contingencies")
        ),
        (futures({"generators.G9.max_mw": 1}), "future 'boom': cannot change generators.G9.max_mw: no row 'G9'"),
        (futures({"generators.G1.max": 1}), "no column 'max'"),
        (futures({"generators.G1.max_mw": "lots"}), "change generators.G1.max_mw: 'lots' is not a number"),
        (futures({"generators.G1.min_mw": 300}), "future 'boom', generators, row 1, column max_mw: 200 is below"),
        (futures({"demand.grow": 0.1}), "did you mean 'growth'?"),
        (futures({"buses": [{"bus": 1, "load_mw": 1}]}), "differs in bus 2"),
        (futures({"buses": [{"bus": bus, "load_mw": 1, "shunt_mw": 1} for bus in (1, 2)]}), "has other shunts"),
        (futures({"blocks": [{"name": "peak", "hours": 10, "load_factor": 1}]}), "only load_factor may differ"),
        (futures({"hourly.load_mw": {"2": [1]}}), "the case has blocks"),
        (futures({"generators": "absent.csv"}), "absent.csv: no such file"),
    ],
)
def test_one_clear_error(given, cause):
    message = refusal(two_buses(futures=given))
    assert cause in message
    assert "more fault" not in message


def test_every_future_has_the_same_hours():
    assert "has 2 hours, but the case has 3" in refusal(
        hourly(futures=futures({"hourly.available_mw": {"Wind": [1, 2]}}))
    )
    assert "matches no generator" in refusal(hourly(futures=futures({"hourly.available_mw": {"Sun": [1, 2, 3]}})))


def test_a_saved_case_cannot_name_a_file():
    saved = load_case(two_buses()).to_dict() | {"futures": futures({"generators": "units.csv"})}
    with pytest.raises(ValueError, match="must hold its rows, not the path"):
        Case.from_dict(saved)


def test_check_names_the_future():
    found = check_case(two_buses(futures=futures({"buses.2.load_mw": 230})))
    assert [text.partition(";")[0] for text in found.warnings] == [
        "future 'boom': demand exceeds capacity by 30 MW in year 1, block peak"
    ]
    assert found.summary[-1] == "Future boom: probability 0.25, peak load 230 MW"
    idle = check_case(two_buses(futures=futures({"buses.2.load_mw": 100})))
    assert idle.warnings == ["the changes of future 'boom' leave every load and unit as it was"]
