"""One set of poses for the whole frame, for a camera that rolled as it shook (Whyte et al. 2010).

Each pixel of the kernel is a pose. A hand turns the camera about all its axes in one movement, so a pose's roll is
taken to grow in step with its shift. Two numbers say how fast, and two more where the kernel was measured.
Places are complex, with the row as the real part, and the frame's corners lie at a distance of 1.
"""

import math
from collections.abc import Iterable
from itertools import product, repeat

import numpy as np
from scipy import optimize

from ..imaging.arrays import Array, Floats, Shape, is_large
from ..imaging.resample import resize_kernel
from ..imaging.threads import in_parallel
from .estimate import SURE, BlurEstimate
from .explanation import Explanation
from .observation import Observation
from .periodogram import patches
from .ripples import Verdict, extent, weigh
from .turning import Turn, as_motion

_SIDE = 3  # parts along each side of the frame
_LONGEST = 45  # pixels; a longer kernel is weighed in a reduced copy
_FAINT = 0.005  # of the peak: what resizing leaves
_LOBES = 3  # of the interpolation
_STEP, _TRIALS = 0.2, 50  # of the search
# Times the one kernel's lead: after the first step, and in the end. A roll that is not there reaches 1.06.
_PROMISING, _WORTH = 1.025, 1.1
# Shares of the ripples: a kernel with less is no start, and one with more is the same all over the frame.
_LIKELY, _UNIFORM = 0.3, 0.92


def rolled(kernel: Floats, rate: Array, place: complex) -> Floats:
    """The kernel at a `place`, if each pose rolls by its shift times `rate`."""
    lit, middle = np.nonzero(kernel > _FAINT * kernel.max()), np.array(kernel.shape)[:, None] // 2
    shifts = (np.eye(2) + np.outer([-place.imag, place.real], rate)) @ (lit - middle)
    reaches = np.ceil(abs(shifts).max(axis=1)) + 1
    away = (np.arange(-reach, reach + 1)[:, None] - shift for reach, shift in zip(reaches, shifts, strict=True))
    rows, columns = (np.sinc(x) * np.sinc(x / _LOBES) * (abs(x) < _LOBES) for x in away)
    light = np.maximum(np.einsum("yn,xn->yx", rows * kernel[lit], columns), 0)
    return np.asarray(light / light.sum(), np.float32)


class _Parts:
    """The ripples of each part of the frame, in a copy that suits a kernel."""

    def __init__(self, observation: Observation, kernel: Floats) -> None:
        self.factor = 2 ** max(math.ceil(math.log2(extent(kernel) / _LONGEST)), 0)
        grey = observation.reduced(self.factor)
        parts = (part for band in np.array_split(grey, _SIDE) for part in np.array_split(band, _SIDE, axis=1))
        self._ripples = in_parallel(lambda part: observation.of(part[patches(part, most=1)[0]]).ripples([1]), parts)

    def reduced(self, kernel: Floats) -> Floats:
        return resize_kernel(kernel, 1 / self.factor)

    def verdicts(self, kernels: Iterable[Floats]) -> list[Verdict]:
        """Of kernels that are `reduced`."""
        return in_parallel(lambda pair: weigh(*pair), zip(self._ripples, kernels, strict=False))

    def lead(self, kernels: Iterable[Floats]) -> float:
        return sum(verdict.lead for verdict in self.verdicts(kernels))


def _centres(shape: Shape) -> Array:
    """Of the parts, in pixels from the middle of the frame."""
    return np.array([complex(*x) for x in product(*(np.linspace(-n, n, 2 * _SIDE + 1)[1::2] / 2 for n in shape))])


def across_frame(observation: Observation, found: Explanation) -> tuple[tuple[Floats, ...], Verdict]:
    """The kernels of the frame's parts, row by row, if a roll predicts the photo clearly better than one kernel does.

    The verdict is a typical part's, if that is better than the one kernel's.
    """
    shape = observation.grey.shape
    is_dear = is_large(shape) and extent(found.kernel) > _LONGEST  # each part is restored with a wide margin
    if is_dear or not _LIKELY < found.verdict.share < _UNIFORM:
        return (), found.verdict
    parts = _Parts(observation, found.kernel)
    places = 2 * _centres(shape) / math.hypot(*shape)

    small = parts.reduced(found.kernel)

    def kernels(numbers: Array, kernel: Floats = small) -> list[Floats]:
        return [rolled(kernel, numbers[:2], place - complex(*numbers[2:])) for place in places]

    leads = np.array([verdict.lead for verdict in parts.verdicts(repeat(small))])
    centre = np.dot(leads, places) / (leads.sum() + 1e-9)
    start, nudges = np.array([0, 0, centre.real, centre.imag]), _STEP / 2 * np.eye(2, 4)
    if max(parts.lead(kernels(x)) for x in (*start + nudges, *start - nudges)) <= _PROMISING * leads.sum():
        return (), found.verdict
    trials = _TRIALS // 2 if is_large(shape) else _TRIALS
    options = {"maxfev": trials, "initial_tr_radius": _STEP, "final_tr_radius": _STEP / 10}
    best = optimize.minimize(lambda numbers: -parts.lead(kernels(numbers)), start, method="COBYQA", options=options)
    if -best.fun <= _WORTH * leads.sum():
        return (), found.verdict
    typical = sorted(parts.verdicts(kernels(best.x)), key=lambda one: one.share)[len(places) // 2]
    return tuple(kernels(best.x, found.kernel)), max(typical, found.verdict, key=lambda one: one.share)


def is_curved(observation: Observation, shake: BlurEstimate, turn: Turn) -> bool:
    """Whether a free kernel's poses predict the parts of the frame better than the straight lines of a `turn` do."""
    if shake.kernel is None or not shake.refined or shake.confidence < SURE:
        return False
    parts, centres = _Parts(observation.under(shake.tone), shake.kernel), _centres(observation.grey.shape)
    lines = (as_motion(line).kernel() for line in turn.at(centres.imag + 1j * centres.real))
    return parts.lead(map(parts.reduced, shake.parts or repeat(shake.kernel))) > parts.lead(map(parts.reduced, lines))
