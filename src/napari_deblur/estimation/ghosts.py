"""A sharp picture with a fainter one over it: the trail after a flash, or a double image.

Such a blur's ripples are faint, and cannot tell on which side the ghost lies. But a plain filter undoes it, and the
true one leaves a scene's plain areas plainest. That is the greatest likelihood, if a scene's gradients are Gaussian
with a covariance that changes from place to place.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage, optimize

from ..imaging.arrays import Array, Floats, Shape
from ..imaging.resample import reduce
from ..imaging.threads import allow_cancel, in_parallel
from ..model.psf import Disk, width
from ..model.spectrum import WHITE, frequencies
from .explanation import Explanation
from .observation import Observation
from .periodogram import patches
from .ripples import weigh

_SIDE, _REACH = 368, 28  # of the patch, and of the farthest ghost in it
_NEAREST = 3  # pixels; a nearer ghost is a blur like any other
_OWN_BLUR = 0.55  # the sigma of a lens in focus
_QUIET = 0.1  # the quantile of the gradients' energy that is taken for noise
_DAMPING = 0.02  # of the inverse filter, since two equal pictures empty some frequencies
_DEPTH = 1.1  # what `Ripples` measures of a true ghost
_SECOND, _MOST = 0.35, 0.8  # shares of the light: a usual second picture's, and the most that a trail has
_UNITS = np.array([0.05, 1, 1, 0.1])  # changes to a ghost that matter about equally
_NUDGE, _STEPS = 0.01, 9  # in those, for derivatives; and of a fit
_PROMISING = 0.25  # the share of the ripples from which a start is followed
# A true ghost explains the ripples, and gains in every cell of this side; a thing that moved does neither so well. The
# shares by which it fails the two multiply to 0.055 at most, and a moving thing's to 0.09 or more.
_CELL, _FAILED = 48, 0.06


class Ghost(NamedTuple):
    """The share of the light that is in the ghost; its far end; and its other end, as a multiple of that.

    So `start` is 1 for a double image, 0 if the flash came first or last, and -1 if it came half way.
    """

    share: float
    down: float
    across: float
    start: float

    def transfer(self, shape: Shape) -> Array:
        """Its transfer function, with the sharp picture at the origin."""
        (rows, columns), (share, down, across, start) = frequencies(shape), map(float, self)
        middle = -1j * math.pi * (1 + start)
        shift = np.exp(middle * down * rows) * np.exp(middle * across * columns)
        return np.asarray(1 - share + share * shift * np.sinc((1 - start) * (down * rows + across * columns)))

    def kernel(self, zoom: float = 1) -> Floats:
        """Enlarged by `zoom`, with the sharp picture at its middle."""
        along = np.append(0, np.linspace(self.start, 1, 200))
        light = np.append(1 - self.share, np.full(200, self.share / 200))

        def spots(end: float) -> Array:
            reach = math.ceil(abs(end)) + 2
            spot = np.exp(-(((np.arange(-reach, reach + 1)[:, None] - end * along) / _OWN_BLUR) ** 2) / 2)
            return np.asarray(spot / spot.sum(axis=0))

        return np.asarray(spots(zoom * self.down) * light @ spots(zoom * self.across).T, np.float32)


def _around(values: Array) -> Array:
    """The sum of each 3 x 3 pixels."""
    values = values + np.roll(values, 1, 0) + np.roll(values, -1, 0)
    return values + np.roll(values, 1, 1) + np.roll(values, -1, 1)


class _Undone(NamedTuple):
    """A ghost's filter, in three parts; the gradients that it leaves, as complex numbers; and their covariance."""

    transfer: Array
    power: Floats
    scale: Floats
    left: Array
    variance: Floats
    skew: Array
    determinant: Floats


