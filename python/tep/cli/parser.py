"""The commands and their flags."""

from __future__ import annotations

from argparse import SUPPRESS, ArgumentParser, BooleanOptionalAction, RawDescriptionHelpFormatter
from typing import Any

from tep.options import CHOICES
from tep.version import __version__

_CASE = "a case folder, YAML file or workbook; a MATPOWER, PSS/E, pandapower or PyPSA file; or garver, ieee24 or coast"
_PLAN = "a table of from_bus, to_bus, year and circuits, or a saved result"
_EPILOG = """example:
  tep plan garver --losses --security --out out

exit codes:
  0 feasible   1 infeasible or insecure, or a run failed   2 bad input, or cannot write
  3 engine or solver missing or failed   130 interrupted"""


def build_parser() -> ArgumentParser:
    parser = ArgumentParser(
        prog="tep",
        description="Plan which transmission circuits to build in which year, at least cost.",
        epilog=_EPILOG,
        formatter_class=RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"tep {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    plan = _command(commands, "plan", "find the plan of least cost")
    plan.add_argument("case", metavar="CASE", help=_CASE)
    _add_run_flags(plan)
    search = plan.add_argument_group("search")
    search.add_argument("--method", choices=CHOICES["method"], help="default: bpso")
    search.add_argument("--certify", action=BooleanOptionalAction, help="bound how far the plan is from the best")
    search.add_argument("--gap", type=float, metavar="G", help="stop once proved within G of the best; default: 1e-4")
    search.add_argument("--regret", action=BooleanOptionalAction, help="also plan each future alone")
    search.add_argument("--seed", type=int, metavar="N", help="default: 0")
    search.add_argument("--particles", type=int, metavar="N", help="size of the swarm")
    search.add_argument("--iterations", type=int, metavar="N", help="default: until the plan stops improving")
    search.add_argument("--threshold", type=float, metavar="T", help="of bpso-classic's draws; default: 0.5")
    search.add_argument("--time-limit", type=float, metavar="SECONDS", help="on the wall clock, final check included")
    for name in ("method", "gap", "seed", "particles", "iterations", "threshold", "time_limit", "objective"):
        flag = f"--no-{name.replace('_', '-')}"
        search.add_argument(flag, dest="unset", action="append_const", const=name, help=SUPPRESS)

    evaluate = _command(commands, "evaluate", "price a plan and check it")
    evaluate.add_argument("case", metavar="CASE", help=_CASE)
    evaluate.add_argument("plan", metavar="PLAN", nargs="?", help=_PLAN + "; default: build nothing")
    _add_run_flags(evaluate)
    evaluate.add_argument("--no-objective", dest="unset", action="append_const", const="objective", help=SUPPRESS)

    _command(commands, "check", "validate and summarise a case").add_argument("case", metavar="CASE", help=_CASE)

    init = _command(commands, "init", "write an editable case")
    init.add_argument("target", metavar="DIR", help="a new folder, or a workbook if it ends in .xlsx")
    init.add_argument("--from", dest="source", metavar="CASE", default="garver", help="default: garver")

    export = _command(commands, "export", "write a year's planned network and its dispatch as a MATPOWER case")
    export.add_argument("case", metavar="CASE", help=_CASE)
    export.add_argument("plan", metavar="PLAN", help=_PLAN)
    export.add_argument("--year", type=int, required=True, metavar="N", help="as the case numbers its years")
    export.add_argument("--out", required=True, metavar="FILE.m")
    export.add_argument("--block", metavar="NAME", help="a block or an hour; default: that of highest load")
    export.add_argument("--future", metavar="NAME", help="default: that with the highest peak")
    _add_model_flags(export)
    export.add_argument("--no-objective", dest="unset", action="append_const", const="objective", help=SUPPRESS)

    batch = _command(commands, "batch", "run a study's every combination, resuming where it stopped")
    batch.add_argument("study", metavar="STUDY.yaml")
    batch.add_argument("--out", required=True, metavar="DIR")
    where = batch.add_mutually_exclusive_group()
    where.add_argument("--workers", type=int, metavar="N", help="processes on this machine; default: one a core")
    where.add_argument("--scheduler", metavar="ADDRESS", help="a Dask scheduler")

    _command(commands, "report", "write DIR/report.html for a run or a batch").add_argument("folder", metavar="DIR")

    julia = commands.add_parser("julia", help="set up the Julia engine, or show its state")
    actions = julia.add_subparsers(required=True, metavar="ACTION")
    setup = _command(actions, "setup", "install Julia and TEPCore, or adopt an existing Julia offline", "julia_")
    setup.add_argument("--executable", metavar="PATH", help="the julia program to adopt")
    setup.add_argument("--project", metavar="PATH", help="a Julia project that has TEPCore's dependencies")
    _command(actions, "status", "load TEPCore and say what is there", "julia_")
    return parser


def _command(commands: Any, name: str, purpose: str, prefix: str = "") -> ArgumentParser:
    parser: ArgumentParser = commands.add_parser(
        name, help=purpose, description=f"{purpose[0].upper()}{purpose[1:]}.", allow_abbrev=False
    )
    parser.set_defaults(command=prefix + name)
    return parser


def _add_model_flags(parser: ArgumentParser) -> None:
    model = parser.add_argument_group("model", "--no-FLAG overrides any of the case's own options with the default.")
    model.add_argument("--losses", action=BooleanOptionalAction, help="model quadratic losses")
    model.add_argument("--security", action=BooleanOptionalAction, help="serve all load after any one circuit's outage")
    model.add_argument(
        "--preventive", action=BooleanOptionalAction, help="security with no redispatch after lines fail"
    )
    model.add_argument("--unit-outages", action=BooleanOptionalAction, help="security for each generator and link too")
    model.add_argument("--objective", choices=CHOICES["objective"], help="investment allows no shed; default: total")
    model.add_argument(
        "--exempt-radial", action=BooleanOptionalAction, help="leave out the outages of existing bridges"
    )
    model.add_argument("--ignore-min-output", action=BooleanOptionalAction, help="let units run down to zero")


def _add_run_flags(parser: ArgumentParser) -> None:
    _add_model_flags(parser)
    engine = parser.add_argument_group("engine")
    engine.add_argument(
        "--engine", choices=CHOICES["engine"], help="auto takes Julia if it is set up and the job is long"
    )
    engine.add_argument(
        "--solver", metavar="NAME", help="highs, ipopt or a registered name; on Python, daqp or clarabel"
    )
    engine.add_argument("--julia-script", metavar="FILE", help="Julia code that registers solvers")
    output = parser.add_argument_group("output")
    output.add_argument("--out", metavar="DIR", help="save the result, its tables and its report")
    output.add_argument("--ac", action=BooleanOptionalAction, help="also check the plan by AC power flow")
    output.add_argument("--every-hour", action=BooleanOptionalAction, help="an hourly study's tables in full")
    output.add_argument("--json", action="store_true", help="print the result as JSON")
