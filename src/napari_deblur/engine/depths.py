"""The field of a photo whose defocus changes from place to place."""

import math
from dataclasses import replace

import numpy as np
from scipy import ndimage

from ..estimation import BlurEstimate
from ..estimation.blur_map import BlurMap
from ..imaging.arrays import Mask, whole
from ..model.blur_field import Blur, BlurField
from ..model.psf import Disk
from .analyse import Analysis
from .recipe import Recipe

# Tuned on real scenes of several depths, against their sharp twins.
_RATIO = 1.22  # between neighbouring diameters
_NARROWEST = 3.5
_CAUTION = 0.9  # of the mapped diameter; too large a disk costs far more than too small a one
_SOFTNESS, _MODEL_ERROR = 0.08, 0.12
_SMOOTHING = 4  # the sigma, in cells, over which the map's noise is averaged
_ONE_BLUR = 0.03  # a model error this small means that the whole background shares the estimate's rings
_RARE = 0.004  # of the area: a diameter with less is served by its neighbour


def has_one_blur(estimate: BlurEstimate, analysis: Analysis) -> bool:
    """Whether the estimate explains all of the background, or there is no map to do better with."""
    if estimate.refined or not isinstance(estimate.psf, Disk) or not analysis.uses_networks:
        return True
    return (estimate.confidence > 0.5 and estimate.model_error < _ONE_BLUR) or not analysis.blur_map.confidence.any()


def ladder(main: Blur, local: BlurMap, recipe: Recipe) -> tuple[BlurField, Mask]:
    """Ever wider disks whose weights blend, and the pixels that are too sharp for any."""
    weight = local.confidence**2 + 1e-4
    size = np.log(_CAUTION * np.clip(local.diameter, 1, min(local.shape) / 4) / _NARROWEST) / math.log(_RATIO)
    size = ndimage.gaussian_filter(size * weight, _SMOOTHING) / ndimage.gaussian_filter(weight, _SMOOTHING)
    shares = np.bincount(np.maximum(np.rint(size) + 1, 0).astype(np.intp).ravel())[1:] / size.size
    used = np.flatnonzero(shares >= _RARE)
    rung = np.interp(size, [-1, *used], np.arange(len(used) + 1)).astype(np.float32)
    blurs = tuple(
        Blur(
            recipe.psfs.get(label, Disk(_NARROWEST * _RATIO**offset, _SOFTNESS)),
            main.noise,
            _MODEL_ERROR if recipe.model_error is None else recipe.model_error,
            weight=np.maximum(1 - abs(rung - label), 0),
        )
        for label, offset in enumerate(used.tolist(), 1)
    )
    field = BlurField(local.shape, blurs[shares[used].argmax()] if blurs else None, blurs, step=local.step)
    return replace(field, depths=local.diameter), field.sampled(rung, whole(local.shape)) <= 0
