"""Pixels that hold a stand-in for a measurement: one exact value, which the picture round it does not approach.

Clipped highlights and shadows are one exact value too, but their neighbours come close to it.
"""

import numpy as np
from scipy import ndimage

from ..imaging.arrays import Floats, Mask, blocks
from .picture import Lines, Picture, apart

_RUN = 3  # equal pixels in a line
_JUMP, _SUDDEN = 10.0, 3.0  # levels, and times the next step
_FEWEST, _MOST_VALUES = 4, 3
_SHARE = 0.45  # of an outline must be sudden; the rest may lie along something as dark
_WHITE_SHARE = 0.85  # a burnt-out lamp's disk has a hard edge too, though not to the pixel
_FAR = 255.0  # levels beyond the picture's range
_DEAD = 0.7  # of a line must stand out
_BLOCK = 1024


def find_no_data(picture: Picture, aside: Mask | None) -> dict[str, Mask]:
    """The patches of a stand-in value, and dead rows and columns, unless they are `aside` already."""
    found = np.zeros(picture.shape, bool)
    for value in _stand_ins(picture, aside):
        same = np.empty(picture.shape, bool)
        for window in blocks(picture.shape, _BLOCK):
            same[window] = apart(picture.read(window), value) == 0
        far = max(picture.low - value.min(), value.max() - picture.high) > _FAR * picture.level
        found |= same if far else _sudden_patches(picture, same, value)
    found[:, _dead(picture.rows, picture.level)] = True
    found[_dead(picture.columns, picture.level)] = True
    return {"pixels with no data": found}


def _stand_ins(picture: Picture, aside: Mask | None) -> list[Floats]:
    """The colours whose runs along the lines mostly end in a jump."""
    colours, sudden = [], []
    for lines, skipped in (picture.rows, aside), (picture.columns, None if aside is None else aside.T):
        steps = apart(lines.values[:, 1:], lines.values[:, :-1])
        if skipped is not None:
            steps[skipped[lines.places, 1:] | skipped[lines.places, :-1]] = np.nan
        for way in (1, -1):
            step, still = steps[:, ::way], steps[:, ::way] == 0
            line, place = np.nonzero(still[:, :-3] & still[:, 1:-2] & (step[:, 2:-1] > 0))
            colours.append(lines.values[:, ::way][line, place])
            jump, then = step[line, place + _RUN - 1], step[line, place + _RUN]
            # Where the far side is flat too, this is a drawing or an enlarged pixel.
            beyond = step[line[:, None], np.minimum(place[:, None] + _RUN + np.arange(2), step.shape[1] - 1)]
            sudden.append((jump > np.maximum(_JUMP * picture.level, _SUDDEN * then)) & beyond.any(axis=1))
    ends, jumps = np.concatenate(colours), np.concatenate(sudden)
    values, counts = np.unique(ends[jumps], axis=0, return_counts=True)
    likely = [values[n] for n in np.argsort(-counts)[:_MOST_VALUES] if counts[n] >= _FEWEST]
    return [value for value in likely if jumps[apart(ends, value) == 0].mean() > _SHARE * 0.7]


def _sudden_patches(picture: Picture, same: Mask, value: Floats) -> Mask:
    """The connected parts of `same` whose outlines are mostly jumps."""
    parts, count = ndimage.label(same)
    outline, jumps = np.zeros((2, count + 1))
    for window in blocks(picture.shape, _BLOCK):
        if not same[window].any():
            continue
        distance = apart(picture.read(window), value)
        for turns in range(4):
            labels, away = np.rot90(parts[window], turns), np.rot90(distance, turns)
            ends = (labels[:-2] > 0) & (away[1:-1] > 0)
            jump, then = away[1:-1][ends], away[2:][ends]
            outline += np.bincount(labels[:-2][ends], minlength=count + 1)
            sudden = jump > np.maximum(_JUMP * picture.level, _SUDDEN * abs(then - jump))
            jumps += np.bincount(labels[:-2][ends], sudden, count + 1)
    share = _WHITE_SHARE if value.min() >= picture.high else _SHARE
    return ((jumps > share * outline) & (outline >= 4 * _RUN))[parts]


def _dead(lines: Lines, level: float) -> Mask:
    """The places at which nearly every line has one pixel that is unlike its two neighbours, which are alike."""
    values, dead = lines.values[::3], np.zeros(lines.values.shape[1], bool)
    before, after = values[:, :-2], values[:, 2:]
    odd = apart(values[:, 1:-1], (before + after) / 2) > _JUMP * level + _SUDDEN * apart(before, after)
    dead[1:-1] = odd.mean(axis=0) > _DEAD
    # Many are a pattern, such as scan lines.
    return dead & (dead.mean() < 0.02)
