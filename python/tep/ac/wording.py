"""What an AC check found, in a few sentences."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from tep.words import counted, listed, number, visible, years_text

MOST_NAMED = 3
NOTICED_MW = 0.1


def ac_lines(checks: pd.DataFrame, unchecked: Sequence[Mapping[str, Any]], has_losses: bool) -> list[str]:
    """From a result's `ac_checks` and `ac_unchecked`."""
    intact, after = checks[checks["outage"].isna()], checks[checks["outage"].notna()]
    lines = [f"AC, intact: {_findings(intact, 'peak')}."]
    if not has_losses and (added := intact["slack_mw"][intact["overloads"] > 0].max()) >= NOTICED_MW:
        lines[0] += f" The slack alone makes up {number(added)} MW of losses; --losses shares them out."
    elif not has_losses and not intact["converged"].all():
        lines[0] += " The slack alone has to make up the losses; try --losses."
    if len(after):
        lines.append(f"AC, after {counted(after['outage'].nunique(), 'outage')}: {_findings(after, 'power flow')}.")
    if unchecked:
        names = list(dict.fromkeys(name for peak in unchecked for name in peak["outages"]))
        lines.append(
            f"AC, not checked in time: {counted(len(names), 'outage')} in {years_text(p['year'] for p in unchecked)} "
            f"({listed(names, MOST_NAMED)}); result.json lists them as ac_unchecked."
        )
    return [visible(line) for line in lines]


def _findings(checks: pd.DataFrame, unit: str) -> str:
    failed, parts = checks[~checks["converged"]], []
    if checks["max_loading"].notna().any():
        worst = checks.iloc[checks["max_loading"].argmax()]
        parts.append(f"highest loading {worst['max_loading']:.1%} on {worst['corridor']} ({_when(worst)})")
    if checks["min_voltage_pu"].notna().any():
        parts.append(f"voltages {checks['min_voltage_pu'].min():.3f} to {checks['max_voltage_pu'].max():.3f} pu")
    faults = {
        "overloads": checks["overloads"] > 0,
        "voltages outside limits": checks["voltage_violations"] > 0,
        "load cut off": checks["cut_off_mw"] > 0,
        "no convergence": ~checks["converged"],
    }
    found = [f"{fault} in {rows.sum():,}" for fault, rows in faults.items() if rows.any()]
    parts.append(f"{listed(found)} of {counted(len(checks), unit)}" if found else "all within limits")
    if len(failed):
        parts[-1] += f" (first: {_when(failed.iloc[0])})"
    return "; ".join(parts)


def _when(row: pd.Series[Any]) -> str:
    labels = {"year": "year", "future": "future", "outage": "without"}
    return ", ".join(f"{word} {row[name]}" for name, word in labels.items() if pd.notna(row.get(name)))
