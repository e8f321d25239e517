"""The first half of `decide`: which blur holds where, and what is left alone."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import ndimage

from ..estimation import BlurEstimate
from ..estimation.noise_level import noise_floor
from ..estimation.parts import weights
from ..imaging.arrays import Array, Mask, Shape, size_text, union, widen
from ..model.blur_field import Blur, BlurField
from ..model.noise import Noise, as_noise
from ..model.psf import PSF, Disk, as_kernel, identity
from ..restoration.depth_network import MODEL_ERROR
from . import depths
from .analyse import Analysis, Part
from .recipe import Recipe, is_auto
from .scene import NothingKnown

UNSURE_BELOW = 1 / 3  # the lowest third of the scale of confidence

_LEAST_AREA = 48**2  # of a region whose blur is to be estimated
_ROOM = 128  # pixels round a region's box, so that a thin one is still wider than its kernel
_MOST_NAMED = 5  # labels in one remark


@dataclass(frozen=True, eq=False)
class Finding:
    """A field, and the attributes of a `Plan` that come with it."""

    field: BlurField
    kept: Mask | None
    estimate: BlurEstimate | None = None
    remarks: tuple[str, ...] = ()
    unsure: bool = False

    def remarked(self, remark: str) -> "Finding":
        """With one more remark."""
        return replace(self, remarks=(*self.remarks, remark))


def find_field(recipe: Recipe, analysis: Analysis) -> Finding:
    """The field that the recipe gives, or else the one that it asks for."""
    if isinstance(given := recipe.blur_field, BlurField):
        main = None if given.main is None else given.main.psf
        if given.shape == analysis.source.shape and identity(recipe.psf) in (None, identity(main)):
            return _overridden(given, recipe, analysis)
        found = find_field(replace(recipe, blur_field="auto"), analysis)
        return found.remarked("The blur field was made for another size of photo or another psf, so it was not used.")
    if analysis.mask is not None and analysis.mask.all():
        raise ValueError("The foreground mask covers the whole image, so there is no background to deblur.")
    if recipe.regions is not None and not is_auto(recipe.regions):
        return _by_label(recipe, analysis)
    if not recipe.psfs or is_auto(recipe.regions):
        return _unlabelled(recipe, analysis)
    if recipe.psf is None:
        raise ValueError("The settings hold a blur for each region, so the regions must be given too (--regions).")
    return _unlabelled(recipe, analysis).remarked("No regions were given, so their blurs were not used.")


def _overridden(field: BlurField, recipe: Recipe, analysis: Analysis) -> Finding:
    """A noise or a model error that is not the main blur's own holds for every blur."""
    own, kept = field.main, analysis.subject
    if own is None:
        return Finding(field, kept)
    if field.mixed and depths.may_mix(recipe) and analysis.uses_networks:
        return Finding(_adjusted(field, recipe), kept, unsure=field.trust < 1)
    if field.mixed:
        field, sharp = depths.ladder(field, None, {})
        kept = union(kept, sharp)
    asked = {name: getattr(recipe, name) for name in ("noise", "model_error")}
    changes = {name: value for name, value in asked.items() if value not in (None, getattr(own, name))}
    blurs = tuple(replace(blur, **changes) for blur in field.blurs)
    return Finding(replace(field, main=replace(own, **changes), blurs=blurs), kept, unsure=field.trust < 1)


def _adjusted(field: BlurField, recipe: Recipe) -> BlurField:
    """A mixed field under the recipe's noise and model error. Each disk beside the network moves with them.

    A disk's own noise holds what it cannot explain of the other depths, and that part stays.
    """
    own = field.main
    assert own is not None
    noise = as_noise(own.noise if recipe.noise is None else recipe.noise).times(recipe.noise_gain)
    model_error = recipe.model_error or own.model_error
    if (float(noise), model_error) == (float(own.noise), own.model_error):
        return field

    def moved(blur: Blur) -> Blur:
        sigma = math.sqrt(max(float(blur.noise) ** 2 - float(own.noise) ** 2, 0) + noise.sigma**2)
        doubt = min(blur.model_error * model_error / own.model_error, 1)
        return replace(blur, noise=replace(as_noise(blur.noise), sigma=sigma), model_error=doubt)

    return replace(field, main=replace(own, noise=noise, model_error=model_error), blurs=tuple(map(moved, field.blurs)))


