"""The kernel and the tone curve that turn a known scene into a photo of it."""

from collections.abc import Iterable

import numpy as np
from scipy import fft, ndimage, signal

from ..imaging.arrays import Array, Floats, Mask, Shape, Window
from ..imaging.threads import allow_cancel, in_parallel
from ..imaging.thumbnail import block_means, factor_for, luma
from ..model.spectrum import WHITE, transfer
from ..model.tone import to_display, to_light

ROUGH_PIXELS = 500**2  # of the copies on which a whole photo's blur is looked at
ROUGH_REACH = 20  # the widest kernel's radius, in their pixels

_BORROWED = 0.15  # the weight of the mean window in each one's kernel, so that a blank window has one too
_STEPS = 80  # of accelerated projected gradients
_TAIL = 0.04  # of a kernel's peak; what is fainter is noise
_THINNING = 0.2  # of the neighbouring peak. Errors in the scene fatten a kernel, which would then over-sharpen.
_POWERS = (1, 0.78, 0.88, 1.13)  # they reach about as far as the next tone curve
_TOE = 0.055 * WHITE  # the offset in every tone curve


def kernels_between(scene: Floats, photo: Floats, weight: Floats, reach: int, windows: list[Window]) -> list[Floats]:
    """For each window of two planes of light, the least-squares kernel of radius `reach` that is nowhere negative."""
    equations = in_parallel(lambda at: _equations(scene[at], photo[at], weight[at], reach), windows)
    auto, cross = (_BORROWED * np.mean(terms, axis=0) for terms in zip(*equations, strict=True))
    return in_parallel(lambda own: _solved(own[0] + auto, own[1] + cross), equations)


def central(spectrum: Array, shape: Shape, reach: int) -> Floats:
    """The inverse of `transfer`, as far as `reach` from the centre."""
    lags = np.arange(-reach, reach + 1)
    return fft.irfft2(spectrum, shape).take(lags, 0, mode="wrap").take(lags, 1, mode="wrap")


def _equations(scene: Floats, photo: Floats, weight: Floats, reach: int) -> tuple[Floats, Floats]:
    """The normal equations, in gradients: the scene's autocorrelation, and its correlation with the photo."""
    shape = tuple(fft.next_fast_len(n + reach, real=True) for n in scene.shape)
    inside = np.pad(weight[reach:-reach, reach:-reach], reach)
    weight = ndimage.uniform_filter(inside, reach | 1, mode="constant") * weight
    auto = cross = np.zeros((), np.complex64)
    for axis in (0, 1):
        gradients = (np.diff(x, axis=axis, append=x.take([-1], axis)) for x in (scene, photo))
        ours, theirs = (fft.rfft2(x * weight, shape) for x in gradients)
        auto, cross = auto + ours * ours.conj(), cross + theirs * ours.conj()
    # Each is divided by the weight's overlap with itself, or the kernel's far parts would count for less.
    overlap = central(abs(fft.rfft2(weight, shape)) ** 2, shape, 2 * reach) + 1e-6
    overlap = np.maximum(overlap / overlap.max(), 0.5)
    return central(auto, shape, 2 * reach) / overlap, central(cross, shape, reach) / overlap[reach:-reach, reach:-reach]


def _solved(auto: Floats, cross: Floats) -> Floats:
    shape, side = (fft.next_fast_len(len(auto), real=True),) * 2, len(cross)
    power = transfer(auto, shape).real
    kernel, support, stride = np.zeros_like(cross), np.ones(cross.shape, bool), 1 / (abs(power).max() + 1e-20)
    for _ in range(2):  # the second time without the faint tails
        ahead = kernel
        for step in range(_STEPS):
            allow_cancel()
            slope = cross - fft.irfft2(power * fft.rfft2(ahead, shape), shape)[:side, :side]
            last, kernel = kernel, np.maximum(ahead + stride * slope, 0) * support
            ahead = kernel + step / (step + 3) * (kernel - last)
        smooth = ndimage.gaussian_filter(kernel, 1)
        support &= smooth > _TAIL * smooth.max()
    kernel = np.maximum(kernel - _THINNING * ndimage.maximum_filter(kernel, 3), 0)
    return kernel / kernel.sum() if kernel.any() else np.pad(np.ones((1, 1), np.float32), side // 2)


def steepened(values: Floats, power: float) -> Floats:
    """Working values whose light, under any tone curve, is that of `values` to this `power`."""
    if power == 1:
        return values
    return np.maximum(values / (WHITE + _TOE) + _TOE / (WHITE + _TOE), 0) ** power * (WHITE + _TOE) - _TOE


def power_between(scene: Floats, photos: Iterable[tuple[Floats, Mask]], tone: str) -> float:
    """The power for `steepened` under which blurs of a scene best explain the known parts of some photos.

    No camera's curve is exactly one of ours. Two different blurs of one scene tell it more finely than one photo can.
    """
    if tone == "linear":
        return 1
    factor = factor_for(scene.shape, ROUGH_PIXELS)
    scene = block_means(luma(scene), factor)
    small = [(block_means(luma(photo), factor), block_means(known, factor) == 1) for photo, known in photos]
    reach = min(ROUGH_REACH, min(scene.shape) // 6)

    def misfit(power: float) -> float:
        light, total = to_light(steepened(scene, power), tone), 0.0
        for photo, known in small:
            seen = to_light(steepened(photo, power), tone)
            kernel = _solved(*_equations(light, seen, known.astype(np.float32), reach))
            error = steepened(to_display(signal.fftconvolve(light, kernel, "same"), tone), 1 / power) - photo
            error -= ndimage.uniform_filter(error, 2 * reach + 1)  # a change of exposure
            total += float(abs(error * known)[reach:-reach, reach:-reach].sum())
        return total

    return min(_POWERS, key=misfit)
