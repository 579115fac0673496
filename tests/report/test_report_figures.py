"""The figures draw the result's numbers, and the layout keeps buses apart."""

import io
from itertools import combinations

import matplotlib
import numpy as np
import pytest
from scipy.spatial.distance import pdist

import tep
from report.pages import FIXTURES, build, growing_town
from tep.report import figures
from tep.report.canvas import AMBER, GREY, RED
from tep.report.labels import Label, place_labels
from tep.report.layout import place_buses

BOX = (600.0, 400.0)


def strokes(chart, colour):
    return sum(len(line.get_xdata()) // 3 for line in chart.axes[0].lines if line.get_color() == colour)


def test_the_diagram_draws_each_circuit_in_its_loading_colour():
    result = tep.evaluate(growing_town(demand={"growth": 1}, unserved_energy_cost=100), build(3))
    for year, colour, circuits in ((1, GREY, 2), (2, AMBER, 2), (3, RED, 3)):
        assert strokes(figures.network(result, year), colour) == circuits
    with pytest.raises(tep.InputError, match="from 1 to 3"):
        figures.network(result, 4)


def test_bars_are_the_yearly_costs_whatever_the_users_style():
    result = tep.load_result(FIXTURES / "result-1")
    with matplotlib.rc_context({"text.usetex": True, "svg.fonttype": "path"}):
        chart = figures.costs(result)
        assert ">Operation, M$</text>" in chart._repr_svg_()
        assert matplotlib.rcParams["text.usetex"]
    for axes, column in zip(chart.axes, ("investment_musd", "operation_musd"), strict=True):
        assert [bar.get_height() for bar in axes.patches] == result.yearly[column].tolist()
    stream = io.BytesIO()
    chart.savefig(stream, format="png")
    assert stream.getvalue().startswith(b"\x89PNG")


def test_given_positions_keep_their_shape_and_a_missing_one_goes_by_its_neighbours():
    given = np.array([[10, 50], [14, 50], [14, 53], [np.nan, np.nan]])
    points = place_buses(given, np.array([[0, 1], [1, 2], [2, 3]]), BOX, 20)
    assert (points[:3] - points[0]) / (points[1, 0] - points[0, 0]) * 4 == pytest.approx(given[:3] - given[0])
    assert np.linalg.norm(points[:3] - points[3], axis=1).argmin() == 2


def test_buses_of_one_substation_do_not_hide_each_other():
    points = place_buses(np.array([[0.0, 0], [5, 3], [5, 3], [5, 3], [9, 9]]), np.array([[0, 1], [3, 4]]), BOX, 40)
    assert 10 < pdist(points[1:4]).min() <= pdist(points[1:4]).max() < 20


def test_labels_that_have_found_room_never_meet_as_the_map_grows():
    rng = np.random.default_rng(0)
    labels = [Label(*rng.uniform(100, 300, 2), 60, 12, rng.permutation(8).tolist(), 1) for _ in range(120)]
    placed = place_labels(labels, np.empty((0, 2)), BOX, 0)
    assert len(placed) == len(labels)
    for zoom in np.geomspace(1, 16, 40):
        boxes = [labels[index].box(side, zoom) for index, (side, least) in placed.items() if least <= zoom]
        assert not any(a[0] < b[2] and b[0] < a[2] and a[1] < b[3] and b[1] < a[3] for a, b in combinations(boxes, 2))


@pytest.mark.parametrize(("buses", "corridors"), [(2, 0), (3, 0), (12, 8), (40, 55), (120, 170), (400, 500)])
def test_a_layout_is_within_its_box_with_buses_apart_and_neighbours_near(buses, corridors):
    rng = np.random.default_rng(buses)
    start = rng.integers(buses, size=corridors)
    ends = np.column_stack([start, (start + rng.integers(1, 6, corridors)) % buses])
    points = place_buses(np.full((buses, 2), np.nan), ends, BOX, 15)
    assert ((points > -1e-6) & (points < np.add(BOX, 1e-6))).all()
    assert pdist(points).min() > (8 if buses <= 120 else 0)
    if corridors:
        assert np.linalg.norm(points[ends[:, 0]] - points[ends[:, 1]], axis=1).mean() < 0.6 * pdist(points).mean()
