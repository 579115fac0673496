"""What the AC check found, where one was asked for."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping
from typing import Any

import pandas as pd

from tep import words
from tep.report.parts import Row, Table, Toned, first_rows
from tep.report.stages import when
from tep.results.result import Result

MOST_PEAKS = 30
MOST_OUTAGES = 15
_HEADER = ("Highest loading", "On", "Voltages, pu", "Finding")


def ac_cautions(result: Result) -> Iterator[Toned]:
    if (checks := result.ac_checks) is None:
        return
    faulty = checks[_faults(checks).any(axis=1)]
    if len(faulty):
        found = words.listed([name for name, is_found in _faults(checks).any().items() if is_found])
        intact, outages = faulty["outage"].isna().any(), faulty["outage"].nunique()
        where = ["with no outage"] * bool(intact) + [f"after {words.counted(outages, 'outage')}"] * bool(outages)
        yield Toned(f"The AC check finds {found}, {words.listed(where)}. The verdict above is by DC flow.", "warn")
    if left := {name for peak in result.ac_unchecked for name in peak["outages"]}:
        yield Toned(f"The AC check was cut short, with {words.counted(len(left), 'outage')} not fully checked.", "warn")


def ac_tables(result: Result) -> tuple[Table, Table] | None:
    """Each peak with no outage, and each outage once at its worst."""
    if (checks := result.ac_checks) is None:
        return None
    faults = _faults(checks)
    checks["finding"] = [", ".join(faults.columns[found]) for found in faults.to_numpy()]
    checks["is_faulty"] = faults.any(axis=1)
    peaks, after = checks[checks["outage"].isna()], checks[checks["outage"].notna()]
    after = after.sort_values(["converged", "is_faulty", "max_loading"], ascending=[True, False, False])
    after = after.drop_duplicates("outage")
    peak_rows = ((when(result.case, row), *_cells(row)) for row in peaks.to_dict("records"))
    outage_rows = ((row["outage"], when(result.case, row), *_cells(row)) for row in after.to_dict("records"))
    return (
        first_rows(("Peak", *_HEADER), "<>==<", peak_rows, len(peaks), MOST_PEAKS, "ac.csv"),
        first_rows(("Outage", "Worst in", *_HEADER), "=<>==<", outage_rows, len(after), MOST_OUTAGES, "ac.csv"),
    )


def _faults(checks: pd.DataFrame) -> pd.DataFrame:
    columns = {"overloads": "overloads", "voltages outside limits": "voltage_violations", "load cut off": "cut_off_mw"}
    faults = {fault: checks[column].astype(float) > 0 for fault, column in columns.items()}
    return pd.DataFrame(faults | {"no solution": ~checks["converged"].astype(bool)})


def _cells(row: Mapping[Hashable, Any]) -> Row:
    is_rated, is_live = pd.notna(row["max_loading"]), pd.notna(row["min_voltage_pu"])
    return (
        f"{words.number(100 * row['max_loading'], 1)}%" if is_rated else words.MISSING,
        row["corridor"] if is_rated else "",
        f"{row['min_voltage_pu']:.3f} to {row['max_voltage_pu']:.3f}" if is_live else words.MISSING,
        Toned(row["finding"], "warn") if row["finding"] else Toned("within limits", "quiet"),
    )
