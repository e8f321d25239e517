"""The part of `render` that restores many depths: the mixing network, at the size of photo that suits each place."""

import numpy as np
from scipy import ndimage

from ..extension import EXTENSIONS, Options
from ..extension.membrane import fill_quickly
from ..imaging.arrays import Floats
from ..imaging.resample import enlarge, reduce
from ..masks.repair import peel
from ..model.blur_field import BlurField
from ..model.noise import Noise
from ..model.psf import Disk
from ..model.spectrum import WHITE, Model
from ..model.tone import to_display, to_light
from ..restoration.mixer import MULTIPLE, mix
from .plan import Mixing
from .planes import last
from .tiles import Tick

_BEST_AT = {1: 12, 2: 24, 4: 44, 8: 90}  # the diameter that each reduction serves alone
_SHARP = 1.6, 2.4  # the diameters between which the network's change fades in
_YIELDED = 0.7  # of a disk's weight. Both methods hedge, so their mean would be too timid.
_SMOOTHING = 2  # the sigma, in cells, of the change from one reduction to the next
_OVERLAP, _LEAST_SIDE = 32, 48  # at working size
# Unknown pixels are filled as though the blur were this, at working size: the network mostly sees 4 to 14 px.
_FILLING = Disk(8, 0.08).kernel(), Noise(1), 0.12
_FILLED = Options(tolerance=0.1)
_BELOW_BLACK = 0.1, 0.3  # the share of the darkening's power that lies there
_CELL, _AROUND, _UNSEEN = 4, 4, 2.0  # it is averaged over a sigma of so many cells; and levels that do not count
_ONE_WAY = (0.65, 0.97), (1.05, 0.68)  # by how far the slopes nearby share one direction, the share of a change to take
_NEARBY = 2.5  # the sigma, in cells, for that and for the brightness that is kept
_COLOUR_REACH, _FLAT = 7, 2.0  # at half size; and the variance under which luminance says nothing of colour


def mixings_for(field: BlurField, least_factor: int = 1) -> tuple[Mixing, ...]:
    """The views that a field needs. Each place goes to the one or two that suit its blur."""
    if not field.mixed or field.depths is None:
        return ()
    size = ndimage.gaussian_filter(np.log(np.maximum(field.depths, 1)), _SMOOTHING)
    taken = sum(blur.weight for blur in field.blurs if blur.weight is not None)
    left = (field.trust - _YIELDED * taken) * np.interp(size, np.log(_SHARP), (0, 1)).astype(np.float32)
    factors = np.array([factor for factor in _BEST_AT if factor == 1 or min(field.shape) >= factor * _LEAST_SIDE])
    rung = np.interp(size, np.log([_BEST_AT[factor] for factor in factors]), np.arange(len(factors)))
    rung = np.maximum(rung, np.count_nonzero(factors[:-1] < least_factor)).astype(np.float32)
    weights = (left * np.maximum(1 - abs(rung - number), 0) for number in range(len(factors)))
    views = zip(factors.tolist(), weights, strict=True)
    return tuple(
        Mixing(factor, weight, _OVERLAP * factor, MULTIPLE * factor) for factor, weight in views if weight.any()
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


def mixed_change(planes: Floats, factor: int, linear: bool, tick: Tick) -> list[Floats]:
    """What the network adds to a window's working planes when it sees them reduced by `factor`; at full size."""
    if (small := _filled([reduce(plane, factor) for plane in planes], factor, tick)) is None:
        return []
    tick()
    change: Floats
    if linear:  # it was trained on pictures as they are shown
        shown = to_display(small[0] / WHITE)
        change = WHITE * (to_light(shown + mix(shown)) - to_light(shown))
    else:
        change = mix(small[0])
        change = change * _headroom(small[0], change)
        # Each place keeps its brightness. The network errs toward darkening, which would show as a rim.
        change -= enlarge(ndimage.gaussian_filter(reduce(change, _CELL), _NEARBY), _CELL, change.shape)
    change *= caution(small[0])
    tick()
    changes = [change, *(change * slope for slope in _colour_slopes(small))]
    return [enlarge(change, factor, planes.shape[1:]) for change in changes]


def caution(plane: Floats) -> Floats:
    """A weight that is lower where the picture changes in one direction only: a pipe's shading looks just like blur."""
    if min(plane.shape) < 2:
        return np.ones_like(plane)
    down, across = (np.nan_to_num(slope, copy=False) for slope in np.array(np.gradient(plane)))
    products = down * down, across * across, down * across
    a, b, c = (ndimage.gaussian_filter(reduce(x, _CELL), _NEARBY) for x in products)
    one_way = np.hypot(a - b, 2 * c) / (a + b + 0.05)
    return enlarge(np.interp(one_way, *_ONE_WAY).astype(np.float32), _CELL, plane.shape)


def _headroom(plane: Floats, change: Floats) -> Floats | float:
    """A weight that falls to 0 where the change ends far below black: so much contrast was never blurred."""
    below = np.maximum(-plane - change, 0)
    if below.max() < _UNSEEN:
        return 1.0
    lost, total = (ndimage.gaussian_filter(reduce(x * x, _CELL), _AROUND) for x in (below, np.maximum(-change, 0)))
    weight = np.interp(lost / (total + _UNSEEN**2), _BELOW_BLACK, (1, 0)).astype(np.float32)
    return np.clip(enlarge(weight, _CELL, plane.shape), 0, 1)


def _colour_slopes(planes: list[Floats]) -> list[Floats]:
    """How each colour difference changes with the luminance nearby, so that an edge sharpens in its own colours."""
    halves = [reduce(plane, 2) for plane in planes]
    luminance, *colours = (half - ndimage.uniform_filter(half, _COLOUR_REACH) for half in halves)
    variance = ndimage.uniform_filter(luminance**2, _COLOUR_REACH) + _FLAT
    slopes = (ndimage.uniform_filter(luminance * colour, _COLOUR_REACH) / variance for colour in colours)
    return [enlarge(np.clip(slope, -2, 2), 2, planes[0].shape) for slope in slopes]
