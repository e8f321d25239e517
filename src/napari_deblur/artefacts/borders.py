"""Bars, margins and a scanner's bed: one flat colour from the frame's edge up to a straight, abrupt step.

A blown sky or a black shadow is as flat, but its outline is neither straight nor abrupt.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..imaging.arrays import Array, Floats, Mask, Shape
from ..imaging.thumbnail import luma
from .picture import Picture, apart

_LAYERS = 3  # a bed round a margin round a keyline
_EVEN, _GRAINIEST = 5.0, 3.0  # levels: how far a flat colour may drift, and the most grain that paper has
_STEP = 10.0  # levels
_ABRUPT = 0.72  # of the rise within 6 px falls in 2; a disk of 4 px leaves 0.61
_LITTER = 0.15  # of a border may be of another colour: subtitles, handwriting, dust
_FEWEST = 8  # lines that must meet the step
_LEVEL_SHARE, _SLANTED_SHARE = 0.4, 0.2  # of those that meet anything; a turned picture leaves only its corners
_STEEPEST, _SAME_TURN = 1.0, 0.02  # slopes
_BLACK = 24.0  # levels above the picture's darkest


@dataclass(frozen=True)
class _Border:
    """All that is less than ``depth + slope * place`` from a side: 0 to 3 for left, right, top and bottom."""

    side: int
    depth: float
    slope: float
    dark: bool

    @property
    def turn(self) -> float:
        return self.slope if self.side in (0, 3) else -self.slope

    def covers(self, rows: Array, columns: Array, shape: Shape) -> Mask:
        inward, along, length = (columns, rows, shape[1]) if self.side < 2 else (rows, columns, shape[0])
        return (length - 1 - inward if self.side % 2 else inward) < self.depth + self.slope * along


def find_borders(picture: Picture, aside: Mask | None) -> dict[str, Mask]:
    """Masks of what surrounds the picture proper, by name, without what is `aside` already."""
    borders: list[_Border] = []
    for _ in range(_LAYERS):
        found = [border for side in range(4) if (border := _border(picture, side, borders))]
        slanted = [border for border in found if border.slope]
        # One slanted edge is a roof against the sky. A crooked picture turns all of its edges alike.
        found = [x for x in found if not x.slope or sum(abs(x.turn - y.turn) < _SAME_TURN for y in slanted) > 1]
        if not found:
            break
        borders += found
    masks: dict[str, Mask] = {}
    rows, columns = np.ogrid[: picture.shape[0], : picture.shape[1]]
    for border in borders:
        name = "crooked borders" if border.slope else "black bars" if border.dark else "margins"
        masks[name] = masks.get(name, False) | border.covers(rows, columns, picture.shape)
    return masks if aside is None else {name: mask & ~aside for name, mask in masks.items()}


def _border(picture: Picture, side: int, outer: list[_Border]) -> _Border | None:
    """The next border on one side, within the `outer` ones."""
    lines, way = picture.rows if side < 2 else picture.columns, -1 if side % 2 else 1
    values, length = lines.values[:, ::way], lines.values.shape[1]
    free = np.ones(values.shape[:2], bool)
    for border in outer:
        rows, columns = (lines.places[:, None], np.arange(length)[::way])[:: 1 if side < 2 else -1]
        free &= ~border.covers(rows, columns, picture.shape)
    live = free.any(axis=1)
    if np.count_nonzero(live) < _FEWEST:
        return None
    start = free[live].argmax(axis=1)[:, None] + np.arange(6) + 2 * bool(outer)
    colour, tolerance = _ground(values[np.flatnonzero(live)[:, None], np.minimum(start, length - 1)], picture.level)
    live &= np.isfinite(colour).all()
    # Most photos are turned away here, on a thinned copy.
    flat = (apart(values[:, ::8], colour) <= tolerance) | ~free[:, ::8]
    if np.count_nonzero(flat[live].any(axis=1)) < _FEWEST:
        return None
    clean = np.cumsum(flat[live], axis=1) > (1 - 2 * _LITTER) * np.arange(1, flat.shape[1] + 1)
    reach = 8 * int(np.flatnonzero(clean.any(axis=0)).max(initial=0)) + 24
    free = free[live, :reach]
    # JPEG smears colour across the step, and leaves brightness in its place.
    away = np.maximum(abs(luma(values[live, :reach] - colour)), apart(values[live, :reach], colour) / 4)
    away = np.where(free, np.nan_to_num(away), 0)
    meets = int(np.count_nonzero(~flat[live].all(axis=1)))
    fit = _straight(_steps(away, tolerance, picture.level) & free, away > tolerance, free, lines.places[live], meets)
    return fit and _Border(side, *fit, bool(colour.max() < picture.low + _BLACK * picture.level))


def _ground(first: Floats, level: float) -> tuple[Floats, float]:
    """The commonest colour at which lines start, and how far from it is still the same."""
    alike = apart(first[:, None, 0], first[:, 0]) < 2 * _EVEN * level
    members = first[alike[alike.sum(axis=1).argmax()]]
    if not len(members):
        return first[0, 0], 0.0
    grain = np.median(abs(np.diff(members, axis=1))) / level
    return np.median(members[:, 0], axis=0), float(_EVEN + 3 * np.fmin(grain, _GRAINIEST)) * level


def _steps(away: Floats, tolerance: float, level: float) -> Mask:
    """The first pixel after each abrupt step off the ground, given how far `away` from it each one is."""
    before, twice_before = (np.pad(away, ((0, 0), (n, 0)), "edge")[:, :-n] for n in (1, 2))
    rise, most = away - twice_before, ndimage.maximum_filter1d(away, 9, axis=1, mode="nearest")
    steps = (rise > max(_STEP * level, tolerance)) & (rise > _ABRUPT * most)
    return steps & (before < 0.9 * away)


def _straight(steps: Mask, other: Mask, free: Mask, places: Array, meets: int) -> tuple[float, float] | None:
    """The depth and the slope of the line that most steps lie on, with little but the ground outside it.

    `meets` is how many of the lines are not ground from end to end.
    """
    litter, area = other.cumsum(axis=1) - other, free.cumsum(axis=1) - free
    needed = meets * np.array([_LEVEL_SHARE, _SLANTED_SHARE])
    support = steps.sum(axis=0) * (litter.sum(axis=0) < _LITTER * area.sum(axis=0))
    lines = np.flatnonzero(steps.any(axis=1))
    if len(lines) < _FEWEST:
        return None
    depths, along = steps[lines].argmax(axis=1), places[lines]
    first, second = np.triu_indices(len(lines), _FEWEST // 2)
    slopes = (depths[second] - depths[first]) / (along[second] - along[first])
    misses = abs(depths[first, None] + slopes[:, None] * (along - along[first, None]) - depths)
    slack = 1 + places[-1] / 2000  # paper is not cut straighter
    on = max(misses <= slack, key=np.count_nonzero)
    if support.max() >= max(needed[0], _FEWEST, 0.8 * np.count_nonzero(on)):
        return float(support.argmax()), 0.0
    if np.count_nonzero(on) < max(needed[1], _FEWEST):
        return None
    slope, depth = np.polyfit(along[on], depths[on], 1).tolist()
    outside = np.arange(len(places)), np.clip(depth + slope * places, 0, steps.shape[1] - 1).astype(np.intp)
    if abs(slope) > _STEEPEST or not litter[outside].sum() < _LITTER * area[outside].sum():
        return None
    if abs(slope) * places[-1] < 2 * slack:
        return float(depths[on].max()), 0.0
    return depth + slack, slope
