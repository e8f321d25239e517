"""Patterns that were laid over a picture after it was blurred, and how to see through each.

They lie where a blur left nothing, which is where undoing it amplifies most.
"""

import math
from dataclasses import dataclass
from itertools import combinations
from typing import ClassVar, TypeAlias

import numpy as np
from scipy import fft, ndimage

from ..imaging.arrays import Array, Floats, Mask, Window
from ..model.spectrum import filtered, frequencies
from .picture import Lines, Picture, apart

_LOBES = 3  # of the Lanczos window
_WIDEST_SQUARE, _LEAST_ZOOM = 8, 1.2
_REGULAR = 0.9  # of the squares are of the two commonest widths
_COMBED = 1.4  # times: neighbouring rows differ more than every other row does; noise gives 1, and a scene less
_PATCH, _SMALLEST_PATCH = 192, 48
_LOWEST = 0.05  # cycles per pixel; coarser regularities are the scene's own
# Times the power round about. A screen's first peak measures 400 and more, and a façade's up to 30.
_FIRST_PEAK, _PEAK, _SKIRT = 80.0, 12.0, 3.0
_FAINTEST = 0.4  # levels of amplitude
_MOST_PEAKS = 24  # four inks and their harmonics
_STRETCH, _SURELY = 16, 4.0  # the least number of values that is averaged, and the standard errors that are no chance
_BANDS = 0.2, 4.0  # levels of median size: fainter bands do not show when restored, and stronger ones are the scene's
_WIDEST_BAND, _ALONG_BANDS = 5.0, 256  # a sigma in pixels; and the places at which each line is measured
_SCENE = 6.0  # levels of contrast that there must be besides a screen


@dataclass(frozen=True, eq=False)
class Squares:
    """Pixels that were enlarged to squares. `starts` holds the first row of each, and the first column."""

    starts: tuple[Array, Array]
    words: ClassVar = "square pixels smoothed"
    reach: ClassVar = (_LOBES + 1) * _WIDEST_SQUARE

    def removed(self, values: Floats, window: Window) -> Floats:
        """A window as it would be had it been enlarged smoothly."""
        for starts, span in zip(self.starts, window, strict=True):
            edges = np.unique(np.clip([*starts, span.stop], span.start, span.stop)) - span.start
            means = np.add.reduceat(values, edges[:-1]) / np.diff(edges).astype(np.float32)[:, None, None]
            # At a zoom that is not whole the squares differ in width, though their pixels were evenly spaced.
            centres = (edges[1:] + edges[:-1] - 1) / 2
            centres = np.convolve(np.pad(centres, 2, "reflect", reflect_type="odd"), np.ones(5) / 5, "valid")
            place = np.interp(np.arange(len(values)), centres, np.arange(len(centres)))
            values = _interpolated(means, place).swapaxes(0, 1)
        return values


@dataclass(frozen=True)
class Interlacing:
    """Even and odd rows that were taken at different times. `field` is the first row of those that are looked at."""

    field: int = 0
    words: ClassVar = "interlaced fields restored apart"
    reach: ClassVar = 2 * _LOBES

    def removed(self, values: Floats, window: Window) -> Floats:
        """A window of one field, at the frame's height."""
        first = (self.field - window[0].start) % 2
        return _interpolated(values[first::2], (np.arange(len(values)) - first) / 2)


@dataclass(frozen=True)
class Screen:
    """A halftone's dots or lines. Each of `peaks` is a vertical and a horizontal frequency, and a width."""

    peaks: tuple[tuple[float, float, float], ...]
    words: ClassVar = "halftone screen taken out"

    @property
    def reach(self) -> int:
        return math.ceil(1 / min(width for _, _, width in self.peaks))

    def removed(self, values: Floats, window: Window) -> Floats:
        """A window without the screen."""
        shape, inner = tuple(fft.next_fast_len(n + self.reach, True) for n in values.shape[:2]), values.shape[:2]
        vertical, horizontal = frequencies(shape)

        def near(down: float, across: float, width: float) -> Floats:
            rows, columns = (
                np.exp(-((((f + 0.5) % 1 - 0.5) / width) ** 4)) for f in (vertical - down, horizontal - across)
            )
            return rows * columns

        def through(plane: Floats, response: Floats) -> Floats:
            padded = np.pad(plane, [(0, a - b) for a, b in zip(shape, inner, strict=True)])
            return filtered(padded, response)[: inner[0], : inner[1]]

        notches = np.minimum(sum(near(y * sign, x * sign, w) for y, x, w in self.peaks for sign in (1, -1)), 1)
        # Beside the frame's edge only a part of the filter has pixels under it.
        cover = through(np.ones(inner, np.float32), near(0, 0, self.peaks[0][2]))
        period = 1 / min(math.hypot(y, x) for y, x, _ in self.peaks)
        detail = values - ndimage.gaussian_filter(values, period / 2, axes=(0, 1), truncate=3)
        return values - np.stack([through(plane, notches) / cover for plane in np.moveaxis(detail, 2, 0)], axis=2)


