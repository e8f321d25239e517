"""What the estimators are given, and the measurements that they share."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeAlias

import numpy as np

from ..imaging.arrays import Floats
from ..imaging.resample import reduce
from ..model.spectrum import WHITE
from ..model.tone import to_light
from .blur_map import BlurMap, blur_map
from .outliers import find_specks
from .periodogram import Periodogram, periodogram

NEAR_CEILING = 3.0  # JPEG's errors leave clipped pixels up to this far under white

_FACTORS = (1, 2, 4, 8, 16)
_FLAT = 1.0  # one level in 255
_LEAST_SIDE = 80  # of a reduced copy

Mapper: TypeAlias = Callable[["Observation"], BlurMap | None]


@dataclass(frozen=True, eq=False)
class Observation:
    """A photo's luminance in working units, in which NaN marks the pixels that may not be used.

    Attributes
    ----------
    srgb
        Whether it is sRGB-encoded.
    ceiling
        The value at which highlights are clipped, if they are.
    mapper
        Gives `local_blur`, so that a map that is there already is not made again.
    """

    grey: Floats
    srgb: bool = False
    ceiling: float | None = None
    mapper: Mapper = lambda observation: blur_map(observation.grey)
    _copies: dict[int, Floats] = field(default_factory=dict, init=False, repr=False)
    _spectra: dict[int, Periodogram | None] = field(default_factory=dict, init=False, repr=False)

    def reduced(self, factor: int) -> Floats:
        """The luminance reduced by a power of two."""
        if factor > 1 and factor not in self._copies:
            self._copies[factor] = reduce(self.reduced(factor // 2), 2)
        return self._copies.get(factor, self.grey)

    @cached_property
    def featureless(self) -> bool:
        """Whether the photo is no more than an even slope, in which rounding errors would pass for a blur's pattern."""
        coarse = self.reduced(2 ** max(0, int(np.log2(min(self.grey.shape) / 48))))
        curvature = abs(np.concatenate([np.diff(coarse, 2, axis=axis).ravel() for axis in (0, 1)]))
        curvature = curvature[np.isfinite(curvature)]
        return len(curvature) > 500 and float(np.quantile(curvature, 0.998)) < _FLAT

    @property
    def factors(self) -> list[int]:
        """The reductions that leave enough to measure."""
        if self.featureless:
            return []
        large = (f for f in _FACTORS if f == 1 or min(self.grey.shape) >= f * _LEAST_SIDE)
        return [factor for factor in large if self.spectrum(factor)]

    def spectrum(self, factor: int) -> Periodogram | None:
        """The spectrum of a reduced copy's light, in which a blur's zeros are deepest."""
        if factor not in self._spectra:
            self._spectra[factor] = periodogram(self.reduced(factor), self._light)
        return self._spectra[factor]

    @cached_property
    def displayed_spectrum(self) -> Periodogram | None:
        """The spectrum of the values as they are, in which noise is weighed."""
        return (
            periodogram(self.grey, lambda patch: self._unclipped(_despeckled(patch))) if self.srgb else self.spectrum(1)
        )

    @cached_property
    def local_blur(self) -> BlurMap | None:
        """The blur at each place. None if no network may be used."""
        return self.mapper(self)

    def _unclipped(self, patch: Floats) -> Floats:
        if self.ceiling is None:
            return patch
        clipped = patch > self.ceiling - NEAR_CEILING
        # A scan of white paper is clipped nearly everywhere, and is still better measured whole than not at all.
        return np.where(clipped, np.nan, patch) if 0 < np.count_nonzero(clipped) < patch.size / 3 else patch

    def _light(self, patch: Floats) -> Floats:
        patch = self._unclipped(_despeckled(patch))
        return np.where(np.isnan(patch), np.nan, WHITE * to_light(patch)) if self.srgb else patch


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
