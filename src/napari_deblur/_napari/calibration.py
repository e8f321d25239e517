"""A stack's axes and calibration as a layer's, and back."""

from dataclasses import replace
from typing import Any

import pint

from ..imaging.arrays import Shape
from ..model.photo import Stack

_LETTERS = {"t": "T", "time": "T", "z": "Z", "depth": "Z", "c": "C", "ch": "C", "channel": "C", "channels": "C"}


def layer_keywords(stack: Stack) -> dict[str, Any]:
    """The labels, scale and units of a layer that holds the whole of `stack`."""
    steps = [stack.steps.get(axis, (1.0, "pixel")) for axis in stack.axes]
    keywords: dict[str, Any] = {"scale": tuple(size for size, _ in steps), "units": tuple(_unit(u) for _, u in steps)}
    return keywords | ({"axis_labels": tuple(stack.axes)} if "Q" not in stack.axes else {})


def _unit(name: str) -> pint.Unit:
    registry = pint.get_application_registry()
    try:
        return registry.Unit(name if name in registry else "pixel")
    except Exception:  # pint evaluates the text, and has no one error for nonsense
        return registry.Unit("pixel")


def layer_stack(shape: Shape, attributes: Any, source: Stack | None) -> Stack | None:
    """The stack of a layer with these `attributes` and leading axes; `source` itself while that is still true."""
    sizes, units = tuple(attributes["scale"]), tuple(attributes["units"])
    if source is not None and source.shape == shape:
        keywords = layer_keywords(source)
        if (sizes, units) == (keywords["scale"], keywords["units"]):
            return source
    letters = [_letter(*axis) for axis in zip(attributes["axis_labels"][:-2], units, strict=False)]
    axes = "".join(letter if letters.count(letter) == 1 else "Q" for letter in letters) + "YX"
    steps = {
        axis: (
            abs(float(size)),
            "pixel" if unit.dimensionless or str(unit) == "pixel" else f"{unit:~}".replace("μ", "µ"),
        )
        for axis, size, unit in zip(axes, sizes, units, strict=True)
        if axes.count(axis) == 1 and (size != 1 or str(unit) not in ("pixel", "dimensionless"))
    }
    stack = Stack(axes, shape, steps)
    if source is not None and "C" in axes and shape[axes.index("C")] == len(source.channels):
        return replace(stack, channels=source.channels)
    return stack if shape or steps else None


def _letter(label: str, unit: pint.Unit) -> str:
    by_unit = "Z" if unit.is_compatible_with("m") else "T" if unit.is_compatible_with("s") else "Q"
    return _LETTERS.get(label.lower(), by_unit)
