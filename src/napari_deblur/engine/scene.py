"""What is true of a whole photo before any blur is chosen: its scale, its tone curve and what is hidden."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..artefacts.hue import hue_of_detail
from ..estimation import Observation
from ..imaging.arrays import Floats, Mask, Window, union, widen, within
from ..imaging.threads import in_parallel
from ..masks.repair import peel
from ..model.spectrum import WHITE
from ..model.tone import HDR
from .source import Source, channels, unusable
from .units import Units

_SAMPLES = 500_000
_TAILS = 0.1  # per cent of the known values left out of the range, so that hot pixels do not set it
# A blur turns thin ink pale, which shows as a dark tail (of `_INNER` per cent) that is longer than the light one. From
# these excesses, as shares of the range, black lies this many ranges lower. Most scenes are under 0.2, and pages over.
_INNER, _THIN_INK = 12, ((0.2, 0.35), (0, 2.5))
_ESTIMATION_GUARD = 2  # pixels; a sliver of the subject's outline would fill in the spectrum's zeros
_FULL_RANGES = (1, 255, 4095, 65535)
# Only a picture that keeps to its levels, and reaches this far toward white, may have been made for a screen.
_STRAY, _FILLED = 0.1, 0.25
_PLATEAU = 1e-3  # the share of values at the very top that shows a sensor to have saturated there


class NothingKnown(ValueError):
    """No pixel can be used."""


@dataclass(frozen=True, eq=False)
class Scene:
    """How to read a photo, and which part of it. It holds none of the pixels.

    Attributes
    ----------
    hidden
        Pixels that are neither read nor changed.
    tone
        How the values relate to light: a key of `CURVES`, or one of `HDR`.
    ceiling
        The working value at which highlights are clipped, if they are.
    limits
        What a restored value may not leave, in the image's units.
    curve_levels
        The working values of black and white, if the photo may still overrule `tone`.
    """

    hidden: Mask | None
    units: Units
    tone: str
    ceiling: float | None
    limits: tuple[float, float]
    curve_levels: tuple[float, float] | None = None

    def planes(self, source: Source, window: Window, count: int = 3) -> Floats:
        """`Units.planes` of a window."""
        return self.units.planes(source.read(window), None if self.hidden is None else self.hidden[window], count)

    def observation(self, source: Source) -> Observation:
        """The whole luminance, for the estimators."""
        plane = np.empty(source.shape, np.float32)

        def fill(guard: int, window: Window) -> bool:
            """Whether any of the window is left."""
            plane[window] = self.planes(source, window, 1)[0]
            if self.hidden is None:
                return True
            outer = widen(window, guard, source.shape)
            inner = peel(~self.hidden[outer], guard)[within(window, outer)]
            np.copyto(plane[window], np.nan, where=~inner)
            return bool(inner.any())

        if not any(in_parallel(partial(fill, _ESTIMATION_GUARD), source.blocks())):  # it is all slivers
            in_parallel(partial(fill, 0), source.blocks())
        return Observation(plane, self.tone, self.ceiling, self.curve_levels)


def survey(
    source: Source, hidden: Mask | None, tone: str, levels: tuple[float, float] | None, prior: str = "auto"
) -> Scene:
    """Choose the working units from the pixels that are not hidden."""
    hidden = union(hidden, source.masked)
    sample = _known_values(source, hidden)
    if not sample.size:
        raise NothingKnown(
            "Nothing is left to deblur: every pixel outside the mask is NaN, infinite or transparent, or is set aside."
        )
    scene = _scene(source, hidden, sample, source.tone if tone == "auto" else tone, levels, prior)
    if source.follows_hue:
        scene = replace(scene, units=replace(scene.units, hue=hue_of_detail(sample.reshape(-1, 3))))
    black, white = levels or source.type_levels
    low, high = ((float(value) - black) / (white - black) for value in (sample.min(), sample.max()))
    guessed = tone == "auto" and scene.tone not in HDR
    if guessed and -_STRAY < low < high < 1 + _STRAY and (scene.tone != "linear" or high > _FILLED):
        return replace(scene, curve_levels=scene.units.interval((black, white)))
    return scene


def _scene(
    source: Source, hidden: Mask | None, sample: Floats, tone: str, levels: tuple[float, float] | None, prior: str
) -> Scene:
    curved = tone != "linear"
    if curved or levels:
        units = Units(*(levels or source.type_levels))
        # A photo that itself strays outside its levels has not been clipped to them.
        low, high = min(units.black, float(sample.min())), max(units.white, float(sample.max()))
        if curved and not levels and high - low > 2 * (units.white - units.black):
            raise ValueError(
                f"Under sRGB, floats run from 0 to 1, but these run from {low:g} to {high:g}; "
                "say where black and white are with levels, or choose the linear tone."
            )
        limits = (low if low == units.black else -math.inf, high if high == units.white else math.inf)
        if tone in HDR:
            units = replace(units, hdr=tone)
            return Scene(hidden, units, tone, float(units.to_working(np.array(units.white))), limits)
        return Scene(hidden, units, tone, WHITE if high == units.white else None, limits)
    # From the values alone and never from their type, so that every encoding of a picture gives the same result.
    sample = sample.astype(np.float64)
    black, dark, light, white = np.percentile(sample, [_TAILS, _INNER, 100 - _INNER, 100 - _TAILS]).tolist()
    top = float(sample.max())
    if black == white:
        black, white = float(sample.min()), top
    if prior == "ar1":
        # The papers fix that prior's strength on the scale's full range, of which a picture fills only a part.
        white = black + next((full for full in _FULL_RANGES if 0.25 < (white - black) / full < 1.1), white - black)
    else:
        black -= float(np.interp((dark - black - white + light) / (white - black or 1), *_THIN_INK)) * (white - black)
    units = Units(black, white if white > black else black + max(abs(black), 1))
    saturated = np.count_nonzero(sample == top) > max(_PLATEAU * sample.size, 20) and white > black
    return Scene(hidden, units, "linear", (top - black) * units.gain if saturated else None, (-math.inf, math.inf))


def _known_values(source: Source, hidden: Mask | None) -> Floats:
    area = math.prod(source.shape) - (0 if hidden is None else np.count_nonzero(hidden))
    step = max(1, math.isqrt(area // _SAMPLES))

    def sample(window: Window) -> Floats:
        pixels = source.read(window)[::step, ::step]
        skipped = unusable(pixels)
        if hidden is not None:
            skipped = hidden[window][::step, ::step] | (False if skipped is None else skipped)
        values = channels(pixels)
        return values.ravel() if skipped is None or not skipped.any() else values[~skipped].ravel()

    return np.concatenate(in_parallel(sample, source.blocks()))
