"""A blur limits how fast a picture can change. A test chart or a drawing may have a blur's spectrum, but not that."""

import numpy as np

from ..imaging.arrays import Floats
from ..imaging.resample import resize_kernel
from ..model.psf import width
from ..model.spectrum import WHITE
from .observation import Observation
from .periodogram import patches

_WIDTH = 6  # of the blur, in the copy that is looked at; noise does not count there
# Times the limit. Blurred photos reach 1.2, and a zone plate has 2. A blurred random texture may have 3, but its
# ripples bear the blur out; bars and chessboards, whose ripples do too, have more.
_TOO_STEEP, _DESPITE_RIPPLES = 1.5, 3.5
_BUSY = 0.25  # of the picture's range, in a cell that counts
_FEWEST = 12  # such cells
_DARK = 0.1  # of the range: on a ground under this, lamps far brighter than white may have left steep outlines


def is_too_sharp(observation: Observation, kernel: Floats, sure: bool) -> bool:
    """Whether most edges are steeper than `kernel` leaves a step from the darkest light to the brightest.

    `sure` says whether the spectrum's ripples bear the kernel out.
    """
    factor = max((f for f in observation.factors if width(kernel) / f >= _WIDTH), default=1)
    grey, kernel = observation.reduced(factor), resize_kernel(kernel, 1 / factor)
    side = round(1.5 * max(width(kernel), 2))
    parts = [grey[window] for window in patches(grey, most=4)]
    rows, columns = ((n - 1) // side for n in parts[0].shape)
    if not rows * columns:
        return False
    lights = np.array([observation.linearised(part) for part in parts])
    if not np.isfinite(lights).any():
        return False
    low, ground, high = np.nanpercentile(lights, [0.5, 50, 99.5])

    def most(values: Floats) -> Floats:
        return values[:, : rows * side, : columns * side].reshape(-1, rows, side, columns, side).max(axis=(2, 4))

    limits = (abs(np.diff(kernel, axis=axis, prepend=0, append=0)).sum() / 2 for axis in (0, 1))
    steepness = np.maximum(*(most(abs(np.diff(lights, axis=axis))) / limit for axis, limit in enumerate(limits, 1)))
    busy = steepness[(most(lights) + most(-lights) > _BUSY * (high - low)) & np.isfinite(steepness)]
    lit = ground - low > _DARK * (high - low)
    # The scene had more contrast than a faint photo shows.
    black, white = observation.levels or (0, WHITE)
    span = max(high - low, (white - black if observation.tone == "linear" else WHITE) / 2)
    return bool(lit and len(busy) >= _FEWEST and np.median(busy) > span * (_DESPITE_RIPPLES if sure else _TOO_STEEP))
