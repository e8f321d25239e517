"""What the drawing tools make of strokes and clicks."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import ndimage

from .. import masks
from ..engine.choices import Click
from ..imaging.arrays import Array, Mask, Shape, bounds
from ..imaging.thumbnail import colour_planes, factor_for, luma
from ..masks import scribbles
from ..model.psf import as_kernel

_CORE = 0.5  # of the soft brush's radius has the full effect; the rest fades
_CLICKS_ACROSS = 40  # how many clicks' marks fit along the photo's longer side
_FRAME = 0.004  # of that side: the strip along the frame that is taken for background
_STEPS_ACROSS = 400  # Grow and Shrink move the outline by this share of the photo: one pixel or two on screen
_SAMPLE_PIXELS = 2.5e5  # enough to place the threshold slider's ends
_WIDEST = 401  # pixels; a kernel's strokes that lie further apart are a slip, and would take minutes to undo


def dab(coverage: Array, start: Array, end: Array, radius: float, *, out: bool) -> None:
    """Paint a soft line with round ends. Going over a place again changes nothing."""
    low = np.clip(np.floor(np.minimum(start, end) - radius), 0, coverage.shape).astype(int)
    high = np.clip(np.ceil(np.maximum(start, end) + radius) + 1, 0, coverage.shape).astype(int)
    down = (np.arange(low[0], high[0]) - start[0]).astype(np.float32)[:, None]
    across = (np.arange(low[1], high[1]) - start[1]).astype(np.float32)
    fall, run = (end - start).tolist()
    along = np.clip((down * fall + across * run) / max(fall**2 + run**2, 1e-9), 0, 1)
    inside = np.clip((1 - np.hypot(down - along * fall, across - along * run) / radius) / (1 - _CORE), 0, 1)
    share = inside**2 * (3 - 2 * inside)
    share = 1 - share if out else share
    part = coverage[low[0] : high[0], low[1] : high[1]]
    level = np.rint(255 * share) if coverage.dtype == np.uint8 else np.where(out & (share == 1), np.inf, share)
    part[...] = np.minimum(part, level) if out else np.maximum(part, level)


def outlined(pixels: Any, clicks: tuple[Click, ...], networks: bool) -> Mask:
    """The subject that these clicks choose."""
    strokes = _strokes(pixels.shape[:2], clicks)
    if not (strokes == scribbles.SUBJECT).any():  # the last click took back the first
        return np.zeros(strokes.shape, bool)
    return masks.from_scribbles(np.asarray(pixels), strokes, networks=networks)


def _strokes(shape: Shape, clicks: tuple[Click, ...]) -> Array:
    """The clicks as scribbles. The frame is background, but for its foot, where a subject often stands."""
    strokes, reach = np.zeros(shape, np.uint8), max(1, max(shape) // _CLICKS_ACROSS // 2)
    strip, sides = max(1, round(_FRAME * max(shape))), slice(0, 2 * shape[0] // 3)
    strokes[:strip] = strokes[sides, :strip] = strokes[sides, -strip:] = scribbles.BACKGROUND
    for row, column, label in clicks:
        strokes[max(row - reach, 0) : row + reach + 1, max(column - reach, 0) : column + reach + 1] = label
    return strokes


def drawn_kernel(weights: Array) -> Array:
    """The blur that was painted, on its centre of mass, so that restoring does not shift the picture."""
    part = weights[bounds(weights > 0)].astype(float)
    if max(part.shape) > _WIDEST:
        raise ValueError(f"The kernel's strokes lie {max(part.shape)} px apart; undo the stray one.")
    centre = np.rint(ndimage.center_of_mass(part)).astype(int).tolist()
    ends = [(at, length - 1 - at) for at, length in zip(centre, part.shape, strict=True)]
    return as_kernel(np.pad(part, [(max(end) - end[0], max(end) - end[1]) for end in ends]))


def tones(pixels: Any) -> tuple[float, float, float]:
    """The darkest value, the lightest, and Otsu's level."""
    stride = factor_for(pixels.shape, _SAMPLE_PIXELS)
    sample = np.asarray(pixels[::stride, ::stride])
    grey = luma(colour_planes(np.where(np.isfinite(sample), sample, np.nan)))
    if np.isnan(grey).all():
        raise ValueError("Every pixel of the photo is NaN or infinite.")
    return float(np.nanmin(grey)), float(np.nanmax(grey)), masks.otsu_level(sample)


def _nudge(mask: Mask) -> int:
    return max(1, round(max(mask.shape) / _STEPS_ACROSS))


EDITS: dict[str, Callable[[Mask, Any], Mask]] = {
    "Grow": lambda mask, pixels: masks.grow(mask, _nudge(mask)),
    "Shrink": lambda mask, pixels: masks.shrink(mask, _nudge(mask)),
    "Fill holes": lambda mask, pixels: masks.fill_holes(mask),
    "Snap": lambda mask, pixels: masks.snap_to_edges(np.asarray(pixels), mask),
    "Invert": lambda mask, pixels: masks.invert(mask),
    "Clear": lambda mask, pixels: np.zeros_like(mask),
}
