"""From the image's own units and colours to working planes, and back."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..imaging.arrays import Array, Floats, Mask
from ..imaging.threads import compiled
from ..model.spectrum import WHITE
from .source import channels, unusable

# JPEG's own luminance, so that the coarse colour that it stores stays out of the plane that carries the detail.
_RED, _GREEN, _BLUE = np.float32(0.299), np.float32(0.587), np.float32(0.114)
_COMPILED_TYPES = (np.dtype(np.uint8), np.dtype(np.uint16))


@dataclass(frozen=True)
class Units:
    """The linear map that takes `black` to 0 and `white` to `WHITE`."""

    black: float
    white: float

    @property
    def gain(self) -> float:
        """Working units per unit of the image."""
        return WHITE / (self.white - self.black)

    def interval(self, interval: tuple[float, float] | None) -> tuple[float, float] | None:
        """Two values of the image in working units."""
        return interval and ((interval[0] - self.black) * self.gain, (interval[1] - self.black) * self.gain)

    def to_working(self, values: Array) -> Floats:
        """Any array in working units. The offset comes off in float64, where a large one costs no precision."""
        with np.errstate(over="ignore", invalid="ignore"):
            return ((values.astype(np.float64) - self.black) * self.gain).astype(np.float32)

    def from_working(self, values: Floats) -> Floats:
        """The inverse of `to_working`, in float64."""
        return values.astype(np.float64) / self.gain + self.black

    def planes(self, pixels: Array, hidden: Mask | None, count: int = 3) -> Floats:
        """Luminance and, for colour, red and blue less luminance, first axis; NaN where unusable or `hidden`."""
        values = channels(pixels)
        planes = np.empty((min(count, values.shape[2]), *values.shape[:2]), np.float32)
        if values.dtype in _COMPILED_TYPES:
            _split(_rows(values), values.shape[2], np.float32(self.black), np.float32(self.gain), planes)
        else:
            _split(_rows(self.to_working(values)), values.shape[2], np.float32(0), np.float32(1), planes)
        for unknown in (unusable(pixels), hidden):
            if unknown is not None and unknown.any():
                np.copyto(planes, np.nan, where=unknown)
        return planes

    def changed(self, pixels: Array, changes: list[Floats], limits: tuple[float, float]) -> Array:
        """A copy of `pixels` with a change to each of `planes` added; untouched where the first change is NaN.

        Results are rounded for integer types, and held within `limits`, which are in the image's units.
        """
        values, third = channels(pixels), changes[-1]
        second = changes[len(changes) // 2]
        if values.dtype in _COMPILED_TYPES:
            new = np.array(values, order="C")
            low, high = (np.float32(np.clip(limit, 0, np.iinfo(new.dtype).max)) for limit in limits)
            _add(_rows(new), changes[0], second, third, np.float32(1 / self.gain), np.float32(0.5), low, high)
            if values.size == pixels.size:
                return new.reshape(pixels.shape)
        else:
            change = np.zeros(values.shape, np.float32)
            _add(_rows(change), changes[0], second, third, *np.array([1, 0, -np.inf, np.inf], np.float32))
            with np.errstate(invalid="ignore"):
                new = cast(np.clip(values + change.astype(np.float64) / self.gain, *limits), values.dtype)
            np.copyto(new, values, where=np.isnan(changes[0])[..., None])
        result = np.array(pixels)
        channels(result)[...] = new
        return result


def cast(values: Floats, dtype: np.dtype[Any]) -> Array:
    """float64 values in another type: rounded, and held at its limits instead of wrapping."""
    if dtype.kind == "f":
        return np.clip(values, float(np.finfo(dtype).min), float(np.finfo(dtype).max)).astype(dtype)
    # The largest 64-bit integers round up to a float that no longer fits.
    top = np.nextafter(float(np.iinfo(dtype).max), 0) if dtype.itemsize == 8 else np.iinfo(dtype).max
    return np.clip(np.rint(values), np.iinfo(dtype).min, top).astype(dtype)


def to_channels(planes: list[Floats]) -> Floats:
    """Working planes as a grey or RGB picture in working units."""
    if len(planes) == 1:
        return planes[0]
    picture = np.zeros((*planes[0].shape, 3), np.float32)
    contiguous = (np.ascontiguousarray(plane) for plane in planes)
    _add(_rows(picture), *contiguous, *np.array([1, 0, -np.inf, np.inf], np.float32))
    return picture


def brightest(planes: list[Floats]) -> Floats:
    """The largest channel at each pixel of working planes."""
    if len(planes) == 1:
        return planes[0]
    luminance, red, blue = planes
    return luminance + np.maximum(np.maximum(red, blue), -(_RED / _GREEN) * red - (_BLUE / _GREEN) * blue)


def _rows(values: Array) -> Array:
    # One memory layout, so that each kernel compiles once per type.
    return np.require(values, requirements=["C", "W"]).reshape(len(values), -1)


@compiled
def _split(rows: Array, depth: int, black: Any, gain: Any, planes: Floats) -> None:
    for row in range(len(rows)):
        source, luminance = rows[row], planes[0, row]
        if depth == 1:
            for i in range(len(luminance)):
                luminance[i] = (np.float32(source[i]) - black) * gain
            continue
        for i in range(len(luminance)):
            r, g, b = np.float32(source[3 * i]), np.float32(source[3 * i + 1]), np.float32(source[3 * i + 2])
            luminance[i] = (_RED * r + _GREEN * g + _BLUE * b - black) * gain
        if len(planes) == 3:
            red, blue = planes[1, row], planes[2, row]
            for i in range(len(luminance)):
                red[i] = (np.float32(source[3 * i]) - black) * gain - luminance[i]
                blue[i] = (np.float32(source[3 * i + 2]) - black) * gain - luminance[i]


@compiled
def _add(rows: Array, luminance: Floats, red: Floats, blue: Floats, gain: Any, half: Any, low: Any, high: Any) -> None:
    breadth = luminance.shape[1]
    for row in range(len(rows)):
        target, y, u, v = rows[row], luminance[row], red[row], blue[row]
        if len(target) == breadth:
            for i in range(breadth):
                if not np.isnan(y[i]):
                    target[i] = min(max(np.float32(target[i]) + y[i] * gain, low), high) + half
            continue
        for i in range(breadth):
            if not np.isnan(y[i]):
                green = y[i] - (_RED * u[i] + _BLUE * v[i]) / _GREEN
                target[3 * i] = min(max(np.float32(target[3 * i]) + (y[i] + u[i]) * gain, low), high) + half
                target[3 * i + 1] = min(max(np.float32(target[3 * i + 1]) + green * gain, low), high) + half
                target[3 * i + 2] = min(max(np.float32(target[3 * i + 2]) + (y[i] + v[i]) * gain, low), high) + half
