"""The power spectrum of a photo's known pixels, whatever their shape. NaN marks the others."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy import fft, ndimage

from ..imaging.arrays import Array, Floats, Window
from ..imaging.threads import in_parallel
from ..model.spectrum import frequencies

SIDE = 512  # of the patches whose periodograms are summed
AMPLE_SIDE = 560  # of the largest part of a photo that is taken for one patch
RINGS = np.arange(3, 121) / 256  # the radii of the bins, in cycles per pixel

_MOST_PATCHES = 6  # more no longer change an estimate
_RAMP = 9  # pixels from an unknown one to full weight
_LEAST_AREA = 400
_ROUGHNESS = 0.1  # how far a scene's own log spectrum strays from a smooth curve, however many pixels are averaged


@dataclass(frozen=True)
class Profiles:
    """A periodogram averaged along each of `RINGS`, with one row per sector; `weight` is that of ``log(power)``."""

    power: Floats
    weight: Floats


@dataclass(frozen=True)
class Periodogram:
    """The mean power at each frequency of a `SIDE` x `SIDE` real FFT.

    Attributes
    ----------
    power
        White noise of variance ``σ²`` gives ``σ²``.
    area
        How many pixels it stands for.
    reach
        The lag, in pixels, beyond which most pairs of pixels are not both known. Rings of that size are smeared.
    """

    power: Floats
    area: float
    reach: float

    @cached_property
    def sectors(self) -> Profiles:
        """The averages over four sectors of 45°."""
        return self.binned(sector_bins(), 4)

    def binned(self, bins: Array, rows: int) -> Profiles:
        """The averages over any bins, numbered row by row; the number after the last is ignored."""
        power, count = average(self.power, bins, rows)
        independent = count * self.area / SIDE**2
        return Profiles(np.maximum(power, 1e-8), (independent / (1 + independent * _ROUGHNESS**2)).astype(np.float32))


def average(values: Array, bins: Array, rows: int) -> tuple[Floats, Array]:
    """The mean of `values` in each bin, and how many there are."""
    size = rows * len(RINGS)
    total, count = (np.bincount(bins.ravel(), x, size + 1)[:size].reshape(rows, -1) for x in (values.ravel(), None))
    return (total / np.maximum(count, 1)).astype(np.float32), count


def bins_of(frequency: Array, row: Array, rows: int) -> Array:
    """The bin of each frequency in its row; a negative row leaves it out."""
    ring = np.rint((frequency - RINGS[0]) / (RINGS[1] - RINGS[0])).astype(np.intp)
    return np.where((ring >= 0) & (ring < len(RINGS)) & (row >= 0), row * len(RINGS) + ring, rows * len(RINGS))


@cache
def sector_bins() -> Array:
    """The bins of `Periodogram.sectors`."""
    vertical, horizontal = frequencies((SIDE, SIDE))
    sector = np.rint(np.arctan2(vertical, horizontal) / (math.pi / 4)).astype(np.intp) % 4
    return bins_of(np.hypot(vertical, horizontal), sector, 4)


def patches(grey: Floats, side: int = SIDE, most: int = _MOST_PATCHES) -> list[Window]:
    """Up to `most` windows of up to `side` pixels: those with the most known detail."""
    spans = []
    for length in grey.shape:
        count = max(1, math.ceil(length / side - 0.1))
        size = min(side, length // count)
        spans.append([slice(start, start + size) for start in np.linspace(0, length - size, count).astype(int)])
    windows = [(rows, columns) for rows in spans[0] for columns in spans[1]]
    if len(windows) <= most:
        return windows

    def detail(window: Window) -> float:
        sample = grey[window][::8, ::8]
        # The root keeps a few strong edges from outvoting a patch full of texture.
        return float(np.nansum(np.sqrt(abs(sample[1:, 1:] + sample[:-1, :-1] - sample[1:, :-1] - sample[:-1, 1:]))))

    return sorted(windows, key=detail, reverse=True)[:most]


def _taper(known: Array) -> Floats:
    if known.all():
        rows, columns = (_taper_line(n) for n in known.shape)
        return np.outer(rows, columns)
    inner = ndimage.minimum_filter(known, _RAMP, mode="constant").astype(np.float32)
    return np.sin(np.float32(math.pi / 2) * np.maximum(ndimage.uniform_filter(inner, _RAMP, mode="constant"), 0)) ** 2


def _taper_line(length: int) -> Floats:
    inward = np.minimum(np.arange(length), np.arange(length)[::-1]) + 1
    return (np.sin(math.pi / 2 * np.minimum(inward / _RAMP, 1)) ** 2).astype(np.float32)


def _patch_power(patch: Floats) -> tuple[Floats, Array]:
    # The Laplacian flattens the spectrum, so that the taper does not leak strong low frequencies into weak high ones.
    laplacian = patch[2:, 1:-1] + patch[:-2, 1:-1] + patch[1:-1, 2:] + patch[1:-1, :-2] - 4 * patch[1:-1, 1:-1]
    known = np.isfinite(laplacian)
    taper = _taper(known)
    spectrum = fft.rfft2(np.where(known, laplacian, 0) * taper, (SIDE, SIDE))
    squared = taper**2
    outline = abs(np.diff(squared, axis=0)).sum() + abs(np.diff(squared, axis=1)).sum()
    return spectrum.real**2 + spectrum.imag**2, np.array([squared.sum(), outline])


def periodogram(grey: Floats, prepare: Callable[[Floats], Floats] = np.asarray) -> Periodogram | None:
    """The spectrum of the known pixels, each patch as `prepare` returns it; None if too few of them lie together."""
    if min(grey.shape) < _RAMP:
        return None
    parts = in_parallel(lambda window: _patch_power(prepare(grey[window])), patches(grey))
    area, outline = np.sum([sizes for _, sizes in parts], axis=0)
    if area < _LEAST_AREA:
        return None
    vertical, horizontal = frequencies((SIDE, SIDE))
    gain = (4 - 2 * np.cos(2 * math.pi * vertical) - 2 * np.cos(2 * math.pi * horizontal)) ** 2
    power = sum(power for power, _ in parts) / (float(area) * np.maximum(gain, 1e-12))
    return Periodogram(power, float(area), float(math.pi * area / outline))
