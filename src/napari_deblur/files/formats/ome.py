"""The XML that describes an OME-TIFF file."""

import uuid
from collections.abc import Sequence
from contextlib import suppress
from typing import Any
from xml.dom import minidom

import tifffile

from ...imaging.arrays import Array
from ...model.photo import Stack

_TYPES = {"float32": "float", "float64": "double"} | {
    f"{u}int{n}": f"{u}int{n}" for u in ("", "u") for n in (8, 16, 32)
}
_ATTRIBUTES = {"X": "PhysicalSizeX", "Y": "PhysicalSizeY", "Z": "PhysicalSizeZ", "T": "TimeIncrement"}
_LENGTHS = {"km", "m", "dm", "cm", "mm", "µm", "nm", "pm", "Å", "in", "pixel"}
_TIMES = {"d", "h", "min", "s", "ms", "µs", "ns", "ps"}


def read(xml: str, number: int) -> tuple[dict[str, tuple[float, str]], tuple[str, ...], int]:
    """The steps and channel names of one image, and the number of images."""
    every = minidom.parseString(xml).getElementsByTagNameNS("*", "Pixels")
    steps, names = {}, []
    for pixels in every[number : number + 1]:
        for axis, name in _ATTRIBUTES.items():
            with suppress(ValueError):
                unit = pixels.getAttribute(f"{name}Unit") or ("s" if axis == "T" else "µm")
                steps[axis] = float(pixels.getAttribute(name)), unit
        names = [channel.getAttribute("Name") for channel in pixels.getElementsByTagNameNS("*", "Channel")]
    return steps, tuple(names) if any(names) else (), len(every)


def is_unchanged(series: Sequence[tuple[Stack, Array]]) -> bool:
    """Whether these stacks, each given with its first plane, are all those of one file, at their sizes."""
    xml = series[0][0].notes.get("xml")
    return (
        xml is not None
        and read(xml, 0)[2] == len(series)
        and all(
            (stack.notes.get("xml"), stack.notes.get("number"), stack.notes.get("size"))
            == (xml, number, plane.shape[:2])
            and plane.dtype.name in _TYPES
            for number, (stack, plane) in enumerate(series)
        )
    )


def holds(stack: Stack, plane: Array) -> bool:
    """Whether a new description could say all that is known of a stack."""
    named = set(stack.axes) <= set("TZCYX") and len(set(stack.axes)) == len(stack.axes)
    units = all(unit in (_TIMES if axis == "T" else _LENGTHS) for axis, (_, unit) in stack.steps.items())
    return named and units and set(stack.steps) <= set(_ATTRIBUTES) and plane.dtype.name in _TYPES


def edited(series: Sequence[tuple[Stack, Array]]) -> bytes:
    """The old description, instrument and annotations included, for a new file with the planes in order."""
    document, first = minidom.parseString(series[0][0].notes["xml"]), 0
    assert document.documentElement is not None
    document.documentElement.setAttribute("UUID", uuid.uuid4().urn)
    for pixels, (stack, plane) in zip(document.getElementsByTagNameNS("*", "Pixels"), series, strict=True):
        old = pixels.getElementsByTagNameNS("*", "TiffData")
        new = document.createElementNS(
            pixels.namespaceURI, f"{pixels.prefix}:TiffData" if pixels.prefix else "TiffData"
        )
        new.setAttribute("IFD", str(first))
        new.setAttribute("PlaneCount", str(stack.count))
        pixels.insertBefore(new, old[0] if old else None)
        for element in old:
            pixels.removeChild(element)
        pixels.setAttribute("Type", _TYPES[plane.dtype.name])
        for name, value in ("BigEndian", "false"), ("Interleaved", str(plane.ndim == 3).lower()):
            pixels.setAttribute(name, value)
        first += stack.count
    return document.toxml("UTF-8")


def written(series: Sequence[tuple[Stack, Array]]) -> bytes:
    """A new description."""
    xml = tifffile.OmeXml(UUID=uuid.uuid4().urn)
    for stack, plane in series:
        said: dict[str, Any] = {"Channel": {"Name": list(stack.channels)}} if stack.channels else {}
        for axis, (size, unit) in stack.steps.items():
            said |= {_ATTRIBUTES[axis]: size, f"{_ATTRIBUTES[axis]}Unit": unit}
        stored = (stack.count, 1, 1, plane.shape[0], plane.shape[1], plane.shape[2] if plane.ndim == 3 else 1)
        xml.addimage(plane.dtype, stack.shape + plane.shape, stored, axes=stack.axes + "S" * (plane.ndim == 3), **said)
    return xml.tostring(declaration=True).encode()
