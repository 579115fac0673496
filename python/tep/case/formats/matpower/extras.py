"""What a `.m` file holds beyond the tables that tep models: each is harmless, warned about or refused."""

import re

from tep.case.data.findings import Findings, listed
from tep.case.formats.matpower.workspace import Workspace

_READ = ("bus", "gen", "branch", "gencost", "ne_branch", "dcline", "dclinecost", "switch")
_DESCRIPTIVE = re.compile(r"areas|gentype|genfuel|bus_geo|\w+_(names?|length)")

# Equipment in service today, or terms of the problem, without which the plan would be for another system.
_REFUSED = {
    "convdc": "AC/DC converters in service; tep models a DC link only as a row of mpc.dcline",
    "dcconv": "AC/DC converters in service; tep models a DC link only as a row of mpc.dcline",
    "ndgen": "non-dispatchable generators; move them to mpc.gen",
    "bus3p": "a three-phase network, which tep cannot model",
    "A": "user-defined constraints, which tep cannot model",
    "N": "user-defined costs, which tep cannot model",
}
# The plan is sound without these, though perhaps dearer, or they apply only where their owner switches them on.
_WARNED = {
    ("storage", "storage_extra"): "storage is left idle, since load blocks have no order in time",
    ("ne_storage",): "candidate storage is not planned",
    ("branchdc_ne", "convdc_ne", "busdc_ne"): "candidate DC lines and converters are not planned, only mpc.ne_branch",
    ("branch_currents",): "current limits are not applied, only rateA",
    ("if.map", "if.lims"): "interface flow limits are not applied",
}
_STATUS_COLUMNS = ("STATUS", "GEN_STATUS")


def report_extras(workspace: Workspace, findings: Findings) -> None:
    origin = workspace.origin
    extras = {
        name: literal
        for name, literal in workspace.literals.items()
        if name not in _READ and not _DESCRIPTIVE.fullmatch(name) and literal.body.strip(" \t\n;")
    }
    for name, cause in _REFUSED.items():
        if (literal := extras.pop(name, None)) and _any_in_service(workspace, name):
            findings.fault(f"{origin}, line {literal.line}: {literal.target} holds {cause}")
    for names, consequence in _WARNED.items():
        if present := [extras.pop(name).target for name in names if name in extras]:
            findings.warn(f"{origin}: ignored {', '.join(present)}: {consequence}")
    if extras:
        targets = [literal.target[:60] for literal in extras.values()]
        findings.warn(f"{origin}: ignored {listed(targets, 20)}, which tep does not know")


def _any_in_service(workspace: Workspace, name: str) -> bool:
    names = workspace.literals[name].column_names
    status = next((names.index(column) for column in _STATUS_COLUMNS if column in names), None)
    matrix = None if status is None else workspace.matrix(name)
    return matrix is None or len(names) != matrix.values.shape[1] or bool(matrix.values[:, status].any())