class _Patch:
    """The gradients of some light, without the broad shape of their spectrum, which is the scene's own.

    So is what its upright and level edges add to that, unless a `level` ghost is sought, which adds the same.
    """

    def __init__(self, light: Floats, *, level: bool = False) -> None:
        gradients = np.stack([np.diff(light, axis=0)[:, 1:], np.diff(light, axis=1)[1:]])
        known = np.isfinite(gradients).all(axis=0)
        self.shape = tuple(fft.next_fast_len(max(n + _REACH // 2, 2 * _REACH + 1), real=True) for n in known.shape)
        beyond = [(0, n - m) for n, m in zip(self.shape, known.shape, strict=True)]
        spectra, known = fft.rfft2(np.where(known, gradients, 0), self.shape), np.pad(known, beyond)
        lag = np.hypot(*np.ix_(*(fft.fftfreq(n, 1 / n).astype(np.float32) for n in self.shape)))
        self._short = np.exp(-((lag / 2) ** 4))
        self.level = level
        if not level:
            self._short[0] = self._short[:, 0] = 1
        broad = self._broad(np.log(np.square(abs(spectra)).sum(axis=0) + 1e-6)) / 2
        self.spectra = spectra * np.exp(-broad - 2 * (math.pi * _OWN_BLUR * np.hypot(*frequencies(self.shape))) ** 2)
        self.gradients = fft.irfft2(self.spectra, self.shape)
        weight = ndimage.uniform_filter(known.astype(np.float32), _REACH, mode="constant") ** 8 * known
        self.weight = weight / (weight.sum() + 1e-9)
        # Photon noise grows with the light.
        lit = ndimage.uniform_filter(np.pad(np.nan_to_num(light[1:, 1:]).clip(0), beyond), 9) + WHITE / 100
        self.energy = _around(np.square(self.gradients).sum(axis=0))
        relative = ndimage.uniform_filter(self.energy, 7) / lit
        self.noise = 2 * np.float32(np.quantile(relative[known], _QUIET) + 1e-4 * relative.mean()) * lit

    def _broad(self, logs: Floats) -> Floats:
        return np.asarray(fft.rfft2(fft.irfft2(logs, self.shape) * self._short).real)

    def _undone(self, ghost: Ghost) -> _Undone:
        allow_cancel()
        transfer = ghost.transfer(self.shape)
        power = abs(transfer) ** 2 + 1e-4
        scale = np.exp(self._broad(np.log((power + _DAMPING) ** 2 / power)) / 2) / (power + _DAMPING)
        down, across = fft.irfft2(self.spectra * (transfer.conj() * scale), self.shape)
        variance, skew = _around(down**2 + across**2) + self.noise, _around((left := down + 1j * across) ** 2)
        return _Undone(transfer, power, scale, left, variance, skew, variance**2 - abs(skew) ** 2)

    def costs(self, ghost: Ghost) -> Floats:
        """Each pixel's part of the mean logarithm of the variance that is left without a ghost."""
        return np.asarray(self.weight * np.log(self._undone(ghost).determinant) / 2)

    def _cost(self, steps: Array) -> tuple[float, Array]:
        """The sum of the `costs` of a ghost that is given in `_UNITS`, and its derivatives."""
        transfer, power, scale, left, variance, skew, determinant = self._undone(Ghost(*steps * _UNITS))
        weight, gain = self.weight / determinant, power + _DAMPING
        left = _around(weight * variance) * left - _around(weight * skew) * left.conj()
        pull = (fft.rfft2(np.stack([left.real, left.imag])) * self.spectra.conj()).sum(axis=0) * scale
        by_power = (pull * transfer).real
        pull += (self._broad(by_power) * (2 / gain - 1 / power) - 2 * by_power / gain) * transfer.conj()
        pull[:, 0] /= 2  # the other columns stand for two
        changes = (Ghost(*(steps + x) * _UNITS).transfer(self.shape) - transfer for x in np.eye(len(steps)) * _NUDGE)
        slopes = np.array([np.sum(pull * change).real for change in changes]) * 4 / (_NUDGE * left.size)
        return float(np.vdot(self.weight, np.log(determinant))) / 2, slopes

    def trails(self) -> list[tuple[int, int]]:
        """The rays along which faint gradients are most like the strong ones at their start."""
        weight = self.weight / (self.energy + self.noise)
        alike = fft.irfft2((fft.rfft2(self.gradients * weight) * self.spectra.conj()).sum(axis=0), self.shape)
        chance = fft.irfft2(fft.rfft2(weight) * fft.rfft2(self.energy).conj(), self.shape)
        alike = np.roll(alike / np.sqrt(abs(chance) + 1e-12), _REACH, (0, 1))[: 2 * _REACH + 1, : 2 * _REACH + 1]
        lengths = np.hypot(*(lags := np.indices(alike.shape) - _REACH))
        alike = (alike - ndimage.gaussian_filter(alike, 2)) * (lengths > _NEAREST)
        rays = ndimage.map_coordinates(
            alike, lags[:, None] * np.linspace(0, 1, _REACH)[:, None, None] + _REACH, order=1
        )
        rays = rays.mean(axis=0) * np.sqrt(lengths)
        rays *= rays == ndimage.maximum_filter(rays, 5)
        return list(zip(*lags.reshape(2, -1)[:, np.argsort(-rays, None)[:5]].tolist(), strict=True))

    def fitted(self, ghost: Ghost) -> Ghost:
        """The likeliest near a `ghost`."""
        limits = np.array([(0, _MOST), (-_REACH, _REACH), (-_REACH, _REACH), (-1, 1)]) / _UNITS[:, None]
        best = optimize.minimize(self._cost, ghost / _UNITS, jac=True, bounds=limits, options={"maxfun": _STEPS})
        return Ghost(*best.x * _UNITS)


def find_ghost(observation: Observation, size: float) -> Explanation | None:
    """The likeliest ghost, in a copy that suits a blur of about this `size`. None unless it is all over a patch."""
    factor = next((x for x in observation.factors if size < _REACH * x), observation.factors[-1])
    grey = observation.reduced(factor)
    if not np.isfinite(np.diff(np.diff(light := observation.light(grey[patches(grey, _SIDE, 1)[0]])), axis=0)).any():
        return None
    found = in_parallel(lambda level: _ghost_in(_Patch(light, level=level), observation, factor), (False, True))
    return max(filter(None, found), key=lambda one: one.verdict.share, default=None)


def _ghost_in(patch: _Patch, observation: Observation, factor: int) -> Explanation | None:
    down, across = (ripples := observation.ripples([factor]))[factor].peak()
    none = patch.costs(Ghost(0, 0, 0, 0))

    @cache
    def share(ghost: Ghost) -> float:
        return weigh(ripples, ghost.kernel(), factor).share

    def worth(ghost: Ghost) -> float:
        return share(ghost) * float(np.sum(none - patch.costs(ghost)))

    ends = patch.trails()
    kinds = [[Ghost(0.5, *end, start) for end in ends] for start in (0, -1)]
    kinds.append([Ghost(_SECOND, way * down, way * across, 1) for way in (1, -1)])
    if patch.level:
        kinds = [[x for x in starts if min(abs(x.down), abs(x.across)) < _NEAREST] for starts in kinds]
    if not (kinds := [likely for starts in kinds if (likely := [x for x in starts if share(x) > _PROMISING])]):
        return None
    ghost = max((patch.fitted(max(starts, key=worth)) for starts in kinds), key=worth)
    gains = reduce(none - patch.costs(ghost), _CELL)
    failed = (1 - gains.sum() / (abs(gains).sum() + 1e-12)) * (1 - share(ghost))
    if failed > _FAILED or not _NEAREST < math.hypot(ghost.down, ghost.across) < _REACH:
        return None
    # The filter amplifies noise, and so the likelihood makes a ghost too faint. Ripples that are clear know better.
    for _ in range(3):
        verdict = weigh(ripples, ghost.kernel(), factor)
        odds = ghost.share / (1 - ghost.share) * np.clip(verdict.depth / _DEPTH, 0.5, 2) ** verdict.share
        ghost = ghost._replace(share=min(odds / (1 + odds), 0.5 if ghost.start > 0.5 else _MOST))
    verdict = weigh(observation.ripples(), kernel := ghost.kernel(factor))
    return Explanation(Disk(width(kernel)), kernel, observation.tone, verdict, fitted=True)