def _one_blur(recipe: Recipe, part: Part, psf: PSF | None) -> tuple[Blur | None, BlurEstimate | None]:
    """What the recipe leaves open is measured. There is no blur if the part is sharp or featureless."""
    noise, model_error, estimate = recipe.noise, recipe.model_error, None
    if psf is None or noise is None or model_error is None or (recipe.tone == "auto" and part.scene.curve_levels):
        estimate = part.estimate(recipe.kind, psf)
        psf = psf if psf is not None else estimate.kernel if estimate.refined else estimate.psf
        noise = estimate.noise if noise is None else noise
        model_error = estimate.model_error if model_error is None else model_error
    noise = noise if recipe.noise_gain == 1 else as_noise(noise).times(recipe.noise_gain)
    return None if psf is None else Blur(psf, noise, model_error), estimate


def _unlabelled(recipe: Recipe, analysis: Analysis) -> Finding:
    shape, subject = analysis.source.shape, analysis.subject
    if depths.may_vary(recipe, analysis) and (found := _many_depths(recipe, analysis)):
        return found
    if subject is not None and subject.all():
        return Finding(BlurField(shape), subject)
    blur, estimate = _one_blur(recipe, analysis.background, recipe.psf)
    if blur is None:
        return Finding(BlurField(shape), subject, estimate)
    if estimate is not None and estimate.parts and is_auto(recipe.blur_field):
        shares, step = weights(shape)
        blurs = (replace(blur, psf=psf, weight=share) for psf, share in zip(estimate.parts, shares, strict=True))
        return Finding(BlurField(shape, blur, tuple(blurs), step=step), subject, estimate)
    faint = estimate is not None and estimate.confidence < UNSURE_BELOW
    unsure = recipe.psf is None and (faint or _is_refused(recipe, analysis))
    return Finding(BlurField.uniform(shape, blur), subject, estimate, unsure=unsure)


def _is_refused(recipe: Recipe, analysis: Analysis) -> bool:
    return bool(analysis.refused) and recipe.is_checked and depths.may_vary(recipe, analysis)


def _many_depths(recipe: Recipe, analysis: Analysis) -> Finding | None:
    """None if the photo is sharp, or has one blur."""
    kept = analysis.subject
    found = kept if analysis.finds_subject and kept is not None and kept.any() else None
    if found is not None and found.all():
        if not depths.is_soft(analysis.depths):
            return None
        estimate = (part := analysis.everything).estimate(recipe.kind)
    else:
        estimate = (part := analysis.background).estimate(recipe.kind)
        rescues = found is not None and recipe.max_blur is not None
        if not rescues and not _is_refused(recipe, analysis) and depths.has_one_blur(estimate, analysis, found):
            return None
        if estimate.psf is None and not depths.is_soft(analysis.depths.without(found)):
            return None
    if estimate.ruled_out or not (local := analysis.depths).confidence.any():
        return None
    psf = estimate.psf if isinstance(estimate.psf, Disk) else depths.typical_disk(local)
    main = Blur(psf, estimate.noise, estimate.model_error)
    field = BlurField(local.shape, main, depths=local.diameter, step=local.step)
    if found is not None:
        kept = depths.in_focus(found, local, rescues=recipe.max_blur is not None)
    if is_auto(recipe.regions) or not depths.may_mix(recipe):
        noise = as_noise(estimate.noise if recipe.noise is None else recipe.noise).times(recipe.noise_gain)
        field, sharp = depths.ladder(replace(field, main=replace(main, noise=noise)), recipe.model_error, recipe.psfs)
        return Finding(field, union(kept, sharp), estimate)
    field = depths.mixed(field, local, estimate, found)
    floor = Noise(noise_floor(part.observation.grey) / part.scene.units.gain)
    field = replace(field, main=Blur(psf, floor, MODEL_ERROR), reads_foreground=analysis.finds_subject)
    return Finding(_adjusted(field, recipe), kept, estimate, unsure=field.trust < 1)


