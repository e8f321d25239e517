"""The kernel and the tone curve that turn a known scene into a photo of it."""

from collections.abc import Iterable
from itertools import combinations

import numpy as np
import scipy  # which loads its slow `signal` only when that is used
from scipy import fft, ndimage

from ..imaging.arrays import Array, Floats, Mask, Shape, Window
from ..imaging.resample import reduce
from ..imaging.threads import allow_cancel, in_parallel
from ..imaging.thumbnail import factor_for
from ..model.spectrum import WHITE, transfer
from ..model.tone import to_display, to_light

ROUGH_PIXELS = 500**2  # of the copies on which a whole photo's blur is looked at
ROUGH_REACH = 20  # the widest kernel's radius, in their pixels

_BORROWED = 0.15  # the weight of the mean window in each one's kernel, so that a blank window has one too
_SPARSITY = 0.08  # of the strongest correlation: the price of light while a kernel's shape is found
_LEVEL = 1.0  # times the mean power, above which frequencies all count alike
_STEPS = 40  # of accelerated projected gradients
_TAIL = 0.04  # of a kernel's peak; what is fainter is noise
_THINNING = 0.1  # of the neighbouring peak. Errors in the scene fatten a kernel, which would then over-sharpen.
_POWERS = (1, 0.76, 0.84, 0.92, 1.1, 1.2)  # they reach about as far as the next tone curve
_EVIDENT = 0.005  # the share of the misfit that another power must remove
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
    # The strongest frequencies, such as that of a page's lines, would say little and slow the solver.
    power = ndimage.uniform_filter(auto.real, 3, mode=("wrap", "mirror"))
    auto, cross = (x / (1 + power / (_LEVEL * power.mean() + 1e-20)) for x in (auto, cross))
    # Each is divided by the weight's overlap with itself, or the kernel's far parts would count for less.
    overlap = central(abs(fft.rfft2(weight, shape)) ** 2, shape, 2 * reach) + 1e-6
    overlap = np.maximum(overlap / overlap.max(), 0.5)
    return central(auto, shape, 2 * reach) / overlap, central(cross, shape, reach) / overlap[reach:-reach, reach:-reach]


def _solved(auto: Floats, cross: Floats) -> Floats:
    shape, side = (fft.next_fast_len(len(auto), real=True),) * 2, len(cross)
    power = transfer(auto, shape).real.clip(0)
    kernel, support, stride = np.zeros_like(cross), np.ones(cross.shape, bool), 1 / (power.max() + 1e-20)
    for price in (_SPARSITY * cross.max(), 0):  # the second time without the faint tails
        ahead = kernel
        for step in range(_STEPS):
            allow_cancel()
            slope = cross - price - fft.irfft2(power * fft.rfft2(ahead, shape), shape)[:side, :side]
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
    """The power for `steepened` under which aligned grey photos, each with its known pixels, are blurs of one scene.

    No camera's curve is exactly one of ours. Under the right one, a photo blurred by another's kernel equals that other
    blurred by its own. The `scene` only gives the kernels, since a restoration favours the curve that it was made with.
    """
    if tone == "linear":
        return 1
    factor = factor_for(scene.shape, ROUGH_PIXELS)

    def light(values: Floats, power: float) -> Floats:
        return reduce(to_light(steepened(values, power), tone), factor)

    sharp, seen = light(scene, 1), []
    reach = min(ROUGH_REACH, min(sharp.shape) // 6)
    for photo, known in photos:
        lights, weight = [light(photo, power) for power in _POWERS], reduce(known, factor) // 1
        seen.append((lights, weight, _solved(*_equations(sharp, lights[0], weight, reach))))
    misfits = np.zeros(len(_POWERS))
    for (ours, here, our_kernel), (theirs, there, their_kernel) in combinations(seen, 2):
        inside = ndimage.minimum_filter(here * there, reach + 1, mode="constant")
        for n, power in enumerate(_POWERS):
            pair = (
                scipy.signal.fftconvolve(x, k, "same") for x, k in ((ours[n], their_kernel), (theirs[n], our_kernel))
            )
            error = np.subtract(*(steepened(to_display(x, tone), 1 / power) for x in pair))
            misfits[n] += np.sum(abs(error - np.median(error)) * inside)
    misfits[0] *= 1 - _EVIDENT
    return _POWERS[misfits.argmin()]
