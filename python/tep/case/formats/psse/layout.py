"""The order of a RAW file's sections and fields in each version, under RAWX's names, as far as tep reads them."""

from __future__ import annotations

from tep.case.formats.record import Record

Sections = dict[str, list[Record]]

VERSIONS = range(30, 36)
CASE = "ic sbase rev"


def sections(version: int) -> list[str]:
    order = "bus load fixshunt generator acline sysswd transformer area twotermdc vscdc impcor ntermdc msline zone"
    names = [*order.split(), "iatrans", "owner", "facts", "swshunt", "gne", "indmach", "sub"]
    since = {"fixshunt": 31, "gne": 32, "indmach": 33, "sysswd": 34, "sub": 34}
    if version == 30:
        names.remove("swshunt")
        names.insert(names.index("impcor"), "swshunt")
    return [name for name in names if version >= since.get(name, 0)]


def fields(version: int) -> dict[str, list[list[str]]]:
    """For each kind of record, the fields on each of its lines. A dash is one that is not read."""

    def since(first: int, new: str, old: str = "") -> str:
        return new if version >= first else old

    def rates(prefix: str = "") -> str:
        return " ".join(f"{prefix}rate{number}" for number in range(1, 13 if version >= 34 else 4))

    def winding(n: int) -> str:
        return f"windv{n} nomv{n} ang{n} {rates(f'wdg{n}')} cod{n} - {since(35, '-')} - - - - - tab{n}"

    lines = {
        "bus": ["ibus name baskv ide " + since(31, "area zone owner vm va nvhi nvlo", "gl bl area zone vm")],
        "load": ["ibus loadid stat area zone pl ql ip iq yp yq " + since(34, "- - - dgenp dgenq dgenm")],
        "fixshunt": ["ibus shntid stat gl bl"],
        "generator": [f"ibus machid pg qg qt qb vs ireg {since(35, '-')} mbase - - - xt - stat - pt pb"],
        "acline": [f"ibus jbus ckt rpu xpu bpu {since(34, 'name')} {rates()} gi bi gj bj stat"],
        "sysswd": [f"ibus jbus ckt xpu {rates()} stat"],
        "transformer": [
            "ibus jbus kbus ckt cw cz cm mag1 mag2 - name stat",
            "r1_2 x1_2 sbase1_2 r2_3 x2_3 sbase2_3 r3_1 x3_1 sbase3_1 vmstar",
            *map(winding, (1, 2, 3)),
        ],
        "twotermdc": ["name mdc rdc setvl vschd", "ipr", "ipi"],
        "vscdc": [
            "name mdc rdc",
            *(f"ibus{n} type{n} - dcset{n} - aloss{n} bloss{n} minloss{n} smax{n} imax{n}" for n in (1, 2)),
        ],
        "ntermdc": ["name nconv ndcbs ndcln mdc vconv - vconvn"],
        "ntermdcconv": ["ib - - - - - - - - - - - setvl"],
        "facts": ["name ibus jbus mode"],
        "swshunt": [f"ibus {since(35, 'shntid')} - {since(32, '- stat')} - - - {since(35, '-')} - - binit"],
        "gne": ["name model nterm"],
        "indmach": ["ibus imid stat - - - - - - - - - - pset"],
        "sub": ["isub name lati long"],
        "subnode": ["inode name ibus"],
        "subswd": ["inode jnode swdid name type stat"],
    }
    return {kind: [line.split() for line in record] for kind, record in lines.items()}
