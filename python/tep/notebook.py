"""Output in a Jupyter notebook. It needs no widgets, and users' text stays text."""

from __future__ import annotations

import html
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

_NO_MATH = "tex2jax_ignore mathjax_ignore"  # or two dollar signs would start a formula


def in_notebook() -> bool:
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    return hasattr(shell, "kernel")


def card(title: str, lines: list[str]) -> str:
    text = html.escape("\n".join(lines).strip("\n"))
    return (
        f'<div class="{_NO_MATH}" style="border-left: 3px solid #1565c0; padding-left: 1em">'
        f'<strong>{html.escape(title)}</strong><pre style="white-space: pre-wrap">{text}</pre></div>'
    )


@contextmanager
def notebook_bar() -> Iterator[Callable[[str, float | None], None]]:
    """Shows a text and a fraction in one output, which is emptied at the end."""
    ipython: Any = sys.modules["IPython"]
    output = ipython.display.display({"text/plain": ""}, raw=True, display_id=True)

    def show(text: str, fraction: float | None) -> None:
        value = "" if fraction is None else f' value="{fraction:.3f}"'
        page = f'<div class="{_NO_MATH}"><progress{value}></progress> {html.escape(text)}</div>'
        output.update({"text/html": page, "text/plain": text}, raw=True)

    try:
        yield show
    finally:
        output.update({"text/plain": ""}, raw=True)
