"""The parts of a photo that moved, each along a line of its own."""

import numpy as np
from scipy import ndimage

from ..imaging.arrays import Mask
from .blur_network import Movements

_SMOOTHING = 2  # the sigma, in cells
_HEADINGS = np.exp(2j * np.linspace(0, np.pi, 36, endpoint=False))  # doubled, as the lines' are
_ALIKE = 0.6  # the cosine of twice the angle up to which two lines are one thing's
_LEAST, _MOST = 0.02, 3  # an area's share of the photo; and how many are looked for


def moved_areas(seen: Movements, least: float) -> list[Mask]:
    """The cells of each that have moved with a chance of `least` or more, with the clearest area first."""
    left = ndimage.gaussian_filter(seen.chance, _SMOOTHING) > least
    ways, areas = np.sign(ndimage.gaussian_filter(seen.line * seen.weight, 2 * _SMOOTHING)), list[Mask]()
    while len(areas) < _MOST and left.mean() > _LEAST:
        votes = np.maximum((ways[left][:, None] * _HEADINGS.conj()).real - _ALIKE, 0) * seen.weight[left][:, None]
        alike = left & ((ways * _HEADINGS[votes.sum(axis=0).argmax()].conj()).real > _ALIKE)
        pieces, _ = ndimage.label(alike)
        area = alike & (np.bincount(pieces.ravel()) > _LEAST * left.size)[pieces]
        if not area.any():
            break
        areas.append(area)
        left &= ~alike
    return areas
