"""How often and how fast each method reaches each study's least known cost, beside the textbook MILP."""

from __future__ import annotations

from statistics import median

from common import CHOICES, MILP, STUDIES, Study, print_header, print_row, run_milp, search_parser, timed_plan

METHODS = ("bpso", "bpso-classic", "exact", "milp")


def above(study: Study, objective: float) -> str:
    return "no plan" if objective == float("inf") else f"{round(objective / study.known_musd - 1, 5) + 0.0:.2%}"


def swarm(study: Study, seeds: int, **options: object) -> list[object]:
    runs = [timed_plan(study, seed=seed, **options) for seed in range(seeds)]
    found = [result.objective_musd if result.feasible else float("inf") for result, _ in runs]
    cut = "*" if any(result.stopped for result, _ in runs) else ""
    seconds = f"{median(seconds for _, seconds in runs):.1f}{cut}"
    reached = f"{sum(map(study.is_reached, found))}/{seeds}"
    return [reached, seconds, f"{min(found):.4f}", above(study, median(found)), above(study, max(found))]


def exact(study: Study, **options: object) -> list[object]:
    result, seconds = timed_plan(study, method="exact", **options)
    return proof(study, seconds, result.lower_bound_musd, result.objective_musd if result.feasible else None)


def proof(study: Study, seconds: float, bound: float | None, objective: float | None) -> list[object]:
    gap = "" if objective is None or bound is None else f"{max(1 - bound / objective, 0):.3%}"
    bounded = "" if bound is None else f"{bound:.4f}"
    return [f"{seconds:.1f}", "no plan" if objective is None else f"{objective:.4f}", bounded, gap]


def main() -> None:
    parser = search_parser(__doc__, seeds=10)
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=METHODS)
    parser.add_argument("--studies", nargs="+", choices=CHOICES, default=STUDIES, metavar="NAME")
    parser.add_argument("--time-limit", type=float, default=300, help="for each run; * marks a swarm that it cut")
    flags = parser.parse_args()
    options = {"engine": flags.engine, "time_limit": flags.time_limit}
    for method in flags.methods:
        if method.startswith("bpso"):
            print_header(method, "Reached", "Median s", "Best", "Median above known", "Worst")
        else:
            print_header(method, "Seconds", "Plan", "Bound", "Gap")
        for study in map(CHOICES.__getitem__, flags.studies):
            if method.startswith("bpso"):
                print_row([study.name, *swarm(study, flags.seeds, method=method, **options)])
            elif method == "exact":
                print_row([study.name, *exact(study, **options)])
            elif MILP.exists() and not study.changes:
                print_row([study.name, *proof(study, *run_milp(study, flags.time_limit))])


if __name__ == "__main__":
    main()
