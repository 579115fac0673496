"""Where each bus is drawn: at its `x` and `y`, or where distances on the page best match those in the network."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, shortest_path
from scipy.spatial import KDTree

from tep.arrays import BoolArray, FloatArray, IntArray

PIVOTS = 40
ALL_PAIRS_UP_TO_BUSES = 200
RESTARTS_UP_TO_BUSES = 60
RESTARTS = 12
ROUNDS = 100
PIVOT_ROUNDS = 40
SPREADING_ROUNDS = 15
PARTING_ROUNDS = 40
GIVEN_SPACING = 0.3  # of a layout's
NEAR_LINE = 0.25  # of a corridor's usual length: a bus nearer than this looks joined to it


def place_buses(given: FloatArray, ends: IntArray, size: tuple[float, float], spacing: float) -> FloatArray:
    """Buses by 2, within a box of this size. `given` is NaN where a bus has no position; `ends` is corridors by 2.

    Given positions keep their proportions, and only buses that would hide each other are moved.
    A layout is stretched to the box, with its buses `spacing` apart.
    """
    known, box = np.isfinite(given[:, 0] + given[:, 1]), np.array(size)
    if known.mean() >= 0.5 and np.ptp(given[known], axis=0).any():
        return _parted(_fitted(_completed(given, known, ends), box, 1.0), box, GIVEN_SPACING * spacing)
    pairs = np.unique(np.sort(ends[ends[:, 0] != ends[:, 1]], axis=1), axis=0).astype(np.int64)
    points = _fitted(_lay_out(len(given), pairs.tobytes()), box, 1.6)
    return (
        _spread(points, pairs, box, spacing) if len(points) <= ALL_PAIRS_UP_TO_BUSES else _parted(points, box, spacing)
    )


def _fitted(points: FloatArray, box: FloatArray, most_stretch: float) -> FloatArray:
    centred = points - (points.min(axis=0) + points.max(axis=0)) / 2
    extent = np.ptp(points, axis=0)
    scale = box / np.maximum(extent, 1e-9 * extent.max() or 1.0)
    return np.asarray(centred * np.minimum(scale, most_stretch * scale.min()) + box / 2)


def _completed(given: FloatArray, known: BoolArray, ends: IntArray) -> FloatArray:
    """Buses without a position go among their neighbours, a little to one side."""
    graph, count = _graph(len(given), ends), len(given)
    turn = 2.4 * np.arange(count)
    aside = 0.05 * np.ptp(given[known], axis=0).max() * np.column_stack([np.cos(turn), np.sin(turn)])
    points, degree = np.where(known[:, None], given, given[known].mean(axis=0)), graph.sum(axis=1)[:, None]
    for _ in range(ROUNDS):
        points = np.where(known[:, None], given, (points + graph @ points) / (1 + degree))
    return np.where(known[:, None], given, points + aside)


def _graph(count: int, ends: IntArray) -> sparse.csr_array:
    one_way = sparse.csr_array((np.ones(len(ends)), ends.T.astype(np.int32)), (count, count))
    return one_way + one_way.T


@lru_cache(maxsize=4)
def _lay_out(count: int, pairs: bytes) -> FloatArray:
    """Stress majorisation from a classical scaling. Large networks measure distances to a few pivots only."""
    ends = np.frombuffer(pairs, np.int64).reshape(-1, 2)
    if count < 3:
        return np.column_stack([np.arange(count, dtype=float), np.zeros(count)])
    graph, rng = _joined(_graph(count, ends)), np.random.default_rng(0)
    if count <= ALL_PAIRS_UP_TO_BUSES:
        hops = shortest_path(graph, unweighted=True)
        bus, other = np.nonzero(hops)
        terms, rounds = (bus, other, hops[bus, other], hops[bus, other] ** -2.0), ROUNDS
    else:
        pivots, hops = _pivots(graph)
        terms, rounds = _sparse_terms(graph, pivots, hops), PIVOT_ROUNDS
    squares = hops**2 - (hops**2).mean(axis=0)
    _, sizes, axes = np.linalg.svd(squares - squares.mean(axis=1)[:, None], full_matrices=False)
    scaled = axes[:2].T * np.sqrt(sizes[:2])
    starts = [scaled * hops.max() / np.ptp(scaled[:, 0]) + rng.normal(0, 0.1, (count, 2))]
    if count > RESTARTS_UP_TO_BUSES:
        points = _relaxed(starts[0], *terms, rounds)
    else:
        starts += list(rng.normal(0, 1, (RESTARTS, count, 2)))
        points = min((_relaxed(start, *terms, rounds) for start in starts), key=lambda found: _clutter(found, ends))
    points -= points.mean(axis=0)
    return np.asarray(points @ np.linalg.svd(points, full_matrices=False)[2].T)  # the long way across the page


def _joined(graph: sparse.csr_array) -> sparse.csr_array:
    """Each island tied to an outlying bus of the largest, so that it is drawn beside it."""
    _, island = connected_components(graph)
    main = np.flatnonzero(island == np.bincount(island).argmax())
    others = np.setdiff1d(np.unique(island, return_index=True)[1], main)
    outlying = main[np.argsort(-shortest_path(graph, unweighted=True, indices=main[0])[main], kind="stable")]
    return graph + _graph(len(island), np.column_stack([others, np.resize(outlying, len(others))]))


def _pivots(graph: sparse.csr_array) -> tuple[IntArray, FloatArray]:
    """Buses far from each other, and their distances to every bus."""
    pivots, hops = [0], [shortest_path(graph, unweighted=True, indices=0)]
    while len(pivots) < PIVOTS:
        pivots.append(int(np.min(hops, axis=0).argmax()))
        hops.append(shortest_path(graph, unweighted=True, indices=pivots[-1]))
    return np.array(pivots), np.array(hops)


def _sparse_terms(
    graph: sparse.csr_array, pivots: IntArray, hops: FloatArray
) -> tuple[IntArray, IntArray, FloatArray, FloatArray]:
    """Each bus against its neighbours, and against each pivot, which stands for the buses nearest to it."""
    near, neighbour = graph.nonzero()
    pivot, far = np.nonzero(hops)
    share = np.bincount(hops.argmin(axis=0), minlength=len(pivots))[pivot] / 4
    distance, ones = hops[pivot, far], np.ones(len(near))
    weight = np.minimum(share / distance**2, 1.0)
    return np.append(near, far), np.append(neighbour, pivots[pivot]), np.append(ones, distance), np.append(ones, weight)


def _relaxed(
    start: FloatArray, bus: IntArray, other: IntArray, distance: FloatArray, weight: FloatArray, rounds: int
) -> FloatArray:
    points, total = start @ np.array([1, 1j]), np.bincount(bus, weight)
    for _ in range(rounds):
        anchor = points[other]
        apart = points[bus] - anchor
        wish = weight * (anchor + apart * (distance / np.maximum(np.abs(apart), 1e-9)))
        points = 0.1 * points + 0.9 * (np.bincount(bus, wish.real) + 1j * np.bincount(bus, wish.imag)) / total
    return np.column_stack([points.real, points.imag])


def _clutter(points: FloatArray, ends: IntArray) -> int:
    """Crossings, and twice the buses that lie on a corridor which is not theirs."""
    spots = points @ np.array([1, 1j])
    start, along = spots[ends[:, 0], None], (spots[ends[:, 1]] - spots[ends[:, 0]])[:, None]
    seen = (spots - start) / (along + 1e-12)  # corridors by buses: each corridor runs from 0 to 1
    straddles = seen.imag[:, ends[:, 0]] * seen.imag[:, ends[:, 1]] < -1e-9
    touches = (np.abs(seen.real - 0.5) < 0.49) & (np.abs(seen.imag * along) < NEAR_LINE)
    return int((straddles & straddles.T).sum() // 2 + 2 * touches.sum())


def _parted(points: FloatArray, box: FloatArray, spacing: float) -> FloatArray:
    """Push near buses apart: those of one substation, or in a large layout those that hang on the same bus."""
    is_hidden = KDTree(points).query(points, [2])[0] < spacing / 50
    points = points + is_hidden * np.random.default_rng(0).normal(0, spacing / 50, points.shape)
    for _ in range(min(PARTING_ROUNDS, 200_000 // len(points))):
        distance, near = KDTree(points).query(points, range(2, min(9, len(points) + 1)))
        lack = np.maximum(spacing / np.maximum(distance, 1e-9) - 1, 0.0)
        points = np.clip(points + ((points[:, None] - points[near]) * lack[:, :, None]).sum(axis=1) / 3, 0.0, box)
    return points


def _spread(points: FloatArray, ends: IntArray, box: FloatArray, spacing: float) -> FloatArray:
    """Push buses away from each other, and off the corridors that only pass them."""
    spots = points @ np.array([1, 1j])
    for _ in range(SPREADING_ROUNDS):
        apart = spots[:, None] - spots
        move = (apart * np.maximum(spacing / np.maximum(np.abs(apart), 1e-9) - 1, 0.0)).sum(axis=1) / 2
        along = (spots[ends[:, 1]] - spots[ends[:, 0]])[:, None] + 1e-9
        seen = (spots - spots[ends[:, 0], None]) / along  # corridors by buses: each corridor runs from 0 to 1
        lack = np.maximum(0.55 * spacing - np.abs(seen.imag * along), 0.0) * (np.abs(seen.real - 0.5) < 0.45)
        push = 1j * along / np.abs(along) * np.copysign(lack, seen.imag) / 4
        move += push.sum(axis=0)
        np.subtract.at(move, ends, push.sum(axis=1, keepdims=True) / 2)
        spots += move
        spots = np.clip(spots.real, 0.0, box[0]) + 1j * np.clip(spots.imag, 0.0, box[1])
        if np.abs(move).max() < spacing / 100:
            break
    return np.column_stack([spots.real, spots.imag])
