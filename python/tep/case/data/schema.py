"""Format 1 of a case and a plan. Validation, the comments that `tep init` writes and the manual's tables follow it."""

import math
from dataclasses import replace

from tep.case.data import limits
from tep.case.data.fields import Field, TableSchema

FORMAT = 1
HIGHEST_VOLTAGE_PU = 10
ALL_CIRCUITS = 2 * limits.CIRCUITS
RATINGS = ("rate_b", "rate_c")


def _year(name: str, meaning: str, *, required: bool = False, low: int = 1) -> Field:
    return Field(name, "year", meaning, required, low=low, high=limits.LAST_YEAR)


def _study(*fields: Field) -> tuple[Field, ...]:
    return tuple(replace(field, scope="study") for field in fields)


def _aside(*fields: Field) -> tuple[Field, ...]:
    return tuple(replace(field, scope="aside") for field in fields)


def _voltage(name: str, meaning: str) -> Field:
    return Field(name, "fraction", meaning, low=0, high=HIGHEST_VOLTAGE_PU)


def _circuits(name: str, meaning: str) -> Field:
    return Field(name, "whole", meaning, required=True, low=0, high=limits.CIRCUITS)


VERSION = Field("format", "whole", "version of the case format", default=FORMAT, low=1)
NAME = Field("name", "name", "shown in results; by default the folder's or file's name")
BASE_MVA = Field("base_mva", "number", "base of the per-unit values, MVA", default=100.0, low=1e-3, high=1e6)
YEARS = replace(_year("years", "a count N, for the years 1 to N; or a rising list, as [2030, 2035, 2040]"), default=1)
CURRENCY = Field("currency", "name", "a label for money in summaries and reports", default="$", scope="aside")

SETTINGS = (
    VERSION,
    NAME,
    BASE_MVA,
    YEARS,
    *_study(
        _year("end_year", "the study's last year; empty: the last of `years`"),
        _year("base_year", "the year to which costs are discounted; empty: the year before the first", low=0),
    ),
    Field("discount_rate", "fraction", "per year: 0.08 or 8%", default=0.0, low=0, high=1, below_high=True),
    Field("unserved_energy_cost", "number", "price of shed load, $/MWh; empty: no shedding", low=0, above_low=True),
    Field(
        "emergency_rating",
        "fraction",
        "multiplies ratings after an outage; `rate_b` or `rate_c` takes them from the network file",
        default=1.0,
        low=0,
        high=10,
        above_low=True,
        words=RATINGS,
    ),
    Field(
        "asset_life_years",
        "whole",
        "pay a circuit's annuity over this life, at least the study's; empty: its whole cost on entry",
        low=1,
        high=1000,
    ),
    CURRENCY,
)

GROWTH = (
    Field(
        "growth",
        "fraction",
        "of every load, per year: 0.03 or 3%",
        default=0.0,
        low=-1,
        high=1,
        above_low=True,
    ),
    _year("reference_year", "the year in which loads equal `load_mw`; empty: the first", low=0),
)

DUPLICATION = (
    _circuits("duplicate_existing", "new circuits allowed beside each existing corridor that has no `max_new`"),
    Field("cost_musd", "number", "cost of each such circuit, million $", required=True, low=0),
)

_FROM_BUS = Field("from_bus", "label", "one end; flows count from here", required=True)
_TO_BUS = Field("to_bus", "label", "the other end", required=True)
_COST_LINEAR = Field("cost_linear", "number", "$/MWh", default=0.0)
_COST_QUADRATIC = Field("cost_quadratic", "number", "$/h per MW squared", default=0.0, low=0)
_COST_FIXED = Field("cost_fixed", "number", "$/h in every hour in service", default=0.0)
_IN_SERVICE = Field("in_service", "answer", "no leaves the row out", default=True)
_CHOICE = Field("choice", "name", "of the corridors and links with this label, at most one is built")

BLOCKS = TableSchema(
    "blocks",
    "the load levels that make up each year",
    (
        Field("name", "name", "unique; by default block1, block2, ..."),
        Field("hours", "number", "hours a year", required=True, low=0, high=8784, above_low=True),
        Field("load_factor", "fraction", "multiplies every load", required=True, low=0, high=10),
    ),
    limits.BLOCKS,
)

