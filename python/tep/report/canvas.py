"""What all figures share: colours, style, and the way to SVG."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from tep import words
from tep.arrays import IntArray
from tep.case import Case
from tep.report.stages import is_staged

INK, MUTED, RULE = "#1b2733", "#5b6875", "#dfe4e9"
BLUE, PALE_BLUE, SLATE, GREY = "#1763b8", "#b5d3f3", "#66788a", "#b4bec8"
AMBER, RED = "#e39a14", "#c4302b"
WIDTH = 8.6  # inches: the report's column

_STYLE = {
    "font.size": 8.5,
    "text.color": INK,
    "axes.edgecolor": GREY,
    "axes.labelcolor": MUTED,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.spines.left": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 9,
    "axes.titleweight": "bold",
    "axes.axisbelow": True,
    "grid.color": RULE,
    "grid.linewidth": 0.6,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "xtick.major.size": 0,
    "ytick.major.size": 0,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "svg.fonttype": "none",
    "svg.hashsalt": "tep",
}
_TAG = re.compile(r"<[^>]*>")
_REFERENCE = re.compile(r'( id="|href="#|url\(#)')


@contextmanager
def styled() -> Iterator[None]:
    """The report's style, whatever the user's matplotlib settings are."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        # In SVG the browser draws the text, with its own fonts.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


class Chart(Figure):
    """A figure that a notebook shows without pyplot."""

    @styled()
    def svg(self, name: str = "chart") -> str:
        """An `<svg>` element whose IDs start with `name`, so that several can share a page."""
        stream = io.StringIO()
        self.savefig(stream, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
        text = stream.getvalue()
        return _TAG.sub(lambda tag: _REFERENCE.sub(rf"\g<1>{name}-", tag[0]), text[text.index("<svg") :])

    def _repr_svg_(self) -> str:
        return self.svg(f"chart{id(self)}")


def panels(count: int, height: float, ratios: tuple[float, ...] | None = None) -> tuple[Chart, list[Axes]]:
    chart = Chart(figsize=(WIDTH, height), layout="constrained")
    row = chart.subplots(1, count, squeeze=False, width_ratios=ratios, gridspec_kw={"wspace": 0.06})[0]
    return chart, list(row)


def label(name: object, most: int = 28) -> str:
    """A user's name as matplotlib must be given it, where `$` would start a formula."""
    return words.shortened(words.visible(name), most).replace("$", r"\$")


def say(axes: Axes, text: str) -> None:
    """A sentence in place of a plot that has nothing to show."""
    axes.set_axis_off()
    axes.text(0.5, 0.5, label(text, 120), ha="center", va="center", color=MUTED, transform=axes.transAxes)


def sentence(text: str) -> Chart:
    chart, (axes,) = panels(1, 0.5)
    say(axes, text)
    return chart


def beside(axes: Axes, texts: list[str]) -> None:
    """A column of text to the right of the rows."""
    for row, text in enumerate(texts):
        axes.text(
            1.01, row, label(text), color=MUTED, size=8, va="center_baseline", transform=axes.get_yaxis_transform()
        )


def legend_by_title(axes: Axes) -> None:
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, borderaxespad=0.1)


def year_axis(axes: Axes, case: Case) -> None:
    """The stages are at 1, 2, 3 and so on, under their own years."""
    ticks = MaxNLocator(12 if case.end_year < 1000 else 8, integer=True).tick_values(1, max(case.years, 2))
    places = [int(tick) for tick in ticks if 1 <= tick <= case.years]
    axes.set_xticks(places, [str(case.stage_years[place - 1]) for place in places])
    axes.set(xlim=(0.4, case.years + 0.6), xlabel="First year of the stage" if is_staged(case) else "Year")


def year_places(case: Case, years: Iterable[int]) -> IntArray:
    return np.searchsorted(case.stage_years, list(years)) + 1


def value_axis(axes: Axes, title: str, along: str = "y") -> None:
    """Plain numbers, with no offset or power of ten set apart."""
    axis = axes.yaxis if along == "y" else axes.xaxis
    axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
    axis.set_major_formatter(FuncFormatter(lambda value, _: words.number(value, _decimals(value))))
    axis.grid(True)
    axes.set_title(label(title, 120))


def name_axis(axes: Axes, names: list[str], most: int = 28) -> None:
    """A row for each name, the first at the top."""
    axes.set_yticks(range(len(names)), [label(name, most) for name in names], color=INK)
    axes.set_ylim(len(names) - 0.4, -0.6)


def _decimals(value: float) -> int:
    return len(f"{value:.9f}".rstrip("0").partition(".")[2])
