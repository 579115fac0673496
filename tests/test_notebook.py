"""Results and progress as a notebook gets them."""

import subprocess
import sys

import pytest

import tep
from networks import line, small_case, unit

NAME = "<img src=x>"
SESSION = """
from IPython.core.interactiveshell import InteractiveShell
from IPython.utils.capture import capture_output
import tep

InteractiveShell.instance().kernel = None
with capture_output() as seen:
    tep.plan("garver", engine="python", progress=True)
assert (seen.stdout, seen.stderr) == ("", "")
assert len({each.transient["display_id"] for each in seen.outputs}) == 1
assert any("<progress" in each.data.get("text/html", "") and "M$" in each.data["text/plain"] for each in seen.outputs)
assert seen.outputs[-1].data == {"text/plain": ""}
"""


def test_a_result_shows_its_plan_and_verdict_as_text():
    case = small_case({1: 0, 2: 100}, [line(1, 2, name=NAME, rating_mw=60, max_new=1, cost_musd=1)], [unit(1, 10)])
    page = tep.plan(tep.load_case(case).with_changes({"currency": "EUR"}), objective="investment")._repr_html_()
    assert NAME not in page
    assert all(text in page for text in ("&lt;img src=x&gt;", "Feasible", "M EUR"))


def test_progress_is_one_output_that_is_cleared():
    subprocess.run([sys.executable, "-c", SESSION], check=True)


@pytest.mark.parametrize("security", [False, True])
def test_a_result_is_a_plan(security):
    case = small_case({1: 0, 2: 100}, [line(1, 2, rating_mw=100, max_new=1, cost_musd=1)], [unit(1, 10)])
    again = tep.evaluate(case, tep.plan(case, security=security), security=True)
    assert (again.secure, again.investment_cost_musd > 0, len(again.plan)) == (security, security, int(security))
