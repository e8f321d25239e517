"""What the estimators are given, and the measurements that they share."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np

from ..imaging.arrays import Floats, Mask, bounds
from ..imaging.resample import reduce
from ..model.spectrum import WHITE
from ..model.tone import to_light
from .blur_map import BlurMap, blur_map
from .outliers import find_specks
from .periodogram import Periodogram, periodogram
from .ripples import Ripples

NEAR_CEILING = 3.0  # JPEG's errors leave clipped pixels up to this far under white

_FACTORS = (1, 2, 4, 8, 16)
_FLAT = 1.0  # one level in 255
_SMOOTH = 2.0  # a thumbnail's fourth difference: gradients have about 1, and a blur of a third of the frame leaves 2.6
_GRAIN = 5.0  # times the median, which noise alone does not reach
_LEAST_SIDE = 80  # of a reduced copy

Mapper: TypeAlias = Callable[["Observation"], BlurMap]


@dataclass(frozen=True, eq=False)
class Observation:
    """A photo's luminance in working units, in which NaN marks the pixels that may not be used.

    Attributes
    ----------
    tone
        The key of `CURVES` that the values are taken to follow.
    ceiling
        The value at which highlights are clipped, if they are.
    levels
        The values of black and white, if the photo may overrule `tone`. None if the tone is certain.
    mapper
        Gives `local_blur`, so that a map that is there already is not made again.
    networks
        Whether any may be used.
    """

    grey: Floats
    tone: str = "linear"
    ceiling: float | None = None
    levels: tuple[float, float] | None = None
    mapper: Mapper = lambda observation: blur_map(observation.grey)
    networks: bool = True
    _copies: dict[int, Floats] = field(default_factory=dict, init=False, repr=False)
    _measured: dict[tuple[str, int], tuple[Periodogram, Ripples] | None] = field(
        default_factory=dict, init=False, repr=False
    )

    def under(self, tone: str) -> "Observation":
        """The same pixels under another curve. The two share their measurements."""
        if tone == self.tone:
            return self
        other = replace(self, tone=tone)
        vars(other).update(_copies=self._copies, _measured=self._measured)
        return other

    def of(self, grey: Floats) -> "Observation":
        """Other pixels of the same photo."""
        return Observation(grey, self.tone, self.ceiling, self.levels, networks=self.networks)

    def within(self, mask: Mask) -> "Observation":
        """The pixels of a mask alone."""
        box = bounds(mask)
        return self.of(np.where(mask[box], self.grey[box], np.float32(np.nan)))

    def reduced(self, factor: int) -> Floats:
        """The luminance reduced by a power of two."""
        if factor > 1 and factor not in self._copies:
            self._copies[factor] = reduce(self.reduced(factor // 2), 2)
        return self._copies.get(factor, self.grey)

    @cached_property
    def featureless(self) -> bool:
        """Whether the photo is only a smooth gradient, in which rounding errors would pass for a blur's pattern."""
        factor = 2 ** max(0, int(np.log2(min(self.grey.shape) / 48)))
        coarse, fine = self.reduced(factor), _differences(4, self.grey[:: 4 * factor])
        curvature, roughness = (_differences(order, coarse, coarse.T) for order in (2, 4))
        if len(roughness) <= 500:
            return False
        grain = _GRAIN * float(np.median(fine)) / factor if factor >= 8 and len(fine) else 0
        return bool(np.quantile(curvature, 0.998) < _FLAT or np.quantile(roughness, 0.998) < max(_SMOOTH, grain))

    @property
    def factors(self) -> list[int]:
        """The reductions that leave enough to measure."""
        if self.featureless:
            return []
        large = (f for f in _FACTORS if f == 1 or min(self.grey.shape) >= f * _LEAST_SIDE)
        return [factor for factor in large if self.spectrum(factor)]

    def _measure(self, factor: int) -> tuple[Periodogram, Ripples] | None:
        if (key := (self.tone, factor)) not in self._measured:
            spectrum = periodogram(self.reduced(factor), lambda patch: self.light(_despeckled(patch)))
            self._measured[key] = None if spectrum is None else (spectrum, Ripples(spectrum))
        return self._measured[key]

    def spectrum(self, factor: int) -> Periodogram | None:
        """The spectrum of a reduced copy's light, in which a blur's zeros are deepest."""
        measured = self._measure(factor)
        return measured and measured[0]

    def ripples(self, factors: Iterable[int] | None = None) -> dict[int, Ripples]:
        """The ripples of some reduced copies; by default, of all."""
        wanted = self.factors if factors is None else factors
        return {factor: measured[1] for factor in wanted if (measured := self._measure(factor))}

    @cached_property
    def displayed_spectrum(self) -> Periodogram | None:
        """The spectrum of the values as they are, in which noise is weighed."""
        if self.tone == "linear":
            return self.spectrum(1)
        return periodogram(self.grey, lambda patch: self._unclipped(_despeckled(patch)))

    @cached_property
    def local_blur(self) -> BlurMap | None:
        """The blur at each place. None if no network may be used."""
        return self.mapper(self) if self.networks else None

    def _unclipped(self, patch: Floats) -> Floats:
        if self.ceiling is None:
            return patch
        clipped = patch > self.ceiling - NEAR_CEILING
        # A scan of white paper is clipped nearly everywhere, and is still better measured whole than not at all.
        return np.where(clipped, np.nan, patch) if 0 < np.count_nonzero(clipped) < patch.size / 3 else patch

    def light(self, patch: Floats) -> Floats:
        """A patch of any copy as light, up to about `WHITE`; unknown where it is clipped."""
        return self.linearised(self._unclipped(patch))

    def linearised(self, patch: Floats) -> Floats:
        """A patch of any copy as light, clipped or not."""
        if self.tone == "linear":
            return patch
        black, white = self.levels or (0, WHITE)
        light = to_light((patch - black) * (WHITE / (white - black)), self.tone)
        return np.where(np.isnan(patch), np.nan, WHITE * light)


def _differences(order: int, *planes: Floats) -> Floats:
    """The sizes of the known differences of an order along rows."""
    sizes = abs(np.concatenate([np.diff(plane, order).ravel() for plane in planes]))
    return sizes[np.isfinite(sizes)]


def _despeckled(patch: Floats) -> Floats:
    """A few hot pixels would raise the whole spectrum's floor, and hide the rings."""
    curvature = abs(np.diff(patch[::4], 2, axis=1))
    curvature = curvature[np.isfinite(curvature)]
    if not curvature.size or not (specks := find_specks(patch, float(curvature.mean()) / 2)).any():
        return patch
    patch, (rows, columns) = patch.copy(), np.nonzero(specks)
    patch[specks] = (
        patch[rows - 1, columns] + patch[rows + 1, columns] + patch[rows, columns - 1] + patch[rows, columns + 1]
    ) / 4
    return patch
