"""A MATPOWER case as tep's tables, by the conventions of MATPOWER's DC optimal power flow."""

from __future__ import annotations

import itertools
import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from tep.case.data import curves, limits, schema
from tep.case.data.findings import Findings, listed
from tep.case.formats.matpower import ac_data, layout
from tep.case.formats.matpower.costs import cost_columns
from tep.case.formats.matpower.dc_lines import needs_signed_loss
from tep.case.formats.matpower.extras import report_extras
from tep.case.formats.matpower.shed_units import shed_unit_rows
from tep.case.formats.matpower.workspace import Workspace
from tep.case.formats.sheet import Sheet
from tep.case.formats.text_file import read_text
from tep.errors import InputError

Row = dict[str, float]

_UNLIMITED_RATING = 1e10  # MATPOWER's own threshold
_UNLIMITED_POWER_MW = 1e6
_CORRIDOR_COLUMNS = (
    *("from_bus", "to_bus", "r_pu", "x_pu", "tap", "shift_deg", "rating_mw", "angle_min_deg", "angle_max_deg"),
    *("existing", "max_new", "cost_musd", "contingency", "b_pu"),
)
_BUS_COLUMNS = (
    *("bus", "load_mw", "shunt_mw", "load_mvar", "shunt_mvar", "base_kv"),
    *("voltage_pu", "min_voltage_pu", "max_voltage_pu", "slack", "x", "y"),
)
_UNIT_COLUMNS = ("GEN_BUS", "GEN_STATUS", "PMAX", "PMIN")
_COST_COLUMNS = ("cost_fixed", "cost_linear", "cost_quadratic", "cost_points")


def read_matpower(path: Path, findings: Findings) -> dict[str, Any]:
    """The keys `base_mva`, `buses`, `generators`, `corridors` and `links` of a case, and an export's shed price.

    `rate_b` and `rate_c` hold those ratings for each corridor.
    """
    text = read_text(path)
    workspace = Workspace(text, str(path))
    for name in ("bus", "gen", "branch"):
        if name not in workspace.literals:
            raise InputError(f"{path}: is not a MATPOWER case: it has no table mpc.{name}")
    if "baseMVA" not in workspace.scalars:
        raise InputError(f"{path}: mpc.baseMVA is missing, or is not a number")
    report_extras(workspace, findings)
    reader = CaseReader(workspace, findings)
    shed = reader.shed_prices(shed_unit_rows(text))
    keys = {
        "base_mva": workspace.scalars["baseMVA"],
        "buses": reader.buses(),
        "generators": reader.generators(shed),
        "corridors": reader.corridors(),
        "links": reader.links(),
    }
    reader.report_notes()
    keys |= reader.ratings
    return keys | ({"unserved_energy_cost": max(shed.values())} if shed else {})