def _by_label(recipe: Recipe, analysis: Analysis) -> Finding:
    """Each region has its own blur. What has no label is kept, unless the labels only correct the automatic field."""
    shape = analysis.source.shape
    labels = _checked_labels(recipe.regions, shape)
    absent = sorted(set(recipe.psfs) - set(np.unique(labels).tolist()))
    if (covered := analysis.mask if recipe.corrects else analysis.subject) is not None:
        labels[covered] = 0
    names, places, areas = np.unique(labels, return_inverse=True, return_counts=True)
    boxes, blurs, small, sharp = ndimage.find_objects(places.reshape(shape) + 1), {}, [], []
    for label, box, area in zip(names.tolist(), boxes, areas.tolist(), strict=True):
        psf = recipe.psfs.get(label, recipe.psf)
        if label and psf is None and area < _LEAST_AREA:
            small.append(label)
        elif label:
            window = widen(box, _ROOM if psf is None else max(as_kernel(psf, shape).shape), shape)
            try:
                part = analysis.region(label, window, labels[window] == label)
                blur = _one_blur(recipe, part, psf)[0]
                part.free()
            except NothingKnown:
                blur = None
            if blur is None:
                sharp.append(label)
            else:
                blurs[replace(blur, label=label)] = area
    remarks = (
        *_about(small, "{} too small to estimate a blur in, and so left unchanged."),
        *_about(sharp, "{} sharp or featureless, and so left unchanged."),
        *_about(absent, "{} given a blur, but not among the labels."),
    )
    field = BlurField(shape, max(blurs, key=blurs.__getitem__, default=None), tuple(blurs), labels)
    kept = ~np.isin(labels, [blur.label or 0 for blur in blurs])
    if not recipe.corrects:
        return Finding(field, kept, remarks=remarks)
    rest = _unlabelled(replace(recipe, regions=None), analysis)
    if rest.field.main is not None:
        field = replace(rest.field, blurs=(*rest.field.blurs, *field.blurs), labels=labels)
        kept &= (labels != 0) | (False if rest.kept is None else rest.kept)
    return replace(rest, field=field, kept=kept, remarks=(*rest.remarks, *remarks))


def _about(labels: list[int], sentence: str) -> list[str]:
    if len(labels) < 2:
        return [sentence.format(f"Region {label} is") for label in labels]
    more = f" and {len(labels) - _MOST_NAMED} more" if len(labels) > _MOST_NAMED else ""
    return [sentence.format(f"Regions {', '.join(map(str, labels[:_MOST_NAMED]))}{more} are")]


def _checked_labels(regions: Any, shape: Shape) -> Array:
    labels = np.array(regions)
    if labels.ndim != 2:
        raise ValueError(f"The regions have 2 dimensions, but these have {labels.ndim}.")
    if labels.shape != shape:
        raise ValueError(f"The regions are {size_text(labels.shape)} px, but the image is {size_text(shape)} px.")
    if labels.dtype.kind == "b" or (
        labels.dtype.kind == "f" and np.array_equal(labels, np.rint(labels).clip(-1, 2**30))
    ):
        labels = labels.astype(np.int32)
    if labels.dtype.kind not in "iu" or labels.min() < 0:
        raise ValueError("The regions' labels must be whole numbers that are not negative.")
    if not labels.any():
        raise ValueError("No region is labelled, so there is nothing to deblur.")
    return labels