BUSES = TableSchema(
    "buses",
    "the nodes of the network and their loads",
    (
        Field("bus", "label", "a unique number or text", required=True),
        Field("load_mw", "number", "load in the reference year at load factor 1; negative injects", required=True),
        Field("shunt_mw", "number", "a constant draw that does not grow, scale or shed", default=0.0),
        Field("x", "number", "position in drawings, left to right"),
        Field("y", "number", "position in drawings, bottom to top"),
        *_aside(
            Field("zone", "label", "the area whose hourly load it shares"),
            Field("load_mvar", "number", "AC: reactive load beside `load_mw`"),
            Field("shunt_mvar", "number", "AC: what a shunt injects at 1 per unit; a reactor is negative"),
            Field("base_kv", "number", "AC: nominal voltage", low=0),
            _voltage("voltage_pu", "AC: voltage to start from"),
            _voltage("min_voltage_pu", "AC: lowest allowed voltage"),
            _voltage("max_voltage_pu", "AC: highest allowed voltage"),
            Field("slack", "answer", "AC: yes for the reference bus", default=False),
        ),
    ),
    limits.BUSES,
)

GENERATORS = TableSchema(
    "generators",
    "the generating units",
    (
        Field("name", "name", "unique; by default G and the unit's place in the table"),
        Field("bus", "label", "where it connects", required=True),
        Field("min_mw", "number", "least output; negative consumes", default=0.0),
        Field("max_mw", "number", "greatest output", required=True),
        _COST_FIXED,
        _COST_LINEAR,
        _COST_QUADRATIC,
        _year("first_year", "first year in service; empty: from the start"),
        _year("last_year", "last year in service; empty: never retires"),
        Field(
            "cost_points", "points", "a convex curve added to the cost, as MW:$/h pairs: 0:0 50:900 80:1800", default=()
        ),
        *_study(Field("contingency", "answer", "no leaves it out of `--unit-outages`", default=True), _IN_SERVICE),
        *_aside(
            Field("min_mvar", "number", "AC: least reactive output", no_limit=-math.inf),
            Field("max_mvar", "number", "AC: greatest reactive output", no_limit=math.inf),
            _voltage("voltage_pu", "AC: the voltage that it holds; empty: none"),
        ),
    ),
    limits.GENERATORS,
)

CORRIDORS = TableSchema(
    "corridors",
    "existing and candidate circuits; the values are for one circuit",
    (
        Field("name", "name", "unique; by default 1-2, then 1-2#2"),
        _FROM_BUS,
        _TO_BUS,
        Field("r_pu", "fraction", "resistance, per unit; only losses use it", default=0.0),
        Field("x_pu", "fraction", "reactance, per unit; 0 is a closed switch, negative a capacitor", required=True),
        Field("tap", "fraction", "transformer ratio; 0 means 1", default=1.0, low=0, high=10),
        Field("shift_deg", "number", "phase shift, degrees", default=0.0, low=-360, high=360),
        Field("rating_mw", "number", "flow limit; 0: unlimited", required=True, low=0),
        Field("angle_min_deg", "number", "least angle at `from_bus` less that at `to_bus`", no_limit=-math.inf),
        Field("angle_max_deg", "number", "greatest such angle difference", no_limit=math.inf),
        _circuits("existing", "circuits in service today"),
        _circuits("max_new", "circuits that may be added"),
        Field("cost_musd", "number", "cost of a new circuit, million $; needed where `max_new` is above 0", low=0),
        _year("earliest_year", "first year in which a new circuit can enter; empty: from the start"),
        Field("contingency", "answer", "no leaves its circuits out of the outage list", default=True),
        *_study(
            Field("replaces", "name", "each new circuit takes an existing one of this other corridor out of service"),
            _CHOICE,
            _year("last_year", "the existing circuits retire after it; new ones stay"),
            Field("emergency_rating_mw", "number", "limit after an outage; empty: by the case's factor", low=0),
            _IN_SERVICE,
        ),
        *_aside(Field("b_pu", "fraction", "AC: charging susceptance, per unit")),
    ),
    limits.CORRIDORS,
)

CANDIDATES = replace(
    CORRIDORS,
    name="candidates",
    meaning="more corridors, with the same columns; `existing` may be left out",
    fields=tuple(replace(f, required=False, default=0) if f.name == "existing" else f for f in CORRIDORS.fields),
)

