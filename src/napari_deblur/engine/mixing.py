"""The part of `render` that restores many depths: the depth network, at the size of photo that suits each place."""

import numpy as np
from scipy import ndimage

from ..estimation.lamps import find_lamps
from ..extension import EXTENSIONS, Options
from ..extension.membrane import fill_quickly
from ..imaging.arrays import Floats, Mask, Window
from ..imaging.resample import enlarge, reduce
from ..masks.morphology import holding, shrink
from ..masks.repair import peel
from ..model.blur_field import BlurField
from ..model.noise import Noise
from ..model.psf import Disk
from ..model.spectrum import WHITE, Model
from ..model.tone import to_display, to_light
from ..restoration.colours import colour_slopes
from ..restoration.depth_network import MULTIPLE, sharpening
from .plan import Mixing, Plan
from .planes import last
from .tiles import Tick

_BEST_AT = {1: 12, 2: 24, 4: 44, 8: 90}  # the diameter that each reduction serves alone
_SHARP = 1.6, 2.4  # the diameters between which the network's change fades in
_BURNT, _BOKEH = 0.9, 9  # a share of white, and the diameter from which a lamp shows as a disk
_SMOOTHING = 2  # the sigma, in cells, of the change from one reduction to the next
_OVERLAP, _LEAST_SIDE = 32, 48  # at working size
# Unknown pixels are filled as though the blur were this, at working size: the network mostly sees 4 to 14 px.
_FILLING = Disk(8, 0.08).kernel(), Noise(1), 0.12
_FILLED = Options(tolerance=0.1)
_CELL, _NEARBY, _DRIFT = 4, 6, 3.0  # brightness is kept over a sigma of so many cells, if it drifts by so few levels


def mixings_for(field: BlurField, gain: float, least_factor: int = 1) -> tuple[Mixing, ...]:
    """The views that a field needs. Each place goes to the one or two that suit its blur.

    `gain` is in working units per unit of the image.
    """
    if not field.mixed or field.depths is None or field.main is None:
        return ()
    size = ndimage.gaussian_filter(np.log(np.maximum(field.depths, 1)), _SMOOTHING)
    soft = np.interp(size, np.log(_SHARP), (0, 1)).astype(np.float32)
    factors = np.array([factor for factor in _BEST_AT if factor == 1 or min(field.shape) >= factor * _LEAST_SIDE])
    rung = np.interp(size, np.log([_BEST_AT[factor] for factor in factors]), np.arange(len(factors)))
    rung = np.maximum(rung, np.count_nonzero(factors[:-1] < max(least_factor, field.reduction))).astype(np.float32)
    weights = (soft * np.maximum(1 - abs(rung - number), 0) for number in range(len(factors)))
    views = zip(factors.tolist(), weights, strict=True)
    noise, model_error = float(field.main.noise) * gain, field.main.model_error
    return tuple(
        Mixing(factor, weight, _OVERLAP * factor, MULTIPLE * factor, noise / factor, model_error)
        for factor, weight in views
        if weight.any()
    )


def _filled(planes: list[Floats], factor: int, tick: Tick) -> list[Floats] | None:
    """With the unknown pixels filled, the luminance's by SPA. None if none is known."""
    known = np.isfinite(planes[0])
    if known.all():
        return planes
    # Subject and background mix along the outline. Reducing has already dropped the cells that it crosses.
    if not (known := peel(known, 1 if factor == 1 else 0)).any():
        return None
    canvas = last(EXTENSIONS["spa"](planes[0], known, Model(*_FILLING), _FILLED), tick)
    return [canvas.values[canvas.frame], *(fill_quickly(np.nan_to_num(plane), known) for plane in planes[1:])]


def mixed_change(planes: Floats, mixing: Mixing, linear: bool, tick: Tick) -> list[Floats]:
    """What the network adds to a window's working planes when it sees them reduced; at full size."""
    factor, doubts = mixing.factor, (mixing.noise, mixing.model_error)
    if (small := _filled([reduce(plane, factor) for plane in planes], factor, tick)) is None:
        return []
    tick()
    change: Floats
    if linear:  # it was trained on pictures as they are shown
        shown = to_display(small[0] / WHITE)
        change = WHITE * (to_light(shown + sharpening(shown, *doubts)) - to_light(shown))
    else:
        change = sharpening(small[0], *doubts)
        # Sharpening light darkens the mean of its display values a little, which would show beside what is left alone.
        drift = ndimage.gaussian_filter(reduce(change, _CELL), _NEARBY).clip(-_DRIFT, _DRIFT)
        change -= enlarge(drift, _CELL, change.shape)
    tick()
    changes = [change, *(change * slope for slope in colour_slopes(small))]
    return [enlarge(change, factor, planes.shape[1:]) for change in changes]


def lamps_in(plan: Plan, planes: Floats, window: Window) -> Mask | None:
    """The burnt-out disks of light in a window's planes, which the network would shrink to a bullseye."""
    scene = plan.scene
    if scene.ceiling is None or not (burnt := planes[0] > _BURNT * scene.ceiling).any():
        return None
    diameter = plan.blur_field.diameter_in(window)
    if not (burnt := burnt & (diameter > _BOKEH)).any():
        return None
    light = planes[0] / scene.ceiling if scene.tone == "linear" else to_light(planes[0], scene.tone)
    size = float(np.median(diameter[burnt]))
    return find_lamps(light, size, burnt & ~holding(burnt, shrink(burnt, size)))  # what is wider is the sky
