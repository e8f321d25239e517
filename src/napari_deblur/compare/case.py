"""One input, and the settings under which every method sees it."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import signal

from ..engine import Recipe, analyse, decide
from ..engine.source import Source, channels, unusable
from ..imaging.arrays import Array, Mask, size_text, union, whole
from ..model.psf import as_kernel
from .align import Shift, find_shift, shifted

_WHITES = (1, 255, 65535)
_GUARD = 2  # pixels; a real mask is rarely closer than this to the outline


@dataclass(frozen=True, eq=False)
class Case:
    """A blurred photo, grey or RGB, and what is known about it.

    Attributes
    ----------
    foreground
        Pixels that are neither used, changed nor scored.
    settings
        Their `tone`, `extension` and `restorer` are not used.
    reference
        The sharp image, in the photo's units.
    circular
        Of a simulation: the whole scene, blurred round its edges and with nothing in front. The photo is its middle.
    align
        Whether the reference may lie a little off.
    asked
        The user's own image and recipe, as Deblur would get them.
    """

    photo: Array
    foreground: Mask
    settings: Recipe = field(default_factory=Recipe)
    reference: Array | None = None
    circular: Array | None = None
    align: bool = False
    asked: tuple[Any, Recipe] | None = None

    @property
    def levels(self) -> tuple[float, float]:
        """Black and white, whose difference is the peak of PSNR."""
        if self.settings.levels is not None:
            return self.settings.levels
        return levels_of((self.photo if self.reference is None else self.reference)[~self.foreground])

    @cached_property
    def registered(self) -> "Case":
        """With the reference where, once blurred, it fits the photo. There a simulation's reference already lies."""
        if not self.align or self.reference is None or self.settings.psf is None:
            return self
        grey = shifted(channels(self.reference).mean(axis=-1), (0, 0))[0]
        kernel = as_kernel(self.settings.psf)
        blurred = signal.fftconvolve(
            np.pad(grey, [(n // 2, n // 2) for n in kernel.shape], "symmetric"), kernel, "valid"
        )
        return self.moved(find_shift(self.photo, blurred, self.foreground))

    def moved(self, shift: Shift | None) -> "Case":
        """With the reference moved. Pixels for which it then has no value join the foreground."""
        if shift is None or self.reference is None:
            return self
        reference, missing = shifted(self.reference, shift)
        settings = replace(self.settings, levels=self.levels)
        return replace(self, reference=reference, foreground=self.foreground | missing, settings=settings, align=False)


def levels_of(values: Array) -> tuple[float, float]:
    """The usual range that finite `values` fill a good part of, or else their own."""
    if values.dtype == np.uint8:
        return 0.0, 255.0
    low, high = float(values.min()), float(values.max())
    for white in _WHITES:
        if low >= 0 and high <= white < 4 * (high - low):
            return 0.0, float(white)
    return low, high if high > low else low + max(abs(low), 1)


def read_picture(image: Any) -> tuple[Array, Mask]:
    """The grey or RGB pixels of anything that `deblur` takes, and which of them are NaN, infinite or transparent."""
    source = Source(image)
    pixels = source.read(whole(source.shape))
    bad = unusable(pixels)
    values = channels(pixels)
    return values if source.is_colour else values[..., 0], np.zeros(source.shape, bool) if bad is None else bad


def settle(image: Any, foreground: Any, settings: Recipe, reference: Any = None, *, align: bool = False) -> Case:
    """A case from a real photo. What `settings` leave open is estimated once, for all methods alike."""
    asked = replace(settings, foreground=foreground)
    photo, unknown = read_picture(image)
    analysis = analyse(image, asked)
    hidden = union(unknown, analysis.subject)
    assert hidden is not None
    if hidden.all():
        raise ValueError("The foreground covers the whole image, so there is no background to compare on.")
    truth = None if reference is None else matched("reference", reference, photo, hidden)
    settings = replace(asked, blur_field="uniform", regions=None, psfs={}, strength=1.0)
    settings = replace(decide(settings, analysis).recipe, blur_field="auto")
    if settings.psf is None:
        raise ValueError("No blur was found in this photo; set one, or simulate one.")
    settings = replace(settings, guard=_GUARD if settings.guard is None else settings.guard)
    return Case(photo, hidden, settings, truth, align=align, asked=(image, asked))


def matched(what: str, image: Any, photo: Array, hidden: Mask) -> Array:
    """Another picture of the photo's view, in the photo's units."""
    truth, bad = read_picture(image)
    if truth.shape[:2] != photo.shape[:2]:
        raise ValueError(f"The {what} is {size_text(truth.shape)} px, but the photo is {size_text(photo.shape)} px.")
    if truth.ndim != photo.ndim:
        raise ValueError(f"The {what} and the photo must be both grey or both in colour.")
    if (bad & ~hidden).any():
        raise ValueError(f"The {what} has NaN, infinite or transparent pixels in the background.")
    if truth.dtype == photo.dtype:
        return truth
    # Blur keeps the mean, which tells whether two types hold the same units.
    ours, theirs = (float(picture[~hidden].mean(dtype=np.float64)) for picture in (photo, truth))
    ratios = [1, *(a / b for a in _WHITES for b in _WHITES)]
    ratio = min(ratios, key=lambda ratio: abs(ours - ratio * theirs))
    return truth if ratio == 1 else truth * float(ratio)
