"""Try readings on a sample of a photo, to predict what each gains.

The depth network and the judge are trained for least error. What such an estimate removes from the squared error is, on
average, its own squared change. So that is the prediction, and it needs no true picture.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..estimation.blur import SHARP
from ..estimation.blur_network import CELL
from ..estimation.blur_odds import blur_odds
from ..imaging.arrays import Array, Window, whole
from ..imaging.resample import reduce
from ..imaging.threads import allow_cancel, in_parallel
from ..imaging.thumbnail import colour_planes, luma
from ..model.spectrum import WHITE
from .analyse import Analysis
from .plan import Plan
from .proposals import ALL_MOVED
from .render import change_in

_SIDE, _SAMPLES = 208, 4
_CROP = 96


class Trial(NamedTuple):
    """A reading's mean squared change of the luminance, and the first window as it restores it, in 8 bits."""

    gain: float
    picture: Array


def sample(analysis: Analysis) -> list[Window]:
    """The windows that have most to gain, with the best first: those that have both contrast and blur."""
    odds, shape = analysis.odds, analysis.source.shape
    cells = math.ceil(_SIDE / odds.step)
    if math.prod(shape) < 2 * _SAMPLES * (side := cells * odds.step) ** 2:
        return [whole(shape)]
    contrast = ndimage.gaussian_gradient_magnitude(odds.small.reduced(CELL).grey, 1) * odds.informative
    worth = reduce(np.sqrt(contrast) * np.clip(analysis.depths.diameter / SHARP - 0.5, 0, 1), cells)
    corners = np.transpose(np.unravel_index(np.argsort(-worth, None)[:_SAMPLES], worth.shape)) * side
    corners = np.minimum(corners, np.subtract(shape, side)).clip(0).tolist()
    return [np.s_[y : min(y + side, shape[0]), x : min(x + side, shape[1])] for y, x in corners]


def tried(plan: Plan, analysis: Analysis, windows: list[Window]) -> Trial:
    """The plan's trial, which is brief and without the colour."""
    quick = replace(
        plan, methods=tuple(replace(method, colour=None, brief=True, joint=False) for method in plan.methods)
    )
    changes = in_parallel(partial(change_in, analysis.source, quick, tick=allow_cancel), windows)
    scale = analysis.unmasked.scene.units.gain / plan.scene.units.gain
    first, *rest = (np.nan_to_num(change[0]) * scale if change else np.zeros((1, 1)) for change in changes)
    photo = np.nan_to_num(analysis.unmasked.scene.units.to_working(colour_planes(analysis.source.read(windows[0]))))
    gain = np.mean([np.mean(change**2) for change in (first, *rest)])
    return Trial(float(gain), (photo + first[..., None]).clip(0, WHITE).astype(np.uint8))


def looks_shaken(picture: Array) -> bool:
    """Whether the blur map still sees a plain movement all over a trial's picture."""
    seen = blur_odds(picture)
    return bool(seen.movements.chance.mean() > ALL_MOVED and seen.below(2 * SHARP).mean() < 0.5)


def crops(pictures: Sequence[Array]) -> list[Array]:
    """The square in which the pictures of some trials differ most."""
    spread = ndimage.uniform_filter(np.std([luma(x) for x in pictures], axis=0), _CROP // 2, mode="constant")
    centre = np.unravel_index(spread.argmax(), spread.shape)
    top, left = np.minimum(np.subtract(centre, _CROP // 2), np.subtract(spread.shape, _CROP)).clip(0)
    return [picture[top : top + _CROP, left : left + _CROP].copy() for picture in pictures]
