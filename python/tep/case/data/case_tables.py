"""What can be read from a checked case: its settings, its frames and its arrays."""

from __future__ import annotations

import hashlib
import json
from functools import cached_property
from typing import Any, cast

import pandas as pd

from tep.arrays import FloatArray
from tep.case.data import schema
from tep.case.data.stated_case import StatedCase

_FRAMES = (schema.BLOCKS, schema.BUSES, schema.GENERATORS, schema.CORRIDORS, schema.LINKS)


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
        return cast(int, self._stated.settings["years"])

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
        return dict(self._stated.growth)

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

    @cached_property
    def load_mw(self) -> FloatArray:
        """[years, blocks, buses], without the shunts; read-only."""
        return _read_only(self._stated.load_mw())

    @cached_property
    def availability(self) -> FloatArray:
        """[blocks, generators]; read-only."""
        return _read_only(self._stated.availability())

    @cached_property
    def fingerprint(self) -> str:
        """SHA-256 of all that can change a result. The name is left out, because it may come from a path."""
        stated = self._stated
        parts: list[object] = [stated.settings | {"name": None}, stated.growth, stated.options]
        tables = {table.name: stated.filled(table.name) for table in (*_FRAMES, schema.DEMAND, schema.AVAILABILITY)}
        if not any(tables["links"]["signed_loss"]):  # batches that were begun without the column still resume
            del tables["links"]["signed_loss"]
        parts += tables.values()
        return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()

    @cached_property
    def _frames(self) -> dict[str, pd.DataFrame]:
        return {table.name: self._stated.frame(table) for table in _FRAMES}


def _read_only(array: FloatArray) -> FloatArray:
    array.flags.writeable = False
    return array.view()  # a view's flag cannot be set back
