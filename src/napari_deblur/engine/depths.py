"""A photo whose blur changes from place to place: restore it at a ladder of diameters, and blend."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from ..estimation import BlurEstimate
from ..estimation.blur import SHARP, SOFT
from ..estimation.blur_map import BlurMap
from ..imaging.arrays import Array, Floats, Window, bounds, widen, within
from ..model.psf import PSF, Disk
from .patch import change_of
from .plan import Plan, make_plan
from .planes import Tick
from .scene import Scene
from .settings import Settings

# Tuned on real scenes of several depths, against their sharp twins.
_RATIO = 1.22  # between neighbouring diameters
_CAUTION = 0.9  # of the mapped diameter; too large a disk costs far more than too small a one
_MODEL_ERROR = 0.12
_SMOOTHING = 4  # the sigma, in cells, over which the map's noise is averaged
_SAME_DEPTH = 0.3  # log diameters about this near the typical one are drawn halfway to it, as mostly noise
_MUCH_SHARPER = 3  # rungs
_ONE_BLUR = 0.03  # a model error this small means that the whole background shares the estimate's rings
_RARE = 0.004  # of the area: a diameter with less is served by its neighbour


@dataclass(frozen=True, eq=False)
class Ladder:
    """Plans for ever wider blurs, and which of them each place needs.

    Attributes
    ----------
    plans
        By label, from 1.
    rung
        For each cell of `step` pixels, a fractional label. It falls to 0 where the photo is sharp.
    """

    scene: Scene
    plans: dict[int, Plan]
    rung: Floats
    step: int

    def rungs(self, window: Window) -> Floats:
        """`rung` for each pixel of a window."""
        values = self.rung
        for axis, span in enumerate(window):
            last = values.shape[axis] - 1
            place = np.clip((np.arange(span.start, span.stop, dtype=np.float32) + 0.5) / self.step - 0.5, 0, last)
            below = place.astype(np.intp)
            low, high = values.take(below, axis), values.take(np.minimum(below + 1, last), axis)
            values = low + (high - low) * np.expand_dims(place % 1, 1 - axis)
        return values


def make_ladder(
    scene: Scene, settings: Settings, local: BlurMap, estimate: BlurEstimate, given: Mapping[int, PSF]
) -> Ladder | None:
    """The ladder for a blur map; None if one blur, or none, serves the whole photo better.

    `estimate` is of the whole background, and `settings` are the user's own. `given` replaces the blur of any label.
    """
    ringed = estimate.psf if isinstance(estimate.psf, Disk) and estimate.confidence > 0.5 else None
    if (
        not local.confidence.any()
        or estimate.refined
        or (estimate.psf is not None and not isinstance(estimate.psf, Disk))
    ):
        return None
    if ringed and estimate.model_error < _ONE_BLUR:
        return None
    weight = local.confidence**2 + 1e-4
    size = np.log(np.clip(local.diameter, 1, min(scene.source.shape) / 4))
    size = ndimage.gaussian_filter(size * weight, _SMOOTHING) / ndimage.gaussian_filter(weight, _SMOOTHING)
    typical = float(np.quantile(size, 0.5, weights=weight, method="inverted_cdf"))
    if ringed and not 0.8 < ringed.diameter / math.exp(typical) < 1.05:
        ringed = None  # the rings are those of a lesser part of the photo
    anchor = ringed.diameter if ringed else _CAUTION * math.exp(typical)
    size = size + (typical - size) / 2 * np.exp(-(((size - typical) / _SAME_DEPTH) ** 2))
    steps = (size - typical) / math.log(_RATIO)
    lowest = math.ceil(math.log(SHARP * 1.15 / anchor, _RATIO))
    shares = np.bincount(np.maximum(np.rint(steps) - lowest + 1, 0).astype(np.intp).ravel()) / steps.size
    used = np.flatnonzero(shares[1:] >= _RARE) + lowest
    if not len(used):
        return None
    rung = np.interp(steps, [lowest - 1, *used], np.arange(len(used) + 1)).astype(np.float32)
    plans = {}
    for label, offset in enumerate(used.tolist(), 1):
        psf, error = Disk(anchor * _RATIO**offset, SOFT), _MODEL_ERROR
        if ringed and offset == 0:
            psf, error = ringed, estimate.model_error
        error = error if settings.model_error is None else settings.model_error
        noise = estimate.noise if settings.noise is None else settings.noise
        plans[label] = make_plan(scene, replace(settings, psf=given.get(label, psf), noise=noise, model_error=error))
    return Ladder(scene, plans, rung, local.step)


def blend_window(ladder: Ladder, window: Window, tick: Tick) -> tuple[Array, Array]:
    """The finished pixels of a window, and the nearest label of each."""
    scene, shape = ladder.scene, ladder.scene.source.shape
    outer = widen(window, max(plan.overlap + plan.cell for plan in ladder.plans.values()), shape)
    inner = within(window, outer)
    pixels, rung = scene.source.read(outer), ladder.rungs(outer)
    planes = scene.units.planes(pixels, None if scene.hidden is None else scene.hidden[outer])
    wanted = np.where(np.isnan(planes[0][inner]), np.float32(0), rung[inner])
    total = np.zeros((len(planes), *wanted.shape), np.float32)
    for label, plan in ladder.plans.items():
        weight = 1 - abs(wanted - label)
        if not (weight > 0).any():
            continue
        box = bounds(weight > 0)
        rows, columns = (slice(s.start + i.start, s.stop + i.start) for s, i in zip(box, inner, strict=True))
        around = widen((rows, columns), plan.overlap, rung.shape)
        # On the whole photo's reduced grid, so that neighbouring tiles agree.
        top, left = (
            slice(max(s.start - (s.start + o.start) % plan.cell, 0), s.stop) for s, o in zip(around, outer, strict=True)
        )
        # A much sharper part would ring under this blur, so SPA replaces it. A softer one does no harm.
        part = np.where(rung[top, left] < label - _MUCH_SHARPER, np.float32(np.nan), planes[:, top, left])
        for sums, change in zip(total, change_of(plan, part, tick).planes, strict=True):
            sums[box] += np.maximum(weight[box], 0) * np.nan_to_num(change[within((rows, columns), (top, left))])
    total[0][wanted <= 0] = np.nan
    limits = next(iter(ladder.plans.values())).settings.value_range or scene.limits
    return scene.units.changed(pixels[inner], list(total), limits), np.ceil(wanted - 0.5).clip(wanted > 0).astype(
        np.uint8
    )
