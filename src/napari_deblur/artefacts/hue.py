"""Detail that is not in the luminance: under coloured light, or in a picture of one stain or one channel."""

from typing import TypeAlias

import numpy as np

from ..imaging.arrays import Array
from .picture import Picture

Hue: TypeAlias = tuple[float, float, float]

NEUTRAL: Hue = (1.0, 1.0, 1.0)

_PAIRS = 20_000
_PALEST = 0.45  # the weakest channel's share of the strongest's detail; ordinary photos have 0.6 and more
_FINE = 0.7  # the finest detail's colour over its grey: 1 for noise in each channel, and about 0.4 in a JPEG


def has_fine_colour(picture: Picture) -> bool:
    """Whether colour is stored to the pixel. JPEG and video store it coarsely, so luminance is their best plane."""
    if picture.rows.values.shape[2] < 3:
        return False
    finest = np.diff(picture.rows.values[::4], 3, axis=1)
    grey = finest.mean(axis=2, keepdims=True)
    return bool(np.nansum((finest - grey) ** 2) / 2 > 3 * _FINE**2 * np.nansum(grey**2))


def hue_of_detail(colours: Array) -> Hue:
    """How much red, green and blue change together from each of a row of colours to the next; the most is 1."""
    step = len(colours) // _PAIRS + 1
    with np.errstate(all="ignore"):
        changes = colours[1::step].astype(float) - colours[:-1:step]
        # Edges count for more than noise, but a few lamps do not outvote the rest.
        changes = np.nan_to_num(changes / np.sqrt(np.linalg.norm(changes, axis=1, keepdims=True)), posinf=0, neginf=0)
    if not changes.any():
        return NEUTRAL
    direction = np.linalg.svd(changes, full_matrices=False).Vh[0]
    red, green, blue = np.round(np.maximum(direction / direction[abs(direction).argmax()], 0), 2).tolist()
    return NEUTRAL if min(red, green, blue) > _PALEST else (red, green, blue)
