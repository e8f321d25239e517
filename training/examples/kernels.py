"""What the fit of a free kernel makes of shaken photos."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.random import Generator
from scipy import ndimage
from skimage.registration import phase_cross_correlation

from napari_deblur.estimation.free_kernel import GROWTH, ROUGH_REACH, Pyramid, squared
from napari_deblur.estimation.kernel_network import features
from napari_deblur.imaging.arrays import Array, Floats
from napari_deblur.imaging.resample import reduce, resize_kernel
from napari_deblur.model.psf import width

from ..simulator import lenses, movement, surfaces, tone
from ..simulator.camera import Camera, luminance
from ..simulator.drawings import log_uniform
from ..simulator.scenes import over, spread, with_margin
from ..simulator.stock import Stock

SIDE = 72
_PHOTO = 272


def _kernel(rng: Generator) -> Floats:
    size = log_uniform(rng, 4.5, 26)
    if (kind := rng.random()) < 0.06:
        pupil = lenses.pupil(rng, 1)
        return resize_kernel(pupil, min(size, 16) / width(pupil)).clip(0)
    kinds = movement.shaken, movement.steady, movement.flash, movement.double
    points = kinds[np.searchsorted([0.66, 0.76, 0.9], kind)](rng, size).points
    points = points - points.mean()
    return ndimage.gaussian_filter(
        np.pad(movement.trace(points * min(26 / abs(points).max(), 1)), 2), rng.uniform(0, 0.7)
    )


def _light(rng: Generator, stock: Stock, kernel: Floats) -> Floats:
    """Of a photo, as the estimator has it: under a curve that is nearly right, and unknown where it is clipped."""
    curve = tone.contrasty(rng, rng.random() ** 2) if rng.random() < 0.4 else tone.SRGB
    canvas, margin = with_margin(_PHOTO, len(kernel) // 2 + 2)
    layers = [surfaces.layer(rng, stock, canvas, curve, occluder=False)]
    if night := rng.random() < 0.2:
        surfaces.darken(rng, layers)
    lens, terms = lenses.lens(rng, canvas, 0.5, rng.uniform(0.2, 1)), [(1, lenses.transfer(kernel, canvas))]
    camera = Camera(curve, 0.7, rng.random() < 0.2, 1)
    grey = luminance(camera.photograph(rng, over(spread(layers[0], terms, lens, 0, margin), 0), _PHOTO).photo)
    burnt = ndimage.binary_dilation(grey > 0.8, iterations=4) if night and rng.random() < 0.7 else grey > 0.99
    return np.where(burnt & (burnt.mean() < 1 / 3), np.float32(np.nan), tone.SRGB.light(grey))


def _fit(rng: Generator, light: Floats, kernel: Floats) -> tuple[Floats, int] | None:
    """From nothing; or from a start that is roughly right, as one from a lamp's streak or an earlier fit is."""
    pyramid, price = Pyramid(lambda factor: reduce(light, factor)), rng.uniform(0.8, 1.8)
    if rng.random() < 0.55:
        start = squared(ndimage.gaussian_filter(kernel, rng.uniform(0, 1.2)))
        return pyramid.finished(start * (start > 0.05 * start.max()), 0, price)
    level = max(math.ceil(math.log(len(kernel) * rng.uniform(0.35, 0.6) / ROUGH_REACH, GROWTH)), 1)
    if (rough := pyramid.rough(level, price)) is None:
        return None
    return (rough, level) if rng.random() < 0.3 else pyramid.finished(rough, level, price)


def kernels(rng: Generator, stock: Stock) -> Sequence[Array]:
    """The network's input, and the true kernel over its peak, where it fits that best."""
    while True:
        kernel = _kernel(rng)
        if (fit := _fit(rng, _light(rng, stock, kernel), kernel)) and len(fit[0]) < SIDE and np.isfinite(fit[0]).all():
            break
    seen, true = features(fit[0], SIDE), features(resize_kernel(kernel, GROWTH ** -fit[1]), SIDE)[0]
    pair = (ndimage.gaussian_filter(x, 1) for x in (seen[0], true))
    shift = phase_cross_correlation(*pair, upsample_factor=8, normalization=None)[0]
    true = ndimage.shift(true * (true > 0.02 * bool(fit[1])), shift)
    return seen, (true * (true > 0.003))[None]
