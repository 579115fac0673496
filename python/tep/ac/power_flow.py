"""The AC power flow of a snapshot: MATPOWER's model of the network, and lightsim2grid's Newton-Raphson solver."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from tep.arrays import BoolArray, FloatArray, IntArray
from tep.case.formats.matpower import layout
from tep.case.formats.matpower.snapshot import Dispatch, InService, Snapshot, columns

ComplexArray = NDArray[np.complex128]

MOST_ITERATIONS = 20
MISMATCH = 1e-8  # per unit
ROUNDING = 1e-14  # of the largest admittance: beside a switch, no mismatch gets below this


@dataclass(frozen=True)
class Flow:
    is_live: BoolArray  # by bus
    voltage: ComplexArray  # by bus; 0 where it is cut off
    carried_mva: FloatArray  # by corridor: in one circuit, at the worse end
    beyond_mvar: FloatArray  # by bus: what holding its voltage takes beyond its units' reactive limits
    slack_mw: float  # what the slacks give beyond the dispatch


class PowerFlow:
    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot, self._base = snapshot, snapshot.case.base_mva
        r, x, charging, tap, shift = columns(snapshot.corridors, "r_pu", "x_pu", "b_pu", "tap", "shift_deg")
        series, ratio = 1 / (r + 1j * x), _phasor(tap, np.radians(shift))
        own = series + 0.5j * charging
        self._branch = np.array([[own / tap**2, -series / ratio.conj()], [-series / ratio, own]])
        self._load, drawn, injected = columns(snapshot.buses, "load_mw", "shunt_mw", "shunt_mvar")
        self._shunt = (drawn + 1j * injected) / self._base
        held, output, *limits = columns(snapshot.generators, "voltage_pu", "output_mvar", "min_mvar", "max_mvar")
        self._holds = np.isfinite(held)
        self._unit_mvar = output, *(np.where(self._holds, limit, output) for limit in limits)
        self._links = columns(snapshot.links, "loss_mw", "loss_fraction", "signed_loss", "from_mvar", "to_mvar")

    def solve(self, in_service: InService, dispatch: Dispatch, near: Flow | None = None) -> Flow | None:
        """None if an island does not converge, from `near` or from the dispatch's own angles."""
        roles, admittance = self._snapshot.roles(in_service), self._admittance(in_service.circuits)
        power, voltage = self._injection(in_service, dispatch), np.zeros(len(self._load), complex)
        starts = [_phasor(roles.voltage_pu, np.radians(dispatch.angle_deg))]
        if near is not None:
            size = np.where(roles.kind == layout.PQ, np.abs(near.voltage), roles.voltage_pu)
            starts.insert(0, _phasor(size, np.angle(near.voltage)))
        for slack in np.unique(roles.slack[roles.is_live]):
            buses = np.flatnonzero(roles.slack == slack)
            own = admittance if len(buses) == len(voltage) else admittance[buses][:, buses]
            tries = (_newton(own, power[buses] / self._base, roles.kind[buses], start[buses]) for start in starts)
            if (found := next((each for each in tries if each is not None), None)) is None:
                return None
            voltage[buses] = found
        added = (voltage * (admittance @ voltage).conj() * self._base - power) * roles.is_live
        ends = voltage[np.array(self._snapshot.corridor_ends)]
        carried = np.abs(ends * (self._branch * ends).sum(axis=1)).max(axis=0) * self._base
        given, low, high = (self._by_bus(np.where(in_service.units, mvar, 0.0)) for mvar in self._unit_mvar)
        beyond = np.maximum(given + added.imag - high, low - given - added.imag).clip(0.0)
        beyond *= self._by_bus((in_service.units & self._holds).astype(float)) > 0
        return Flow(roles.is_live, voltage, carried * (in_service.circuits > 0), beyond, float(added.real.sum()))

    def _admittance(self, circuits: IntArray) -> sparse.csc_matrix:
        (start, end), buses = self._snapshot.corridor_ends, np.arange(len(self._load))
        places = np.concatenate((start, start, end, end, buses)), np.concatenate((start, end, start, end, buses))
        return sparse.csc_matrix((np.append((self._branch * circuits).ravel(), self._shunt), places))

    def _injection(self, in_service: InService, dispatch: Dispatch) -> ComplexArray:
        """By bus, in MVA."""
        power = np.asarray(self._by_bus(dispatch.output_mw) + dispatch.shed_mw - self._load, complex)
        power += 1j * (self._by_bus(self._unit_mvar[0] * in_service.units) - self._snapshot.served_mvar(dispatch))
        (constant, share, is_signed, from_mvar, to_mvar), sent = self._links, dispatch.link_mw
        arriving = np.where((sent >= 0) | (is_signed == 1), sent * (1 - share), sent / (1 - share))
        np.add.at(power, self._snapshot.link_ends[0], 1j * from_mvar * in_service.poles - sent)
        np.add.at(power, self._snapshot.link_ends[1], (1j * to_mvar - constant) * in_service.poles + arriving)
        return power

    def _by_bus(self, by_unit: FloatArray) -> FloatArray:
        return np.bincount(self._snapshot.unit_bus, by_unit, len(self._load)).astype(float)


def _phasor(size: FloatArray, angle: FloatArray) -> ComplexArray:
    return np.asarray(size * np.exp(1j * angle))


def _newton(
    admittance: sparse.csc_matrix, power: ComplexArray, kind: IntArray, start: ComplexArray
) -> ComplexArray | None:
    """Of one island."""
    from lightsim2grid.algorithm import NRSing_KLU

    if len(start) == 1:
        return start
    slack, pv, pq = (np.flatnonzero(kind == each).astype(np.int32) for each in (layout.REFERENCE, layout.PV, layout.PQ))
    solver, weights = NRSing_KLU(), 1.0 * (kind == layout.REFERENCE)
    tolerance = max(MISMATCH, ROUNDING * np.abs(admittance.data).max())
    is_solved = solver.compute_pf(admittance, start, power, slack, weights, pv, pq, MOST_ITERATIONS, tolerance)
    return np.array(solver.get_V()) if is_solved else None
