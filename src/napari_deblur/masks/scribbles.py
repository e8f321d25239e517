"""Complete a mask from strokes, or from a rough outline."""

import math
from typing import Any

import numpy as np
from scipy import ndimage

from ..estimation.blur_network import CELL
from ..estimation.blur_odds import judge
from ..estimation.spread import spread
from ..imaging.arrays import Array, Floats, Mask, size_text
from ..imaging.resample import reduce
from ..imaging.thumbnail import colour_planes, enlarge, factor_for, filled, thumbnail
from .convert import as_mask
from .cut import CERTAIN, coarsest, cut, likeness, near_outline, refined, smoothly_enlarged

SUBJECT, BACKGROUND = 1, 2

_WORKING_PIXELS = 6.4e5  # 16 pixels to each of the most nodes that a cut takes
_SNAP_REACH = 0.02  # of the photo's side: how far a quick outline by mouse strays
_LEAST_SNAP_REACH = 6
# The cues' weights against the outline's length; checked with strokes drawn by program on 15 real photos.
_COLOUR, _BLUR, _NEARNESS = 0.12, 0.3, 0.15


def _checked_strokes(strokes: Any, planes: Array) -> tuple[Mask, Mask]:
    strokes = np.asarray(strokes)
    if strokes.ndim != 2:
        raise ValueError(f"The strokes must have 2 dimensions, but they have {strokes.ndim}.")
    if strokes.shape != planes.shape[:2]:
        raise ValueError(
            f"The strokes are {size_text(strokes.shape)} px, but the image is {size_text(planes.shape)} px."
        )
    marked = strokes == SUBJECT, strokes == BACKGROUND
    for pixels, name, label in zip(marked, ("subject", "background"), (SUBJECT, BACKGROUND), strict=True):
        if not pixels.any():
            raise ValueError(f"Draw at least one stroke on the {name}, with label {label}.")
    return marked


def _nearness(guide: Floats, inside: Mask, outside: Mask) -> Floats:
    """How much more easily the subject's strokes reach a place than the background's do."""
    marks = inside.astype(np.float32), (inside | outside).astype(np.float32)
    far, _ = spread(*marks, guide, max(inside.shape), 0.02)
    # A stroke outweighs the other cues on the patch that it lies on, so that one more stroke always corrects.
    near, density = spread(*marks, guide, max(inside.shape) / 12, 0.02)
    return 2 * far - 1 + 3 * (2 * near - 1) * density / (density + 0.005)


def from_scribbles(image: Any, strokes: Any, *, networks: bool = True) -> Mask:
    """The whole subject, from a few strokes.

    Parameters
    ----------
    image
        Grey or colour.
    strokes
        Integers of the image's height and width: 1 on the subject, 2 on the background and 0 elsewhere. A stroke's
        own pixels always end on its side.
    networks
        False goes by colour and nearness alone, and not by blur.
    """
    planes = colour_planes(image)
    on_subject, on_background = _checked_strokes(strokes, planes)
    small = thumbnail(planes, factor_for(planes.shape, _WORKING_PIXELS))
    factor = coarsest(small.known.shape)
    view = small.reduced(factor)
    inside, outside = (reduce(marked, view.factor) > 0 for marked in (on_subject, on_background))
    focus = np.zeros(inside.shape, np.float32)
    if networks:
        focus = enlarge(judge(small).odds.cumsum(-1).mean(-1), CELL / factor, inside.shape)
    front, back = float(focus[inside].mean()), float(focus[outside].mean())
    # This errs outward, and fades to nothing when both kinds of stroke lie on the same blur.
    by_blur = np.clip((3 * focus - front - 2 * back) * (front - back) / ((front - back) ** 2 + 0.01), -1, 1)
    fixed = _NEARNESS * _nearness(view.planes, inside, outside) + 2 * CERTAIN * (inside.astype(np.float32) - outside)
    examples = inside.astype(np.float32), outside.astype(np.float32)
    for _ in range(2):
        cues = _COLOUR * likeness(view.planes, *examples) + _BLUR * by_blur
        mask = ndimage.binary_propagation(inside, np.ones((3, 3)), cut(view.planes, fixed + cues))
        # The strokes miss some colours, so the second round also learns from the first one's result.
        examples = inside + 0.05 * mask, outside + 0.05 * ~mask
    return smoothly_enlarged(*refined(small, mask, factor), planes.shape) & ~on_background | on_subject


def snap_to_edges(image: Any, mask: Any) -> Mask:
    """Move a rough mask's outline on to the photo's edges, by up to 2% of the photo's side."""
    planes = colour_planes(image)
    mask = as_mask(mask, planes.shape)
    if mask.all() or not mask.any():
        return mask
    small = thumbnail(planes, factor_for(planes.shape, 5 * _WORKING_PIXELS))
    reach = max(_LEAST_SNAP_REACH, _SNAP_REACH * math.sqrt(mask.size))
    factor = 2 ** max(0, int(math.log2(reach / small.factor / 4)))
    view = small.reduced(factor)
    rough = reduce(mask, view.factor) >= 0.5
    band = near_outline(rough, reach / view.factor, reach / view.factor)
    # Each side's colour beside the outline. A part too thin to have a core speaks for itself, faintly.
    sides = [filled(view.planes, core + 0.02 * side * ~core) for core, side in ((band > 0, rough), (band < 0, ~rough))]
    to_inside, to_outside = (np.linalg.norm(view.planes - side, axis=-1) for side in sides)
    local = (to_outside - to_inside) / (to_outside + to_inside + 0.05)
    colour = likeness(view.planes, rough, ~rough)
    snapped = cut(view.planes, band + 0.15 * local + 0.1 * colour + 0.1 * (rough - 0.5))
    return smoothly_enlarged(*refined(small, snapped, factor), planes.shape)
