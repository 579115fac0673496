"""Reading a report as a browser would, and the small cases that the report's tests share."""

import re
from html.parser import HTMLParser
from pathlib import Path

import tep
from networks import candidate, line, small_case, unit

FIXTURES = Path(__file__).resolve().parents[1] / "fixtures"

MARKUP = '<img src="x" onerror="console.error(1)">'
ODD_BUSES = (MARKUP, "=1+1", "$a^$ & $b", "北京 'ü'")
ODD_CORRIDORS = ("</svg><script>", "@SUM(A1)", r"$\frac{1}$", '_{{ 7*7 }} id="a"')
ODD_BLOCK = "-2+3"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.elements, self.drawn, self._words, self._tag = [], [], [], None
        self.feed(path.read_text("utf-8"))
        self.text = " ".join(" ".join(self._words).split())
        self.tags = {tag for tag, _ in self.elements}
        self.ids = [attributes["id"] for _, attributes in self.elements if "id" in attributes]

    def handle_starttag(self, tag, attrs):
        self.elements.append((tag, dict(attrs)))
        self._tag = tag

    def handle_data(self, data):
        if self._tag not in ("style", "script"):
            (self.drawn if self._tag == "text" else self._words).append(data)

    def handle_endtag(self, tag):
        self._tag = None


def page_of(source, folder):
    page = Page(tep.write_report(source, folder / "page.html"))
    assert not re.search(r"\b(nan|inf|None)\b(?! exists)", " ".join([page.text, *page.drawn]))
    return page


def growing_town(**keys):
    """A town of 80 MW that grows by half each year, on two circuits of 100 MW; two more can be built."""
    corridors = [line(1, 2, rating_mw=100, existing=2, max_new=2, cost_musd=10)]
    return small_case({1: 0, 2: 80}, corridors, **{"years": 3, "discount_rate": 0.1, "demand": {"growth": 0.5}} | keys)


def build(*years):
    return [{"from_bus": 1, "to_bus": 2, "year": year, "circuits": 1} for year in years]


def oddly_named():
    """A case whose every name looks like markup or a formula, and a plan that leaves it insecure."""
    (a, b, c, d), names = ODD_BUSES, ODD_CORRIDORS
    corridors = [
        line(a, b, name=names[0], rating_mw=90),
        line(b, c, name=names[1], rating_mw=40),
        candidate(a, c, 5, name=names[2], rating_mw=40),
        candidate(c, d, 7, name=names[3], rating_mw=40),
    ]
    case = small_case(
        {a: 0, b: 30, c: 45, d: 5},
        corridors,
        [unit(a, name="+cmd"), unit(c, 50, 10)],
        name=f"</title>{MARKUP}",
        years=2,
        blocks=[{"name": ODD_BLOCK, "hours": 10, "load_factor": 1}],
    )
    return case, [
        {"from_bus": c, "to_bus": d, "year": 1, "circuits": 1},
        {"from_bus": a, "to_bus": c, "year": 2, "circuits": 1},
    ]
