"""Splits the text of a RAW file into records."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

from tep.case.data import limits
from tep.case.formats.psse import layout
from tep.case.formats.psse.layout import Sections
from tep.case.formats.record import Record
from tep.errors import InputError

_QUOTED = r"'((?:[^']|''|'(?=[^\s,/]))*+)'"  # a name may hold an apostrophe
_FIELD = re.compile(rf"""\s*+(?:{_QUOTED}|"([^"]*+)"|([^\s,/'"][^\s,/]*+)|(?=,))\s*+,?""")
_END = re.compile(r"\s*+(?:0|(Q))\s*+(?:,[\s,]*+)?(?:/|$|(?<=\s)END\b)", re.IGNORECASE)
_END_OF = re.compile(r"END OF ([A-Z ]{1,20}?) DATA", re.IGNORECASE)
_NO_DATA = re.compile(r"\s*+(?:/|@!|$)")
_SETTING = re.compile(r"\s*+[A-Za-z]{2}")
_VERSION_IN_COMMENT = re.compile(r"PSS\S{0,4}E[- ](\d\d)\b", re.IGNORECASE)
_TITLES = {
    "bus": "bus",
    "load": "load",
    "fixshunt": "fixed shunt",
    "generator": "generator",
    "acline": "branch",
    "sysswd": "system switching device",
    "transformer": "transformer",
    "area": "area",
    "twotermdc": "two-terminal DC",
    "vscdc": "VSC DC line",
    "impcor": "impedance correction",
    "ntermdc": "multi-terminal DC",
    "msline": "multi-section line",
    "iatrans": "inter-area transfer",
    "facts": "FACTS device",
    "swshunt": "switched shunt",
    "gne": "GNE device",
    "indmach": "induction machine",
    "sub": "substation",
}
_FIELDS_OF_A_VERSION_30_BUS = 11
_POINTS_ON_A_LINE = 6
_VALUES_ON_A_LINE = 10


def raw_sections(text: str, origin: str) -> Sections:
    if text.count("\n") > limits.TABLE_ROWS:
        raise InputError(f"{origin}: has more than the limit of {limits.TABLE_ROWS:,} lines")
    return _Parser(text, origin).sections()


class _Parser:
    def __init__(self, text: str, origin: str) -> None:
        self.origin = origin
        self.lines = text.split("\n")
        self.line = 0  # the last that was taken, counted from 1
        self.cells = 0
        self.section = "case"
        self.found: Sections = defaultdict(list)
        self.version = self._heading()
        self.fields = layout.fields(self.version)

    def sections(self) -> Sections:
        if self.version >= 34:
            while _SETTING.match(self._peek() or ""):
                self.line += 1
            if (end := _END.match(self._peek() or "")) and not end[1]:
                self.line += 1
        order = layout.sections(self.version)
        for self.section in order:
            if self._peek() is None and order.index(self.section) > order.index("transformer"):
                if order.index(self.section) <= order.index("swshunt"):
                    self.found["cut"].append(self._record({"section": self._title()}))
                break
            for _ in self._until_end():
                self._read()
            if self._has_quit():
                break
        return self.found

    def _heading(self) -> int:
        if (text := self._peek()) is None:
            raise InputError(f"{self.origin}: is empty")
        case = self._take(layout.CASE.split())
        if case.text("ic", "0") not in ("0", "1"):
            raise case.error("is not the first line of a RAW file, such as 0, 100.0, 33")
        self.line += 2  # the titles, which may be blank
        if not case.has("rev"):
            if stated := _VERSION_IN_COMMENT.search(text):
                case = case.with_cells({"rev": stated[1]})
            elif len(self._split(self._peek() or "", self.line + 1)) == _FIELDS_OF_A_VERSION_30_BUS:
                case = case.with_cells({"rev": 30})
            else:
                raise case.error("the version is missing; write it as the third value, as in 0, 100.0, 33")
        if (version := case.whole("rev")) not in layout.VERSIONS:
            raise case.error(f"is version {version}, and tep reads 30 to 35; write the case as one of those")
        self.found["caseid"].append(case)
        return version

    def _until_end(self) -> Iterator[None]:
        """Yields before each record, and takes the 0 that ends them. A Q is left for every later section to see."""
        while not (end := _END.match(self._next())):
            yield
        if not end[1]:
            self.line += 1
            named = _END_OF.search(end.string)
            if named and named[1].lower() in set(_TITLES.values()) - {self._title()}:
                cause = f"ends the {named[1].lower()} data, where version {self.version} has the {self._title()} data"
                raise self._record({}).error(f"{cause}; is a line with a 0 missing, or the version wrong?")

    def _has_quit(self) -> bool:
        end = _END.match(self._peek() or "")
        return bool(end and end[1])

    def _read(self) -> None:
        first, *others = self.fields.get(self.section, [[]])
        if self.section == "impcor":
            return self._correction_table()
        if self.section == "gne":
            return self._user_model()
        record = self._take(first)
        if self.section == "transformer" and not record.whole("kbus", 0):
            others = others[:-1]
        for names in others:
            record = record.with_cells(self._take(names).cells)
        self.found[self.section].append(record)
        if self.section == "ntermdc":
            for _ in range(record.whole("nconv")):
                self._part("ntermdcconv", record, "name")
            self._skip(record.whole("ndcbs") + record.whole("ndcln"))
        elif self.section == "sub":
            for kind in ("subnode", "subswd", "subterm"):
                for _ in self._until_end():
                    self._part(kind, record, "isub")

    def _part(self, kind: str, whole: Record, key: str) -> None:
        self.found[kind].append(self._take(self.fields.get(kind, [[]])[0]).with_cells({key: whole.text(key)}))

    def _correction_table(self) -> None:
        """From version 34 a factor is complex, and a table runs on until a point of zeros or a short line."""
        names = ["tap", "refact", "imfact"][: 3 if self.version >= 34 else 2]
        table, *values = self._values()
        while True:
            for start in range(0, len(values), len(names)):
                point = self._record({"itable": table, **dict(zip(names, values[start:], strict=False))})
                if not any(point.number(name, 0) for name in names):
                    return
                self.found["impcor"].append(point)
            if self.version < 34 or len(values) < _POINTS_ON_A_LINE * len(names) or _END.match(self._next()):
                return
            values = self._values()

    def _user_model(self) -> None:
        """Its lines are counted, since one may hold a lone 0."""
        values = self._values()
        record = self._record(dict(zip(self.fields["gne"][0], values, strict=False)))
        self.found["gne"].append(record)
        rest, counts = values[3 + record.whole("nterm", 1) :], ("nreal", "nintg", "nchar")
        has_status = len(rest) > len(counts)  # three values, which are otherwise on a line of their own
        record = record.with_cells(dict(zip(counts, rest[-6:] if has_status else rest, strict=False)))
        self._skip((not has_status) + sum(-(-record.whole(n, 0) // _VALUES_ON_A_LINE) for n in counts))

    def _skip(self, lines: int) -> None:
        for _ in range(lines):
            self._values()

    def _take(self, names: Sequence[str]) -> Record:
        values = self._values()
        return self._record(dict(zip(names, values, strict=False)))

    def _values(self) -> list[str]:
        values = self._split(self._next(), self.line + 1)
        self.line += 1
        self.cells += len(values)
        if self.cells > limits.TABLE_CELLS:
            raise InputError(f"{self.origin}: holds more than the limit of {limits.TABLE_CELLS:,} values")
        return values

    def _split(self, text: str, line: int) -> list[str]:
        """Commas or blanks separate values, two commas leave one out, and a slash starts a comment."""
        values, position = [], 0
        while field := _FIELD.match(text, position):
            values.append(field[field.lastindex] if field.lastindex else "")
            position = field.end()
            if len(values) > limits.TABLE_COLUMNS:
                raise InputError(f"{self.origin}, line {line}: has more than {limits.TABLE_COLUMNS:,} values")
        if text[position:].lstrip()[:1] not in ("", "/"):
            raise InputError(f"{self.origin}, line {line}: a quotation mark is not closed")
        return values

    def _record(self, cells: dict[str, str]) -> Record:
        return Record(self.origin, f"line {self.line}", cells)

    def _peek(self) -> str | None:
        """The next line that holds data."""
        while self.line < len(self.lines) and _NO_DATA.match(self.lines[self.line]):
            self.line += 1
        return self.lines[self.line] if self.line < len(self.lines) else None

    def _next(self) -> str:
        if (text := self._peek()) is None:
            raise InputError(f"{self.origin}, line {len(self.lines)}: ends inside the {self._title()} data; is it cut?")
        return text

    def _title(self) -> str:
        return _TITLES.get(self.section, self.section)
