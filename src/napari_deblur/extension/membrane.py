"""A smooth first guess for less than the cost of one FFT: average down a pyramid, and relax on the way back up."""

import numpy as np

from ..imaging.arrays import Array, Floats, Mask, places
from ..imaging.resample import reduce
from ..imaging.threads import compiled

_SWEEPS = 3  # per level; more no longer save a step of conjugate gradients


@compiled
def _relax(values: Floats, rows: Array, columns: Array, coarse: Floats) -> None:
    height, breadth = values.shape
    for i in range(len(rows)):
        values[rows[i], columns[i]] = coarse[rows[i] // 2, columns[i] // 2]
    for _ in range(_SWEEPS):
        for i in range(len(rows)):
            row, column = rows[i], columns[i]
            # Index -1 wraps by itself, and so does one past the end once the length is taken off.
            vertical = values[row - 1, column] + values[row + 1 - height, column]
            values[row, column] = (vertical + values[row, column - 1] + values[row, column + 1 - breadth]) / 4


def fill_quickly(values: Floats, known: Mask) -> Floats:
    """A circular plane of finite values with its unknown pixels stretched, like a membrane, between the known ones."""
    values = values.copy()
    if known.any() and not known.all():
        weight = known.astype(np.float32)
        share = reduce(weight, 2)
        means = reduce(np.multiply(weight, values, out=weight), 2) / np.maximum(share, 0.25)
        _relax(values, *places(~known), fill_quickly(means, share > 0))
    return values
