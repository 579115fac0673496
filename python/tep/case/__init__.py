"""Cases and plans: reading, checking and writing them."""

from tep.case.loading import CaseSource, bundled_cases, load_case
from tep.case.model import Case
from tep.case.plans import PlanSource, plan_frame, read_plan
from tep.case.values import parse_number

__all__ = ["Case", "CaseSource", "PlanSource", "bundled_cases", "load_case", "parse_number", "plan_frame", "read_plan"]
