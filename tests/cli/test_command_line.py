"""The `tep` command as a script sees it: exit codes, the two streams and the saved folder."""

import json
import signal
import subprocess
import sys

import pytest
from pytest import approx

import tep
from networks import candidate, line, small_case

QUICK = ["--engine", "python", "--particles", "2", "--iterations", "1"]


def written(case, folder):
    tep.write_case(case, folder / "case")
    return folder / "case"


def test_plan_prints_the_schedule_the_costs_and_the_verdict(run):
    code, out, _ = run("plan", "garver", "--security", "--engine", "python")
    assert code == 0
    for expected in ("10 years, lossless, N-1", "Year  Corridor", "231.1556", "N-1 secure", "python engine"):
        assert expected in out


def test_json_is_alone_on_standard_output_and_is_what_is_saved(run, tmp_path):
    code, out, err = run("plan", "garver", *QUICK, "--json", "--out", tmp_path)
    result = json.loads(out)
    assert (code, result) == (0, json.loads((tmp_path / "result.json").read_text()))
    assert result["total_cost_musd"] == approx(result["investment_cost_musd"] + result["operation_cost_musd"])
    fixed = {"format": 1, "case": "garver", "method": "bpso", "seed": 0, "status": "feasible", "secure": None}
    assert result.items() >= (fixed | {"lower_bound_musd": None, "gap": None, "outages": []}).items()
    assert result["engine"]["name"] == "python"
    assert "report.html" in err
    assert {"plan.csv", "flows.csv", "report.html"} <= {path.name for path in tmp_path.iterdir()}

    for plan in (tmp_path, tmp_path / "plan.csv"):
        again = json.loads(run("evaluate", "garver", plan, "--json")[1])
        assert (again["plan"], again["total_cost_musd"]) == (result["plan"], approx(result["total_cost_musd"]))


def test_an_insecure_plan_exits_1_and_names_years_and_outages(run):
    code, out, _ = run("evaluate", "garver", "--security")
    assert code == 1
    assert "NOT FEASIBLE in years" in out
    assert "Outage  Fails in" in out


def test_with_no_feasible_plan_the_least_violating_is_given(run, tmp_path):
    case = small_case(
        {1: 0, 2: 150}, [line(1, 2, rating_mw=60, max_new=2, cost_musd=1), candidate(1, 2, 5, rating_mw=1)]
    )
    code, out, _ = run("plan", written(case, tmp_path), "--security", "--json")
    result = json.loads(out)
    assert (code, result["status"], result["secure"]) == (1, "infeasible", False)
    assert [(row["circuits"], row["cost_musd"]) for row in result["plan"]] == [(2, 2)]
    assert [(row["year"], row["shed_mw"]) for row in result["outages"]] == [(1, approx(30))]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["plan", "nowhere"], "nowhere"),
        (["plan", "garver", "--particles", "0"], "particles must be a whole number"),
        (["plan", "garver", "--time-limit", "nan"], "positive number of seconds"),
        (["plan", "garver", "--method", "guess"], "invalid choice"),
        (["plan", "garver", "--engine", "python", "--julia-script", "x.jl"], "needs the Julia engine"),
        (["evaluate", "garver", "missing.csv"], "missing.csv"),
        (["report", "nowhere"], "nowhere"),
        ([], "COMMAND"),
    ],
)
def test_bad_usage_exits_2_with_its_cause(run, arguments, cause):
    code, out, err = run(*arguments)
    assert (code, out) == (2, "")
    assert cause in err
    assert "Traceback" not in err


def test_plan_warns_of_likely_mistakes_once(run, tmp_path):
    case = small_case({1: 0, 2: 10}, [line(1, 2)], years=2, demand={"growth": 0.5})
    code, _, err = run("plan", written(case, tmp_path), "--security")
    assert (code, err.count("no candidate circuits"), err.count("grows by 50%")) == (1, 1, 1)


def test_an_unknown_solver_exits_3(run):
    code, out, err = run("plan", "garver", "--engine", "python", "--solver", "cplex")
    assert (code, out) == (3, "")
    assert "no solver 'cplex'" in err


def test_a_users_files_are_never_replaced(run, tmp_path):
    (tmp_path / "plan.csv").write_text("mine")
    code, _, err = run("plan", "garver", *QUICK, "--out", tmp_path)
    assert (code, (tmp_path / "plan.csv").read_text()) == (2, "mine")
    assert "plan.csv" in err


def test_flags_override_the_cases_options(run, tmp_path):
    options = {"options": {"losses": True, "seed": 5, "particles": 2, "iterations": 1}}
    case = written(tep.load_case("garver").with_changes(options), tmp_path)
    own, overridden = (json.loads(run("plan", case, "--json", *more)[1]) for more in ([], ["--no-losses", "--no-seed"]))
    assert (own["options"]["losses"], own["seed"]) == (True, 5)
    assert (overridden["options"]["losses"], overridden["seed"]) == (False, 0)


def test_names_cannot_steer_the_terminal(run, tmp_path):
    name = "[red]A\u202e"
    case = small_case({"x": 0, name: 50}, [candidate("x", name, 1)], name="[/bold]")
    code, out, _ = run("plan", written(case, tmp_path))
    assert code == 0
    assert "[/bold]" in out
    assert "x-[red]A\\u202e" in out


def test_the_time_limit_ends_a_search_that_would_go_on(run):
    code, out, _ = run("plan", "garver", "--engine", "python", "--iterations", 10**9, "--time-limit", 0.3, "--json")
    assert (code, json.loads(out)["stopped"], json.loads(out)["status"]) == (0, "time limit", "feasible")


INTERRUPTIBLE = """
import signal, sys, tep.progress
from tep.cli import main
signal.signal(signal.SIGINT, signal.default_int_handler)
tep.progress.LOG_EVERY_SECONDS = 0.5
sys.exit(main(sys.argv[1:]))
"""


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_ctrl_c_prints_and_saves_the_best_plan(engine, tmp_path):
    flags = ["plan", "garver", "--security", "--iterations", "1000000000", "--json", "--out", tmp_path]
    command = [sys.executable, "-c", INTERRUPTIBLE, *flags, "--engine", engine]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert any("best" in progress for progress in process.stderr)
            process.send_signal(signal.SIGINT)
            out, err = process.communicate(timeout=300)
        finally:
            process.kill()
    assert process.returncode == 130, err
    assert (json.loads(out)["stopped"], json.loads(out)["secure"]) == ("interrupted", True)
    assert tep.load_result(tmp_path).to_dict() == json.loads(out)


def test_help_and_import_load_no_numerical_library():
    script = (
        "import sys, tep, tep.cli; tep.cli.build_parser().format_help();"
        "print([name for name in ('numpy', 'pandas', 'juliacall', 'rich') if name in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"
