"""On cases small enough to list every plan: the methods agree with the list, and no bound is ever above it."""

import itertools
import math

import highspy
import numpy as np
import pytest

import tep
from networks import candidate, line, random_case, small_case, unit
from tep.engines.protocol import ECONOMIC, INTACT, SHED_TOLERANCE
from tep.engines.python.engine import PythonEngine
from tep.model.lowering import lower
from tep.options import Options
from tep.proof import Proof, exact
from tep.proof.cuts import round_cuts, tighten
from tep.proof.dispatches import Dispatches
from tep.proof.duality import Scenario
from tep.proof.horizon import Horizon
from tep.proof.lp import LinearProgram
from tep.proof.meter import Meter
from tep.search.control import Control, TimeUp
from tep.search.fitness import Fitness

MODELS = [
    pytest.param({"losses": losses, "security": security, "objective": objective}, id=f"{objective}-{name}-{security}")
    for name, losses in [("lossless", False), ("losses", True)]
    for security in (False, True)
    for objective in ("total", "investment")
]


def prove(fitness, control):
    Proof(fitness, control).work()


def certify(fitness, control):
    Proof(fitness, control).work(1.0)


def start(case, control=None, **options):
    problem, control = lower(case, Options(**options)), control or Control()
    return Fitness(problem, PythonEngine(problem.network), control.tick), control


def every_network(problem, year=-1):
    return np.array(list(itertools.product(*(range(most + 1) for most in problem.projects.most[year]))))


def enumerated(case, **options):
    """The least objective, by a shortest path through every network of every year, with every block checked."""
    fitness, _ = start(case, **options)
    fitness.distrust_shortcuts()
    best = {0: 0.0}
    for year in range(case.years):
        best = {
            network: fitness.value(year, network) + min(total for held, total in best.items() if not held & ~network)
            for network in map(fitness.encoding.pack, every_network(fitness.problem, year))
        }
    return min(best.values())


def assert_true_bound(bound, optimum):
    """To the accuracy of the engine, whose answers with losses depend a little on its warm start."""
    assert bound <= optimum + 1e-6 * abs(optimum) + 1e-9


def assert_proved(case, method=prove, **options):
    """From no plan at all. Bounds only rise, so the last one stands for them all."""
    optimum = enumerated(case, **options)
    fitness, control = start(case, **options)
    method(fitness, control)
    if optimum == math.inf:
        assert control.bound == control.upper_bound == math.inf
    else:
        assert_true_bound(control.bound, optimum)
        assert control.upper_bound - control.bound <= 1e-4 * abs(control.upper_bound) + 1e-12
        assert fitness.objective(control.best) == pytest.approx(control.upper_bound)
        assert all(not held & ~later for held, later in itertools.pairwise(control.best))
    return optimum


def hostile_case(seed, buses=4):
    """Everything that a derived range or a relaxation could get wrong, mixed at random."""
    rng = np.random.default_rng(seed)

    def sometimes(chance, value, otherwise=0):
        return value if rng.random() < chance else otherwise

    pairs = [*itertools.pairwise(range(1, buses + 1)), (1, buses), (1, 3), (2, buses), (1, 2)]
    buildable = rng.permutation(len(pairs))[:4].tolist()
    corridors = [
        line(
            *pair,
            name=f"L{index}",
            x_pu=sometimes(0.1, rng.uniform(-0.04, -0.02), sometimes(0.92, rng.uniform(0.1, 0.4))),
            r_pu=rng.uniform(0, 0.06),
            rating_mw=sometimes(0.85, rng.uniform(30, 100)),
            existing=int(rng.choice([0, 0, 1] if index in buildable else [1, 1, 2])),
            max_new=(index in buildable) + (index == buildable[0]),
            cost_musd=sometimes(0.95, rng.uniform(0.001, 0.008)),
            shift_deg=sometimes(0.15, rng.uniform(-6, 6)),
            earliest_year=sometimes(0.15, 2, 1),
            contingency=sometimes(0.15, "no", "yes"),
        )
        for index, pair in enumerate(pairs)
    ]
    generators = [
        unit(
            int(bus),
            rng.uniform(-30, 0) if rng.random() < 0.25 else rng.uniform(5, 80),
            rng.uniform(90, 200),
            name=f"G{bus}",
            min_mw=sometimes(0.3, rng.uniform(-20, 40)),
            cost_quadratic=sometimes(0.5, rng.uniform(0, 0.2)),
            cost_fixed=sometimes(0.3, 100),
        )
        for bus in rng.permutation(buses)[:2] + 1
    ]
    generators.append(unit(int(rng.integers(buses)) + 1, 0, 60, name="wind", last_year=sometimes(0.5, 1, 3)))
    links = [{"from_bus": 2, "to_bus": buses, "min_mw": 0, "max_mw": 25, "loss_fraction": 0.05}]
    keys = {
        "years": 3,
        "discount_rate": sometimes(0.8, 0.3),
        "demand": {"growth": rng.uniform(-0.2, 0.3), "reference_year": 2},
        "blocks": [{"name": "day", "hours": 1, "load_factor": 1}, {"name": "night", "hours": 2, "load_factor": 0.7}],
        "availability": [{"generator": "wind", "block": sometimes(0.5, "day", "night"), "factor": 0.1}],
        "emergency_rating": rng.choice([0.85, 1.0, 1.3]),
    }
    keys |= sometimes(0.6, {"unserved_energy_cost": rng.choice([60, 3000])}, {})
    keys |= sometimes(0.2, {"asset_life_years": 4}, {}) | sometimes(0.3, {"links": links}, {})
    loads = {bus: sometimes(0.1, -15, rng.uniform(10, 70)) for bus in range(1, buses + 1)}
    return small_case(loads, corridors, generators, **keys)


