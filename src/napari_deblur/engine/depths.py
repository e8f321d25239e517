"""The field of a photo whose defocus changes from place to place."""

import math
from dataclasses import replace

import numpy as np
from scipy import ndimage

from ..estimation import BlurEstimate
from ..estimation.blur_map import BlurMap
from ..estimation.estimate import SURE
from ..estimation.ripples import extent
from ..imaging.arrays import Floats, Mask, Window, whole
from ..imaging.thumbnail import block_means, repeat
from ..model.blur_field import Blur, BlurField
from ..model.psf import PSF, Disk
from .analyse import Analysis
from .recipe import Recipe, is_auto

# All were chosen on real scenes of several depths, against their sharp twins. Diameters are the blur map's.
_SLIGHT, _PLAIN = 2.3, 3.5  # a photo is soft if half of it is wider than the first, or a quarter than the second
_ALIKE = 0.22  # the logarithm of the ratio within which two diameters are one depth
_ONE_DEPTH, _MAIN_DEPTH = 0.85, 0.7  # of the background at one depth; the second is enough for a sure disk to take part
_LIKELY = 0.5  # the confidence of a disk that is sure enough for that
_FLAT = (0.035, 0.055), (0.87, 0.98)  # by a disk's model error, the share for one blur behind a subject that was found
_CERTAIN, _TRUE, _EXACT = 0.9, 0.065, 0.025  # a confidence and two model errors that speak for one true disk
_PROVEN = 0.99  # the confidence from which exact rings overrule the map, which misreads lattices and flat colour
_PANNED = 0.08  # the model error up to which a shake behind a sharp subject is believed
_COVERED = 1.4  # of a shake's extent; on real shake the map reads under 1
_DEEP = 2.4  # a subject whose softest parts are this many times wider than its sharper ones reaches out of focus
_SLOPING, _NEAR = 1.7, 3.0  # so does one with this ratio, if the background is within the second of its softest parts
_IN_FOCUS, _BEYOND = 2.1, 1.4  # it is then kept up to this diameter, or up to this multiple of its sharper parts'
_SOFT_SUBJECT, _APART = 4.5, 2.5  # a softer one only if the background is this many times softer still
_DOUBTFUL, _CAUTIOUS = 0.45, 0.6  # the map's mean confidence under which only this share of the change is taken

_RATIO = 1.22  # between the ladder's diameters
_NARROWEST = 3.5
_CAUTION = 0.9  # of the mapped diameter; too large a disk costs far more than too small a one
_SOFTNESS, _MODEL_ERROR = 0.08, 0.12
_LEAST_ERROR = 0.07  # of a disk that stands for several depths
_SMOOTHING = 4  # the sigma, in cells, over which the map's noise is averaged
_PARTNER = (7, 12), (0, 0.5)  # by diameter, the ladder's weight beside the depth network
_UNREAD = 0.55, 0.75  # of a disk's diameter: sharper places are hidden from it, and have their full weight
_TOO_WIDE = 1.5, 2.2  # of a disk's diameter: where its weight fades out
_LEAST_DISK = 7.7  # a narrower disk adds nothing to the network
_RARE = 0.004  # of the area: a diameter with less is served by its neighbour
_LEAST_PART = 0.008  # the mean weight under which a disk beside the network is not worth its time


def may_vary(recipe: Recipe, analysis: Analysis) -> bool:
    """Whether the recipe leaves room for a blur that changes with depth, and there is a map to tell it by."""
    left_open = recipe.psf is None and recipe.kind == "auto" and is_auto(recipe.blur_field)
    return left_open and recipe.model_error != 0 and analysis.uses_networks


def may_mix(recipe: Recipe) -> bool:
    """Whether the recipe asks for no method that the depth network would take the place of."""
    return recipe.restorer == Recipe.restorer and recipe.extension == Recipe.extension and recipe.model_error != 0


def is_soft(local: BlurMap) -> bool:
    """Whether enough of a photo is out of focus, however slightly, to be worth restoring."""
    return bool(local.confidence.any()) and (local.quantile(0.5) > _SLIGHT or local.quantile(0.75) > _PLAIN)


def typical_disk(local: BlurMap) -> Disk:
    """A disk that stands for a photo whose spectrum shows none."""
    return Disk(max(local.quantile(0.5), _SLIGHT), _SOFTNESS)


def _agreement(local: BlurMap) -> float:
    """The share that lies at the commonest depth."""
    distance = abs(np.log(np.maximum(local.diameter, 1) / local.quantile(0.5)))
    return float(np.average(distance < _ALIKE, weights=local.confidence**2 + 1e-12))


def _covers(estimate: BlurEstimate, local: BlurMap) -> bool:
    """Whether a fitted kernel is wide enough for the softer parts. If not, it is only the plane of focus's own blur."""
    assert estimate.kernel is not None
    return not local.confidence.any() or local.quantile(0.75) < _COVERED * extent(estimate.kernel)


def has_one_blur(estimate: BlurEstimate, analysis: Analysis, found: Mask | None) -> bool:
    """Whether the estimate explains all of the photo but the user's mask, or the subject that was `found`."""
    if estimate.psf is None:
        return False
    if estimate.refined:
        # A camera that shook leaves nothing sharp, and the bars of a fence can pass for its streaks.
        return estimate.model_error < _PANNED or (found is None and _covers(estimate, analysis.blur_map))
    sure, certain = estimate.confidence >= SURE, estimate.confidence > _CERTAIN
    if not isinstance(estimate.psf, Disk):
        return found is None or certain  # a backdrop's folds can pass for a movement
    exact, true = estimate.model_error < _EXACT, estimate.model_error < _TRUE
    if sure and found is None and (exact or (certain and true and analysis.mask is not None)):
        return True
    if (exact and estimate.confidence > _PROVEN) or not (local := analysis.blur_map.without(found)).confidence.any():
        return True
    # Ground that runs from a subject into the distance is a small part of the background, and a disk spoils it.
    enough = _ONE_DEPTH if found is None else np.interp(estimate.model_error, *_FLAT)
    return sure and (certain or true) and bool(_agreement(local) >= enough)


