"""Inequalities on the candidate corridors' levels, and how whole circuits sharpen them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from tep.arrays import BoolArray, FloatArray, IntArray

NO_BLOCK = -1
SUPPORT = 1e-6  # a smaller share of a level is none
NEGLIGIBLE = 1e-7  # of a cut's need
LEAST_REMAINDER = 0.01  # of the divisor
MOST_DIVISORS = 24


@dataclass(frozen=True)
class Cuts:
    """Cut i says: the sum over candidates c of `gain[i, c, level of c]`, plus the excess cost of `block[i]`,
    is at least `need[i]`. A block's excess cost is what it costs above its floor; that of `NO_BLOCK` is zero.
    """

    gain: FloatArray
    need: FloatArray
    block: IntArray

    def __len__(self) -> int:
        return len(self.need)

    def __getitem__(self, rows: IntArray | BoolArray) -> Cuts:
        return Cuts(self.gain[rows], self.need[rows], self.block[rows])

    def shortfall(self, shares: FloatArray, excess: FloatArray) -> FloatArray:
        """How far each is violated. The last entry of `excess` is that of `NO_BLOCK`."""
        return np.asarray(self.need - self.gain.reshape(len(self), shares.size) @ shares.ravel() - excess[self.block])


def tighten(cuts: Cuts, allowed: BoolArray) -> Cuts:
    """The same whole-circuit solutions with gains from 0 to the need, which is 1 where there is no block.

    Cuts that every network meets are dropped.
    """
    least = np.where(allowed, cuts.gain, np.inf).min(axis=2)
    need = cuts.need - least.sum(axis=1)
    kept = need > 1e-9
    need, block = need[kept], cuts.block[kept]
    gain = np.minimum((cuts.gain[kept] - least[kept, :, None]) / need[:, None, None], 1.0)
    gain = np.where(allowed, gain, 0.0)
    tiny = gain < NEGLIGIBLE
    relaxed = 1.0 - np.where(tiny, gain, 0.0).max(axis=2).sum(axis=1)
    size = np.where(block == NO_BLOCK, 1.0, need)
    return Cuts(np.where(tiny, 0.0, gain) * size[:, None, None], relaxed * size, block)


def round_cuts(cuts: Cuts, shares: FloatArray, allowed: BoolArray) -> Cuts:
    """For each cut, the mixed-integer rounding that the mixture `shares` violates most, if any is possible.

    Each candidate takes exactly one level, so a constant can be moved from its gains to the need: here the least
    gain among the levels in the mixture.
    """
    used = shares > SUPPORT
    base = np.where(used, cuts.gain, np.inf).min(axis=2)
    gain, need = cuts.gain - base[:, :, None], cuts.need - base.sum(axis=1) - 1e-9 * cuts.need
    mixed = used & (used.sum(axis=1) > 1)[:, None]
    if not mixed.any():
        return cuts[np.zeros(len(cuts), bool)]
    terms = gain[:, mixed]
    leading = np.argsort(-terms * shares[mixed], axis=1)[:, :MOST_DIVISORS]
    leading = leading[:, : max(1, int((terms > 0).sum(axis=1).max(initial=0)))]
    divisor = np.take_along_axis(terms, leading, 1)
    divisor = np.column_stack([divisor, 1.5 * need, 50 * need])
    usable = (divisor > 0.02 * need[:, None]) & (need > 1e-4 * cuts.need)[:, None]
    divisor = np.where(usable, divisor, 1.0)
    remainder = need[:, None] % divisor
    usable &= remainder > LEAST_REMAINDER * divisor
    target = _round(need[:, None], divisor, remainder)
    reached = np.minimum(_round(terms[:, None], divisor[..., None], remainder[..., None]), target[..., None])
    unit = np.where(usable & (cuts.block == NO_BLOCK)[:, None], target, 1.0)
    score = np.where(usable, (target - reached @ shares[mixed]) / unit, -np.inf)
    rows = usable.any(axis=1).nonzero()[0]
    best = rows, score.argmax(axis=1)[rows]
    rounded = _round(gain[rows], divisor[best][:, None, None], remainder[best][:, None, None])
    return tighten(Cuts(rounded, target[best], cuts.block[rows]), allowed)


def _round(value: FloatArray, divisor: FloatArray, remainder: FloatArray) -> FloatArray:
    """Subadditive, rising and never steeper than 1, so applied to each term of a cut it gives another."""
    whole = np.floor(value / divisor)
    return np.asarray(remainder * whole + np.minimum(value - whole * divisor, remainder))
