"""The report's figures, for notebooks and papers.

Each function returns a matplotlib figure that shows itself in a notebook and has `savefig`. Those of a batch take
what `tep.batch.load_batch` returns; the others take a `Result`.
"""

from tep.report.batch_charts import corridor_choices, scenario_costs, seed_spread
from tep.report.charts import congestion, convergence, costs, losses, margins, prices, schedule
from tep.report.diagram import network, plan_map

__all__ = [
    "congestion",
    "convergence",
    "corridor_choices",
    "costs",
    "losses",
    "margins",
    "network",
    "plan_map",
    "prices",
    "scenario_costs",
    "schedule",
    "seed_spread",
]
