"""Restore shaken shots together.

Given a fair guess of the scene, each shot's kernel ``Kᵢ`` is a small least-squares problem. And ``n`` shots ``yᵢ`` with
known kernels tell exactly as much as the one photo ``Σ Kᵢ*·yᵢ / (n·E)``, whose blur ``E = √mean|Kᵢ|²`` has a zero only
where every shake has one. The engine restores that photo as it would any other, which gives a better guess.
"""

import math
from collections.abc import Callable, Iterator
from itertools import product
from typing import Any

import numpy as np
import scipy  # which loads its slow `signal` only when that is used
from scipy import fft, ndimage

from ..estimation.paired import ROUGH_PIXELS, ROUGH_REACH, central, kernels_between
from ..imaging.arrays import Floats, Mask, Shape, Window, whole, widen, within
from ..imaging.resample import reduce
from ..imaging.threads import allow_cancel
from ..imaging.thumbnail import enlarge, factor_for, luma
from ..imaging.warp import Movement
from ..model.spectrum import transfer
from ..model.tone import to_display, to_light
from .align import exposure, refined
from .movers import still_share

_PARTS, _PART_SIDE = 3, 350  # a camera that turned blurs each part differently: so many a side, of so many pixels
_POWER = 3  # of a frequency's strength, as its weight in the first guess; higher ones choose ringing
_DAMPING = 1e-3  # of the power that the kernels pass


class Accumulation:
    """The running mean of restored shots, each frequency weighted by its strength (Delbracio and Sapiro 2015)."""

    def __init__(self, first: Floats) -> None:
        self.picture, self._shape = first, [fft.next_fast_len(n + 32, real=True) for n in first.shape[:2]]
        self._weight = self._strength(luma(first))

    def _strength(self, grey: Floats) -> Floats:
        size, side = abs(fft.rfft2(grey - grey.mean(), self._shape, norm="ortho")), min(self._shape) // 32 | 1
        return ndimage.uniform_filter(size, side, mode=("wrap", "mirror")).clip(1e-3) ** _POWER

    def add(self, shot: Floats, share: Floats) -> None:
        """Take in one more, as far as its `share` says at each pixel."""
        weight = self._strength(share * luma(shot) + (1 - share) * luma(self.picture))
        self._weight += weight
        for ours, theirs in zip(np.moveaxis(self.picture, 2, 0), np.moveaxis(shot, 2, 0), strict=True):
            allow_cancel()
            change = fft.rfft2((theirs - ours) * share, self._shape) * (weight / self._weight)
            ours += fft.irfft2(change, self._shape)[whole(ours.shape)] * share