class CaseReader:
    def __init__(self, workspace: Workspace, findings: Findings) -> None:
        self.workspace = workspace
        self.findings = findings
        self.origin = workspace.origin
        self.isolated: set[float] = set()
        self.notes: dict[str, list[str]] = {}
        self.other_ratings: list[str] = []
        self.ratings: dict[str, list[float]] = {name: [] for name in schema.RATINGS}
        self.load_buses: set[float] = set()

    def buses(self) -> Sheet:
        rows, places = [], []
        geography = self._geography()
        for index, place, bus in self._rows("bus", layout.BUS, ("BUS_I", "BUS_TYPE", "PD", "GS")):
            if bus["BUS_TYPE"] == layout.ISOLATED:
                self.isolated.add(bus["BUS_I"])
                subject = f"{bus['BUS_I']:.15g} ({bus['PD']:g} MW of load)"
                self._note("left out, with all that connects to it, the isolated (type 4) bus", subject)
            else:
                rows.append((bus["BUS_I"], bus["PD"], bus["GS"], *ac_data.of_bus(bus), *geography.get(index, ())))
                if bus["BUS_TYPE"] == layout.PQ:
                    self.load_buses.add(bus["BUS_I"])
                places.append(place)
        for row, place in zip(rows, places, strict=True):
            if row[0] in self.isolated:
                self.findings.fault(f"{self.origin}, mpc.bus, row {place}, column bus: duplicate bus {row[0]:.15g}")
        return Sheet(f"{self.origin}, mpc.bus", _BUS_COLUMNS, rows, places)

    def shed_prices(self, named: Mapping[int, int]) -> dict[int, float]:
        """By row of `mpc.gen`, the price of each unit that is named as a shed unit and still looks like one."""
        numbers = {index: bus["BUS_I"] for index, _, bus in self._rows("bus", layout.BUS, ("BUS_I",))} if named else {}
        prices = {}
        for index, _, unit in self._rows("gen", layout.GEN, _UNIT_COLUMNS) if named else ():
            if index in named and unit["GEN_BUS"] == numbers.get(named[index]) and unit["GEN_STATUS"] > 0:
                price = self._cost("gencost", "gen", index).get("cost_linear", 0.0)
                if price > 0 and unit["PMIN"] == 0:
                    prices[index] = price
        if prices:
            cause = "stands for shed load in tep's export, not for a plant, so is left out"
            effect = f"load is shed at {max(prices.values()):,g} $/MWh, unless the case sets unserved_energy_cost"
            self.findings.warn(f"{self.origin}, mpc.gen, row {listed([i + 1 for i in prices])}: {cause}; {effect}")
        return prices

    def generators(self, shed: Collection[int]) -> Sheet:
        rows, places = [], []
        free = {"cost_linear": 0.0} if self._count("gencost") else {}
        for index, place, unit in self._rows("gen", layout.GEN, _UNIT_COLUMNS):
            if unit["GEN_STATUS"] > 0 and unit["GEN_BUS"] not in self.isolated and index not in shed:
                cost = free | self._cost("gencost", "gen", index)
                name, ac = f"G{index + 1}", ac_data.of_unit(unit, unit["GEN_BUS"] not in self.load_buses)
                rows.append((name, unit["GEN_BUS"], *self._limits(unit, name), *map(cost.get, _COST_COLUMNS), *ac))
                places.append(place)
        header = ("name", "bus", "min_mw", "max_mw", *_COST_COLUMNS, "min_mvar", "max_mvar", "voltage_pu")
        return Sheet(f"{self.origin}, mpc.gen", header, rows, places)

    def corridors(self) -> Sheet:
        rows, places = [], []
        needed = ("F_BUS", "T_BUS", "BR_R", "BR_X", "RATE_A", "TAP", "SHIFT", "BR_STATUS")
        # Version 1 has no angle limits; a solved case holds flows in their place.
        columns = layout.BRANCH[:11] if self.workspace.is_version_1 else layout.BRANCH
        for _, place, branch in self._rows("branch", columns, needed):
            if branch["BR_STATUS"] and self._is_attached(branch):
                rows.append((*self._circuit(branch), 1, 0, None, True, ac_data.figure(branch, "BR_B")))
                places.append(place)
        for _, place, branch in self._rows("ne_branch", layout.NE_BRANCH, (*needed, "CONSTRUCTION_COST")):
            if not branch["BR_STATUS"]:
                self._note("status 0 means not on offer, so left out the candidate in mpc.ne_branch, row", place)
            elif not self._is_attached(branch):
                self._note("left out with its isolated bus the candidate in mpc.ne_branch, row", place)
            else:
                self._check_candidate(branch, place)
                cost = branch["CONSTRUCTION_COST"]
                rows.append((*self._circuit(branch), 0, 1, cost, True, ac_data.figure(branch, "BR_B")))
                places.append(f"{place} of mpc.ne_branch")
        for _, place, switch in self._rows("switch", layout.SWITCH, ("F_BUS", "T_BUS", "STATE", "STATUS")):
            if switch["STATUS"] and switch["STATE"] and self._is_attached(switch):
                closed = {"BR_R": 0.0, "BR_X": 0.0, "TAP": 0.0, "SHIFT": 0.0, "RATE_A": switch.get("THERMAL_RATING", 0)}
                rows.append((*self._circuit(switch | closed), 1, 0, None, False, 0.0))
                places.append(f"{place} of mpc.switch")
        return Sheet(f"{self.origin}, mpc.branch", _CORRIDOR_COLUMNS, rows, places)

    def links(self) -> Sheet:
        rows, places = [], []
        needed = ("F_BUS", "T_BUS", "BR_STATUS", "PMIN", "PMAX", "LOSS0", "LOSS1")
        for index, place, link in self._rows("dcline", layout.DCLINE, needed):
            if link["BR_STATUS"] > 0 and self._is_attached(link):
                name = f"DC line {index + 1}"
                ends, losses = (link["F_BUS"], link["T_BUS"]), (link["LOSS0"], link["LOSS1"])
                reactive = ac_data.figure(link, "QF") or None, ac_data.figure(link, "QT") or None
                rows.append((*ends, *self._limits(link, name), *losses, *self._link_cost(index, name), *reactive))
                places.append(place)
        header = (
            *("from_bus", "to_bus", "min_mw", "max_mw", "loss_mw", "loss_fraction"),
            *("cost_linear", "cost_quadratic", "from_mvar", "to_mvar"),
        )
        signed = needs_signed_loss([dict(zip(header, row, strict=True)) for row in rows])
        for place in itertools.compress(places, signed):
            cause = "as in MATPOWER, a lossy link gains power in reverse and opposed ones can burn it (signed_loss)"
            self._note(f"{cause}: mpc.dcline, row", place)
        cells = [(*row, is_signed or None) for row, is_signed in zip(rows, signed, strict=True)]
        return Sheet(f"{self.origin}, mpc.dcline", (*header, "signed_loss"), cells, places)

    def report_notes(self) -> None:
        if self.other_ratings:
            self.findings.security_warnings.append(
                f"{self.origin}: RATE_B and RATE_C are unused, though they differ from RATE_A on branch "
                f"{listed(list(dict.fromkeys(self.other_ratings)))}; after an outage the limit is RATE_A times "
                "emergency_rating; to use them, set emergency_rating to rate_b or rate_c"
            )
        for note, subjects in self.notes.items():
            self.findings.warn(f"{self.origin}: {note} {listed(list(dict.fromkeys(subjects)))}")

    def _note(self, note: str, subject: str) -> None:
        self.notes.setdefault(note, []).append(subject)

    def _count(self, name: str) -> int:
        matrix = self.workspace.matrix(name)
        return len(matrix.lines) if matrix else 0

    def _rows(self, name: str, columns: Sequence[str], needed: Sequence[str]) -> Iterator[tuple[int, str, Row]]:
        """Each row's index, its place for messages, and its values by column."""
        matrix = self.workspace.matrix(name)
        if matrix is None or not matrix.lines:
            return
        table, width = f"{self.origin}, mpc.{name}", matrix.values.shape[1]
        # MATPOWER fixes the order of its own tables; PowerModels' take theirs from %column_names%.
        if matrix.column_names and name in ("ne_branch", "switch"):
            if len(matrix.column_names) != width:
                raise InputError(f"{table}: has {width} columns, but {len(matrix.column_names)} %column_names%")
            for column in matrix.column_names:
                if column not in columns:
                    self._note(f"ignored in mpc.{name} the column", column.lower()[:60])
            columns = matrix.column_names
        if missing := [column for column in needed if column not in columns[:width]]:
            raise InputError(f"{table}: has {width} columns, and lacks {', '.join(missing)}")
        for index, values in enumerate(matrix.values[:, : len(columns)]):
            row = dict(zip(columns, values.tolist(), strict=False))
            for column in needed:
                if math.isnan(row[column]):
                    raise InputError(f"{table}, row {matrix.place(index)}, column {column}: is NaN")
            yield index, matrix.place(index), row

    def _geography(self) -> dict[int, tuple[float, float]]:
        literal = self.workspace.literals.get("bus_geo")
        if literal is None or literal.column_names != ("LATITUDE", "LONGITUDE"):
            return {}
        matrix = self.workspace.matrix("bus_geo")
        if matrix is None or matrix.values.shape != (self._count("bus"), 2):
            return {}
        return {index: (longitude, latitude) for index, (latitude, longitude) in enumerate(matrix.values.tolist())}

    def _is_attached(self, row: Row) -> bool:
        return row["F_BUS"] not in self.isolated and row["T_BUS"] not in self.isolated

    def _limits(self, row: Row, name: str) -> tuple[float, float]:
        low, high = row["PMIN"], row["PMAX"]
        if low == -math.inf or high == math.inf:
            self._note(f"took {_UNLIMITED_POWER_MW:,.0f} MW for the infinite limit of", name)
        return -_UNLIMITED_POWER_MW if low == -math.inf else low, _UNLIMITED_POWER_MW if high == math.inf else high

    def _circuit(self, branch: Row) -> tuple[float | None, ...]:
        ends = f"{branch['F_BUS']:.15g}-{branch['T_BUS']:.15g}"
        if any(branch.get(column, 0) not in (0, branch["RATE_A"]) for column in ("RATE_B", "RATE_C")):
            self.other_ratings.append(ends)
        for name, ratings in self.ratings.items():
            rating = branch.get(name.upper(), 0.0)
            ratings.append(math.inf if rating >= _UNLIMITED_RATING else rating)
        low, high = branch.get("ANGMIN", -layout.NO_ANGLE_LIMIT), branch.get("ANGMAX", layout.NO_ANGLE_LIMIT)
        if low == 0 and high == 0:
            low, high = -layout.NO_ANGLE_LIMIT, layout.NO_ANGLE_LIMIT
        elif low == 0 or high == 0:
            note = "a lone 0 in angmin or angmax is a limit, as in MATPOWER's manual but not in PYPOWER, for branch"
            self._note(note, ends)
        return (
            *(branch[column] for column in ("F_BUS", "T_BUS", "BR_R", "BR_X", "TAP", "SHIFT")),
            0.0 if branch["RATE_A"] >= _UNLIMITED_RATING else branch["RATE_A"],
            None if low <= -layout.NO_ANGLE_LIMIT else low,
            None if high >= layout.NO_ANGLE_LIMIT else high,
        )

    def _check_candidate(self, branch: Row, place: str) -> None:
        if branch.get("REPLACE"):
            cause = "this candidate replaces a branch; give it in a table of candidates, with replaces"
            self.findings.fault(f"{self.origin}, mpc.ne_branch, row {place}, column replace: {cause}")
        if branch["CONSTRUCTION_COST"] > limits.PLAUSIBLE_COST_MUSD:
            note = "construction_cost is read as million dollars, but looks like dollars:"
            self._note(note, f"{branch['CONSTRUCTION_COST']:,.0f}")

    def _cost(self, name: str, owner: str, index: int) -> dict[str, Any]:
        matrix, owners = self.workspace.matrix(name), self._count(owner)
        if matrix is None or not matrix.lines:
            return {}
        # A second set of rows prices reactive power.
        if len(matrix.lines) not in (owners, 2 * owners):
            raise InputError(f"{self.origin}, mpc.{name}: has {len(matrix.lines)} rows for the {owners} of mpc.{owner}")
        try:
            return cost_columns(matrix.values[index].tolist())
        except InputError as error:
            self.findings.fault(f"{self.origin}, mpc.{name}, row {matrix.place(index)}: {error}")
            return {}

    def _link_cost(self, index: int, name: str) -> tuple[float, float]:
        cost = self._cost("dclinecost", "dcline", index)
        if points := cost.get("cost_points"):
            (first_mw, first_cost), (last_mw, last_cost) = points[0], points[-1]
            slope = (last_cost - first_cost) / (last_mw - first_mw)
            cost = {"cost_linear": slope, "cost_fixed": first_cost - slope * first_mw}
            if curves.deviation(points, (points[0], points[-1]))[1] > curves.rounding(points):
                cause = "a DC line's cost must be linear or quadratic, not piecewise"
                self.findings.fault(f"{self.origin}, mpc.dclinecost, row {index + 1}: {cause}")
        if cost.get("cost_fixed"):
            self._note("left out of the totals, as no plan changes it, the constant cost of", name)
        return cost.get("cost_linear", 0.0), cost.get("cost_quadratic", 0.0)
