"""What each part of `bpso` contributes: the time to reach the least known cost with that part switched off."""

from __future__ import annotations

import math
import time
from dataclasses import fields
from statistics import mean

from threadpoolctl import threadpool_limits

from common import CHOICES, Study, print_header, print_row, search_parser
from tep.engines.choice import open_engine
from tep.model.lowering import lower
from tep.options import Options
from tep.search.control import Control, TimeUp
from tep.search.fitness import Fitness
from tep.swarm.hybrid import Parts, run_swarm

HARD = ("garver+losses+n1", "ieee24+n1", "ieee24+losses+n1", "ieee24-static+n1", "ieee24-static-g3", "south46-fixed")


def seconds_to_reach(study: Study, parts: Parts, seed: int, engine_name: str, most_seconds: float) -> float:
    """Processor seconds; infinite if `most_seconds` are not enough."""
    problem = lower(study.case(), Options(**study.options, seed=seed, iterations=10**9, engine=engine_name))
    engine, start = open_engine(problem.network, problem.options, 0.0), time.process_time()

    class Racing(Control):
        def tick(self) -> None:
            if study.is_reached(self.upper_bound) or time.process_time() - start > most_seconds:
                raise TimeUp

    control = Racing()
    with control.stage("search"):
        run_swarm(Fitness(problem, engine, control.tick), control, parts)
    return time.process_time() - start if study.is_reached(control.upper_bound) else math.inf


def main() -> None:
    variants = {"nothing": Parts()} | {part.name: Parts(**{part.name: False}) for part in fields(Parts)}
    variants["attraction and mutation"] = Parts(attraction=False, mutation=False)
    parser = search_parser(__doc__, seeds=20)
    parser.add_argument("--studies", nargs="+", choices=CHOICES, default=[name for name in HARD if name in CHOICES])
    parser.add_argument("--without", nargs="+", choices=variants, default=variants)
    parser.add_argument("--seconds", type=float, default=20, help="for each run; a miss counts as this in the mean")
    flags = parser.parse_args()
    print_header("Reached (mean seconds) without", *flags.studies)
    for name in flags.without:
        cells = [name]
        for study in map(CHOICES.__getitem__, flags.studies):
            times = [
                seconds_to_reach(study, variants[name], s, flags.engine, flags.seconds) for s in range(flags.seeds)
            ]
            cells.append(f"{sum(map(math.isfinite, times))} ({mean(min(t, flags.seconds) for t in times):.2f})")
        print_row(cells)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
