"""What a run's options leave out of a case, or find missing in it, that its owner may not expect."""

from __future__ import annotations

from collections.abc import Iterator

from tep.case.case import Case
from tep.case.data.findings import listed
from tep.options import Options


def option_doubts(case: Case, options: Options) -> Iterator[str]:
    if options.ac and not has_ac_data(case):
        yield (
            f"no AC check is made, because case {case.name} has no AC data: give load_mvar for its buses, voltage_pu "
            "for its generators and b_pu for its corridors, or a network file that has them"
        )
    if options.losses:
        yield from _missing_resistance(case)
    if options.security:
        yield from case.security_warnings
        yield from () if options.unit_outages else _unlisted_links(case)
        return
    if options.exempt_radial:
        yield "exempt_radial has no effect without security, so no outage is checked"
    if len(case.contingencies):
        yield "the table contingencies is unused without security, so no outage is checked"


def has_ac_data(case: Case) -> bool:
    return any(each.has_ac_data for each in (case, *(future.case for future in case.futures)))


def _unlisted_links(case: Case) -> Iterator[str]:
    links = case.links
    is_exposed = links["contingency"] & (links["existing"] + links["max_new"] > 0)
    if names := links["name"][is_exposed & ~links["name"].isin(case.contingencies["link"])].tolist():
        cause = f"links are not in the outage list, so secure does not cover the loss of link {listed(names)}"
        yield f"{cause}; --unit-outages adds them"


def _missing_resistance(case: Case) -> Iterator[str]:
    """Switches and transformers often have none, so a few existing circuits without it are no surprise."""
    corridors = case.corridors
    lines = corridors[(corridors["x_pu"] > 0) & (corridors["tap"] == 1)]
    lossless = lines[lines["r_pu"] == 0]
    candidates = lossless["name"][lossless["max_new"] > 0].tolist()
    if len(corridors) and not corridors["r_pu"].any():
        yield "losses are asked for, but no corridor has a resistance (r_pu), so the answer is the lossless one"
    elif 2 * len(lossless) > len(lines):
        yield f"losses are asked for, but most corridors have no resistance (r_pu): {listed(lossless['name'].tolist())}"
    elif candidates:
        yield f"losses are asked for, but with no resistance (r_pu) new circuits lose nothing in {listed(candidates)}"