@pytest.mark.parametrize("odd", [False, True])
@pytest.mark.parametrize("options", MODELS)
def test_enumeration_exact_and_swarm_agree(options, odd):
    for seed in range(2):
        case = random_case(seed, odd=odd)
        optimum = assert_proved(case, **options)
        for asked in ({"method": "bpso"}, {"certify": True} if seed else {"method": "exact"}):
            result = tep.plan(case, engine="python", **options, **asked)
            if optimum == math.inf:
                assert result.status == "infeasible"
                continue
            assert result.objective_musd == pytest.approx(optimum, rel=1e-4)
            if asked != {"method": "bpso"}:
                assert result.status == "optimal"
                assert_true_bound(result.lower_bound_musd, optimum)


@pytest.mark.parametrize("options", MODELS)
def test_hostile_cases(options, monkeypatch):
    monkeypatch.setattr("tep.proof.year.burning_gain", lambda *_: 0.0)  # these optima are as the engine prices them
    first = 100 * (options["losses"] + 2 * options["security"])
    optima = [assert_proved(hostile_case(first + seed), exempt_radial=seed % 2 == 1, **options) for seed in range(6)]
    assert min(optima) < math.inf


@pytest.mark.parametrize("seed", range(4))
def test_longer_horizons_with_several_circuits_in_a_corridor(seed):
    case = random_case(seed, buses=6, years=4, candidates=4, max_new=2, discount_rate=0.1 * seed)
    assert_proved(case, certify if seed % 2 else prove, security=True)


def wandering_case(seed, years=4):
    """Each bus's load rises and falls on its own, so that the years want different circuits."""
    rng = np.random.default_rng(seed)
    table = [
        {"bus": bus, "year": year, "load_mw": rng.uniform(5, 65)} for bus in range(1, 7) for year in range(1, years + 1)
    ]
    keys = {"discount_rate": 0.05 * (seed % 2), "demand": {"table": table}}
    return random_case(seed, buses=6, years=years, candidates=4, max_new=2, **keys)


@pytest.mark.parametrize("seed", range(4))
def test_demand_tables_and_no_discounting(seed):
    assert assert_proved(wandering_case(seed), security=seed > 1) < math.inf


@pytest.mark.parametrize("seed", range(4))
def test_any_transfers_leave_the_answer_unchanged(seed, monkeypatch):
    """Without the heuristic that finds plans early, so that a branch closed by mistake is not hidden."""
    rng, begin = np.random.default_rng(seed), Horizon._begin
    monkeypatch.setattr(Horizon, "_begin", lambda self, transfers: begin(self, rng.exponential(2.0, transfers.shape)))
    monkeypatch.setattr(Horizon, "_graft", lambda *_: None)
    assert assert_proved(wandering_case(seed, years=3), security=seed > 1) < math.inf


def test_a_refusal_that_was_only_inferred_is_checked():
    case = small_case({1: 0, 2: 100}, [line(1, 2, rating_mw=60, max_new=2, cost_musd=1)])
    fitness, control = start(case, objective="investment")
    fitness.refuse(0, 0b01)
    prove(fitness, control)
    assert control.bound == pytest.approx(1)


