"""PSS/E's DC lines as links. A loss in resistance is taken in proportion to the power, at its scheduled share."""

from __future__ import annotations

import math
from collections import defaultdict

from tep.case.formats.network_tables import NetworkTables
from tep.case.formats.psse.layout import Sections
from tep.case.formats.record import Record

_MODES = range(3)
_CURRENT_MODE = 2
_VOLTAGE_CONTROL, _POWER_CONTROL = 1, 2
_UNRATED = "the file gives no rating, so up to the scheduled power may be delivered by DC line"


def add_dc_lines(tables: NetworkTables, sections: Sections) -> None:
    for line in sections["twotermdc"]:
        _add_two_terminal(tables, line)
    for line in sections["vscdc"]:
        _add_vsc(tables, line)
    converters = defaultdict(list)
    for converter in sections["ntermdcconv"]:
        converters[converter.text("name")].append(converter)
    for line in sections["ntermdc"]:
        _add_multi_terminal(tables, line, converters.pop(line.text("name"), []))


def _add_two_terminal(tables: NetworkTables, line: Record) -> None:
    ends, mode = (tables.bus(line, "ipr"), tables.bus(line, "ipi")), line.whole("mdc", 0, _MODES)
    name, kv = _name(line, ends), line.number("vschd", 0)
    mw = abs(line.number("setvl", 0)) * (kv / 1000 if mode == _CURRENT_MODE else 1)
    share = _loss_share(line, mw, kv) if mode else 0.0
    if tables.add_link(line, name, ends, bool(mode), 0, mw / (1 - share), loss_fraction=share):
        tables.note(_UNRATED, name)


def _add_vsc(tables: NetworkTables, line: Record) -> None:
    ends = tables.bus(line, "ibus1"), tables.bus(line, "ibus2")
    name, types = _name(line, ends), [line.whole(f"type{n}", among=_MODES) for n in (1, 2)]
    settings = {kind: abs(line.number(f"dcset{n}", 0)) for n, kind in enumerate(types, 1)}
    mw, kv = settings.get(_POWER_CONTROL, 0.0), settings.get(_VOLTAGE_CONTROL, 0.0)
    ratings, constant_kw, kw_per_amp = [], 0.0, 0.0
    for n, bus in enumerate(ends, 1):
        mw_per_amp = math.sqrt(3) * (tables.buses[bus]["base_kv"] or 0) / 1000
        ratings += [line.number(f"smax{n}", 0), line.number(f"imax{n}", 0) * mw_per_amp]
        constant_kw += max(0, line.number(f"aloss{n}", 0), line.number(f"minloss{n}", 0))
        kw_per_amp += max(0, line.number(f"bloss{n}", 0))
    is_on, rating = bool(line.whole("mdc", 1, range(2))) and all(types), min(filter(None, ratings), default=0)
    share = _loss_share(line, mw, kv, kw_per_amp) if is_on else 0.0
    most = rating or mw / (1 - share)
    is_live = tables.add_link(line, name, ends, is_on, -most, most, loss_mw=constant_kw / 1000, loss_fraction=share)
    if is_live and not rating:
        tables.note(_UNRATED, name)


def _add_multi_terminal(tables: NetworkTables, line: Record, converters: list[Record]) -> None:
    """A converter that holds the voltage has that for its setting, and takes what the others leave."""
    name, mode = line.text("name"), line.whole("mdc", 0, _MODES)
    if not tables.is_live(name, bool(mode)):
        return
    holding = line.whole("vconv"), line.whole("vconvn", 0)
    kv = max((abs(c.number("setvl")) for c in converters if c.whole("ib") in holding), default=0)
    scale = kv / 1000 if mode == _CURRENT_MODE else 1
    balance = -sum(c.number("setvl") * scale for c in converters if c.whole("ib") not in holding)
    hub = tables.add_inner_bus(line, f"DC {name}")
    for converter in converters:
        bus = tables.bus(converter, "ib")
        mw = balance / len(set(holding) - {0} or {0}) if bus in holding else converter.number("setvl") * scale
        tables.add_link(converter, f"{name} {bus}", (bus, hub), True, min(0, mw), max(0, mw))
    tables.note("took as one lossless bus, with each converter up to its schedule, the multi-terminal DC line", name)


def _name(line: Record, ends: tuple[object, object]) -> str:
    name = line.text("name", "")
    return f"DC{name}" if name.isdigit() else name or "DC{}-{}".format(*ends)


def _loss_share(line: Record, mw: float, kv: float, kw_per_amp: float = 0) -> float:
    share = (line.number("rdc", 0) * mw / kv + kw_per_amp) / kv if kv else 0.0
    if not 0 <= share < 1:
        raise line.error(f"at {mw:g} MW and {kv:g} kV the line would lose {share:.0%} of its power", "rdc")
    return share
