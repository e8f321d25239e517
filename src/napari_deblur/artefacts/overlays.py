"""Captions, date stamps and stuck pixels: small things that are sharper than any lens makes them."""

import numpy as np
from scipy import ndimage

from ..imaging.arrays import Array, Floats, Mask, Shape, Window, blocks, bounds, widen
from ..imaging.threads import compiled, in_parallel
from .picture import Picture, apart
from .stuck import ALONE, are_a_sensors, blots, single_pixels

_CELL, _BLOCK = 8, 512
_STUCK = 20.0  # levels that a stuck pixel is off by
_BUSY = 0.15  # a block with a larger share of crisp cells is not searched for blots
_CRISP = 40.0  # levels of second difference at the side of a letter
_OVER_GRAIN = 2.0  # times the second difference in the usual cell
_GAP = 0.02  # of the longer side: the widest space between words
_TALLEST, _LOWEST, _LONG = 0.25, 6, 1.8  # a caption's height, of the picture's and in pixels, and its width over that
_STROKES = 8  # the sides of letters that a row through a caption crosses
_CLEAR = 0.04  # of the cells round a caption may be crisp
_LIGHT_INK, _DARK_INK = 245.0, 5.0  # levels


@compiled
def _measure(rows: Floats, depth: int, bends: Floats, peaks: Floats) -> None:
    """For each `_CELL` rows, the largest second difference across, and the most that a value stands alone."""
    for row in range(1, len(rows) - 1):
        above, below, middle = rows[row - 1, depth:], rows[row + 1, depth:], rows[row, depth:]
        left, right = rows[row], rows[row, 2 * depth :]
        bend, peak = bends[(row - 1) // _CELL], peaks[(row - 1) // _CELL]
        for i in range(len(right)):
            value, a, b, c, d = middle[i], left[i], right[i], above[i], below[i]
            size = abs(value + value - a - b)
            bend[i] = size if size > bend[i] else bend[i]
            size = abs(value - np.float32(0.25) * (a + b + c + d)) - np.float32(ALONE / 2) * abs(a + b - c - d)
            peak[i] = size if size > peak[i] else peak[i]


def find_overlays(picture: Picture, aside: Mask | None) -> dict[str, Mask]:
    """Masks of the captions and the stuck pixels, by name. The picture is read once, a block at a time."""
    bends = np.zeros([-(-n // _CELL) for n in picture.shape], np.float32)
    grain = float(np.median(np.nan_to_num(abs(np.diff(picture.rows.values[::4], 2, axis=1)))))

    side, off = min(_BLOCK, max(bends.shape) // 2 * _CELL), _STUCK * picture.level + 8 * grain

    def measure(window: Window) -> tuple[Array, Array]:
        outer = widen(window, 1, picture.shape)
        values = picture.read(outer)
        lacking = [(1 - w.start + o.start, 1 - o.stop + w.stop) for w, o in zip(window, outer, strict=True)]
        values = np.pad(values, [*lacking, (0, 0)], "reflect") if np.any(lacking) else values
        height, breadth, depth = values.shape
        bend, peak = np.zeros((2, -(-(height - 2) // _CELL), -(-(breadth - 2) // _CELL) * _CELL * depth), np.float32)
        _measure(values.reshape(height, -1), depth, bend, peak)
        cells = tuple(slice(span.start // _CELL, -(-span.stop // _CELL)) for span in window)
        bends[cells] = np.maximum.reduceat(bend, np.arange(0, bend.shape[1], _CELL * depth), axis=1)
        bands, places = np.nonzero(peak > off)
        rows, corner = (bands[:, None] * _CELL + np.arange(_CELL)).ravel(), [span.start for span in window]
        singles = single_pixels(values, rows, places.repeat(_CELL), off)
        return singles + corner, _blots(values, bends[cells] > off, off) + np.array([*corner, 0])

    singles, tops = map(np.concatenate, zip(*in_parallel(measure, blocks(picture.shape, side)), strict=True))
    spots = np.concatenate([singles, _blotted(tops, singles, picture.shape)])
    spots = spots if aside is None else spots[~aside[tuple(spots.T)]]
    least = max(_CRISP * picture.level, _OVER_GRAIN * float(np.median(bends)))
    crisp = bends > least
    crisp[tuple(spots.T // _CELL)] = False
    if aside is not None:
        crisp &= ~ndimage.maximum_filter(aside[::_CELL, ::_CELL], 3)
    masks = {name: np.zeros(picture.shape, bool) for name in ("captions", "stuck pixels")}
    for box in _lines_of_text(picture, crisp, least):
        masks["captions"][box] = True
    # Among sharp detail, a glint or a grain of sand stands as alone.
    calm = ndimage.uniform_filter(crisp.astype(np.float32), 7) < _CLEAR
    spots = spots[calm[tuple(spots.T // _CELL)] & ~masks["captions"][tuple(spots.T)]]
    masks["stuck pixels"][tuple(spots.T)] = True
    return masks


def _blots(values: Floats, suspect: Mask, least: float) -> Array:
    """`blots` in the `suspect` cells of a block."""
    if values.shape[2] < 3 or suspect.mean() > _BUSY:
        return np.empty((0, 3), np.intp)
    rows, columns = (_CELL * np.argwhere(suspect)[:, None] + list(np.ndindex(_CELL, _CELL))).reshape(-1, 2).T
    return blots(values, rows, columns, least)


def _blotted(tops: Array, singles: Array, shape: Shape) -> Array:
    """The rows and columns of all the pixels of the blots, other than those that are single pixels."""
    tops = tops[~np.isin(tops[:, :2] @ (shape[1], 1), singles @ (shape[1], 1))]
    if not are_a_sensors(tops[:, 2]):
        return singles[:0]
    return (tops[:, None, :2] + list(np.ndindex(3, 3)) - 1).reshape(-1, 2).clip(0, np.subtract(shape, 1))


def _lines_of_text(picture: Picture, crisp: Mask, least: float) -> list[Window]:
    """The boxes of level rows of crisp strokes that have nothing as crisp round them."""
    gap = max(3, round(_GAP * max(crisp.shape)))
    joined = ndimage.maximum_filter1d(crisp, gap, axis=1)
    boxes, groups = [], ndimage.find_objects(ndimage.label(joined, np.ones((3, 3)))[0])
    for cells in groups:
        height, breadth = crisp[cells].shape
        if height > _TALLEST * len(crisp) + 1 or breadth < max(_LONG * height, gap + 2) or crisp[cells].mean() < 0.3:
            continue
        around = crisp[widen(cells, 2, crisp.shape)]
        if around.sum() - crisp[cells].sum() > _CLEAR * (around.size - height * breadth) and not _stacked(around):
            continue
        rows, columns = (slice(span.start * _CELL, span.stop * _CELL) for span in _whole_line(cells, groups))
        window = widen((rows, columns), 2, picture.shape)
        if box := _lettering(picture, window, least):
            boxes.append(box)
    return boxes


def _whole_line(cells: Window, groups: list[Window]) -> Window:
    """A word with the groups in line with it, across spaces up to its height: large letters stand far apart."""
    rows, (start, stop) = cells[0], (cells[1].start, cells[1].stop)
    height = rows.stop - rows.start
    level = [c for r, c in groups if rows.start <= r.start and r.stop <= rows.stop and r.stop - r.start > height / 2]
    for columns in sorted(level, key=lambda columns: abs(columns.start - cells[1].start)):
        if columns.start < stop + height and columns.stop > start - height:
            start, stop = min(start, columns.start), max(stop, columns.stop)
    return rows, slice(start, stop)


def _stacked(crisp: Mask) -> bool:
    """Whether what lies round a line is only above or below it, as another line would."""
    return not crisp[2:-2, [0, 1, -2, -1]].any()


def _lettering(picture: Picture, window: Window, least: float) -> Window | None:
    """The box of the letters in a window, if that is what it holds."""
    values = picture.read(window)
    sides = apart(2 * values[:, 1:-1], values[:, 2:] + values[:, :-2]) > least
    near = ndimage.maximum_filter1d(sides, 2, axis=1)
    crossed = np.count_nonzero(near[:, 1:] & ~near[:, :-1], axis=1)
    if np.count_nonzero(crossed >= _STROKES / 2) < _LOWEST or crossed.max() < _STROKES:
        return None
    if not _is_inked((values[:, 1:-1].max(axis=2) - picture.low) / picture.level, sides):
        return None
    rows, columns = (slice(b.start + w.start, b.stop + w.start) for b, w in zip(bounds(sides), window, strict=True))
    return widen((rows, slice(columns.start + 1, columns.stop + 1)), 2, picture.shape)


def _is_inked(levels: Floats, sides: Mask) -> bool:
    """Whether strokes are of one ink, as light or as dark as anything in the picture, and unlike their ground.

    A sign is lit unevenly, and on an overexposed page it is the ground that is of one colour.
    """
    darkest, dark, light, lightest = np.percentile(levels[ndimage.maximum_filter(sides, 3)], [2, 10, 90, 98])
    ground = np.median(levels[[0, -1]])
    even = 3 + 300 / len(levels)  # the thin strokes of small letters seldom reach their ink's full colour
    is_light = lightest > max(_LIGHT_INK, ground + _CRISP / 2) and lightest - light < even
    if is_light and (ink := levels > light - even).any():  # a burnt-out window is too thick for a stroke
        is_light = not ndimage.minimum_filter(ink, ink.any(axis=1).sum() // 2 + 2, mode="constant").any()
    return bool(is_light or (darkest < min(_DARK_INK, ground - _CRISP / 2) and dark - darkest < even))
