"""From the image's own units and colours to working planes, and back."""

from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from ..artefacts.hue import NEUTRAL, Hue
from ..imaging.arrays import Array, Floats, Mask
from ..imaging.threads import compiled
from ..model.spectrum import WHITE
from ..model.tone import hdr_recoding
from .source import channels, unusable

# JPEG's own luminance, so that the coarse colour that it stores stays out of the plane that carries the detail.
_LUMA = np.array([0.299, 0.587, 0.114])
_AS_THEY_ARE = np.array([1, 0, -np.inf, np.inf], np.float32)  # for `_add`: no gain, no rounding and no limits
_COMPILED_TYPES = (np.dtype(np.uint8), np.dtype(np.uint16))
_STRIP = 32  # rows that are worked on together, few enough to stay in the cache
_EXACT_IN_FLOAT = 2**24  # integers up to this share one arithmetic, so their type makes no difference


@dataclass(frozen=True)
class Units:
    """The linear map that takes `black` to 0 and `white` to `WHITE`, and detail of one `hue` to the first plane.

    Values under an `hdr` curve are then recoded as sRGB's of the same light, and `gain` holds at mid-grey only.
    """

    black: float
    white: float
    hue: Hue = NEUTRAL
    hdr: str | None = None

    @property
    def gain(self) -> float:
        """Working units per unit of the image."""
        if self.hdr:
            return float(1 / np.diff(self.from_working(np.array([0, 1]) + WHITE / 3))[0])
        return WHITE / (self.white - self.black)

    @property
    def basis(self) -> Floats:
        """The matrix from channels to planes."""
        return _bases(self.hue)[0]

    def interval(self, interval: tuple[float, float] | None) -> tuple[float, float] | None:
        """Two values of the image in working units."""
        if interval and self.hdr:
            return tuple(self.to_working(np.array(interval)).tolist())
        return interval and ((interval[0] - self.black) * self.gain, (interval[1] - self.black) * self.gain)

    def to_working(self, values: Array) -> Floats:
        """Any array in working units. The offset comes off in float64, where a large one costs no precision."""
        if self.hdr:
            return np.interp(replace(self, hdr=None).to_working(values), *hdr_recoding(self.hdr)).astype(np.float32)
        with np.errstate(over="ignore", invalid="ignore"):
            return ((values.astype(np.float64) - self.black) * self.gain).astype(np.float32)

    def from_working(self, values: Floats) -> Floats:
        """The inverse of `to_working`, in float64."""
        if self.hdr:
            return replace(self, hdr=None).from_working(np.interp(values, *hdr_recoding(self.hdr)[::-1]))
        return values.astype(np.float64) / self.gain + self.black

    def planes(self, pixels: Array, hidden: Mask | None, count: int = 3) -> Floats:
        """Luminance and, for colour, two colour differences, on the first axis; NaN where unusable or `hidden`."""
        values, matrix = channels(pixels), self.basis
        planes = np.empty((min(count, values.shape[2]), *values.shape[:2]), np.float32)
        if values.dtype.kind in "iu" and not self.hdr and max(abs(self.black), abs(self.white)) <= _EXACT_IN_FLOAT:
            values = values if values.dtype in _COMPILED_TYPES else values.astype(np.float32)
            _split(_rows(values), values.shape[2], np.float32(self.black), np.float32(self.gain), matrix, planes)
        else:
            _split(_rows(self.to_working(values)), values.shape[2], np.float32(0), np.float32(1), matrix, planes)
        for unknown in (unusable(pixels), hidden):
            if unknown is not None and unknown.any():
                np.copyto(planes, np.nan, where=unknown)
        return planes

    def changed(self, pixels: Array, changes: list[Floats], limits: tuple[float, float]) -> Array:
        """A copy of `pixels` with a change to each of `planes` added; untouched where the first change is NaN.

        Results are rounded for integer types, and held within `limits`, which are in the image's units.
        """
        values, matrix = channels(pixels), _bases(self.hue)[1]

        def add(picture: Array, *scale: Any) -> None:
            for top in range(0, len(picture), _STRIP):
                strips = [np.ascontiguousarray(change[top : top + _STRIP]) for change in changes]
                _add(
                    _rows(picture[top : top + _STRIP]), strips[0], strips[len(strips) // 2], strips[-1], matrix, *scale
                )

        if values.dtype in _COMPILED_TYPES and not self.hdr:
            new = np.array(values, order="C")
            low, high = (np.float32(np.clip(limit, 0, np.iinfo(new.dtype).max)) for limit in limits)
            add(new, np.float32(1 / self.gain), np.float32(0.5), low, high)
            if values.size == pixels.size:
                return new.reshape(pixels.shape)
        else:
            change = np.zeros(values.shape, np.float32)
            add(change, *_AS_THEY_ARE)
            with np.errstate(invalid="ignore"):
                if self.hdr:
                    before = self.to_working(values)
                    step = self.from_working(before + change) - self.from_working(before)
                else:
                    step = change.astype(np.float64) / self.gain
                new = cast(np.clip(values + step, *limits), values.dtype)
            np.copyto(new, values, where=np.isnan(changes[0])[..., None])
        result = np.array(pixels)
        channels(result)[...] = new
        return result

    def to_channels(self, planes: list[Floats]) -> Floats:
        """Working planes as a grey or RGB picture in working units."""
        if len(planes) == 1:
            return planes[0]
        picture = np.zeros((*planes[0].shape, 3), np.float32)
        _add(_rows(picture), *map(np.ascontiguousarray, planes), _bases(self.hue)[1], *_AS_THEY_ARE)
        return picture

    def brightest(self, planes: list[Floats]) -> Floats:
        """The largest channel at each pixel of working planes."""
        if len(planes) == 1:
            return planes[0]
        most = np.empty_like(planes[0])
        for top in range(0, len(most), _STRIP):
            y, u, v = (plane[top : top + _STRIP] for plane in planes)
            most[top : top + _STRIP] = np.max([a * y + b * u + c * v for a, b, c in _bases(self.hue)[1]], axis=0)
        return most


def cast(values: Floats, dtype: np.dtype[Any]) -> Array:
    """float64 values in another type: rounded, and held at its limits instead of wrapping."""
    if dtype.kind == "f":
        return np.clip(values, float(np.finfo(dtype).min), float(np.finfo(dtype).max)).astype(dtype)
    # The largest 64-bit integers round up to a float that no longer fits.
    top = np.nextafter(float(np.iinfo(dtype).max), 0) if dtype.itemsize == 8 else np.iinfo(dtype).max
    return np.clip(np.rint(values), np.iinfo(dtype).min, top).astype(dtype)


@cache
def _bases(hue: Hue) -> tuple[Floats, Floats]:
    """The matrices from channels to planes and back. Detail of this hue is all in the first plane."""
    direction = np.array(hue)
    weights = _LUMA if hue == NEUTRAL else direction**2 / np.sum(direction**2)
    others = np.delete(np.arange(3), 1 if hue == NEUTRAL else direction.argmax())
    matrix = np.vstack([weights, (np.eye(3) - np.outer(direction / (weights @ direction), weights))[others]])
    return matrix.astype(np.float32), np.linalg.inv(matrix).astype(np.float32)


def _rows(values: Array) -> Array:
    # One memory layout, so that each kernel compiles once per type.
    return np.require(values, requirements=["C", "W"]).reshape(len(values), -1)


@compiled
def _split(rows: Array, depth: int, black: Any, gain: Any, matrix: Floats, planes: Floats) -> None:
    for row in range(len(rows)):
        source = rows[row]
        for number in range(len(planes)):
            plane, (red, green, blue) = planes[number, row], matrix[number]
            if depth == 1:
                for i in range(len(plane)):
                    plane[i] = (np.float32(source[i]) - black) * gain
                continue
            offset = black * (red + green + blue)
            for i in range(len(plane)):
                r, g, b = np.float32(source[3 * i]), np.float32(source[3 * i + 1]), np.float32(source[3 * i + 2])
                plane[i] = (red * r + green * g + blue * b - offset) * gain


@compiled
def _add(
    rows: Array, first: Floats, second: Floats, third: Floats, matrix: Floats, gain: Any, half: Any, low: Any, high: Any
) -> None:
    breadth = first.shape[1]
    for row in range(len(rows)):
        target, y, u, v = rows[row], first[row], second[row], third[row]
        if len(target) == breadth:
            for i in range(breadth):
                if not np.isnan(y[i]):
                    target[i] = min(max(np.float32(target[i]) + y[i] * gain, low), high) + half
            continue
        for i in range(breadth):
            if not np.isnan(y[i]):
                for c in range(3):
                    change = (matrix[c, 0] * y[i] + matrix[c, 1] * u[i] + matrix[c, 2] * v[i]) * gain
                    target[3 * i + c] = min(max(np.float32(target[3 * i + c]) + change, low), high) + half
