"""Spread measurements from where they are sure to where they are not, without crossing the photo's edges."""

import numpy as np

from ..imaging.arrays import Floats
from ..imaging.threads import compiled


@compiled
def _smooth_down(values: Floats, links: Floats, carried: Floats) -> None:
    """Solve each column's weighted least squares in place, by the Thomas algorithm."""
    height, width, channels = values.shape
    for row in range(height):
        for column in range(width):
            up = links[row - 1, column] if row else 0.0
            down = links[row, column] if row < height - 1 else 0.0
            pivot = 1 + down + up * (1 - carried[row - 1, column])
            carried[row, column] = down / pivot
            for channel in range(channels):
                values[row, column, channel] += up * values[row - 1, column, channel]
                values[row, column, channel] /= pivot
    for row in range(height - 2, -1, -1):
        for column in range(width):
            for channel in range(channels):
                values[row, column, channel] += carried[row, column] * values[row + 1, column, channel]


def spread(values: Floats, weight: Floats, guide: Floats, reach: float, contrast: float) -> tuple[Floats, Floats]:
    """The weighted mean of `values` round each place, and the mean weight there.

    This is the fast global smoother of Min et al. (2014). It reaches about `reach` cells where `guide` (channels
    last) is flat, and less across steps in it of more than `contrast`.
    """
    sums = np.stack([values * weight, weight], -1).astype(np.float64)
    links = [np.exp(-np.sqrt((np.diff(g, axis=0) ** 2).mean(-1)) / contrast) for g in (guide, guide.swapaxes(0, 1))]
    for share in (16 / 21, 4 / 21, 1 / 21):  # later passes wipe out the streaks of earlier ones
        for link in links:
            _smooth_down(
                sums, np.ascontiguousarray(link * (share * reach**2 / 2), np.float64), np.zeros(sums.shape[:2])
            )
            sums = np.ascontiguousarray(sums.swapaxes(0, 1))
    return (sums[..., 0] / np.maximum(sums[..., 1], 1e-300)).astype(np.float32), sums[..., 1].astype(np.float32)
