"""Fit a kernel of any shape to a photo's strong edges.

From coarse to fine, a cartoon of the scene (few gradients; Xu, Zheng and Jia 2013) alternates with the non-negative
kernel that best turns its gradients into the photo's. The constants were chosen together, on simulated photos with
recorded camera shake. Gradients are scaled to a mean square of one.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from ..imaging.arrays import Array, Floats, Shape
from ..imaging.threads import allow_cancel
from ..model.spectrum import frequencies, transfer

GROWTH = math.sqrt(2)  # from one size to the next
ROUGH_REACH, _ROUGH_LEVELS = 9.2, 4  # in pixels; that many levels up, a kernel is small enough to find from any start
_LEAST_SIDE = 48  # a smaller copy has so few edges that the kernel copies the scene
_ROOM, _WIDEST_REACH = 1.15, 30  # a kernel may grow by this factor at each level, up to this many pixels
_CELL, _TILE = 16, 128  # tiles are made of cells, and include a margin for the kernel
_AREAS = 20_000, 36_000, 60_000  # pixels fitted at the coarse sizes, at the fine ones, and in the last pass
_ROUNDS, _LAST_ROUNDS = 7, 3
_LEAST_PRICE = 0.2  # of one gradient of the cartoon, in the last pass
_COUPLINGS = np.geomspace(0.02, 2, 6).tolist()  # of half-quadratic splitting
_KERNEL_STEPS = 20
_DAMPING, _SMOOTHING, _SPARSITY = 0.05, 0.03, 0.015  # penalties on the kernel, as shares of the edges' energy
_FAINT, _STRAY = 0.02, 0.03  # dropped: values under this share of the peak, and islands under this share of the light
# A shake is a thin path: for each pixel of its side, a rough kernel lights at most the first, and a finer the second.
_THIN, _THICK = 3, 6
_DARK = 0.02  # light under which edges are not amplified further


@dataclass(frozen=True, eq=False)
class _Edges:
    """A stack of tiles: the photo's two gradients in each, and 1 where they are known."""

    gradients: Floats
    known: Floats


def _shrunk(light: Floats) -> Floats:
    shape = tuple(int((n - 1) / GROWTH) + 1 for n in light.shape)
    smooth = ndimage.gaussian_filter(light, 0.45, radius=1)
    return ndimage.affine_transform(smooth, np.full(2, GROWTH), output_shape=shape, order=1)


