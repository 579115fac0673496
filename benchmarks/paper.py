"""Ledezma and Alcaraz's Garver plans re-priced, and their experiment on the size of the swarm."""

from __future__ import annotations

import math
import sys
from statistics import median

import tep
from common import ROOT, STUDIES, print_header, print_row, search_parser, timed_plan

sys.path.append(str(ROOT / "tests"))
from peers import PAPER_PLANS

PARTICLES = (30, 60, 100, 150)


def main() -> None:
    parser = search_parser(__doc__, seeds=3)
    parser.add_argument("--methods", nargs="+", choices=("bpso-classic", "bpso"), default=("bpso-classic",))
    parser.add_argument("--cases", nargs="+", choices=("garver", "ieee24"), default=("garver", "ieee24"))
    parser.add_argument("--particles", nargs="+", type=int, default=PARTICLES)
    flags = parser.parse_args()
    studies = [study for study in STUDIES.values() if study.source.name == "garver"]

    print_header("The paper's plan", "Investment", "Total", "Above the least", "Most shed after an outage, MW")
    for study in studies:
        result = tep.evaluate(study.case(), PAPER_PLANS[study.losses, study.security], **study.options)
        shed = f"{max(result.outages['shed_mw'], default=0):.2f}" if study.security else ""
        costs = f"{result.investment_cost_musd:.2f}", f"{result.total_cost_musd:.4f}"
        print_row([study.name, *costs, f"{result.total_cost_musd / study.known_musd - 1:.1%}", shed])

    for method in flags.methods:
        print_header(f"{method}: median above the least (seconds)", *(f"{n} particles" for n in flags.particles))
        for study in (study for study in STUDIES.values() if study.source.name in flags.cases):
            cells = [study.name]
            for count in flags.particles:
                options = {"method": method, "particles": count, "engine": flags.engine}
                results, seconds = zip(*(timed_plan(study, seed=s, **options) for s in range(flags.seeds)), strict=True)
                total = median(result.total_cost_musd if result.feasible else math.inf for result in results)
                cells.append(f"{total / study.known_musd - 1:z.1%} ({median(seconds):.1f})")
            print_row(cells)


if __name__ == "__main__":
    main()