@dataclass(frozen=True)
class Mosaic(Screen):
    """A colour sensor's filters, in a frame that was saved as grey. They hold its colour, so they are put back."""

    peaks: tuple[tuple[float, float, float], ...] = ((0.5, 0, 0.12), (0, 0.5, 0.12), (0.5, 0.5, 0.2))
    words: ClassVar = "colour mosaic kept"


@dataclass(frozen=True, eq=False)
class Banding:
    """A sensor's rows, or columns if the `axis` is 1, that are each too bright by their own of the `offsets`."""

    axis: int
    offsets: Floats
    words: ClassVar = "sensor banding taken out"
    reach: ClassVar = 0

    def removed(self, values: Floats, window: Window) -> Floats:
        """A window with its lines levelled."""
        return values - np.expand_dims(self.offsets[window[self.axis]], (1 - self.axis, 2))


Pattern: TypeAlias = Squares | Interlacing | Screen | Banding


def _interpolated(rows: Floats, places: Floats) -> Floats:
    """Lanczos interpolation between rows."""
    taps = np.floor(places).astype(np.intp) + np.arange(1 - _LOBES, _LOBES + 1)[:, None]
    weights = np.sinc(places - taps) * np.sinc((places - taps) / _LOBES)
    weights = (weights / weights.sum(axis=0)).astype(np.float32)[..., None, None]
    return np.asarray(sum(w * rows.take(tap, axis=0, mode="clip") for tap, w in zip(taps, weights, strict=True)))


def find_pattern(picture: Picture, aside: Mask | None) -> Pattern | None:
    """The pattern that covers what is not `aside`, if there is one."""
    (down, tall), (across, wide) = (_squares(lines, picture.level) for lines in (picture.columns, picture.rows))
    if min(tall, wide) > _LEAST_ZOOM and abs(math.log(tall / wide)) < 0.1:
        return Squares((down, across))
    if _has_mosaic(picture):
        return Mosaic()
    if peaks := _peaks(picture, aside):
        return Screen(peaks)
    sideways = _combing(picture.rows)  # a dither or a fine weave combs both ways
    if sideways < _COMBED < _combing(picture.columns) / max(sideways, 1):
        return Interlacing()
    return _banding(picture, 0) or _banding(picture, 1)


