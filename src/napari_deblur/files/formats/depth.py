"""Bring pixels of any type to the 8 or 16 bits that a format holds."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...imaging.arrays import Array, Floats

_STRIP = 256  # rows converted at a time, so that no float copy of the whole photo is made
_SAMPLES = 512  # along each side, to judge a range by
_DARKEST = 1 / 32  # of white; a picture that stays below is in other units, and would come out black
OVERSHOOT = 1.5  # a result may pass its white by this much without being taken for data of another range


def levels(pixels: Array, *, whole: bool = False) -> tuple[float, float]:
    """Black and white: the type's for 8 and 16 unsigned bits; else 0 to 1, 255 or 65535 if it fits, or the range.

    A few values may lie outside. If the `whole` is to be kept, only the overshoot of a bright picture may.
    """
    if pixels.dtype.kind == "u" and pixels.dtype.itemsize <= 2:
        return 0, np.iinfo(pixels.dtype).max
    colours = pixels[..., :3] if pixels.ndim == 3 else pixels
    sample = colours[:: -(-pixels.shape[0] // _SAMPLES), :: -(-pixels.shape[1] // _SAMPLES)].astype(np.float64)
    if not (sample := sample[np.isfinite(sample)]).size:
        return 0, 1
    low, high = np.percentile(sample, (1, 99))
    least, most = extremes(pixels) if whole else (sample.min(), sample.max())
    for white in (1, 255, 65535):
        if (1 - OVERSHOOT) * white / 4 <= low and high <= OVERSHOOT * white and (white < 65535 or high > white / 4):
            inside = (1 - OVERSHOOT) * white <= least and most <= white * (OVERSHOOT if high >= white / 2 else 1)
            if not whole or (inside and not least < most < white * _DARKEST):
                return 0, white
            break
    return least, most if most > least else least + max(1, abs(least))


def extremes(pixels: Array) -> tuple[float, float]:
    """The least and the greatest finite value of any colour."""
    colours = pixels[..., :3] if pixels.ndim == 3 else pixels
    strips = (colours[top : top + _STRIP] for top in range(0, len(colours), _STRIP))
    ends = [float(end) for x in (x[np.isfinite(x)] for x in strips) if x.size for end in (x.min(), x.max())]
    return min(ends, default=0), max(ends, default=0)


def requantise(
    pixels: Array,
    span: tuple[float, float],
    dtype: Any,
    *,
    curve: Callable[[Floats], Floats] | None = None,
    flatten: bool = False,
) -> Array:
    """`span` stretched over an unsigned `dtype`, rounded and clipped; NaN becomes black.

    `curve` maps colours from 0 to 1 on the way. `flatten` lays a transparent picture on white.
    """
    white, has_alpha = np.iinfo(dtype).max, pixels.shape[2:] == (4,)
    if pixels.dtype == dtype and curve is None and not (flatten and has_alpha):
        return pixels
    out = np.empty((*pixels.shape[:2], 3) if flatten and has_alpha else pixels.shape, dtype)
    opaque = levels(pixels[..., 3])[1] if has_alpha else 1
    for top in range(0, len(pixels), _STRIP):
        strip = pixels[top : top + _STRIP].astype(np.float64)
        values = _fraction(strip[..., :3] if has_alpha else strip, *span)
        values = curve(values) if curve else values
        if has_alpha:
            cover = _fraction(strip[..., 3:], 0, opaque)
            values = values * cover + 1 - cover if flatten else np.dstack([values, cover])
        out[top : top + _STRIP] = np.rint(values * white)
    return out


def _fraction(values: Floats, black: float, white: float) -> Floats:
    return np.nan_to_num(np.clip((values - black) / (white - black), 0, 1), copy=False)
