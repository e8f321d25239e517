"""Try readings on a sample of a photo, to predict what each gains.

The depth network and the judge are trained for least error. What such an estimate removes from the squared error is, on
average, its own squared change. So that is the prediction, and it needs no true picture.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import ndimage

from ..estimation.blur import SHARP
from ..estimation.blur_network import CELL
from ..imaging.arrays import Window, whole
from ..imaging.threads import allow_cancel, in_parallel
from ..imaging.thumbnail import block_means
from .analyse import Analysis
from .plan import Plan
from .render import change_in

_SIDE, _SAMPLES, _USUAL = 200, 4, 12  # a window's side where the blur is no wider than the last; and their number


def sample(analysis: Analysis) -> list[Window]:
    """The windows that have most to gain, with the best first: those that have both contrast and blur."""
    odds, shape = analysis.odds, analysis.source.shape
    cells = math.ceil(_SIDE * max(analysis.blur_map.quantile(0.5) / _USUAL, 1) / odds.step)
    if math.prod(shape) < 2 * _SAMPLES * (cells * odds.step) ** 2:
        return [whole(shape)]
    contrast = ndimage.gaussian_gradient_magnitude(odds.small.reduced(CELL).grey, 1) * odds.informative
    worth, side = block_means(np.sqrt(contrast) * (1 - odds.below(SHARP)), cells), cells * odds.step
    corners = np.transpose(np.unravel_index(np.argsort(-worth, None)[:_SAMPLES], worth.shape)) * side
    return [np.s_[y : y + side, x : x + side] for y, x in np.minimum(corners, np.subtract(shape, side)).clip(0).tolist()]


def predicted_gain(plan: Plan, analysis: Analysis, windows: list[Window]) -> float:
    """The mean squared change of the luminance, as an 8-bit picture of the plan's tone would show it."""
    quick = replace(plan, methods=tuple(replace(method, colour=None, brief=True) for method in plan.methods))
    changes = in_parallel(partial(change_in, analysis.source, quick, tick=allow_cancel), windows)
    energy = np.mean([np.mean(np.nan_to_num(change[0]) ** 2) if change else 0 for change in changes])
    return float(energy * (analysis.everything.scene.units.gain / plan.scene.units.gain) ** 2)
