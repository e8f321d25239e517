"""A smooth first guess for less than the cost of one FFT: average down a pyramid, and relax on the way back up."""

import numpy as np

from ..imaging.arrays import Floats, Mask
from ..imaging.threads import compiled

_SWEEPS = 3  # per level; more no longer save a step of conjugate gradients


@compiled
def _halve(values: Floats, known: Mask) -> tuple[Floats, Mask]:
    height, breadth = values.shape
    means = np.zeros(((height + 1) // 2, (breadth + 1) // 2), np.float32)
    seen = np.zeros(means.shape, np.bool_)
    for row in range(means.shape[0]):
        a, b = 2 * row, min(2 * row + 1, height - 1)
        for column in range(means.shape[1]):
            c, d = np.uint32(2 * column), np.uint32(min(2 * column + 1, breadth - 1))
            count = (
                np.float32(known[a, c]) + np.float32(known[a, d]) + np.float32(known[b, c]) + np.float32(known[b, d])
            )
            if count:
                upper = values[a, c] * known[a, c] + values[a, d] * known[a, d]
                means[row, column] = (upper + values[b, c] * known[b, c] + values[b, d] * known[b, d]) / count
                seen[row, column] = True
    return means, seen


@compiled
def _relax(values: Floats, known: Mask, coarse: Floats) -> None:
    height, breadth = values.shape
    rows, columns = np.nonzero(~known)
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
        _relax(values, known, fill_quickly(*_halve(values, known)))
    return values