LINKS = TableSchema(
    "links",
    "DC links, whose flow is chosen by the dispatch; the values are for one pole",
    (
        Field("name", "name", "unique; by default DC1-2, then DC1-2#2"),
        _FROM_BUS,
        _TO_BUS,
        Field("min_mw", "number", "least power drawn at `from_bus`; negative reverses", default=0.0),
        Field("max_mw", "number", "greatest power drawn at `from_bus`", required=True),
        Field("loss_mw", "number", "constant loss", default=0.0),
        Field("loss_fraction", "fraction", "loss per MW drawn", default=0.0, low=0, high=1, below_high=True),
        _COST_LINEAR,
        _COST_QUADRATIC,
        Field("signed_loss", "answer", "yes: as in MATPOWER, the loss is a gain in reverse, and links may oppose"),
        *_study(
            replace(_circuits("existing", "poles in service today"), required=False, default=1),
            replace(_circuits("max_new", "poles that may be added"), required=False, default=0),
            Field("cost_musd", "number", "cost of a new pole, million $; needed where `max_new` is above 0", low=0),
            _year("earliest_year", "first year in which a new pole can enter; empty: from the start"),
            Field("contingency", "answer", "no leaves it out of `--unit-outages`", default=True),
            _CHOICE,
            _year("last_year", "the existing poles retire after it; new ones stay"),
            _IN_SERVICE,
        ),
        *_aside(
            Field("from_mvar", "number", "AC: reactive power injected at `from_bus`"),
            Field("to_mvar", "number", "AC: reactive power injected at `to_bus`"),
        ),
    ),
    limits.CORRIDORS,
)

DEMAND = TableSchema(
    "demand",
    "load by bus and year, in place of growth",
    (
        Field("bus", "label", "a bus that is listed needs every year", required=True),
        _year("year", "year of the study", required=True),
        Field("block", "name", "empty: every block, times its load factor; named: that block, as it stands"),
        Field("load_mw", "number", "the load", required=True),
    ),
)

AVAILABILITY = TableSchema(
    "availability",
    "wind, solar and hydro by block; what is not listed is 1",
    (
        Field("generator", "name", "the unit's name", required=True),
        Field("block", "name", "the block's name", required=True),
        Field("factor", "fraction", "multiplies `min_mw` and `max_mw`", required=True, low=0, high=1),
    ),
)

CONTINGENCIES = TableSchema(
    "contingencies",
    "more outages for a secure plan to survive",
    (
        Field("name", "name", "the outage, as results show it; rows with one name fail together", required=True),
        Field("corridor", "name", "a corridor that fails; each row names a corridor, a generator or a link"),
        Field("generator", "name", "a unit that fails"),
        Field("link", "name", "a link that fails"),
        Field(
            "circuits",
            "whole",
            "how many circuits or poles fail, or `all`",
            default=1,
            low=1,
            high=ALL_CIRCUITS,
            words=("all",),
        ),
    ),
    limits.CONTINGENCIES,
)

PRICES = TableSchema(
    "prices",
    "costs by unit, in place of its own; a row with no figures changes nothing",
    (
        Field("generator", "name", "the unit's name", required=True),
        *(replace(field, default=None) for field in (_COST_FIXED, _COST_LINEAR, _COST_QUADRATIC)),
    ),
    limits.GENERATORS,
)

PROBABILITY = Field("probability", "fraction", "they add up to 1; 1/3 may be written so", low=0, high=1, above_low=True)
FUTURES = TableSchema(
    "futures",
    "what may come, with a row for each change; one plan must serve them all",
    (
        Field("name", "name", "rows with one name are one future", required=True),
        PROBABILITY,
        Field("change", "name", "what differs in it, as `demand.growth` or `generators.Gas.max_mw`"),
        Field("value", "name", "its value there; for a whole table, a file or a sheet"),
    ),
    limits.CHANGES,
)

PLAN = TableSchema(
    "plan",
    "the circuits that enter service",
    (
        Field("from_bus", "label", "one end; not needed beside `corridor`"),
        Field("to_bus", "label", "the other end, in either order"),
        _year("year", "first year in service", required=True),
        _circuits("circuits", "how many enter in that year"),
        Field("corridor", "name", "its name, or a link's; needed where two candidates join the same buses"),
    ),
)

TABLES = {
    table.name: table
    for table in (BLOCKS, BUSES, GENERATORS, CORRIDORS, CANDIDATES, LINKS, DEMAND, AVAILABILITY, CONTINGENCIES, PRICES)
}
REQUIRED_TABLES = ("buses", "generators", "corridors")
NETWORK_TABLES = (*REQUIRED_TABLES, "links")  # those that a network file holds
DEFAULT_BLOCKS = ({"name": "peak", "hours": 8760.0, "load_factor": 1.0},)
SERIES = ("load_mw", "available_mw")  # the parts of `hourly`, beside the names of its `hours`
KEYS = (*(field.name for field in SETTINGS), *TABLES, "hourly", "futures", "network", "columns", "options")
