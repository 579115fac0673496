"""Cases and plans: reading, checking and writing them."""

from tep.case.case import Case, Future
from tep.case.data.cells import parse_number
from tep.case.formats.matpower.writer import write_matpower
from tep.case.loading import CaseSource, bundled_cases, load_case
from tep.case.plans import PlanSource, plan_frame, read_plan
from tep.case.plausibility import CaseCheck, check_case
from tep.case.saving import write_case

__all__ = [
    "Case",
    "CaseCheck",
    "CaseSource",
    "Future",
    "PlanSource",
    "bundled_cases",
    "check_case",
    "load_case",
    "parse_number",
    "plan_frame",
    "read_plan",
    "write_case",
    "write_matpower",
]
