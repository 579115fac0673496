"""What only an AC power flow uses. A DC study does not need it, so a value that makes no sense is left empty."""

from collections.abc import Mapping

from tep.case.data import limits, schema
from tep.case.formats.matpower import layout

Row = Mapping[str, float]


def of_bus(bus: Row) -> tuple[float | bool | None, ...]:
    """From `load_mvar` to `slack`, in the schema's order."""
    voltages = (_positive(bus, column, schema.HIGHEST_VOLTAGE_PU) for column in ("VM", "VMIN", "VMAX"))
    is_slack = bus["BUS_TYPE"] == layout.REFERENCE
    return figure(bus, "QD"), figure(bus, "BS"), _positive(bus, "BASE_KV", limits.MAGNITUDE), *voltages, is_slack


def of_unit(unit: Row, holds_voltage: bool) -> tuple[float | None, ...]:
    """`min_mvar`, `max_mvar` and `voltage_pu`."""
    voltage = _positive(unit, "VG", schema.HIGHEST_VOLTAGE_PU) if holds_voltage else None
    return figure(unit, "QMIN"), figure(unit, "QMAX"), voltage


def figure(row: Row, column: str) -> float | None:
    return row[column] if column in row and abs(row[column]) <= limits.MAGNITUDE else None


def _positive(row: Row, column: str, most: float) -> float | None:
    return row[column] if 0 < row.get(column, 0) <= most else None
