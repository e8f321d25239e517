"""The odds of each blur diameter across a photo of any size, from the network's view of it at several scales."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import ndimage, special

from ..imaging.arrays import Floats, Mask, Window
from ..imaging.thumbnail import Thumbnail, colour_planes, enlarge, factor_for, thumbnail
from . import blur_network
from .blur_network import CELL, DIAMETERS, PER_OCTAVE, Movements

_WORKING_PIXELS = 1e6
_LEVELS = 3  # each half the size of the last, so the widest blur measured is 256 working pixels
_LEAST_SIDE = 48  # a smaller level is mostly border
_RESOLVED = 7  # a reduced copy cannot tell the first so many diameters (up to 3 px) from one another
_SATURATED = 3  # nor the last few from anything wider
_PROBES, _PROBE_SIDE = 8, 160  # a fifth of the working pixels


@dataclass(frozen=True)
class BlurOdds:
    """For each cell of `small`, the probability of each of `diameters`, and its `movements`; in the photo's pixels."""

    small: Thumbnail
    odds: Floats
    diameters: Floats
    movements: Movements

    @property
    def step(self) -> int:
        """The side of a cell in the photo's own pixels."""
        return CELL * self.small.factor

    def below(self, diameter: float) -> Floats:
        """The probability that the blur is narrower than `diameter`."""
        place = np.interp(diameter, self.diameters, np.arange(len(self.diameters)))
        return self.odds @ np.clip(place + 0.5 - np.arange(len(self.diameters)), 0, 1).astype(np.float32)

    def likeliest(self) -> tuple[Floats, Floats]:
        """The logarithm of the likeliest diameter, and the probability that it is about right."""
        # Near the size of a pixel, a fraction of the diameter would be too fine a measure of "about".
        scale = np.log(np.hypot(self.diameters, 2.5 * self.small.factor))
        near = np.exp(-(((scale[:, None] - scale) / 0.3) ** 4)).astype(np.float32)
        mass = self.odds @ near
        weight = self.odds * near[mass.argmax(-1)]
        confidence = weight.sum(-1)
        return weight @ np.log(self.diameters) / confidence, np.minimum(confidence, 1) * self.informative

    @property
    def informative(self) -> Mask:
        """The cells that are known and have something other than one flat value near them."""
        cells = self.small.reduced(CELL)
        grey = cells.grey
        return cells.known & (ndimage.maximum_filter(grey, 15) - ndimage.minimum_filter(grey, 15) > 1e-4)


def judge(small: Thumbnail, levels: int = _LEVELS) -> BlurOdds:
    """Multiply the levels' odds, tempered because they have all seen the same edges."""
    count = len(DIAMETERS) + PER_OCTAVE * (levels - 1)
    scores, movements = [], []
    for level in range(levels):
        view = small.reduced(2**level)
        if level and min(view.known.shape) < _LEAST_SIDE:
            break
        odds, moved = blur_network.odds(view.grey, view.known)
        movements.append(moved._replace(line=moved.line * small.factor))
        odds[..., -_SATURATED:] = odds[..., -_SATURATED:].mean(-1, keepdims=True)
        if level:
            odds[..., :_RESOLVED] = odds[..., :_RESOLVED].mean(-1, keepdims=True)
        scores.append(np.log(odds + 1e-3)[..., np.clip(np.arange(count) - PER_OCTAVE * level, 0, len(DIAMETERS) - 1)])
    total = scores.pop()
    count = len(DIAMETERS) + PER_OCTAVE * len(scores)
    for score in scores[::-1]:
        total = score + 0.7 * enlarge(total, 2, score.shape)
    diameters = small.factor * 2 ** (np.arange(count, dtype=np.float32) / PER_OCTAVE)
    return BlurOdds(small, special.softmax(total[..., :count] * 0.7, -1), diameters, movements[0])


def _probe_windows(width: Floats, worth: Floats, side: int) -> list[Window]:
    """Windows of `side` cells on the best-measured places, spread from the sharpest to the softest."""
    windows = []
    free = np.ones(width.shape, bool)
    targets = np.quantile(width[worth > 0], (np.arange(_PROBES) + 0.2) / _PROBES)
    for target in targets:
        merit = ndimage.uniform_filter(worth * np.exp(-(((width - target) / 0.15) ** 2)), side // 2) * free
        if merit.max() > 1e-3:
            centre = np.unravel_index(merit.argmax(), merit.shape)
            top, left = (max(0, min(int(c) - side // 2, n - side)) for c, n in zip(centre, width.shape, strict=True))
            windows.append(np.s_[top : top + side, left : left + side])
            free[max(top - side // 2, 0) : top + 3 * side // 2, max(left - side // 2, 0) : left + 3 * side // 2] = False
    return windows


def _calibrated(found: BlurOdds, image: Any, known: Mask | None) -> BlurOdds:
    """Correct the diameters that are too narrow to measure in the reduced copy, from a few closer looks."""
    factor = found.small.factor
    close = factor // 8 + 1
    width, confidence = found.likeliest()
    unresolved = confidence * (confidence > 0.5) * (width < np.log(4 * factor))
    if np.count_nonzero(unresolved) < 16:
        return found
    edges = ndimage.gaussian_gradient_magnitude(found.small.reduced(CELL).grey, 0.5)
    coarse, fine = [], []
    for window in _probe_windows(width, unresolved * np.sqrt(edges), max(2, _PROBE_SIDE * close // found.step)):
        crop = tuple(slice(s.start * found.step, s.stop * found.step) for s in window)
        probe = judge(thumbnail(image[crop], close, None if known is None else known[crop]), 1)
        probed, sure = probe.likeliest()
        coarse.append(enlarge(width[window], factor / close, sure.shape)[sure > 0.5])
        fine.append(probed[sure > 0.5])
    if sum(map(len, fine)) < 16:
        return found
    shares = np.linspace(0.03, 0.97, 12)
    before, after = (np.quantile(np.concatenate(widths), shares) for widths in (coarse, fine))
    axis = np.log(found.diameters)
    shift = np.interp(axis, before, after - before) * np.interp(axis, np.log([3 * factor, 6 * factor]), [1, 0])
    rising = np.maximum.accumulate(axis + shift) + 1e-4 * np.arange(len(axis))
    return replace(found, diameters=np.exp(rising).astype(np.float32))


def blur_odds(image: Any, known: Mask | None = None) -> BlurOdds:
    """Judge the blur at every place in a photo. Pixels outside `known` are never looked at."""
    image = colour_planes(image)
    found = judge(thumbnail(image, factor_for(image.shape, _WORKING_PIXELS), known))
    return _calibrated(found, image, known) if found.small.factor > 1 else found