def _parts(shape: Shape) -> Iterator[tuple[Window, Floats]]:
    """Overlapping windows, each with a weight. The weights sum to 1."""

    def spans(length: int) -> Iterator[tuple[slice, Floats]]:
        count = int(np.clip(length // _PART_SIDE, 1, _PARTS))
        place = np.clip((np.arange(length) + 0.5) * count / length, 0.5, count - 0.5)
        for part in range(count):
            weight = np.clip(2.5 - 4 * abs(place - part - 0.5), 0, 1).astype(np.float32)
            start, end = np.flatnonzero(weight)[[0, -1]].tolist()
            yield slice(start, end + 1), weight[start : end + 1]

    for (rows, down), (columns, across) in product(*map(spans, shape[:2])):
        yield (rows, columns), np.outer(down, across)


def _add_filtered(total: Floats, picture: Floats, kernels: list[Floats], border: Any = "symmetric") -> Floats:
    """Add `picture` to `total`, with each of its parts convolved with a kernel of its own."""
    for (window, weight), kernel in zip(_parts(picture.shape), kernels, strict=True):
        allow_cancel()
        outer = widen(window, reach := len(kernel) // 2, picture.shape)
        spans = zip(within(window, outer), picture[outer].shape, strict=False)
        padded = np.pad(picture[outer], [(reach - s.start, reach + s.stop - n) for s, n in spans], border)
        total[window] += scipy.signal.fftconvolve(padded, kernel, "valid") * weight
    return total


class Evidence:
    """What the shots say beyond a guess of the `scene`'s luminance, summed one shot at a time."""

    def __init__(self, scene: Floats, tone: str) -> None:
        self._tone, self._factor = tone, factor_for(scene.shape, ROUGH_PIXELS)
        self._scene, self._correction = self._curved(to_light, scene), np.zeros_like(scene)
        self._small = reduce(self._scene, self._factor)
        self._shots: list[tuple[float, list[Floats]]] = []  # the weight and the kernels of each

    def _curved(self, curve: Callable[[Floats, str], Floats], picture: Floats) -> Floats:
        return picture if self._tone == "linear" else curve(picture, self._tone)

    def add(self, shot: Floats, known: Mask, movement: Movement) -> Movement:
        """Take in a shot, less what moved in it, and return its exact movement. One that fits badly counts for less."""
        movement, gain, offset, share, reach = self._compared(shot, known, movement)
        shot, known = movement.undone(shot, known)
        shot, share = self._curved(to_light, shot * gain + offset), enlarge(share, self._factor, known.shape) * known
        windows = [widen(window, reach, shot.shape) for window, _ in _parts(shot.shape)]
        kernels = kernels_between(self._scene, shot, share, reach, windows)
        _add_filtered(shot, self._scene, [-kernel for kernel in kernels])
        rim = math.ceil(reach / 3)  # near the frame a shot holds light from beyond it, of which the guess knows nothing
        share *= ndimage.uniform_filter(np.pad(share[rim:-rim, rim:-rim], rim), rim | 1, mode="constant")
        shot *= share
        # Not the square of this, as for noise: the shots that made the guess would then outvote the others.
        weight = math.sqrt(share.sum() / (np.square(shot).sum() + 1e-9 * share.size))
        _add_filtered(self._correction, shot, [weight * kernel[::-1, ::-1] for kernel in kernels], "constant")
        self._shots.append((weight, kernels))
        return movement

    def _compared(self, shot: Floats, known: Mask, movement: Movement) -> tuple[Movement, Floats, Floats, Floats, int]:
        """The movement, exposure, still part and kernel's radius of a shot, beside the guess under the same shake."""
        factor, reach = self._factor, min(ROUGH_REACH, min(self._small.shape[:2]) // 6)
        aligned, covered = movement.undone(small := reduce(shot, factor), reduce(known, factor) == 1, factor)
        share, seen = covered.astype(np.float32), self._curved(to_light, aligned)
        for _ in range(2):  # the second time without the movers
            (kernel,) = kernels_between(self._small, seen, share + 0.05 * covered, reach, [whole(seen.shape)])
            expected = _add_filtered(0 * small, self._small, [kernel for _ in _parts(small.shape)])
            expected = self._curved(to_display, expected)
            gain, offset = exposure(expected[..., None], aligned[..., None], share > 0.5)
            share = still_share(expected[..., None], aligned[..., None] * gain + offset, covered)
        extent = abs(np.argwhere(kernel > 0.04 * kernel.max()) - reach).max()
        reach = min(math.ceil(1.25 * factor * (extent + 3)), min(known.shape) // 6)
        movement = refined(expected, small, factor, movement) if self._shots else movement  # the first sets the grid
        return movement, gain, offset, share, reach

    def drift(self) -> Movement:
        """What brings the guess to the centre of the first shot's shake."""
        kernel = np.mean(self._shots[0][1], axis=0)
        return Movement(np.outer(len(kernel) // 2 - np.array(ndimage.center_of_mass(kernel)), np.eye(6)[0]))

    def as_one_photo(self) -> tuple[Floats, Floats]:
        """The photo that tells as much as all the shots, in working units, and its kernel."""
        total, reach = sum(weight for weight, _ in self._shots) + 1e-20, max(len(ks[0]) for _, ks in self._shots)
        shape = (fft.next_fast_len(4 * reach, real=True),) * 2
        powers: Any = sum(np.array([abs(transfer(k, shape)) ** 2 for k in ks]) * (w / total) for w, ks in self._shots)
        common = np.sqrt(powers.mean(axis=0) + 1e-12)
        kernel = central(common, shape, min(3 * reach // 4, min(self._scene.shape[:2]) // 4))
        kernel /= kernel.sum()
        photo = _add_filtered(np.zeros_like(self._scene), self._scene, [kernel] * len(powers))
        filters = [central(common / (power + _DAMPING) / total, shape, reach) for power in powers]
        return self._curved(to_display, _add_filtered(photo, self._correction, filters, "constant")), kernel
