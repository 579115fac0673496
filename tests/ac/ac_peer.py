"""PYPOWER's AC power flow of an exported file, read with none of tep's code."""

import re
import warnings

import numpy as np


def read_export(path):
    text = path.read_text(encoding="utf-8")
    tables = {
        name: np.array([row.split() for row in body.split(";")[:-1]], float)
        for name, body in re.findall(r"^mpc\.(\w+) = \[(.*?)\]", text, re.DOTALL | re.MULTILINE)
    }
    names = {
        name: re.findall(r"'(.*)';", body) for name, body in re.findall(r"mpc\.(\w+) = \{(.*?)\n\}", text, re.DOTALL)
    }
    return {"version": "2", "baseMVA": float(re.search(r"baseMVA = (.*);", text)[1]), **tables, **names}


def ac_figures(case, without=None):
    """None where it does not converge. `without` is a branch's name; a DC line is a load at each end."""
    bus, branch = case["bus"].copy(), case["branch"].copy()
    for start, end, _, sent, received, from_mvar, to_mvar, *_ in case.get("dcline", ()):
        bus[bus[:, 0] == start, 2:4] += sent, -from_mvar
        bus[bus[:, 0] == end, 2:4] -= received, to_mvar
    if without is not None:
        branch[case["branch_name"].index(without), 10] = 0
    tables = {"version": "2", "baseMVA": case["baseMVA"], "bus": bus, "gen": case["gen"].copy(), "branch": branch}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        from pypower.api import ppoption, runpf

        solved, converged = runpf(tables, ppoption(VERBOSE=0, OUT_ALL=0, PF_TOL=1e-7))
    if not converged:
        return None
    flows, voltage = solved["branch"], solved["bus"][bus[:, 1] != 4, 7]
    mva = np.maximum(np.hypot(flows[:, 13], flows[:, 14]), np.hypot(flows[:, 15], flows[:, 16]))
    rating = flows[:, 5 if without is None else 6]
    loading = mva[rating > 0] / rating[rating > 0]
    return {"max_loading": loading.max(), "min_voltage_pu": voltage.min(), "max_voltage_pu": voltage.max()}
