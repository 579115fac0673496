"""The variables, bounds and objective of a dispatch: everything in it that does not depend on the circuits."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from tep.arrays import FloatArray, IntArray
from tep.engines.protocol import ECONOMIC, Network

UNPRICED_SHED = 1e3  # times the dearest unit: ranks dispatches when shed is forbidden but unavoidable
SURPLUS_OVER_SHED = 100.0
PROXIMAL = 1e-6  # makes linear costs strictly convex; centred on the last iterate, so it biases nothing
LOADING_WEIGHT = 1e-6  # among least-shed dispatches, prefer lightly loaded lines: they suit other networks too
NO_LIMIT = 1e30


class Slack(IntEnum):
    """Which slack variables a program has; each level adds to the one before."""

    NONE = 0
    SHED = 1
    SURPLUS = 2


@dataclass(frozen=True)
class Program:
    """Variables are unit outputs, then shed by `shed_buses`, then surplus by `surplus_buses`."""

    injection: FloatArray  # buses by variables + 1; the last column is minus the load
    low: FloatArray
    high: FloatArray
    linear: FloatArray
    quadratic: FloatArray  # second derivatives
    proximal: FloatArray
    price_scale: float  # the objective times this is dollars an hour, or shed
    loading_weight: FloatArray | None  # by corridor, on flow^2 / 2
    flow_min: FloatArray
    flow_max: FloatArray
    shed_buses: IntArray
    surplus_buses: IntArray
    surplus_sign: FloatArray


def build_program(network: Network, condition: int, state: int, slack: Slack) -> Program:
    load, incidence = network.load[condition], network.unit_incidence()
    low, high = network.unit_range_in(condition, state)
    flow_min, flow_max = network.flow_range(state >= 0)
    loading_weight = None
    if state == ECONOMIC:
        marginal = np.abs(network.cost_linear) + 2 * network.cost_quadratic * np.maximum(-low, high)
        scale = float(np.median(marginal[marginal > 0])) if marginal.any() else 1.0
        linear, quadratic = network.cost_linear / scale, 2 * network.cost_quadratic / scale
        dearest = float(marginal.max(initial=scale))
        shed_price = (network.shed_cost if np.isfinite(network.shed_cost) else UNPRICED_SHED * dearest) / scale
        surplus_price = SURPLUS_OVER_SHED * max(shed_price, dearest / scale)
    else:
        scale, shed_price, surplus_price = 1.0, 1.0, SURPLUS_OVER_SHED
        linear = quadratic = np.zeros(len(low))
        loading_weight = LOADING_WEIGHT / np.clip(np.maximum(-flow_min, flow_max), 0.1, 100.0) ** 2

    sheddable = network.sheddable[condition]
    shed_buses = np.flatnonzero((sheddable > 0) & (slack >= Slack.SHED))
    forced = np.column_stack([incidence * np.clip(0.0, low, high), sheddable - load])
    room = np.concatenate([np.maximum(forced, 0).sum(axis=1), np.maximum(-forced, 0).sum(axis=1)])
    elastic = np.flatnonzero((room > 0) & (slack >= Slack.SURPLUS))
    surplus_buses, surplus_sign = elastic % len(load), np.where(elastic < len(load), 1.0, -1.0)

    slack_buses = np.concatenate([shed_buses, surplus_buses])
    slacks = np.zeros((len(load), len(slack_buses)))
    slacks[slack_buses, np.arange(len(slack_buses))] = np.concatenate([np.ones(len(shed_buses)), -surplus_sign])
    linear = np.concatenate([linear, np.full(len(shed_buses), shed_price), np.full(len(elastic), surplus_price)])
    return Program(
        injection=np.asfortranarray(np.column_stack([incidence, slacks, -load])),
        low=np.concatenate([low, np.zeros(len(slack_buses))]),
        high=np.concatenate([high, sheddable[shed_buses], room[elastic]]),
        linear=linear,
        quadratic=np.concatenate([quadratic, np.zeros(len(slack_buses))]),
        proximal=PROXIMAL * np.maximum(np.abs(linear), 1.0 if state == ECONOMIC else 0.01),
        price_scale=scale,
        loading_weight=loading_weight,
        flow_min=np.maximum(flow_min, -NO_LIMIT),
        flow_max=np.minimum(flow_max, NO_LIMIT),
        shed_buses=shed_buses,
        surplus_buses=surplus_buses,
        surplus_sign=surplus_sign,
    )


@dataclass(slots=True)
class Point:
    """An iterate of a program, and what warm-starts the next one."""

    value: FloatArray
    flow: FloatArray
    angle: FloatArray
    price: FloatArray  # in the program's scale
    bound_dual: FloatArray
    flow_dual: FloatArray

    @classmethod
    def cold(cls, program: Program) -> Point:
        buses, corridors = len(program.injection), len(program.flow_min)
        value = np.clip(0.0, program.low, program.high)
        at_lower = np.where(program.linear > 10 * (program.loading_weight is None), -1.0, 0.0)  # slacks, dear units
        return cls(value, np.zeros(corridors), np.zeros(buses), np.zeros(buses), at_lower, np.zeros(corridors))
