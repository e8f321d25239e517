"""The three steps for a whole photo, and what they return."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from functools import partial
from typing import Any

import numpy as np

from ..estimation import BlurEstimate
from ..imaging.arrays import Array, Floats, Mask, Progress, Window, whole
from ..imaging.resample import enlarge
from ..model.psf import PSF, as_kernel
from .analyse import Analysis, analyse
from .cleared import Cleared
from .decide import decide, method_for
from .finish import finish
from .plan import Outcome, Plan
from .planes import Restored, refined_jointly, restore_planes
from .recipe import Recipe, is_auto
from .remarks import remarks_on
from .render import render
from .sixteen_bits import gains_depth, narrowed, render_deep, widened
from .source import Source
from .units import cast

_MEASURING = 0.2  # of the progress bar


@dataclass(frozen=True, eq=False)
class Stages:
    """The two steps' own results, in the image's type and units.

    Attributes
    ----------
    canvas
        The photo with its margin and its foreground filled by the extension.
    background
        That canvas restored.
    origin
        The row and column at which the photo's first pixel lies in both.
    """

    canvas: Array
    background: Array
    origin: tuple[int, int]


@dataclass(frozen=True, eq=False, kw_only=True)
class Result(Recipe):
    """A deblurred photo, and every setting that made it.

    Each keyword of `deblur` is an attribute, with the value that was used;
    ``deblur(image, result.foreground, **result.keywords())`` repeats the run.

    Attributes
    ----------
    image
        In the input's shape, type and units.
    foreground
        The pixels that were left alone.
    set_aside
        The pixels that never went through the lens, such as bars and captions. They were left alone too.
    blur_field
        Which blur was undone where. `psf`, `noise` and `model_error` are of the one that covers most of the photo.
    outcome
        ``"deblurred"``; ``"unsure"`` if the blur was in doubt, so that less was done; or ``"unchanged"``.
    remarks
        Anything else that the user should be told, in whole sentences.
    estimate
        What was measured, if any of the blur, the noise and the model error had to be.
    regions, psfs
        From `deblur_regions`: the labels, and the blur of each that was restored.

    Examples
    --------
    >>> import numpy as np
    >>> from scipy import ndimage
    >>> from skimage import data
    >>> from napari_deblur import Disk, deblur
    >>> photo = ndimage.convolve(data.camera()[60:316, 140:396], Disk(9).kernel())
    >>> result = deblur(photo, None, Disk(9), restorer="wiener")
    >>> result.outcome, result.image.dtype, result.kernel.shape
    ('deblurred', dtype('uint8'), (9, 9))
    >>> np.array_equal(deblur(photo, result.foreground, **result.keywords()).image, result.image)
    True
    """

    image: Array = field(repr=False)
    foreground: Mask = field(repr=False)
    set_aside: Mask = field(repr=False)
    estimate: BlurEstimate | None = field(default=None, repr=False)
    regions: Array | None = field(default=None, repr=False)
    psfs: dict[int, PSF] = field(default_factory=dict)
    outcome: Outcome = "deblurred"
    remarks: tuple[str, ...] = ()
    _plan: Plan | None = field(default=None, repr=False)
    _source: Source | None = field(default=None, repr=False)
    _restored: Array | None = field(default=None, repr=False)
    _deep: Array | None = field(default=None, repr=False)

    def keywords(self) -> dict[str, Any]:
        """The keywords that repeat this result. They hold its field only if `psf` does not say all."""
        chosen = super().keywords()
        if self._plan is not None:  # as it was asked for, which finds the same here and suits other photos too
            chosen["set_aside"] = self._plan.recipe.set_aside
        if self.psf is None and not self.foreground.all():
            chosen.pop("blur_field", None)
        return chosen

    @property
    def kernel(self) -> Floats | None:
        """`psf` as an array; None if nothing was restored."""
        return None if self.psf is None else as_kernel(self.psf)

    def stages(self, progress: Progress | None = None) -> Stages:
        """Compute the extended canvas and the restored background, from the whole photo in one piece.

        Where there are several blurs, this shows what the main one would make of all of it.

        `progress` is only called so that it can cancel, by raising.
        """
        plan, source = self._plan, self._source
        if plan is None or source is None or plan.blur_field.main is None:
            raise ValueError("There is no canvas to show: the photo was left alone.")
        main, units = plan.blur_field.main, plan.scene.units
        method = method_for(main, plan.recipe, plan.scene, source.shape)
        planes = plan.scene.planes(Cleared(source, plan.artefacts), whole(source.shape))
        np.copyto(planes, np.nan, where=plan.kept if main.label is None else plan.blur_field.labels != main.label)
        tick = partial(progress or (lambda fraction: None), 0.5)
        if not (restored := restore_planes(plan, method, planes, tick)):
            raise ValueError("There is no canvas to show: too little of the photo is background.")
        restored = refined_jointly(plan, method, restored, planes, tick)
        origin = _origin(restored[0])
        shape = tuple(n * method.factor for n in restored[0].values.shape)

        def picture(planes: list[Floats]) -> Array:
            aligned = []
            for plane, step in zip(planes, restored, strict=True):
                large = enlarge(plane, step.factor, tuple(n * step.factor for n in plane.shape))
                # The colour planes have canvases of their own, with other margins.
                rows, columns = (
                    np.arange(n) - ours + theirs for n, ours, theirs in zip(shape, origin, _origin(step), strict=True)
                )
                aligned.append(large.take(rows, axis=0, mode="wrap").take(columns, axis=1, mode="wrap"))
            return cast(units.from_working(units.to_channels(aligned)), source.dtype)

        return Stages(picture([s.canvas.values for s in restored]), picture([s.values for s in restored]), origin)


def _origin(step: Restored) -> tuple[int, int]:
    return step.canvas.frame[0].start * step.factor, step.canvas.frame[1].start * step.factor


def process(
    image: Any,
    recipe: Recipe,
    progress: Progress | None = None,
    earlier: Analysis | None = None,
    *,
    bits: int | None = None,
    finished: Callable[[Plan], dict[int, Array]] = lambda plan: {},
) -> Result:
    """Analyse, decide, render and finish. What an `earlier` analysis has measured is used if it still holds.

    Giving the `bits` at which it will be saved spares `pixels_to_save` a second restoration. Tiles that are
    `finished` are not made again.
    """
    report = progress or (lambda fraction: None)
    report(0)
    analysis = analyse(image, recipe, earlier)
    plan, source = decide(recipe, analysis, lambda: report(_MEASURING / 2)), analysis.source
    remarks = remarks_on(recipe, analysis, plan)
    analysis.free()

    def rendering(done: float) -> None:
        report(_MEASURING + (1 - _MEASURING) * done)

    deep = render_deep(source.given, plan, rendering) if gains_depth(source, bits) else None
    restored = render(source, plan, None, rendering, finished(plan) or None) if deep is None else narrowed(deep)
    regions, psfs = (None, {}) if recipe.regions is None else _regions(plan, is_auto(recipe.regions))
    settled = {x.name: getattr(plan.recipe, x.name) for x in fields(Recipe)}
    aside = np.zeros(source.shape, bool) if plan.artefacts.mask is None else plan.artefacts.mask
    settled.update(foreground=plan.kept, set_aside=aside, regions=regions, psfs=psfs)
    result = Result(
        **settled,
        image=restored,
        estimate=plan.estimate,
        outcome=plan.outcome,
        remarks=remarks,
        _plan=plan,
        _source=source.given,
        _restored=restored,
        _deep=deep,
    )
    return refinished(result, recipe.strength, recipe.max_blur)


def refinished(result: Result, strength: float | Array, max_blur: float | None) -> Result:
    """A result of `process` at another strength, with no new restoration."""
    plan, source, restored = _making(result)
    image = source.like_input(finish(source, restored, plan.blur_field, strength, max_blur))
    return replace(result, image=image, strength=strength, max_blur=max_blur)


def pixels_to_save(result: Result, bits: int | None, progress: Progress | None = None) -> Array:
    """The result's image, for a file of so many `bits`.

    That of an 8-bit photo has been rounded to eight. So for 16 it is restored again, by the same plan, and is not.
    """
    plan, source, _ = _making(result)
    if not gains_depth(source, bits):
        return result.image
    deep = render_deep(source, plan, progress or (lambda fraction: None)) if result._deep is None else result._deep
    return finish(widened(source), deep, plan.blur_field, result.strength, result.max_blur)


def changed_pixels(result: Result, window: Window | None = None) -> Mask:
    """Where the result's image, or a window of it, is not the photo."""
    window = window or whole(result.foreground.shape)
    before, after = np.atleast_3d(_making(result)[1].read(window), np.asarray(result.image[window]))
    return np.asarray(((before != after) & (before == before)).any(axis=2))  # NaN comes back as it was