def _has_mosaic(picture: Picture) -> bool:
    """Whether, in a grey picture, one diagonal of each 2 x 2 pixels is brighter than the other over long stretches."""
    if picture.rows.values.shape[2] > 1:
        return False
    rows = np.concatenate([picture.read(np.s_[y : y + 2, :])[..., 0] for y in picture.rows.places[:-1] // 2 * 2])
    checks = (rows[::2] - rows[1::2])[:, : rows.shape[1] // (2 * _STRETCH) * 2 * _STRETCH]
    checks = (checks[:, ::2] - checks[:, 1::2]).reshape(-1, _STRETCH)
    steady = abs(checks.mean(axis=1)) > _SURELY * (checks.std(axis=1) + picture.level) / math.sqrt(_STRETCH)
    return bool(steady.mean() > 0.5)


def _banding(picture: Picture, axis: int) -> Banding | None:
    """Lines that differ from their neighbours by the same faint amount all along, as no blurred scene's do."""
    grey = (picture.rows if axis else picture.columns).values.mean(axis=2)
    rough = np.diff(grey[np.isfinite(grey).all(axis=1)], 2) / math.sqrt(6)  # as strong as white offsets are
    if len(rough) < _STRETCH:
        return None
    shared = np.median(rough, axis=0)
    size, own = np.median(abs(shared)), np.median(abs(rough - shared))
    if not max(_SURELY * own / math.sqrt(len(rough)), _BANDS[0] * picture.level) < size < _BANDS[1] * picture.level:
        return None
    step = slice(None, None, picture.shape[1 - axis] // _ALONG_BANDS + 1)
    grey = picture.read((step, slice(None)) if axis else (slice(None), step)).mean(axis=2).swapaxes(0, axis)
    detail = grey - ndimage.gaussian_filter1d(grey, _WIDEST_BAND, axis=0)
    # The plainest places of a line show its offset best.
    weight = np.nan_to_num((ndimage.gaussian_filter1d(detail**2, 2 * _WIDEST_BAND, axis=0) + size**2) ** -2)
    offsets = (np.nan_to_num(detail) * weight).sum(axis=1) / (weight.sum(axis=1) + np.finfo(np.float32).tiny)
    return Banding(axis, offsets.clip(-_SURELY * size, _SURELY * size).astype(np.float32))


def _squares(lines: Lines, level: float) -> tuple[Array, float]:
    """Where along the lines new values start, and how far apart that is; 1 unless it is regular."""
    values = lines.values[::2]
    change = np.fmin(apart(values[:, 1:], values[:, :-1]), 8 * level).mean(axis=0)
    most = ndimage.maximum_filter1d(change, _WIDEST_SQUARE + 1)
    starts = np.flatnonzero(np.r_[True, change >= 0.6 * most])
    widths = np.diff(starts)[most[starts[1:] - 1] > 0]
    counts = np.bincount(widths, minlength=3)
    # JPEG's blocks show in a smooth photo, but there is detail within them.
    blocky = counts.argmax() == 8 and np.median(change) > 0.1 * np.median(most)
    regular = len(widths) > 16 and (counts[1:] + counts[:-1]).max() > _REGULAR * len(widths) and not blocky
    return starts, float(widths.mean()) if regular and _evenly_mixed(widths) else 1.0


def _evenly_mixed(widths: Array) -> bool:
    """Whether wide and narrow squares take turns, as rounding makes them and chance does not."""
    sums = np.convolve(widths, np.ones(8), "valid")
    return bool(np.mean(abs(sums - np.median(sums)) <= 1) > _REGULAR - 0.1)


def _combing(lines: Lines) -> float:
    """The power of second differences between neighbours, over that between every other pixel."""
    grey = np.einsum("lpc->lp", lines.values)
    near, far = (np.nansum((grey[:, 2 * n :] + grey[:, : -2 * n] - 2 * grey[:, n:-n]) ** 2) for n in (1, 2))
    return float(near / far) if far else 0.0


def _spectra(picture: Picture, aside: Mask | None) -> Floats | None:
    """The power in up to nine patches across the picture, such that a wave of amplitude 1 level peaks at 1."""
    top, left, bottom, right = 0, 0, *picture.shape
    if aside is not None and not aside.all():
        (top, bottom), (left, right) = (np.flatnonzero(~aside.all(axis=axis))[[0, -1]] for axis in (1, 0))
    side = min(_PATCH, (bottom - top) // 4 * 2, (right - left) // 4 * 2)
    if side < _SMALLEST_PATCH:
        return None
    rows, columns = (a + (b - a - side) * np.array([1, 5, 9]) // 10 for a, b in ((top, bottom), (left, right)))
    patches = np.array([picture.read(np.s_[y : y + side, x : x + side]) for y in rows for x in columns])
    patches = np.einsum("pyxc->pyx", patches) / np.float32(patches.shape[3] * picture.level)
    patches = patches[np.isfinite(patches).all(axis=(1, 2))]
    if len(patches) < 4 or ndimage.uniform_filter(patches[:, ::2, ::2], (1, 10, 10)).std() < _SCENE:
        return None
    taper = np.hanning(side).astype(np.float32)
    spectra = fft.fft2((patches - patches.mean(axis=(1, 2), keepdims=True)) * np.outer(taper, taper))
    return abs(spectra * (2 / taper.sum() ** 2)) ** 2


def _peaks(picture: Picture, aside: Mask | None) -> tuple[tuple[float, float, float], ...]:
    """Narrow peaks that nearly every patch has at the same frequency, strongest first.

    A fence or a brick wall fills a part of the frame, and perspective changes its period across that. Courses
    and slats repeat one way only, and a screen's dots in two.
    """
    if (spectra := _spectra(picture, aside)) is None:
        return ()
    power = np.sort(spectra, axis=0)[len(spectra) // 4]
    side, frequency = len(power), fft.fftfreq(len(power))
    tops = (power == ndimage.maximum_filter(power, 5, mode="wrap")) & (power > _FAINTEST**2)
    tops[:, side // 2 + 1 :] = tops[side // 2 + 1 :, [0, side // 2]] = False  # the mirror images
    offsets = np.arange(-side // 8, side // 8 + 1)
    rings = np.rint(np.hypot(offsets[:, None], offsets)).astype(np.intp)
    peaks: list[tuple[float, float, float]] = []
    for row, column in sorted(np.argwhere(tops).tolist(), key=lambda top: -power[tuple(top)])[: 4 * _MOST_PEAKS]:
        down, across = float(frequency[row]), float(frequency[column])
        around = power[np.ix_((row + offsets) % side, (column + offsets) % side)]
        radius = math.hypot(down, across)
        # The largest of a ring, so that the ridge which straight edges make is not a peak.
        if radius < 5 / side or power[row, column] < (_PEAK if peaks else _FIRST_PEAK) * around[rings == 4].max():
            continue
        if radius < _LOWEST:
            return ()  # the finer ones are its harmonics
        ray = np.rint(np.outer((down, across), np.linspace(_LOWEST / radius, 1, side)) * side).astype(np.intp)
        if not peaks and power[tuple(ray % side)].max() > power[row, column]:
            continue  # a high harmonic of wide bars
        if math.hypot(abs(down) - 0.5, across) > 2 / side:  # that one is interlacing's
            profile = ndimage.median(around, rings, np.arange(max(4, min(round(0.35 * radius * side), side // 8))))
            peaks.append((down, across, (int(np.argmax(profile < _SKIRT * profile[-1])) + 0.5) / side))
    crossed = any(abs(one[0] * other[1] - one[1] * other[0]) > _LOWEST**2 for one, other in combinations(peaks, 2))
    return tuple(peaks[:_MOST_PEAKS]) if crossed else ()
