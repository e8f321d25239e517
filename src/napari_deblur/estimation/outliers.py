"""Hot pixels and dust: specks that are smaller than the blur, and so cannot have come through the lens."""

import numpy as np
from scipy import ndimage

from ..imaging.arrays import Floats, Mask
from ..imaging.threads import compiled

_SIGMAS = 8.0  # noise alone never stands out this far
_MARKED, _SMOOTHED = 13, 0.6  # times the median of the finest detail, which grain never reaches; under this sigma
_AROUND = np.array([(-1, -1), (-1, 0), (-1, 1), (0, 1), (1, 1), (1, 0), (1, -1), (0, -1)])


@compiled
def _mark(plane: Floats, radius: int, far: int, least: float, peak: float, specks: Mask) -> None:
    height, breadth = plane.shape
    for row in range(radius, height - radius):
        above, middle, below, marks = plane[row - radius], plane[row], plane[row + radius], specks[row]
        for column in range(radius, breadth - radius):
            i, left, right = np.uint64(column), np.uint64(column - radius), np.uint64(column + radius)
            excess = middle[i] - (above[i] + below[i] + middle[left] + middle[right]) * np.float32(0.25)
            if not abs(excess) > least:
                continue
            sign, low, high, ground = 1.0 if excess > 0 else -1.0, np.inf, -np.inf, np.inf
            for way in range(len(_AROUND)):
                down, across = _AROUND[way, 0], _AROUND[way, 1]
                near = sign * plane[row + down * radius, column + across * radius]
                beyond = plane[
                    min(max(row + down * far, 0), height - 1), min(max(column + across * far, 0), breadth - 1)
                ]
                low, high, ground = min(low, near), max(high, near), min(ground, sign * beyond)
            # A true point of light lifts its neighbours above the ground too, by a share that the kernel fixes.
            if sign * middle[i] - high > least + (high - low) + peak * max(high - ground, 0.0):
                marks[i] = True


def find_specks(plane: Floats, sigma: float, kernel: Floats | None = None) -> Mask:
    """The pixels that stand farther from those round them than noise of `sigma` and a blur by `kernel` allow.

    Without a kernel, only single pixels are looked for.
    """
    specks = np.zeros(plane.shape, bool)
    plane, least = np.ascontiguousarray(plane), _SIGMAS * sigma + 4
    if kernel is None:
        _mark(plane, 1, 4, least, 2.0, specks)
        return specks
    padded = np.pad(kernel, 3)
    top = np.array(np.unravel_index(padded.argmax(), padded.shape))
    for radius in (1, 3):
        beside = padded[tuple((top + radius * _AROUND).T)].max()
        if beside > padded.max() / 4:
            _mark(plane, radius, max(kernel.shape) // 2 + 2, least, float(padded.max() / beside - 0.5), specks)
    return specks


def find_marks(plane: Floats) -> Mask:
    """Hairs, scratches and dust, and the pixels round them: what has far more fine detail than the rest."""
    detail = abs(ndimage.laplace(ndimage.laplace(ndimage.gaussian_filter(plane, _SMOOTHED))))
    usual = detail[::2, ::2][detail[::2, ::2] > 0]
    return np.asarray(ndimage.maximum_filter(detail > _MARKED * max(np.median(usual) if usual.size else 0, 1), 5))
