"""Take each place from the shots in which it is sharpest."""

import numpy as np
from scipy import ndimage

from ..imaging.arrays import Floats
from ..imaging.resample import reduce
from ..imaging.threads import allow_cancel
from ..imaging.thumbnail import enlarge, luma

_POWER = 6  # of the detail's energy; shots that are about as sharp are still averaged, which lessens the noise
_NEAR = 2.5  # pixels: the sigma over which that energy is gathered
_FURTHER = ((4, 0.3), (16, 0.1))  # so many times as far, and the weight of what is gathered there
_COARSE, _GRADUAL = 2, 5  # times `_NEAR`: what is coarser than the first changes from shot to shot over the second


def sharpness(picture: Floats) -> Floats:
    """The energy of the fine detail round each pixel."""
    # A flat place takes after the nearest sharp edge, or it would choose a shot in which that has spread to a halo.
    energy = ndimage.laplace(ndimage.gaussian_filter(luma(picture), 0.8)) ** 2
    return _spread(energy, 1) + sum(weight * _spread(energy, factor) for factor, weight in _FURTHER) + 1e-3


def _spread(plane: Floats, factor: int) -> Floats:
    allow_cancel()
    return enlarge(ndimage.gaussian_filter(reduce(plane, factor), _NEAR), factor, plane.shape)


class Blend:
    """The running mean of aligned shots, each weighted at each pixel by a high power of its sharpness."""

    def __init__(self, first: Floats) -> None:
        self.picture = first.copy()
        self._weight = _POWER * np.log(sharpness(first))  # the logarithm of the sum so far

    def add(self, shot: Floats, share: Floats) -> None:
        """Take in one more. Where its `share` is under 1, it counts for so much less, however sharp it is."""
        weight = _POWER * np.log(sharpness(shot))
        taken = np.exp(weight - np.logaddexp(weight, self._weight))
        self._weight = np.logaddexp(self._weight, weight + _POWER * np.log(share + 1e-9))
        easing = _spread(taken, _GRADUAL) - taken  # or the glow round a blurred outline would begin at a seam
        for ours, theirs in zip(np.moveaxis(self.picture, 2, 0), np.moveaxis(shot, 2, 0), strict=True):
            change = (theirs - ours) * share
            ours += taken * change + easing * share * _spread(change, _COARSE)