def in_focus(subject: Mask, local: BlurMap, rescues: bool) -> Mask:
    """A subject that was found, less its parts that lie outside its plane of focus.

    If the user `rescues` soft things, one that missed focus altogether is given up too.
    """
    own, rest = local.without(~subject), local.without(subject)
    if not own.confidence.any():
        return subject
    sharper = own.quantile(0.3)
    stands_out = sharper < _SOFT_SUBJECT or rest.quantile(0.5) > _APART * own.quantile(0.5)
    softest = own.quantile(0.9)
    if rescues or subject.all() or not stands_out:
        limit = _IN_FOCUS
    elif softest > (_SLOPING if rest.quantile(0.5) < _NEAR * softest else _DEEP) * sharper:
        limit = max(_IN_FOCUS, _BEYOND * sharper)
    else:
        return subject
    # Only the subject's own cells have a say, and none a loud one, or the background would eat into its outline.
    weight = own.confidence**2 + 1e-4 * (block_means(subject, local.step) > 0) + 1e-9
    votes = np.log(np.clip(local.diameter / limit, 1 / _BEYOND, _BEYOND)) * weight
    return subject & repeat(ndimage.gaussian_filter(votes, _SMOOTHING) < 0, local.step, subject.shape)


def _rungs(field: BlurField, model_error: float, psfs: dict[int, PSF]) -> tuple[tuple[Blur, ...], Floats]:
    """Ever wider disks whose weights blend; and each cell's place among them, which is 0 if it is too sharp for any."""
    assert field.depths is not None
    assert field.main is not None
    size = np.log(_CAUTION * np.clip(field.depths, 1, min(field.shape) / 4) / _NARROWEST) / math.log(_RATIO)
    size = ndimage.gaussian_filter(size, _SMOOTHING)
    shares = np.bincount(np.maximum(np.rint(size) + 1, 0).astype(np.intp).ravel())[1:] / size.size
    used = np.flatnonzero(shares >= _RARE).tolist()
    rung = np.interp(size, [-1, *used], np.arange(len(used) + 1)).astype(np.float32)
    disks = (psfs.get(label, Disk(_NARROWEST * _RATIO**offset, _SOFTNESS)) for label, offset in enumerate(used, 1))
    weights = (np.maximum(1 - abs(rung - label), 0) for label in range(1, len(used) + 1))
    blurs = (Blur(psf, field.main.noise, model_error, weight=w) for psf, w in zip(disks, weights, strict=True))
    return tuple(blurs), rung


def mixed(field: BlurField, local: BlurMap, estimate: BlurEstimate, subject: Mask | None) -> BlurField:
    """The depth network everywhere, and disks beside it, because the two err in different ways.

    That is the `estimate`'s disk if the background is nearly at one depth, and else the wider part of the ladder.
    """
    trust = _CAUTIOUS if local.confidence[local.confidence > 0].mean() < _DOUBTFUL else 1.0
    size = ndimage.gaussian_filter(local.diameter, _SMOOTHING / 2)
    disk = field.main if isinstance(estimate.psf, Disk) and not estimate.refined else None
    enough = _MAIN_DEPTH if estimate.confidence > _LIKELY else _ONE_DEPTH
    if disk is not None and disk.diameter > _LEAST_DISK and _agreement(local.without(subject)) >= enough:
        disk = replace(disk, model_error=max(disk.model_error, _LEAST_ERROR))
        shares = [(disk, _PARTNER[1][1] * np.interp(size / disk.diameter, _TOO_WIDE, (1, 0)))]
    else:
        rungs = (blur for blur in _rungs(field, _MODEL_ERROR, {})[0] if blur.diameter > _PARTNER[0][0])
        shares = [(blur, blur.weight * np.interp(size, *_PARTNER)) for blur in rungs]
    blurs = []
    for blur, share in shares:
        weight = trust * share * np.interp(local.diameter / blur.diameter, _UNREAD, (0, 1))
        if weight.mean() > _LEAST_PART:
            blurs.append(replace(blur, weight=weight.astype(np.float32)))
    return replace(field, blurs=tuple(blurs), mixed=True, trust=trust)


def too_sharp(field: BlurField, blur: Blur, window: Window) -> Mask:
    """What a disk of a mixed field may not read, because an edge that is sharper than the disk allows would ring."""
    return field.diameter_in(window) < _UNREAD[0] * blur.diameter


def ladder(field: BlurField, model_error: float | None, psfs: dict[int, PSF]) -> tuple[BlurField, Mask]:
    """The depths restored disk by disk alone, and the pixels that are too sharp for any."""
    blurs, rung = _rungs(field, _MODEL_ERROR if model_error is None else model_error, psfs)
    main = max(blurs, key=lambda blur: 0 if blur.weight is None else blur.weight.sum(), default=None)
    blurs += tuple(blur for blur in field.blurs if blur.label is not None)
    sharp = field.sampled(rung, whole(field.shape)) <= 0
    stepped = replace(field, main=main, blurs=blurs, mixed=False, reads_foreground=False, trust=1.0)
    return stepped, sharp if field.labels is None else sharp & (field.labels == 0)
