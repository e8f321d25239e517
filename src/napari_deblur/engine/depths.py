"""What goes with a defocus that changes from place to place: the part of a subject to keep, and the ladder of disks."""

import math
from dataclasses import replace

import numpy as np
from scipy import ndimage

from ..estimation.blur import GENTLE, SOFT
from ..estimation.blur_map import BlurMap
from ..imaging.arrays import Mask, whole
from ..imaging.resample import reduce
from ..imaging.thumbnail import repeat
from ..model.blur_field import Blur, BlurField
from ..model.psf import PSF, Disk

# Diameters are the blur map's.
_SLIGHT = 2.3
_MOST = 0.9  # the quantile that stands for the softest parts
_DEEP = 2.4  # a subject whose softest parts are this many times wider than its sharper ones reaches out of focus
_SLOPING, _NEAR = 1.7, 3.0  # so does one with this ratio, if the background is within the second of its softest parts
_IN_FOCUS, _BEYOND = 2.1, 1.4  # it is then kept up to this diameter, or up to this multiple of its sharper parts'
_SOFT_SUBJECT, _APART = 4.5, 2.5  # a softer one only if the background is this many times softer still

_RATIO = 1.22  # between the ladder's diameters
_NARROWEST = 3.5
_CAUTION = 0.9  # of the mapped diameter; too large a disk costs far more than too small a one
_SMOOTHING = 4  # the sigma, in cells, over which the map's noise is averaged
_RARE = 0.004  # of the area: a diameter with less is served by its neighbour


def is_soft(local: BlurMap) -> bool:
    """Whether enough of a photo is out of focus, however slightly, to be worth restoring."""
    return local.quantile(0.5) > _SLIGHT or local.quantile(_MOST) > _NARROWEST


def typical_disk(local: BlurMap) -> Disk:
    """A disk that stands for a photo whose spectrum shows none."""
    return Disk(max(local.quantile(0.5), _SLIGHT), SOFT)


def in_focus(subject: Mask, local: BlurMap, rescues: bool) -> Mask:
    """A subject that was found, less its parts that lie outside its plane of focus.

    If the user `rescues` soft things, one that missed focus altogether is given up too.
    """
    own, rest = local.without(~subject), local.without(subject)
    if not own.confidence.any():
        return subject
    sharper = own.quantile(0.3)
    stands_out = sharper < _SOFT_SUBJECT or rest.quantile(0.5) > _APART * own.quantile(0.5)
    softest = own.quantile(_MOST)
    if rescues or subject.all() or not stands_out:
        limit = _IN_FOCUS
    elif softest > (_SLOPING if rest.quantile(0.5) < _NEAR * softest else _DEEP) * sharper:
        limit = max(_IN_FOCUS, _BEYOND * sharper)
    else:
        return subject
    # Only the subject's own cells have a say, and none a loud one, or the background would eat into its outline.
    weight = own.confidence**2 + 1e-4 * (reduce(subject, local.step) > 0) + 1e-9
    votes = np.log(np.clip(local.diameter / limit, 1 / _BEYOND, _BEYOND)) * weight
    return subject & repeat(ndimage.gaussian_filter(votes, _SMOOTHING) < 0, local.step, subject.shape)


def ladder(field: BlurField, model_error: float | None, psfs: dict[int, PSF]) -> tuple[BlurField, Mask]:
    """The depths restored by ever wider disks whose weights blend, and the pixels that are too sharp for any."""
    assert field.depths is not None
    assert field.main is not None
    size = np.log(_CAUTION * np.clip(field.depths, 1, min(field.shape) / 4) / _NARROWEST) / math.log(_RATIO)
    size = ndimage.gaussian_filter(size, _SMOOTHING)
    shares = np.bincount(np.maximum(np.rint(size) + 1, 0).astype(np.intp).ravel())[1:] / size.size
    used = np.flatnonzero(shares >= _RARE).tolist()
    rung = np.interp(size, [-1, *used], np.arange(len(used) + 1)).astype(np.float32)
    doubts, blurs = (field.main.noise, GENTLE if model_error is None else model_error), []
    for label, offset in enumerate(used, 1):
        psf = psfs.get(label, Disk(_NARROWEST * _RATIO**offset, SOFT))
        blurs.append(Blur(psf, *doubts, weight=np.maximum(1 - abs(rung - label), 0)))
    main = blurs[int(shares[used].argmax())] if blurs else None
    blurs += [blur for blur in field.blurs if blur.label is not None]
    sharp = field.sampled(rung, whole(field.shape)) <= 0
    stepped = replace(field, main=main, blurs=tuple(blurs), mixed=False, reads_foreground=False, trust=1.0)
    return stepped, sharp if field.labels is None else sharp & (field.labels == 0)
