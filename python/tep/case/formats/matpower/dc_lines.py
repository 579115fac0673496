"""Where MATPOWER's DC lines and tep's links differ: its loss is a share of the signed flow, whatever other lines do."""

from collections.abc import Mapping, Sequence
from typing import Any

Link = Mapping[Any, Any]


def needs_signed_loss(links: Sequence[Link]) -> list[bool]:
    """For each link, whether it gains power in reverse, or can run against another while one of them loses some."""
    ways = [
        [(link["from_bus"], link["to_bus"])] * (link["max_mw"] > 0)
        + [(link["to_bus"], link["from_bus"])] * (link["min_mw"] < 0)
        for link in links
    ]
    used = {way for own in ways for way in own}
    lossy = {way for link, own in zip(links, ways, strict=True) if link["loss_fraction"] > 0 for way in own}
    return [
        link["min_mw"] < 0 < link["loss_fraction"]
        or any((b, a) in (used if link["loss_fraction"] > 0 else lossy) for a, b in own)
        for link, own in zip(links, ways, strict=True)
    ]


def as_dc_lines(link: Link) -> list[Link]:
    """A link that loses power in reverse too is a line for each direction."""
    if link["signed_loss"] or not link["min_mw"] < 0 < link["loss_fraction"]:
        return [link]
    kept = 1 - link["loss_fraction"]
    reverse = {
        "from_bus": link["to_bus"],
        "to_bus": link["from_bus"],
        "min_mw": max(0.0, -link["max_mw"]) / kept,
        "max_mw": -link["min_mw"] / kept,
        "loss_mw": 0.0,
        "cost_linear": 0.0 - link["cost_linear"] * kept,
        "cost_quadratic": link["cost_quadratic"] * kept**2,
    }
    return [{**link, "min_mw": 0.0, "max_mw": max(0.0, link["max_mw"])}, {**link, **reverse}]