@pytest.mark.parametrize("seed", range(8))
def test_every_cut_holds_for_every_network(seed):
    """Cuts from arbitrary mixtures, their roundings and the cut sets, each against the engine."""
    fitness, _ = start(hostile_case(seed), losses=seed % 2 == 1, security=True)
    problem, rng = fitness.problem, np.random.default_rng(seed)
    dispatches, new = Dispatches(problem, Meter(lambda: None)), every_network(problem)
    allowed = np.arange(new.max() + 1) <= problem.projects.most[-1][:, None]
    circuits, condition = problem.projects.in_service(new, 0), int(problem.conditions.of_stage(2)[0])

    def assert_holds(cuts, shares, excess):
        cuts = tighten(cuts, allowed)
        for each in (cuts, round_cuts(cuts, shares, allowed)):
            gains = each.gain[:, np.arange(len(allowed)), new].sum(axis=2)
            assert (gains + excess >= each.need[:, None] * (1 - 1e-6)).all()

    for state in [ECONOMIC, INTACT, *range(problem.network.corridor_count)]:
        listed = (circuits[:, state] > problem.network.exempt[state]) | (state < 0)
        solved = fitness.engine.solve(circuits, np.full(len(new), condition), np.where(listed, state, INTACT))
        scenario = Scenario(condition, max(state, INTACT), state == ECONOMIC, state == ECONOMIC and problem.allows_shed)
        floor = problem.hourly_floor[condition] * scenario.priced
        feasible = solved.violation(not scenario.may_shed) < SHED_TOLERANCE
        excess = np.where(feasible, scenario.priced * (solved.cost - floor), np.inf)
        for _ in range(3):
            shares = allowed * rng.random(allowed.shape) ** 8
            shares /= shares.sum(axis=1, keepdims=True)
            if (found := dispatches.multipliers(scenario, shares)) is not None:
                assert_holds(dispatches.cut(scenario, found, shares, problem.conditions.weight[2, 0]), shares, excess)
    secure = [fitness.admits(2, fitness.encoding.pack(counts)) for counts in new]
    assert_holds(dispatches.cutsets.cuts(dispatches.cutsets.small, 2), shares, np.where(secure, 0.0, np.inf))


@pytest.mark.parametrize("fault", ["fails", "claims infeasibility", "wrong multipliers"])
def test_a_faulty_solver_only_slows_the_proof(fault, monkeypatch):
    rng, solution, multipliers = np.random.default_rng(0), LinearProgram.solution, LinearProgram.multipliers

    def spoil(values):
        return values * rng.normal(1, 0.5, len(values)) + rng.normal(0, 0.1, len(values))

    if fault == "wrong multipliers":
        monkeypatch.setattr(LinearProgram, "multipliers", lambda self: spoil(multipliers(self)))
        monkeypatch.setattr(LinearProgram, "solution", lambda self: (solution(self)[0], spoil(solution(self)[1])))
    else:
        status = highspy.HighsModelStatus.kSolveError if fault == "fails" else highspy.HighsModelStatus.kInfeasible
        monkeypatch.setattr(highspy.Highs, "getModelStatus", lambda self: status)
        monkeypatch.setattr(highspy.Highs, "getDualRay", lambda self: (None, True, rng.random(self.getNumRow())))
    assert assert_proved(random_case(0, max_new=2), security=True) < math.inf


class Impatient(Control):
    """Raises `stop` at the given tick."""

    def __init__(self, ticks, stop):
        super().__init__()
        self.ticks, self.stop = ticks, stop

    def tick(self):
        self.ticks -= 1
        if self.ticks == 0:
            raise self.stop


@pytest.mark.parametrize("stop", [TimeUp, KeyboardInterrupt])
def test_a_stop_at_any_moment_leaves_a_true_bound(stop):
    case = random_case(0, years=3, max_new=2)
    optimum, bounds = enumerated(case, security=True), []
    fitness, whole = start(case, Impatient(0, stop), security=True)
    prove(fitness, whole)
    for ticks in np.linspace(1, -whole.ticks - 1, 8).astype(int):
        fitness, control = start(case, Impatient(ticks, stop), security=True)
        with pytest.raises(stop):
            prove(fitness, control)
        assert_true_bound(control.bound, optimum)
        bounds.append(control.bound)
    assert bounds == sorted(bounds)
    assert len(set(bounds)) > 3


def test_certify_ends_by_its_work_limit_at_the_same_bound(monkeypatch):
    monkeypatch.setattr(exact, "LEAST_WORK", 2.4e6)
    monkeypatch.setattr(exact, "WIDEST_GAP", 1.0)
    case, bounds = random_case(0, years=3, max_new=2), []
    for _ in range(2):
        fitness, control = start(case, security=True)
        with control.stage("certify"):
            certify(fitness, control)
        assert not control.timed_out
        bounds.append(control.bound)
    assert sum(fitness.operation_floor) < bounds[0] == bounds[1] < 0.999 * enumerated(case, security=True)


def test_a_circuit_that_only_the_first_year_wants_stays_built():
    case = small_case(
        {1: 0, 2: 100},
        [line(1, 2, rating_mw=60, max_new=1, cost_musd=0.004)],
        [unit(1), unit(2, 60), unit(2, 5, name="late", first_year=2)],
        years=2,
        discount_rate=0.1,
    )
    assert assert_proved(case) == pytest.approx(0.003 / 1.1 + 0.0005 / 1.21)


def test_infeasible_only_because_built_stays_built():
    """The first year needs the circuit, and the loop flow that it brings overloads it in the second."""
    case = small_case(
        {1: 0, 2: 105},
        [line(1, 2, rating_mw=100, name="old"), candidate(1, 2, 1, rating_mw=10, shift_deg=5, name="new")],
        demand={"growth": -0.5, "reference_year": 1},
        years=2,
    )
    fitness, _ = start(case)
    assert [[fitness.admits(year, network) for network in (0, 1)] for year in (0, 1)] == [[False, True], [True, False]]
    assert assert_proved(case) == math.inf
