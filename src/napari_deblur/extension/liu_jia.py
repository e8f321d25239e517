"""The tile of Liu and Jia (2008): the photo G and three smooth blocks, ``[[G, B], [A, C]]``, that wrap round."""

from collections.abc import Iterator

import numpy as np
from scipy import linalg, ndimage
from scipy.sparse.linalg import LinearOperator, cg

from ..imaging.arrays import Array, Floats, Mask
from ..model.spectrum import Model
from .canvas import Canvas, Options, canvas_shape, place
from .padding import centred, doubled, filled

_BORDER, _WEIGHT = 10, 1.0  # the paper's α and λ
_SMOOTHING = 0.5  # the sigma of its Gaussian H, which it does not give; best of 0.5, 1 and 2 on Set12
_TOLERANCE, _MOST_STEPS = 1e-7, 50


def liu_jia(plane: Floats, known: Mask, model: Model, options: Options) -> Iterator[Canvas]:
    """The paper's tile, whose blocks are as large as the photo. A foreground is filled smoothly first."""
    return _tile(filled(plane, known), doubled(plane, known))


def liu_jia_small(plane: Floats, known: Mask, model: Model, options: Options) -> Iterator[Canvas]:
    """The smaller blocks that the paper suggests: only as wide as the other extensions' margins."""
    return _tile(filled(plane, known), place(plane, known, canvas_shape(plane.shape, model, options)))


def _tile(plane: Floats, canvas: Canvas) -> Iterator[Canvas]:
    (height, breadth), shape = plane.shape, canvas.values.shape
    tile = np.zeros(shape)
    tile[:height, :breadth] = ndimage.gaussian_filter(plane, _SMOOTHING, mode="nearest")
    # Each axis is either the photo's own span, or the gap after it with a border from the photo at both ends.
    rows, columns = (
        [(np.arange(n), 0), (np.arange(n - min(_BORDER, n), size + min(_BORDER, n)) % size, min(_BORDER, n))]
        for n, size in zip(plane.shape, shape, strict=True)
    )
    for (down, above), (across, beside) in ((rows[1], columns[0]), (rows[0], columns[1]), (rows[1], columns[1])):
        inside = np.s_[above : len(down) - above, beside : len(across) - beside]
        block = smoothest(tile[np.ix_(down, across)], above, beside)
        tile[np.ix_(down[inside[0]], across[inside[1]])] = block[inside]
        yield canvas
    tile[:height, :breadth] = plane
    yield centred(tile, canvas)


def smoothest(block: Array, rows: int, columns: int) -> Array:
    """Equation 4: least ``|Δx|² + λ·|x − block|²``, the second term over the outer `rows` and `columns` only."""
    vertical, horizontal = _border(len(block), rows), _border(block.shape[1], columns)
    weight = np.maximum(vertical[:, None], horizontal)
    # Without the cross term of Δ² the system separates, and is still within a factor of two of the true one.
    (first, down), (second, across) = _modes(vertical), _modes(horizontal)

    def system(flat: Array) -> Array:
        x = flat.reshape(block.shape)
        return ndimage.laplace(ndimage.laplace(x)) + weight * x

    def separable(flat: Array) -> Array:
        return down @ (down.T @ flat.reshape(block.shape) @ across / (first[:, None] + second)) @ across.T

    whole, nearly = (LinearOperator((block.size,) * 2, f, dtype=np.float64) for f in (system, separable))
    solution, _ = cg(whole, (weight * block).ravel(), rtol=_TOLERANCE, maxiter=_MOST_STEPS, M=nearly)
    return solution.reshape(block.shape)


def _border(length: int, depth: int) -> Array:
    index = np.arange(length)
    return _WEIGHT * (np.minimum(index, index[::-1]) < depth)


def _modes(weight: Array) -> tuple[Array, Array]:
    second_difference = ndimage.correlate1d(np.eye(len(weight)), [1.0, -2.0, 1.0])
    values, vectors = linalg.eigh(ndimage.correlate1d(second_difference, [1.0, -2.0, 1.0]) + np.diag(weight))
    return np.maximum(values, 1e-14), vectors  # rounding can make the least of them negative
