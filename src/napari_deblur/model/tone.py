"""How values relate to light. Light blurs linearly, but errors are seen, and weighed, in display values."""

import numpy as np

from ..imaging.arrays import Floats
from ..imaging.threads import compiled, over_strips
from .spectrum import WHITE

TONES = ("auto", "srgb", "linear")

_BRIGHTEST = 4 * WHITE  # a restored highlight may be far brighter than the white that clipped it
_STEPS = 4096
# sRGB's power law, continued to black in place of its linear toe, so that the slope never vanishes.
_OFFSET, _GAMMA = 0.055, 2.4


def _decode(values: Floats) -> Floats:
    return ((values / WHITE + _OFFSET) / (1 + _OFFSET)) ** _GAMMA


def _encode(light: Floats) -> Floats:
    return WHITE * ((1 + _OFFSET) * light ** (1 / _GAMMA) - _OFFSET)


# Tables are several times faster than powers. The second is indexed by the square root, in which it is nearly straight.
_LIGHT = _decode(np.linspace(0, _BRIGHTEST, _STEPS + 1)).astype(np.float32)
_ROOTS = np.linspace(np.sqrt(_LIGHT[0]), np.sqrt(_LIGHT[-1]), _STEPS + 1, dtype=np.float64)
_VALUES = _encode(_ROOTS**2).astype(np.float32)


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


def slope(value: float) -> float:
    """How fast light grows with the sRGB value, at that value."""
    return float(np.diff(_decode(max(value, 0) + np.array([0.0, 1.0])))[0])


def to_light(values: Floats) -> Floats:
    """A plane of sRGB values in working units, as light from about 0 (black) to 1 (white) and beyond."""
    return look_up(values, _LIGHT, 0, _BRIGHTEST)


def to_display(light: Floats) -> Floats:
    """The inverse of `to_light`."""
    return look_up(light, _VALUES, _ROOTS[0], _ROOTS[-1], root=True)
