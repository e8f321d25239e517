"""Line a shot up with another, in place and in exposure. Pictures here are ``(H, W, channels)``."""

from itertools import product

import numpy as np
from scipy import fft, ndimage
from skimage.registration import phase_cross_correlation

from ..imaging.arrays import Floats, Mask, Shape
from ..imaging.resample import reduce
from ..imaging.threads import allow_cancel
from ..imaging.thumbnail import factor_for
from ..imaging.warp import Movement, quadratic_terms

_COARSEST = 128**2  # pixels, in the copy on which the search begins
_PATCH = 64  # pixels: the side of the squares whose shifts are measured
_PATCHES = 8  # at most, along each side
# Sigmas in pixels by which a patch of the shot, or if negative of the reference, is blurred to match the other.
_SOFTER = np.array([0, 1, 1.6, 2.5, 4, 6, -1, -1.6, -2.5, -4, -6], np.float32)[:, None, None]
_FURTHER = 2.2  # times that sigma, by which both are blurred, so that the peak is at the blur's centre of mass
_TAKEN = 8  # times the weight, for a patch that is sharper in the shot
_TURNS, _SCALES = np.radians([0, -5, 5, -10, 10, -15, 15]), (1, 0.9, 1.1)  # patches find what lies between these
_SAME_SCENE = 0.5  # correlation of detail; other scenes reach 0.3 by chance, and very blurred shots of one have 0.7
_BLACK = 0.01  # the weight of black's staying black, which sets the gain where all is of one tone, as on a page
_SURE = 0.8  # correlation at which no other start is tried
_BETTER_FIT, _SLIGHT_MISFIT = 0.6, 0.1  # a bent movement must leave this share of a similarity's misfit, less these px

# The coefficients of `quadratic_terms` that a shift down, a shift right, a change of scale and a turn each set.
_SIMILARITY = np.zeros((4, 2, 6))
_SIMILARITY[[0, 1, 2, 2, 3, 3], [0, 1, 0, 1, 0, 1], [0, 0, 1, 2, 2, 1]] = 1, 1, 1, 1, 1, -1
_SHIFT = np.eye(6)[0]
_BENT = np.eye(12).reshape(12, 2, 6)  # a quadratic, which follows perspective and a rolling shutter too


def find_movement(reference: Floats, shot: Floats, factor: int, last: Movement) -> Movement | None:
    """Register two grey copies that are reduced by `factor`. None if they show different scenes.

    The search starts from the `last` shot's movement, and then from a range of turns and scales.
    """
    step = factor_for(reference.shape, _COARSEST)
    ours, theirs = (_detail(reduce(x, step)) for x in (reference, shot))
    window, middle = _window(ours.shape), np.array(reference.shape) * factor / 2

    def agreement(movement: Movement) -> float:
        moved, covered = movement.undone(theirs, factor=factor * step)
        # Evened out, so that one bold thing neither makes two scenes alike nor hides that they are one.
        pair = (np.tanh(x[covered] / (x.std() + 1e-12)) for x in (ours, moved))
        return _correlation(*pair) if covered.mean() > 1 / 3 else 0

    turns = (np.tensordot([s * np.cos(t) - 1, s * np.sin(t)], _SIMILARITY[2:], 1) for s, t in product(_SCALES, _TURNS))
    best, most = last, -1.0
    for start in (last.coefficients, *(turn - np.outer(turn @ quadratic_terms(middle), _SHIFT) for turn in turns)):
        moved = np.multiply(*Movement(start).undone(theirs, factor=factor * step))
        if not _correlation(ours * window, moved * window):
            continue
        shift = phase_cross_correlation(moved * window, ours * window, normalization=None)[0]
        tried = Movement(start + np.outer(shift * factor * step, _SHIFT))
        if (found := agreement(tried)) > most:
            best, most = tried, found
        if most > _SURE:
            break
    for level in (step, *(step >> n for n in range(step.bit_length())), *(1,) * (step < 4)):
        best = refined(reduce(reference, level), reduce(shot, level), factor * level, best)
    return best if agreement(best) > _SAME_SCENE else None


