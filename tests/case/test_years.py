"""Counted and calendar years."""

import numpy as np
import pytest

from case.samples import corridor, refusal, two_buses
from tep.case import load_case, plan_frame, read_plan
from tep.errors import InputError, TepWarning

YEARS = [2030, 2035, 2040]


@pytest.mark.parametrize(
    "years", [YEARS, range(2030, 2041, 5), np.array(YEARS), "2030, 2035, 2040", "[2030; 2035; 2040]", "2030,2035,2040"]
)
def test_stages_and_their_defaults(years):
    case = load_case(two_buses(years=years, demand={"growth": 0.1}))
    assert (case.years, case.stage_years, case.end_year, case.base_year) == (3, (2030, 2035, 2040), 2040, 2029)
    assert case.load_mw[:, 0, 1] == pytest.approx([100, 161.051, 259.374246])
    assert case.corridors.loc[0, "earliest_year"] <= 2030 < 2040 <= case.generators.loc[0, "last_year"]


def test_a_count_is_the_years_from_one():
    case = load_case(two_buses(years=3))
    assert (case.stage_years, case.end_year, case.base_year) == ((1, 2, 3), 3, 0)
    assert case.generators.loc[0, ["first_year", "last_year"]].tolist() == [1, 100]
    assert load_case(two_buses(years=[1, 2, 3], end_year=3, base_year=0)) == case
    assert case not in (case.with_changes({"end_year": 4}), case.with_changes({"base_year": 1}))


def test_a_counted_case_can_be_given_calendar_years():
    case = load_case(two_buses(years=3, demand={"growth": 0.1})).with_changes({"years": [2030, 2032]})
    assert case.load_mw[:, 0, 1] == pytest.approx([100, 121])
    assert case.with_changes({"corridors": case.corridors, "generators": case.generators}) == case


def test_a_demand_table_needs_only_the_listed_years():
    rows = [{"bus": 2, "year": year, "load_mw": year - 2000} for year in range(2030, 2036)]
    with pytest.warns(TepWarning, match="rows for year 2031, 2032, 2033, 2034 are unused"):
        case = load_case(two_buses(years=[2030, 2035], demand={"table": rows}))
    assert case.load_mw[:, 0, 1].tolist() == [30, 35]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"years": 2030}, "write calendar years as a list, [2030]"),
        ({"years": [2035, 2030]}, "must rise, but 2030 follows 2035"),
        ({"years": []}, "must list from 1 to 100 years"),
        ({"years": [2030, None]}, "a value is missing"),
        ({"years": [5, 2030]}, "must all be calendar years"),
        ({"years": [2030, 2300]}, "a study of 271 years; the limit is 100"),
        ({"end_year": 2038}, "end_year: 2038 is before 2040"),
        ({"end_year": 15}, "end_year: 15 is not a calendar year"),
        ({"base_year": 0}, "base_year: 0 is not a calendar year"),
        ({"demand": {"reference_year": 1}}, "demand.reference_year: 1 is not a calendar year"),
        ({"end_year": 2044, "asset_life_years": 14}, "at least the study's 15 years"),
        ({"corridors": [corridor(earliest_year=3)]}, "row 1, column earliest_year: 3 is not a calendar year"),
        (
            {"years": 3, "corridors": [corridor(last_year=2030)]},
            "last_year: must be at most 100, not 2030; years count",
        ),
        ({"demand": {"table": [{"bus": 2, "year": 2030, "load_mw": 1}]}}, "no load for year 2035, 2040"),
    ],
)
def test_one_clear_error(keys, cause):
    message = refusal(two_buses(years=YEARS) | keys)
    assert cause in message
    assert "more fault" not in message


def test_a_plan_is_in_the_cases_own_years():
    case = load_case(two_buses(years=YEARS))
    entering = read_plan(case, [{"from_bus": 2, "to_bus": 1, "year": 2035, "circuits": 2}])
    assert entering.tolist() == [[0], [2], [0]]
    assert plan_frame(case, entering)["year"].tolist() == [2035]
    for year in (2, 2036):
        with pytest.raises(InputError, match=f"{year} is not one of the study's years; .* only in 2030, 2035, 2040"):
            read_plan(case, [{"corridor": "1-2", "year": year, "circuits": 1}])
