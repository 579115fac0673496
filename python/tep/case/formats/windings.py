"""Transformer arithmetic that the formats share."""

from __future__ import annotations

import math

from tep.case.formats.record import Record


def impedance(record: Record, field: str, magnitude: float, resistance: float) -> complex:
    """From a short-circuit test. `field` is the magnitude's."""
    if abs(resistance) > abs(magnitude):
        raise record.error("the impedance is less than its resistive part", field)
    return complex(resistance, math.copysign(math.sqrt(magnitude**2 - resistance**2), magnitude))


def magnetising(magnitude: float, conductance: float) -> complex:
    """From a no-load test."""
    return complex(conductance, -math.sqrt(max(0.0, magnitude**2 - conductance**2)))


def star(z12: complex, z23: complex, z31: complex) -> list[complex]:
    """Each winding's impedance to the star point. What is left of a sum that cancels is rounding."""
    half = (z12 + z23 + z31) / 2
    legs = (half - z23, half - z31, half - z12)
    return [complex(*(part if abs(part) > 1e-12 * abs(half) else 0.0 for part in (z.real, z.imag))) for z in legs]


def pi_from_t(series: complex, shunt: complex) -> tuple[complex, complex]:
    """The series impedance and whole shunt admittance, where the shunt was given between two halves of the series."""
    factor = 1 + series * shunt / 4
    return series * factor, shunt / factor