def has_changed(result: Result) -> bool:
    """Whether any pixel of the result's image is not the photo's."""
    return any(changed_pixels(result, block).any() for block in _making(result)[1].blocks())


def is_made_from(result: Result, pixels: Array) -> bool:
    """Whether the result's photo had these very pixels."""
    source = _making(result)[1]
    return source.pixels is pixels or np.array_equal(source.pixels, pixels, equal_nan=True)


def _making(result: Result) -> tuple[Plan, Source, Array]:
    plan, source, restored = result._plan, result._source, result._restored
    if plan is None or source is None or restored is None:
        raise ValueError("This result does not hold the restoration that it was made from.")
    return plan, source, restored


def _regions(plan: Plan, found: bool) -> tuple[Array, dict[int, PSF]]:
    """The labels and their blurs. Found ones are numbered here, by the blur that has most weight at each pixel."""
    field = plan.blur_field
    if not found and field.labels is not None:
        return field.labels, {blur.label: blur.psf for blur in field.blurs if blur.label is not None}
    labels, most = np.zeros(field.shape, np.uint8), np.zeros(field.shape, np.float32)
    for label, blur in enumerate(field.blurs, 1):
        share = field.share(blur, whole(field.shape))
        labels[(share > most) & ~plan.kept] = label
        np.maximum(most, share, out=most)
    return labels, {label: blur.psf for label, blur in enumerate(field.blurs, 1)}
