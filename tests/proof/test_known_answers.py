"""The exact method on inputs whose answers are known."""

import itertools
import subprocess
import sys
import time

import pytest

import tep
from networks import candidate, line, shared, small_case, unit
from peers import ONE_YEAR_OPTIMA


def exact(case, **options):
    return tep.plan(case, method="exact", engine="python", **options)


def assert_optimal(result, objective_musd):
    assert result.status == "optimal"
    assert result.lower_bound_musd <= objective_musd + 1e-6 * abs(objective_musd)
    assert result.lower_bound_musd == pytest.approx(objective_musd, rel=1.1e-4)


@pytest.mark.parametrize("rating_mw", [200, 20_000, 0])
def test_loss_does_not_depend_on_the_rating(rating_mw):
    case = small_case({1: 0, 2: 100}, [line(1, 2, r_pu=0.01, rating_mw=rating_mw, max_new=1, cost_musd=1)])
    result = exact(case, losses=True)
    assert result.total_cost_musd == pytest.approx(1010e-6, rel=1e-5)
    assert_optimal(result, result.total_cost_musd)


def test_an_idle_candidate_does_not_restrict_flow():
    case = small_case({1: 0, 2: 100}, [line(1, 2, x_pu=0.5), candidate(1, 2, 5, x_pu=0.05, rating_mw=10)])
    result = exact(case)
    assert result.plan.empty
    assert_optimal(result, 1000e-6)


def test_cut_off_load_is_connected():
    case = small_case({1: 0, 2: 0, 3: 50}, [line(1, 2), candidate(2, 3, 0.001)], unserved_energy_cost=1000)
    assert_optimal(exact(case), 1500e-6)


def test_no_gain_is_credited_to_fictitious_loss():
    case = small_case({1: 0, 2: 100}, [line(1, 2, r_pu=0.01, max_new=2, cost_musd=1e-6)], [unit(1, -10, 200)])
    result = exact(case, losses=True)
    assert result.plan.empty
    assert result.total_cost_musd == pytest.approx(-1010e-6, rel=1e-5)
    assert_optimal(result, result.total_cost_musd)


@pytest.mark.parametrize(("load_mw", "investment"), [(100.0005, 0), (100.002, 7)])
def test_shed_that_counts_as_none_needs_no_circuit(load_mw, investment):
    case = small_case({1: 0, 2: load_mw}, [line(1, 2, rating_mw=100, max_new=1, cost_musd=7)])
    assert_optimal(exact(case, objective="investment"), investment)


def test_a_case_without_candidates():
    assert_optimal(exact(small_case({1: 0, 2: 100}, [line(1, 2)])), 1000e-6)


@pytest.mark.parametrize(
    ("corridor", "generator", "options"),
    [
        (line(1, 2, rating_mw=60), unit(1), {}),
        (line(1, 2, rating_mw=40, max_new=2, cost_musd=1), unit(1), {"security": True}),
        (line(1, 2, r_pu=0.01, max_new=2, cost_musd=1), unit(1, min_mw=150), {"losses": True}),
    ],
)
def test_infeasibility_is_proved(corridor, generator, options):
    result = exact(small_case({1: 0, 2: 100}, [corridor], [generator]), **options)
    assert result.status == "infeasible"
    assert result.proved_infeasible


@pytest.mark.parametrize(
    ("name", "losses", "security", "total"),
    [
        ("garver", False, False, 198.9161),
        ("garver", True, False, 208.7441),
        ("garver", False, True, 231.1556),
        ("garver", True, True, 248.7957),
        ("ieee24", False, False, 459.4182),
    ],
)
def test_ten_year_cases(name, losses, security, total):
    assert_optimal(exact(name, losses=losses, security=security, iterations=1), total)


def test_unlimited_ratings_with_losses_are_certified():
    case = tep.load_case("ieee24")
    corridors = case.corridors.assign(rating_mw=0, cost_musd=case.corridors["cost_musd"] / 10)
    case = case.with_changes({"corridors": corridors})
    assert tep.plan(case, losses=True, certify=True, engine="python", iterations=1).status == "optimal"


@pytest.mark.parametrize(("name", "security", "changes", "investment"), ONE_YEAR_OPTIMA)
def test_classic_one_year_systems(name, security, changes, investment):
    case = tep.load_case(shared(f"benchmarks/{name}")).with_changes(changes)
    assert_optimal(exact(case, objective="investment", security=security, iterations=1), investment)


@pytest.mark.filterwarnings("ignore:the final check alone")
def test_a_time_limit_leaves_a_true_bound(monkeypatch):
    looks = itertools.count(time.perf_counter(), 1e-3)  # so that a busy machine stops it at the same plan
    monkeypatch.setattr(time, "perf_counter", looks.__next__)
    result = exact("ieee24", losses=True, security=True, time_limit=1)
    assert 0 < result.lower_bound_musd <= 530.6422


def test_it_is_silent_and_works_after_highs_has_started_more_threads():
    script = (
        "import highspy, tep\n"
        "other = highspy.Highs(); other.silent(); other.setOptionValue('threads', 2); other.addVar(0, 1); other.run()\n"
        "assert tep.plan('garver', method='exact', engine='python', iterations=1).status == 'optimal'"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=300)
    assert (done.returncode, done.stdout) == (0, ""), done.stderr
