"""A DC power flow on a case's tables, and helpers for the tests of other tools' files."""

import warnings

import numpy as np
from scipy.sparse.csgraph import connected_components

import tep
from tep.case import check_case


def read(source):
    """The case, with its warnings as one text."""
    checked = check_case(source)
    assert checked.faults == []
    return checked.case, "\n".join(checked.case.warnings)


def fault(source):
    (message,) = check_case(source).faults
    return message


def rows(frame, *columns):
    """By the first column."""
    return {row[0]: row[1] if len(row) == 2 else row[1:] for row in frame[list(columns)].itertuples(index=False)}


def operation_cost(case):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        result = tep.evaluate(case, engine="python")
    assert result.feasible
    return result.operation_cost_musd * 1e6


def dc_flows(case, injections):
    """By corridor, without the switches. `injections` are (bus, MW); an island's slack, or first bus, balances it."""
    buses, lines = case.buses, case.corridors
    index = {bus: at for at, bus in enumerate(buses["bus"])}
    power = -(buses["load_mw"] + buses["shunt_mw"]).to_numpy()
    for bus, mw in injections:
        power[index[bus]] += mw
    incidence = np.zeros((len(lines), len(buses)))
    for sign, end in ((1, "from_bus"), (-1, "to_bus")):
        incidence[range(len(lines)), [index[bus] for bus in lines[end]]] = sign
    susceptance = (case.base_mva * lines["existing"] / (lines["x_pu"].replace(0, 1e-8) * lines["tap"])).to_numpy()
    shifted = susceptance * np.radians(lines["shift_deg"].to_numpy())
    _, island = connected_components(incidence.T @ incidence != 0)
    order = np.argsort(~buses["slack"].to_numpy(bool), kind="stable")
    free = np.delete(order, np.unique(island[order], return_index=True)[1])
    matrix, angles = incidence.T * susceptance @ incidence, np.zeros(len(buses))
    angles[free] = np.linalg.solve(matrix[np.ix_(free, free)], (power + incidence.T @ shifted)[free])
    flows = susceptance * (incidence @ angles) - shifted
    return {
        name: flow for name, flow, is_line in zip(lines["name"], flows, lines["contingency"], strict=True) if is_line
    }


def zero_filled(frame):
    return frame.fillna(dict.fromkeys(frame.select_dtypes("number"), 0))
