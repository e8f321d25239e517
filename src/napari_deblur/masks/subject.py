"""Find the part of a photo that is in focus."""

import math
from typing import Any

import numpy as np

from .._arrays import Floats, Mask
from ..estimation.blur_network import CELL
from ..estimation.blur_odds import BlurOdds, blur_odds
from ..estimation.thumbnail import block_means
from .cut import coarsest, cut, likeness, refined, smoothly_enlarged
from .morphology import grow


def _dividing_diameter(found: BlurOdds, side: float) -> float:
    """The diameter that parts the subject from the background, or 0 if there is no subject."""
    width, confidence = found.likeliest()
    weight = np.maximum(confidence - 0.4, 0)
    if not weight.any():
        return 0.0
    least = float(np.exp(np.quantile(width, 0.02, weights=weight, method="inverted_cdf")))
    sharp = 3.5 * max(1.0, side / 1200) ** 0.5
    behind = weight * (width > math.log(max(2 * least, sharp)))
    if behind.sum() < 0.02 * weight.sum():
        return 2 * sharp if least < sharp else 0.0
    back = float(np.exp(np.quantile(width, 0.5, weights=behind, method="inverted_cdf")))
    if least > sharp and (back < 2.5 * least or least > 0.01 * side):
        return 0.0
    return max(sharp, max(least, 2.5) ** 0.4 * back**0.6)


def _evidence(found: BlurOdds, limit: float) -> Floats:
    lean = (2 * found.below(limit) - 1) * found.informative
    return np.sign(lean) * (np.maximum(abs(lean) - 0.25, 0) / 0.75) ** 2


def find_subject(image: Any) -> Mask:
    """The in-focus subject: all false if nothing is sharp, all true if everything is."""
    found = blur_odds(image)
    shape = np.shape(image)[:2]
    limit = _dividing_diameter(found, math.sqrt(shape[0] * shape[1]))
    if not limit:
        return np.zeros(shape, bool)
    factor = max(CELL, coarsest(found.small.known.shape))
    view = found.small.reduced(factor)
    sure = block_means(_evidence(found, limit), factor // CELL)
    colour = likeness(view.planes, np.maximum(sure, 0), np.maximum(-sure, 0))
    mask, step = refined(found.small, cut(view.planes, 0.5 * sure + 0.06 * colour, 0.03), factor, 0.03)
    return grow(smoothly_enlarged(mask, step, shape), 2 * step)
