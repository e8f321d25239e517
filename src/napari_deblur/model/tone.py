"""How values relate to light. Light blurs linearly, but errors are seen, and weighed, in display values."""

from functools import cache

import numpy as np

from ..imaging.arrays import Floats
from ..imaging.threads import compiled, over_strips
from .spectrum import WHITE

# The exponent of each curve, in order. No camera's JPEG is exactly sRGB; a finer step than these gains under 0.2 dB.
CURVES = {"linear": 1.0, "gamma-1.4": 1.4, "gamma-1.8": 1.8, "srgb": 2.4, "gamma-3": 3.0}
# Those of ITU-R BT.2100, which a file states. They are too steep to restore under, so their working values are sRGB's.
HDR = ("pq", "hlg")
TONES = ("auto", *CURVES, *HDR)
_EXPONENTS = CURVES | dict.fromkeys(HDR, CURVES["srgb"])

_BRIGHTEST = 4 * WHITE  # a restored highlight may be far brighter than the white that clipped it
_STEPS = 4096
_OFFSET = 0.055  # sRGB's. Its power law is continued to black in place of the linear toe, so the slope never vanishes.
_HEADROOM = 2.0  # working white over diffuse white: the least under which PQ's peak stays below `_BRIGHTEST`
_HDR_TOE = 0.002  # the slope that is added to those curves, which are flat at black; it matters only below 1 cd/m²


def hdr_light(fractions: Floats, tone: str) -> Floats:
    """Values from 0 to 1 under one of `HDR`, as light in which diffuse white (ITU-R BT.2408) is 1."""
    if tone == "pq":
        root = fractions ** (1 / 78.84375)
        return (np.maximum(root - 0.8359375, 0) / (18.8515625 - 18.6875 * root)) ** (1 / 0.1593017578125) * 1e4 / 203
    high = (np.exp((fractions - 0.55991073) / 0.17883277) + 0.28466892) / 12
    return np.where(fractions <= 0.5, fractions**2 / 3, high) / 0.265


@cache
def hdr_recoding(tone: str) -> tuple[Floats, Floats]:
    """Values from 0 to `WHITE` under one of `HDR`, and the working values that stand for the same light."""
    fractions = np.linspace(0, 1, _STEPS + 1)
    light = (hdr_light(fractions, tone) + _HDR_TOE * fractions) / _HEADROOM + _decode(np.zeros(1), tone)
    return fractions * WHITE, WHITE * ((1 + _OFFSET) * light ** (1 / _EXPONENTS[tone]) - _OFFSET)


def _decode(values: Floats, tone: str) -> Floats:
    return ((values / WHITE + _OFFSET) / (1 + _OFFSET)) ** _EXPONENTS[tone]


@cache
def _tables(tone: str) -> tuple[Floats, Floats, float, float]:
    """Light by value; and value by the root of light, in which it is nearly straight, with that root's span.

    Tables are several times faster than powers.
    """
    light = _decode(np.linspace(0, _BRIGHTEST, _STEPS + 1), tone).astype(np.float32)
    roots = np.linspace(np.sqrt(light[0]), np.sqrt(light[-1]), _STEPS + 1, dtype=np.float64)
    values = WHITE * ((1 + _OFFSET) * roots ** (2 / _EXPONENTS[tone]) - _OFFSET)
    return light, values.astype(np.float32), roots[0], roots[-1]


@compiled
def _look_up(
    values: Floats, root: bool, table: Floats, low: float, high: float, out: Floats, top: int, end: int
) -> None:
    last, start = np.float32(len(table) - 1.001), np.float32(low)
    density = np.float32((len(table) - 1) / (high - low))
    for row in range(top, end):
        source, target = values[row], out[row]
        for i in range(len(source)):
            value = np.sqrt(max(source[i], np.float32(0))) if root else source[i]
            place = (value - start) * density
            target[i] = min(place, last) if place > 0 else np.float32(0)
        for i in range(len(source)):
            below = np.uint32(target[i])
            target[i] = table[below] + (target[i] - np.float32(below)) * (table[below + np.uint32(1)] - table[below])


def look_up(values: Floats, table: Floats, low: float, high: float, *, root: bool = False) -> Floats:
    """Interpolate a plane, or its square root, in a table that spans `low` to `high`. NaN takes the first entry."""
    out = np.empty(values.shape, np.float32)
    over_strips(_look_up, len(values), np.ascontiguousarray(values), root, table, float(low), float(high), out)
    return out


def slope(value: float, tone: str = "srgb") -> float:
    """How fast light grows with the value, at that value."""
    return float(np.diff(_decode(max(value, 0) + np.array([0.0, 1.0]), tone))[0])


def to_light(values: Floats, tone: str = "srgb") -> Floats:
    """A plane of curved values in working units, as light from about 0 (black) to 1 (white) and beyond."""
    return look_up(values, _tables(tone)[0], 0, _BRIGHTEST)


def to_display(light: Floats, tone: str = "srgb") -> Floats:
    """The inverse of `to_light`."""
    return look_up(light, *_tables(tone)[1:], root=True)
