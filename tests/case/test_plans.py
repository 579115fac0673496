"""Reading a plan, and turning one back into a table."""

import json

import numpy as np
import pytest

from case.samples import corridor, two_buses
from tep.case import load_case, plan_frame, read_plan
from tep.errors import InputError

CASE = load_case(
    two_buses(
        years=3,
        buses=[{"bus": bus, "load_mw": 10} for bus in (1, 2, 3, 4)],
        corridors=[
            corridor(max_new=0),
            corridor(existing=0),
            corridor(name="small", from_bus=2, to_bus=3),
            corridor(name="large", from_bus=3, to_bus=2, earliest_year=2, cost_musd=8),
        ],
    )
)
ENTERING = np.array([[0, 1, 0, 0], [0, 0, 0, 2], [0, 1, 0, 0]])


def row(**changes):
    return {"from_bus": 2, "to_bus": 1, "year": 1, "circuits": 1} | changes


def test_a_row_finds_the_only_candidate_in_either_order():
    plan = [row(), row(year=3), *[row(to_bus=3, year=2, corridor="large")] * 2]
    assert read_plan(CASE, plan).tolist() == ENTERING.tolist()


@pytest.mark.parametrize("date", ["2-Jan", "01. Feb", "Jan-02", "1/2/2026", "2026-01-02"])
def test_a_name_that_a_spreadsheet_took_for_a_date(date):
    case = load_case(two_buses(corridors=[corridor(name="new"), corridor(), corridor()]))
    assert read_plan(case, [row(corridor=date)]).tolist() == [[0, 1, 0]]


@pytest.mark.parametrize("plan", [None, [], plan_frame(CASE, 0 * ENTERING)])
def test_an_empty_plan(plan):
    assert read_plan(CASE, plan).tolist() == [[0] * 4] * 3


def test_the_frame_lists_the_circuits_by_year():
    assert plan_frame(CASE, ENTERING).to_numpy().tolist() == [
        [1, 2, 1, 1, "1-2#2", 5],
        [3, 2, 2, 2, "large", 16],
        [1, 2, 3, 1, "1-2#2", 5],
    ]


def test_every_form_of_a_plan_reads_the_same(tmp_path):
    frame = plan_frame(CASE, ENTERING)
    frame.to_csv(tmp_path / "plan.csv", sep=";", decimal=",", encoding="utf-16")
    frame.to_excel(tmp_path / "plan.xlsx", startrow=2)
    (tmp_path / "result.json").write_text(json.dumps({"plan": frame.to_dict("records")}))
    for source in (frame, tmp_path, *tmp_path.iterdir()):
        assert read_plan(CASE, source).tolist() == ENTERING.tolist()


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        ([row(to_bus=9)], "row 1, column to_bus: unknown bus 9"),
        ([row(to_bus=4)], "no corridor joins buses 2 and 4"),
        ([row(to_bus=3)], "column corridor: 2 candidates join buses 2 and 3; name one of 'small', 'large'"),
        ([row(corridor="small")], "no corridor 'small' joins buses 2 and 1"),
        ([row(to_bus=3, corridor="large")], "1 is before 2, the earliest_year of corridor 'large'"),
        ([row(year=4)], "column year: 4 is after the study's last year"),
        ([row(year=2031)], "years count from 1"),
        ([row(circuits=-1)], "must not be negative"),
        ([row(circuits=2), row(year=2)], "row 2, column circuits: makes 3 new"),
        ("absent.csv", "absent.csv: no such file"),
    ],
)
def test_a_faulty_plan(plan, message):
    with pytest.raises(InputError, match=message):
        read_plan(CASE, plan)