def refined(reference: Floats, shot: Floats, factor: int, movement: Movement) -> Movement:
    """A movement that is nearly right, fitted again to the shifts of patches. Those that disagree have little say."""
    moved, covered = movement.undone(shot, factor=factor)
    ours, theirs = _detail(reference), _detail(moved)
    side = min(_PATCH, min(shot.shape) // 3)
    starts = (np.linspace(0, n - side, min(_PATCHES, 2 * n // side - 1)).astype(int) for n in shot.shape)
    window, measured = _window((side, side)), []
    for top, left in product(*starts):
        allow_cancel()
        patch = np.s_[top : top + side, left : left + side]
        if covered[patch].mean() > 0.8 and _correlation(a := ours[patch], b := theirs[patch]):
            measured.append((np.add((top, left), (side - 1) / 2), *_shift_of(a, b, window * covered[patch])))
    if len(measured) < 4:
        return movement
    places, shifts, weights = map(np.array, zip(*measured, strict=True))
    wanted = shifts + (movement.reduced(factor) @ quadratic_terms((places + shifts).T)).T
    sizes = quadratic_terms(np.full(2, factor * max(shot.shape), float))  # so that the terms are alike in size
    terms = quadratic_terms((places.T + 0.5) * factor - 0.5) / sizes[:, None]
    plain, misfit = _fitted(_SIMILARITY, terms, wanted, weights, shifts - np.median(shifts, axis=0))
    if len(measured) > 2 * len(_BENT):
        bent, less = _fitted(_BENT, terms, wanted, weights, wanted - (plain @ terms).T)
        plain = bent if less < _BETTER_FIT * misfit - _SLIGHT_MISFIT else plain
    return Movement(plain * factor / sizes)


def _shift_of(reference: Floats, shot: Floats, window: Floats) -> tuple[Floats, Floats]:
    """How far a patch has moved, and that measurement's 2 x 2 weight."""
    # The sharper is first blurred to match. Else their correlation is the shape of the defocus, a disk with no peak.
    slopes = np.array(np.meshgrid(*map(fft.fftfreq, shot.shape), indexing="ij"), np.float32)
    gains = np.exp(-2 * np.pi**2 * _SOFTER**2 * np.sum(slopes**2, axis=0))
    ours = fft.fft2(reference * window) * np.where(_SOFTER < 0, gains, 1)
    theirs = fft.fft2(shot * window) * np.where(_SOFTER > 0, gains, 1)
    sizes = np.linalg.norm(ours, axis=(1, 2)) * np.linalg.norm(theirs, axis=(1, 2)) / shot.size
    peaks = fft.irfft2(theirs * ours.conj(), shot.shape).max(axis=(1, 2)) / (sizes + 1e-20)
    sigma = _SOFTER[best := peaks.argmax()].item()
    blurs = np.hypot(_FURTHER * sigma, np.maximum([sigma, -sigma], 0))
    pair = map(ndimage.gaussian_filter, (shot, reference), blurs)
    shift = phase_cross_correlation(*(x * window for x in pair), upsample_factor=25, normalization=None)[0]
    shared = abs(ours[best] * theirs[best])
    tensor = np.einsum("aij,bij,ij->ab", slopes, slopes, shared / shared.sum())  # an edge tells nothing along itself
    # Where near and far disagree, it is the part that is sharper in the shot, and so will be taken, that must fit.
    return shift, tensor * peaks[best] ** 4 / (1.02 - peaks[best] ** 2) * (_TAKEN if sigma > 0 else 1)


def _fitted(model: Floats, terms: Floats, wanted: Floats, weights: Floats, errors: Floats) -> tuple[Floats, float]:
    """Reweighted least squares under Cauchy's loss: the coefficients, and the median error in pixels."""
    design, trust = np.einsum("kat,tn->nak", model, terms), np.trace(weights, axis1=1, axis2=2) + 1e-12
    for _ in range(10):
        squares = np.einsum("na,nab,nb->n", errors, weights, errors) / trust
        typical = float(np.quantile(squares, 0.5, weights=trust, method="inverted_cdf"))
        weighted = weights @ design / (1 + squares / (4 * typical + 1e-4))[:, None, None]
        normal = np.einsum("nak,nal->kl", weighted, design)
        solution = np.linalg.lstsq(normal, np.einsum("nak,na->k", weighted, wanted), rcond=1e-7)[0]
        errors = wanted - design @ solution
    return np.tensordot(solution, model, 1), typical**0.5


def exposure(reference: Floats, shot: Floats, known: Mask) -> tuple[Floats, Floats]:
    """The gain and the offset that bring each channel of an aligned shot to the reference's.

    Under a power law, a gain in light is just such a line in values. It is fitted to cells too large for blur to tell.
    """
    side = max(min(known.shape) // 16, 1)
    if not (whole := reduce(known, side) > 0.99).any():
        return np.ones(shot.shape[2], np.float32), np.zeros(shot.shape[2], np.float32)
    cells = np.array([reduce(x, side)[whole] for x in (reference, shot)], float)
    weights = np.ones(cells.shape[1])
    for _ in range(10):
        means = np.average(cells, 1, weights, keepdims=True)
        gain = np.sqrt(np.divide(*np.average((cells - means) ** 2, 1, weights) + _BLACK * means[:, 0] ** 2 + 1e-6))
        offset = means[0, 0] - gain * means[1, 0]
        squares = np.sum((cells[0] - gain * cells[1] - offset) ** 2, axis=1)
        weights = (1 + squares / (4 * np.median(squares) + 1e-9)) ** -2
    return gain.astype(np.float32), offset.astype(np.float32)


def _detail(grey: Floats) -> Floats:
    return ndimage.gaussian_filter(grey, 1) - ndimage.gaussian_filter(grey, 3)


def _window(shape: Shape) -> Floats:
    return np.sqrt(np.outer(*map(np.hanning, shape))).astype(np.float32)


def _correlation(a: Floats, b: Floats) -> float:
    size = float(np.linalg.norm(a)) * float(np.linalg.norm(b))
    return float(np.vdot(a, b)) / size if size > 1e-6 else 0.0