def _best_edges(light: Floats, reach: int, area: int) -> _Edges | None:
    if min(light.shape) < 3 * reach:
        return None
    gradients = np.stack([np.diff(light, axis=0)[:, :-1], np.diff(light, axis=1)[:-1]])
    known = np.isfinite(gradients).all(axis=0)
    # A coarse copy of a wide blur has no pixels to spare, so the last cells are filled up, not dropped.
    beyond = [(0, -n % _CELL) for n in known.shape]
    gradients, known = np.pad(gradients, [(0, 0), *beyond]), np.pad(known, beyond)
    rows, columns = (n // _CELL for n in known.shape)
    span = min(rows, (_TILE - 2 * reach) // _CELL), min(columns, (_TILE - 2 * reach) // _CELL)
    if min(span) < 1:
        return None
    # Photon noise grows with the root of the light; the divisor is smooth, so that it leaves the blur as it is.
    around = np.clip(np.nan_to_num(np.pad(light[:-1, :-1], beyond, "edge"), nan=1), 0, None)
    around = ndimage.uniform_filter(ndimage.uniform_filter(around, 2 * reach + 1), 2 * reach + 1)
    gradients = np.where(known, gradients, 0) / np.sqrt(around + _DARK)
    # Slanted edges are worth most, because upright and level ones are plentiful and show only two views of the kernel.
    slanted = abs(gradients[0] * gradients[1])
    worth = np.sqrt(slanted.reshape(rows, _CELL, columns, _CELL).sum(axis=(1, 3)))
    margins = [(0, fft.next_fast_len(n * _CELL + 2 * reach, real=True) - n * _CELL) for n in span]
    tiles, masks = [], []
    for _ in range(max(1, round(area / (math.prod(span) * _CELL**2)))):
        totals = sliding_window_view(worth, span).sum(axis=(2, 3))
        if not totals.any():
            break
        top, left = np.unravel_index(totals.argmax(), totals.shape)
        cells = worth[top : top + span[0], left : left + span[1]]
        window = np.s_[..., top * _CELL : (top + span[0]) * _CELL, left * _CELL : (left + span[1]) * _CELL]
        fresh = known[window] & (cells > 0).repeat(_CELL, 0).repeat(_CELL, 1)
        tiles.append(np.pad(gradients[window] * fresh, [(0, 0), *margins]))
        masks.append(np.pad(fresh, margins)[None])
        cells[:] = 0
    if not tiles:
        return None
    stack, weight = np.array(tiles, np.float32), np.array(masks, np.float32)
    return _Edges(stack / math.sqrt(np.square(stack).sum() / (2 * weight.sum())), weight)


def _laplacian(shape: Shape) -> Floats:
    vertical, horizontal = frequencies(shape)
    return 4 - 2 * np.cos(2 * math.pi * vertical) - 2 * np.cos(2 * math.pi * horizontal)


def _gathered(gradients: Floats) -> Array:
    """The spectrum of the adjoint of taking gradients."""
    down, across = gradients[:, 0], gradients[:, 1]
    return fft.rfft2(np.roll(down, 1, 1) - down + np.roll(across, 1, 2) - across)


def _cartoon(gradients: Floats, response: Array, price: float) -> Floats:
    """The few gradients of a scene that, blurred, has about these."""
    shape = gradients.shape[2:]
    laplacian = _laplacian(shape)
    laplacian[0, 0] = 1
    weight = (4 + laplacian) / 5  # both values and gradients count
    data, gain = _gathered(gradients) * (response.conj() * weight / laplacian), abs(response) ** 2 * weight
    kept = np.zeros_like(gradients)
    for step, coupling in enumerate(_COUPLINGS):
        pull = data + coupling * _gathered(kept) if step else data
        scene = fft.irfft2(pull * (1 / (gain + coupling * laplacian)), shape, overwrite_x=True)
        np.subtract(np.roll(scene, -1, 1), scene, out=kept[:, 0])
        np.subtract(np.roll(scene, -1, 2), scene, out=kept[:, 1])
        kept *= (kept[:, 0] ** 2 + kept[:, 1] ** 2 > price / coupling)[:, None]
    return kept


def _at_lags(spectrum: Array, shape: Shape, reach: int) -> Floats:
    lags = np.arange(-reach, reach + 1)
    return fft.irfft2(spectrum, shape)[np.ix_(lags % shape[0], lags % shape[1])]


def _better_kernel(kernel: Floats, scene: Array, misfit: Floats, sparsity: float) -> Floats:
    """Lessen the misfit of the cartoon whose spectrum is `scene`, by accelerated projected gradient steps."""
    reach, shape, left = len(kernel) // 2, misfit.shape[2:], fft.rfft2(misfit)
    # Frequencies that the cartoon explains badly count less. Otherwise the scene's texture leaks into the kernel.
    unexplained = ndimage.uniform_filter((abs(left) ** 2).sum(axis=(0, 1)), 5, mode=("wrap", "mirror"))
    trust = 1 / (unexplained / (unexplained.mean() + 1e-12) + 0.2)
    correlation = _at_lags((abs(scene) ** 2).sum(axis=(0, 1)) * trust, shape, 2 * reach)
    energy = float(correlation.max())
    if energy <= 0:
        return kernel
    grid = (fft.next_fast_len(len(correlation), real=True),) * 2

    def filtered(values: Floats, response: Floats) -> Floats:
        return fft.irfft2(fft.rfft2(values, grid) * response, grid)[: len(kernel), : len(kernel)]

    penalty = energy * (_DAMPING + _SMOOTHING * _laplacian(grid))
    curvature = transfer(correlation, grid).real + penalty
    downhill = _at_lags((scene.conj() * left).sum(axis=(0, 1)) * trust, shape, reach)
    downhill -= filtered(kernel, penalty) + sparsity * energy * kernel.max()
    new = ahead = kernel
    for step in range(_KERNEL_STEPS):
        last, new = new, np.maximum(ahead + (downhill - filtered(ahead - kernel, curvature)) / curvature.max(), 0)
        ahead = new + step / (step + 3) * (new - last)
    return new if new.any() else kernel


def _tidied(kernel: Floats, faint: float, stray: float = _STRAY) -> Floats:
    islands, _ = ndimage.label(kernel > faint * kernel.max(), np.ones((3, 3)))
    light = np.bincount(islands.ravel(), kernel.ravel())
    light[0] = 0
    kept = kernel * (light >= min(stray * light.sum(), light.max()))[islands]
    return kept / kept.sum()


def prunings(kernel: Floats) -> Iterator[Floats]:
    """The kernel, then versions without its faint outliers, which may be a real tail or a pattern in the scene."""
    yield kernel
    for faint in (1.5 * _FAINT, 3 * _FAINT, 6 * _FAINT):
        kept = kernel * ndimage.binary_dilation(_tidied(kernel, faint, 3 * _STRAY) > 0)
        yield kept / kept.sum()


def _fitted(edges: _Edges, kernel: Floats, prices: Array, path: int | None) -> Floats:
    """The last pass, with no limit on the `path`, lets faint light back in, but only beside the shape that is found."""
    last = path is None
    shape, gradients = edges.known.shape[2:], edges.gradients
    near = ndimage.binary_dilation(kernel > 0, iterations=3) if last else True
    for price in prices.tolist():
        response = transfer(kernel, shape)
        scene = fft.rfft2(_cartoon(gradients, response, price))
        predicted = fft.irfft2(scene * response, shape)
        misfit = edges.known * (edges.gradients - predicted)
        gradients = predicted + misfit  # where the photo is unknown, the prediction stands in for it
        better = _better_kernel(kernel, scene, misfit, 0 if last else _SPARSITY) * near
        if path is not None:
            better *= better >= np.sort(better, axis=None)[-min(path * len(kernel), kernel.size)]
        kernel = _tidied(better, _FAINT / 2 if last else _FAINT) if better.any() else kernel
    return kernel


def squared(kernel: Floats) -> Floats:
    """A kernel of odd sides as a square that sums to one, with a little room to grow."""
    return np.pad(kernel / kernel.sum(), [((max(kernel.shape) - n) // 2 + 1,) * 2 for n in kernel.shape])


def _reach(kernel: Floats) -> float:
    return max(np.ptp(lit) for lit in np.nonzero(kernel)) / 2


def _regridded(kernel: Floats, zoom: float, reach: int) -> Floats:
    """Enlarged onto a square, and placed so that a faint tail has room to grow."""
    ends = np.array([lit.min() + lit.max() for lit in np.nonzero(kernel)]) / 2
    corner = (ends + ndimage.center_of_mass(kernel)) / 2 - reach / zoom
    new = ndimage.affine_transform(
        kernel, np.full(2, 1 / zoom), corner, (2 * reach + 1,) * 2, order=1, mode="grid-constant"
    )
    return new / new.sum()


class Pyramid:
    """A photo's light at sizes that fall by `GROWTH` from each level to the next, and kernels fitted to it.

    `copy` gives a part of the light, reduced by a power of two: from about 0 to 1, with NaN where it may not be used.
    A kernel's `price` is that of one gradient of the cartoon, about 1. The higher, the fewer the edges that count.
    """

    def __init__(self, copy: Callable[[int], Floats]) -> None:
        self._copy = cache(copy)

    def _fitted(self, level: int, kernel: Floats, area: int, prices: Array, path: int | None) -> Floats | None:
        allow_cancel()
        light = self._copy(2 ** (level // 2))
        edges = _best_edges(_shrunk(light) if level % 2 else light, len(kernel) // 2, area)
        return None if edges is None else _fitted(edges, kernel, prices, path)

    def rough(self, level: int, price: float) -> Floats | None:
        """From nothing, a kernel that reaches up to `ROUGH_REACH` pixels at `level`. None if edges are lacking."""
        kernel: Floats | None = None
        side = min(self._copy(2 ** (level // 2)).shape) / GROWTH ** (level % 2)
        coarser = int(np.clip(math.log(side / _LEAST_SIDE, GROWTH), 1, _ROUGH_LEVELS))
        for above in range(coarser, -1, -1):
            start = np.outer(*2 * [np.array([1, 2, 1], np.float32) / 4]) if kernel is None else kernel
            start = _regridded(start, 1 if kernel is None else GROWTH, math.ceil(ROUGH_REACH / GROWTH**above))
            # A kernel that starts larger takes longer to unfold.
            rounds = _ROUNDS * (1 + (_ROUGH_LEVELS - coarser) * (kernel is None))
            kernel = self._fitted(level + above, start, _AREAS[0], np.geomspace(price, price / 4, rounds), _THIN)
        return kernel

    def finished(self, kernel: Floats, level: int, price: float) -> tuple[Floats, int]:
        """A rough kernel fitted at ever finer levels, until it is as large as can be fitted; and the level reached."""
        while level and (reach := math.ceil(_ROOM * GROWTH * _reach(kernel)) + 2) <= _WIDEST_REACH:
            prices = np.geomspace(price, price / 4, _ROUNDS - 2)
            if (finer := self._fitted(level - 1, _regridded(kernel, GROWTH, reach), _AREAS[1], prices, _THICK)) is None:
                break
            kernel, level = finer, level - 1
        last = self._fitted(level, kernel, _AREAS[2], np.full(_LAST_ROUNDS, _LEAST_PRICE), None)
        return kernel if last is None else last, level
