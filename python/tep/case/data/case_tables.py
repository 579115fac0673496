"""What can be read from a checked case: its settings, its frames and its arrays."""

from __future__ import annotations

from functools import cached_property
from typing import Any, cast

import pandas as pd

from tep.arrays import FloatArray
from tep.case.data import schema
from tep.case.data.fingerprint import fingerprint
from tep.case.data.stated_case import StatedCase

_FRAMES = (schema.BLOCKS, schema.BUSES, schema.GENERATORS, schema.CORRIDORS, schema.LINKS, schema.CONTINGENCIES)
_BUILDABLE = ["name", "from_bus", "to_bus", "max_new", "cost_musd", "earliest_year", "choice"]
_AC_DATA = {
    "buses": ("load_mvar", "shunt_mvar"),
    "generators": ("min_mvar", "max_mvar", "voltage_pu"),
    "corridors": ("b_pu",),
}


class CaseTables:
    """The part of a `Case` that opens no file, and all that a writer needs."""

    _stated: StatedCase

    @property
    def name(self) -> str:
        return cast(str, self._stated.settings["name"])

    @property
    def base_mva(self) -> float:
        return cast(float, self._stated.settings["base_mva"])

    @property
    def years(self) -> int:
        """The number of stages."""
        return len(self.stage_years)

    @property
    def stage_years(self) -> tuple[int, ...]:
        """The listed years; 1 to N for a count."""
        return self._stated.horizon.stages

    @property
    def end_year(self) -> int:
        return self._stated.horizon.end

    @property
    def base_year(self) -> int:
        return self._stated.horizon.base

    @property
    def currency(self) -> str:
        return cast(str, self._stated.settings["currency"])

    @property
    def is_hourly(self) -> bool:
        """Whether `blocks` has a row for each hour of a series."""
        return self._stated.hourly is not None

    @property
    def has_ac_data(self) -> bool:
        """Whether any reactive load, shunt, limit or charging, or any unit's voltage, is given."""
        return any(self._frames[table][list(columns)].notna().any(axis=None) for table, columns in _AC_DATA.items())

    @property
    def discount_rate(self) -> float:
        return cast(float, self._stated.settings["discount_rate"])

    @property
    def unserved_energy_cost(self) -> float | None:
        """In $/MWh; None where no load may be shed."""
        return cast(float | None, self._stated.settings["unserved_energy_cost"])

    @property
    def emergency_rating(self) -> float:
        return cast(float, self._stated.settings["emergency_rating"])

    @property
    def asset_life_years(self) -> int | None:
        return cast(int | None, self._stated.settings["asset_life_years"])

    @property
    def growth(self) -> dict[str, Any]:
        """`growth` and `reference_year`; empty where a demand table takes their place."""
        return self._stated.filled_growth()

    @property
    def options(self) -> dict[str, Any]:
        """The case's defaults for the model and search options."""
        return dict(self._stated.options)

    @property
    def files(self) -> tuple[str, ...]:
        """The absolute paths of the files that it was read from."""
        return self._stated.files

    @property
    def security_warnings(self) -> tuple[str, ...]:
        """What reading it left out that matters only after an outage."""
        return self._stated.security_warnings

    @property
    def blocks(self) -> pd.DataFrame:
        return self._frames["blocks"].copy()

    @property
    def buses(self) -> pd.DataFrame:
        return self._frames["buses"].copy()

    @property
    def generators(self) -> pd.DataFrame:
        return self._frames["generators"].copy()

    @property
    def corridors(self) -> pd.DataFrame:
        """Existing corridors and candidates together."""
        return self._frames["corridors"].copy()

    @property
    def links(self) -> pd.DataFrame:
        return self._frames["links"].copy()

    @property
    def contingencies(self) -> pd.DataFrame:
        """A row for each outage and each corridor, generator or link that it takes; `all` circuits is a large count."""
        return self._frames["contingencies"].copy()

    @property
    def buildable(self) -> pd.DataFrame:
        """What a plan's columns stand for: every corridor, then the links that may gain a pole."""
        corridors, links = self._frames["corridors"][_BUILDABLE], self._frames["links"][_BUILDABLE]
        links = links[links["max_new"] > 0]
        return pd.concat([corridors, links], ignore_index=True) if len(links) else corridors.copy()

    @cached_property
    def load_mw(self) -> FloatArray:
        """[stages, blocks, buses], without the shunts; read-only."""
        return _read_only(self._stated.load_mw())

    @cached_property
    def availability(self) -> FloatArray:
        """[blocks, generators]; read-only."""
        return _read_only(self._stated.availability())

    @cached_property
    def available_mw(self) -> FloatArray:
        """[blocks, generators]: the hourly series, and infinite where a unit has none; read-only."""
        return _read_only(self._stated.available_mw())

    @cached_property
    def fingerprint(self) -> str:
        """SHA-256 of all that can change a plan or its cost. The name is left out, because it may come from a path."""
        return fingerprint(self._stated)

    @cached_property
    def _frames(self) -> dict[str, pd.DataFrame]:
        return {table.name: self._stated.frame(table) for table in _FRAMES}


def _read_only(array: FloatArray) -> FloatArray:
    array.flags.writeable = False
    return array.view()  # a view's flag cannot be set back
