"""The XML that describes an OME-TIFF file."""

import uuid
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import tifffile
from lxml import etree

from ...imaging.arrays import Array
from ...model.photo import Stack
from . import parts
from .decoding import parse_xml

_TYPES = {"float32": "float", "float64": "double"} | {
    f"{u}int{n}": f"{u}int{n}" for u in ("", "u") for n in (8, 16, 32)
}
_ATTRIBUTES = {"X": "PhysicalSizeX", "Y": "PhysicalSizeY", "Z": "PhysicalSizeZ", "T": "TimeIncrement"}
_LENGTHS = {"km", "m", "dm", "cm", "mm", "µm", "nm", "pm", "Å", "in", "pixel"}
_TIMES = {"d", "h", "min", "s", "ms", "µs", "ns", "ps"}


def read(xml: str, number: int) -> tuple[dict[str, tuple[float, str]], tuple[str, ...], int]:
    """The steps and channel names of one image, and the number of images."""
    every = [] if (root := parse_xml(xml.encode())) is None else list(root.iter("{*}Pixels"))
    steps, names = {}, []
    for pixels in every[number : number + 1]:
        for axis, name in _ATTRIBUTES.items():
            with suppress(ValueError):
                unit = pixels.get(f"{name}Unit") or ("s" if axis == "T" else "µm")
                steps[axis] = float(pixels.get(name, "")), unit
        names = [channel.get("Name", "") for channel in pixels.iter("{*}Channel")]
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


def edited(series: Sequence[tuple[Stack, Array]], lost: list[str]) -> bytes:
    """The old description, instrument and annotations included, for a new file with the planes in order."""
    root, first = parse_xml(series[0][0].notes["xml"].encode()), 0
    root.set("UUID", uuid.uuid4().urn)
    for pixels, (stack, plane) in zip(root.iter("{*}Pixels"), series, strict=True):
        old = pixels.findall("{*}TiffData")
        new = pixels.makeelement(pixels.tag.replace("Pixels", "TiffData"), IFD=str(first), PlaneCount=str(stack.count))
        pixels.insert(pixels.index(old[0]) if old else len(pixels), new)
        for element in old:
            pixels.remove(element)
        pixels.attrib.update({"Type": _TYPES[plane.dtype.name], "BigEndian": "false"})
        pixels.set("Interleaved", str(plane.ndim == 3).lower())
        first += stack.count
    for node in list(root.iter("*"))[:0:-1]:
        owner = node.getparent()
        is_mask = etree.QName(owner).localname == "Mask"  # one bit a pixel, drawn by the user
        if not is_mask and parts.holds_picture(" ".join([node.text or "", *node.attrib.values()])):
            lost.append(f"the data in OME's {etree.QName(owner).localname}")
            owner.remove(node)
    return etree.tostring(root, encoding="UTF-8", xml_declaration=True)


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
