"""Deblur a photo whose regions each have their own blur."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..imaging.arrays import Array, Mask, Progress, Window, bounds, size_text, whole, widen
from ..model.noise import Noise
from ..model.psf import PSF, as_kernel
from .compiling import compile_kernels
from .depths import blend_window, make_ladder
from .plan import complete, make_plan, measure, needs_measuring
from .planes import Tick
from .result import Result
from .scene import NothingKnown, survey
from .settings import Settings
from .single import ESTIMATION_SHARE, after_estimation, carry_out, choose_foreground, left_alone
from .source import Source
from .tiles import run, tiles

_LEAST_AREA = 48**2  # of a region whose blur is to be estimated
_ROOM = 128  # pixels round a region's box, so that a thin one is still wider than its kernel


def deblur_regions(
    image: Any,
    regions: Any = "auto",
    psfs: Mapping[int, PSF] | None = None,
    *,
    foreground: Any = None,
    noise: float | Noise | None = None,
    model_error: float | None = None,
    tone: str = "auto",
    levels: tuple[float, float] | None = None,
    guard: int | None = None,
    value_range: tuple[float, float] | None = None,
    prior: str = "auto",
    extension: str = "spa",
    solver: str = "cg",
    restorer: str = "sparse",
    progress: Progress | None = None,
) -> Result:
    """Restore each region of a photo with its own blur. The keywords are those of `deblur`.

    Each region is extended with all the others unknown, so none rings into another.

    Parameters
    ----------
    regions
        Integers ``(H, W)``: 0 is left alone, and each other label has its own blur. ``"auto"`` follows the blur map
        instead, and blends between diameters where the depth changes gradually.
    psfs
        The blur of each label. Those that are missing are estimated.

    Returns
    -------
    Result
        With `regions`, and with `psfs` for the labels that were restored.

    Warns
    -----
    UserWarning
        For each region that is left alone because it is sharp, featureless or too small to estimate.
    """
    settings = Settings(None, noise, model_error, tone, levels, guard, value_range, prior, extension, solver, restorer)
    report = progress or (lambda fraction: None)
    report(0)
    source = Source(image)
    compile_kernels(report)
    for psf in (psfs := dict(psfs or {})).values():
        as_kernel(psf, source.shape)
    if not isinstance(regions, str):
        labels = _checked_labels(regions, source)
        if (hidden := choose_foreground(source, foreground)) is not None:
            labels[hidden] = 0
        return _by_label(source, labels, psfs, settings, report)
    if regions != "auto":
        raise ValueError(f"The regions are an array of labels or 'auto', not {regions!r}.")
    return _by_blur_map(source, choose_foreground(source, foreground), psfs, settings, report)


def _checked_labels(regions: Any, source: Source) -> Array:
    labels = np.array(regions)
    if labels.ndim != 2:
        raise ValueError(f"The regions have 2 dimensions, but these have {labels.ndim}.")
    if labels.shape != source.shape:
        raise ValueError(
            f"The regions are {size_text(labels.shape)} px, but the image is {size_text(source.shape)} px."
        )
    if labels.dtype.kind == "b" or (
        labels.dtype.kind == "f" and np.array_equal(labels, np.rint(labels).clip(-1, 2**30))
    ):
        labels = labels.astype(np.int32)
    if labels.dtype.kind not in "iu" or labels.min() < 0:
        raise ValueError("The regions' labels must be whole numbers that are not negative.")
    if not labels.any():
        raise ValueError("No region is labelled, so there is nothing to deblur.")
    return labels


def _by_label(source: Source, labels: Array, psfs: dict[int, PSF], settings: Settings, report: Progress) -> Result:
    pixels, used = np.array(source.read(whole(source.shape))), {}
    tone = source.tone if settings.tone == "auto" else settings.tone
    present = np.unique(labels[labels > 0]).tolist()
    for number, label in enumerate(present):
        inside = labels == label
        if label not in psfs and np.count_nonzero(inside) < _LEAST_AREA:
            warnings.warn(f"Region {label} is too small to estimate its blur, so it was left as it is.", stacklevel=3)
            continue
        window = widen(bounds(inside), _ROOM if label not in psfs else max(as_kernel(psfs[label]).shape), source.shape)
        own = replace(settings, psf=psfs.get(label))
        try:
            scene = survey(Source(source.pixels[window]), ~inside[window], tone, own.levels, own.prior)
            own = complete(scene, own, measure(scene, scene.observation(), own) if needs_measuring(own) else None)
        except NothingKnown:
            own = settings
        if own.psf is None:
            warnings.warn(f"Region {label} is sharp or featureless, so it was left as it is.", stacklevel=3)
            continue
        restored = carry_out(make_plan(scene, own), partial(_share, report, number, len(present)))
        pixels[window][inside[window]] = restored[inside[window]]
        used[label] = own.psf
    report(1)
    untouched = ~np.isin(labels, list(used))
    return Result(
        **replace(settings, tone=tone).keywords(), image=pixels, foreground=untouched, regions=labels, psfs=used
    )


def _share(report: Progress, number: int, count: int, done: float) -> object:
    return report((number + done) / count)


def _by_blur_map(
    source: Source, hidden: Mask | None, psfs: dict[int, PSF], settings: Settings, report: Progress
) -> Result:
    labels = np.zeros(source.shape, np.uint8)
    subject = np.zeros(source.shape, bool) if hidden is None else hidden
    if subject.all():
        return left_alone(source, subject, settings, report, regions=labels)
    scene = survey(source, hidden, settings.tone, settings.levels, settings.prior)
    observation = scene.observation()
    estimate = measure(scene, observation, settings)
    report(ESTIMATION_SHARE / 2)
    ladder = make_ladder(scene, settings, observation.local_blur, estimate, psfs)
    del observation  # as large as the result
    if ladder is None:
        single = complete(scene, replace(settings, psf=psfs.get(1)), estimate)
        if single.psf is None:
            return left_alone(source, subject, settings, report, regions=labels, estimate=estimate)
        plan, labels[~subject] = make_plan(scene, single), 1
        pixels, found = carry_out(plan, report), {1: single.psf}
        return Result(
            **single.keywords(),
            image=pixels,
            foreground=subject,
            estimate=estimate,
            regions=labels,
            psfs=found,
            _plan=plan,
        )
    pixels = np.empty(source.pixels.shape, source.dtype)

    def fill(window: Window, tick: Tick) -> None:
        pixels[window], labels[window] = blend_window(ladder, window, tick)

    middle = ladder.plans[(len(ladder.plans) + 1) // 2]
    jobs = [partial(fill, window) for window in tiles(middle, whole(source.shape))]
    run(jobs, after_estimation(report), passes=len(ladder.plans))
    used = {label: plan.settings.psf for label, plan in ladder.plans.items() if plan.settings.psf is not None}
    chosen = replace(complete(scene, settings, None), noise=middle.settings.noise)
    return Result(
        **chosen.keywords(), image=pixels, foreground=labels == 0, estimate=estimate, regions=labels, psfs=used
    )
