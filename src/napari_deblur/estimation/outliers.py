"""Hot pixels and dust: specks that are smaller than the blur, and so cannot have come through the lens."""

import numpy as np

from ..imaging.arrays import Floats, Mask
from ..imaging.threads import compiled

_SIGMAS = 8.0  # noise alone never stands out this far
_AROUND = np.array([(-1, -1), (-1, 0), (-1, 1), (0, 1), (1, 1), (1, 0), (1, -1), (0, -1)])


@compiled
def _mark(plane: Floats, radius: int, far: int, least: float, peak: float, specks: Mask) -> None:
    height, breadth = plane.shape
    excess = np.empty(max(breadth - 2 * radius, 0), np.float32)
    for row in range(radius, height - radius):
        above, below = plane[row - radius, radius:], plane[row + radius, radius:]
        left, middle, right = plane[row], plane[row, radius:], plane[row, 2 * radius :]
        for i in range(len(excess)):
            excess[i] = middle[i] - (above[i] + below[i] + left[i] + right[i]) * np.float32(0.25)
        for i in range(len(excess)):
            if not abs(excess[i]) > least:
                continue
            sign, column = np.sign(excess[i]), i + radius
            low, high, ground = np.inf, -np.inf, np.inf
            for down, across in _AROUND:
                near = sign * plane[row + down * radius, column + across * radius]
                beyond = plane[
                    min(max(row + down * far, 0), height - 1), min(max(column + across * far, 0), breadth - 1)
                ]
                low, high, ground = min(low, near), max(high, near), min(ground, sign * beyond)
            # A true point of light lifts its neighbours above the ground too, by a share that the kernel fixes.
            if sign * middle[i] - high > least + (high - low) + peak * max(high - ground, 0):
                specks[row, column] = True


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
