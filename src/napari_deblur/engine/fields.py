"""The first half of `decide`: which blur holds where, and what is left alone."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
from scipy import ndimage

from ..estimation import BlurEstimate
from ..estimation.estimate import UNSURE_BELOW
from ..imaging.arrays import Array, Shape, size_text, union, widen
from ..model.blur_field import Blur, BlurField
from ..model.noise import as_noise
from ..model.psf import PSF, as_kernel, identity
from .analyse import Analysis, Part
from .depths import ladder
from .proposals import Proposal, as_field, many_depths
from .recipe import Recipe, is_auto
from .scene import NothingKnown

Judge: TypeAlias = Callable[[Recipe, Analysis], Proposal]  # gives the best reading, as it was measured

_LEAST_AREA = 48**2  # of a region whose blur is to be estimated
_ROOM = 128  # pixels round a region's box, so that a thin one is still wider than its kernel
_MOST_NAMED = 5  # labels in one remark


def find_field(recipe: Recipe, analysis: Analysis, judge: Judge) -> Proposal:
    """The field that the recipe gives, or else the one that it asks for."""
    if isinstance(given := recipe.blur_field, BlurField):
        main = None if given.main is None else given.main.psf
        if given.shape == analysis.source.shape and identity(recipe.psf) in (None, identity(main)):
            return _obeying(Proposal(given, analysis.subject), recipe, analysis)
        found = find_field(replace(recipe, blur_field="auto"), analysis, judge)
        return found.remarked("The blur field was made for another size of photo or another psf, so it was not used.")
    if analysis.mask is not None and analysis.mask.all():
        raise ValueError("The foreground mask covers the whole image, so there is no background to deblur.")
    if recipe.regions is not None and not is_auto(recipe.regions):
        return _by_label(recipe, analysis, judge)
    if not recipe.psfs or is_auto(recipe.regions):
        return _unlabelled(recipe, analysis, judge)
    if recipe.psf is None:
        raise ValueError("The settings hold a blur for each region, so the regions must be given too (--regions).")
    return _unlabelled(recipe, analysis, judge).remarked("No regions were given, so their blurs were not used.")


def _obeying(found: Proposal, recipe: Recipe, analysis: Analysis) -> Proposal:
    """A proposal under the recipe's method, noise and model error. Each of its blurs moves with the main one."""
    field, own = found.field, found.field.main
    if own is None:
        return found
    noise = as_noise(own.noise if recipe.noise is None else recipe.noise).times(recipe.noise_gain)
    model_error = own.model_error if recipe.model_error is None else recipe.model_error
    usual = (recipe.restorer, recipe.extension) == (Recipe.restorer, Recipe.extension) and model_error
    if field.mixed and (is_auto(recipe.regions) or not (usual and analysis.uses_networks)):
        if found.estimate and recipe.noise is None:  # to a disk, what it cannot explain of other depths is noise too
            noise = found.estimate.noise.times(recipe.noise_gain)
        field, sharp = ladder(replace(field, main=replace(own, noise=noise)), recipe.model_error, recipe.psfs)
        return replace(found, field=field, kept=union(found.kept, sharp))
    asked: dict[str, Any] = {"noise": noise, "model_error": model_error}
    changes: dict[str, Any] = {name: new for name, new in asked.items() if float(new) != float(getattr(own, name))}
    blurs = tuple(replace(blur, **changes) for blur in field.blurs)
    return replace(found, field=replace(field, main=replace(own, **changes), blurs=blurs)) if changes else found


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


def is_judged(recipe: Recipe, analysis: Analysis) -> bool:
    """Whether the recipe leaves the blur open, and there is a judge to choose one."""
    left_open = recipe.psf is None and recipe.kind in ("auto", "shake") and not isinstance(recipe.blur_field, BlurField)
    return left_open and recipe.model_error != 0 and analysis.uses_networks


def _unlabelled(recipe: Recipe, analysis: Analysis, judge: Judge) -> Proposal:
    shape, subject = analysis.source.shape, analysis.subject
    if is_judged(recipe, analysis):
        found = judge(recipe, analysis)
        behind = analysis.finds_subject and found.kept is not None and found.kept.any()
        if recipe.max_blur is not None and behind and is_auto(recipe.blur_field):  # the subject may be what is wanted
            found = many_depths(analysis, rescues=True)
        return _obeying(found, recipe, analysis)
    if recipe.kind == "shake":
        subject = analysis.mask
    if subject is not None and subject.all():
        return Proposal(BlurField(shape), subject)
    blur, estimate = _one_blur(recipe, analysis.unmasked if subject is None else analysis.background, recipe.psf)
    if blur is None:
        return Proposal(BlurField(shape), subject, estimate)
    unsure = recipe.psf is None and estimate is not None and estimate.confidence < UNSURE_BELOW
    return Proposal(
        as_field(shape, blur, estimate if is_auto(recipe.blur_field) else None), subject, estimate, unsure=unsure
    )


def _by_label(recipe: Recipe, analysis: Analysis, judge: Judge) -> Proposal:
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
        return Proposal(field, kept, remarks=remarks)
    rest = _unlabelled(replace(recipe, regions=None), analysis, judge)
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
