"""The penalties ``|W·x|₁`` of the ADMM restorers, each with its own split variable ``v = W·x``.

With ``d`` the scaled multiplier, a step sets ``v = soft(W·x + d)`` and ``d = W·x + d − v``. That ``d`` is a plain
clip, so only it is kept.
"""

from typing import Any, Protocol

import numpy as np

from ..imaging.arrays import Floats, Shape
from ..imaging.threads import compiled, over_strips
from ..model.spectrum import frequencies

_QUARTER = np.float32(0.25)


class Penalty(Protocol):
    """One split variable of ADMM."""

    @property
    def gram(self) -> Floats | float:
        """The spectrum of ``WᵀW``."""

    def step(self, x: Floats) -> Floats:
        """Update ``v`` and ``d``, and return ``Wᵀ(v − d)``."""


class Range:
    """``W`` = identity, and an infinite penalty outside an interval."""

    gram = 1.0

    def __init__(self, shape: Shape, interval: tuple[float, float]) -> None:
        self._interval, self._multiplier = interval, np.zeros(shape, np.float32)

    def step(self, x: Floats) -> Floats:
        inside = np.clip(x + self._multiplier, *self._interval)
        self._multiplier += x - inside
        return inside - self._multiplier


class Gradient:
    """Isotropic total variation: ``W`` takes the two circular differences, which shrink together."""

    def __init__(self, shape: Shape, threshold: float) -> None:
        vertical, horizontal = frequencies(shape)
        self.gram = 4 * (np.sin(np.pi * vertical) ** 2 + np.sin(np.pi * horizontal) ** 2)
        self._threshold, self._multiplier = threshold, np.zeros((2, *shape), np.float32)

    def step(self, x: Floats) -> Floats:
        total = np.stack([np.roll(x, -1, axis) - x for axis in (0, 1)]) + self._multiplier
        length = np.sqrt(total[0] ** 2 + total[1] ** 2)
        self._multiplier = total * (self._threshold / np.maximum(length, self._threshold))
        down, across = total - 2 * self._multiplier
        return np.roll(down, 1, 0) - down + np.roll(across, 1, 1) - across


class Haar:
    """The details of a tight, undecimated Haar frame, with one threshold for each level. The low band is free.

    A pixel's three details shrink together, which favours no direction and restores better than one at a time.
    """

    gram = 1.0

    def __init__(self, shape: Shape, thresholds: tuple[float, ...]) -> None:
        self._thresholds = thresholds
        self._multipliers = np.zeros((len(thresholds), 3, *shape), np.float32)
        self._changes = np.empty_like(self._multipliers)

    def step(self, x: Floats) -> Floats:
        # The frame is tight, so Wᵀ(v − d) is x plus the synthesis of what the step changed in the details.
        low = x
        for level, threshold in enumerate(self._thresholds):
            fine, low = low, np.empty_like(x)
            state = self._multipliers[level], self._changes[level]
            shifted = np.roll(fine, -(2**level), 1)
            over_strips(_analyse, len(x), fine, shifted, 2**level, np.float32(threshold), low, *state, spare=x.shape[1])
        change = np.zeros_like(x)
        for level in reversed(range(len(self._thresholds))):
            left, right = np.empty_like(x), np.empty_like(x)
            over_strips(_synthesise, len(x), change, self._changes[level], 2**level, left, right)
            change = left + np.roll(right, 2**level, 1)
        return x + change


@compiled
def _analyse(
    fine: Floats,
    shifted: Floats,
    gap: int,
    limit: Any,
    low: Floats,
    held: Floats,
    change: Floats,
    kept: Floats,
    top: int,
    end: int,
) -> None:
    height, breadth = fine.shape
    for row in range(top, end):
        below = (row + gap) % height
        a, b, c, d, mean = fine[row], shifted[row], fine[below], shifted[below], low[row]
        for i in range(breadth):
            mean[i] = _QUARTER * (a[i] + b[i] + c[i] + d[i])
        for band in range(3):
            across, down = np.float32(1 if band == 1 else -1), np.float32(1 if band == 0 else -1)
            multiplier, total = held[band, row], change[band, row]
            for i in range(breadth):
                total[i] = multiplier[i] + _QUARTER * (a[i] + across * b[i] + down * (c[i] + across * d[i]))
        p, q, r = change[0, row], change[1, row], change[2, row]
        for i in range(breadth):
            kept[i] = limit / max(np.sqrt(p[i] * p[i] + q[i] * q[i] + r[i] * r[i]), limit)
        for band in range(3):
            multiplier, total = held[band, row], change[band, row]
            for i in range(breadth):
                after = total[i] * kept[i]
                multiplier[i], total[i] = after, multiplier[i] - after - after


@compiled
def _synthesise(low: Floats, details: Floats, gap: int, left: Floats, right: Floats, top: int, end: int) -> None:
    height, breadth = low.shape
    for row in range(top, end):
        above = (row - gap) % height
        m, p, q, r = low[row], details[0, row], details[1, row], details[2, row]
        n, s, t, u = low[above], details[0, above], details[1, above], details[2, above]
        for out, sign in ((left[row], np.float32(1)), (right[row], np.float32(-1))):
            for i in range(breadth):
                out[i] = _QUARTER * (m[i] + q[i] + n[i] - t[i] + sign * (p[i] + r[i] + s[i] - u[i]))
