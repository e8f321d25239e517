"""XMP packets. One is passed on byte for byte, unless something in it has to change."""

import hashlib
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, TypeAlias

from lxml import etree

from ...model.photo import Photo
from . import parts
from .decoding import moved, parse_xml

_ADOBE, _IPTC = "{http://ns.adobe.com/", "{http://iptc.org/std/Iptc4xmpExt/2008-02-29/}"
_RDF, _TIFF, _EXIF = "{http://www.w3.org/1999/02/22-rdf-syntax-ns#}", f"{_ADOBE}tiff/1.0/}}", f"{_ADOBE}exif/1.0/}}"
_LINK, _DEVELOPMENT = f"{_ADOBE}xmp/note/}}HasExtendedXMP", f"{_ADOBE}camera-raw-settings/"
# These tell of the file: its thumbnails, and a gain map, a video or a depth map that a result does not have.
_STALE: tuple[str, ...] = (f"{_TIFF}Orientation", _LINK, f"{_ADOBE}xap/1.0/}}Thumbnails", f"{_ADOBE}hdr-gain-map/")
_STALE += tuple(f"{{http://ns.google.com/photos/1.0/{name}/" for name in ("container", "camera", "image", "depthmap"))
# The fields of a box's place and size, by whether that place is its corner and not its centre.
_BOXES = {
    tuple(f"{_ADOBE}xmp/sType/Area#}}{name}" for name in "xywh"): False,
    tuple(f"{{http://ns.acdsee.com/sType/Area#}}{name}" for name in "xywh"): False,
    tuple(f"{_IPTC}rb{name}" for name in "XYWH"): True,
}
_RECTANGLE = "{http://ns.microsoft.com/photo/1.2/t/Region#}Rectangle"
_PLACES = {_RECTANGLE, *(names[0] for names in _BOXES)}
_PAIRS = [(f"{_ADOBE}xap/1.0/sType/Dimensions#}}w", f"{_ADOBE}xap/1.0/sType/Dimensions#}}h")]
_PAIRS += [("{http://ns.acdsee.com/sType/Dimensions#}w", "{http://ns.acdsee.com/sType/Dimensions#}h")]
_PAIRS += [(f"{_TIFF}ImageWidth", f"{_TIFF}ImageLength"), (f"{_TIFF}XResolution", f"{_TIFF}YResolution")]
_PAIRS += [(f"{_EXIF}PixelXDimension", f"{_EXIF}PixelYDimension")]

Element: TypeAlias = Any
Property: TypeAlias = tuple[Element, str, Element]  # its owner, its name, and its element unless it is an attribute


def find(data: bytes) -> bytes | None:
    """The first packet anywhere in a file."""
    start = data.find(b"<x:xmpmeta")
    end = data.find(closing := b"</x:xmpmeta>", start) if start >= 0 else -1
    return data[start : end + len(closing)] if end >= 0 else None


def orientation(packet: bytes | None) -> float:
    """0 if it has none."""
    with suppress(ValueError):
        return float(next(filter(None, (_get(node, _STALE[0]) for node in _descriptions(_parse(packet)))), 0))
    return 0


def fitted(photo: Photo, turn: int | None, lost: list[str]) -> bytes | None:
    """As `metadata.fitted`. A raw file's settings go too, as they would be applied to its result again."""
    packet = (photo.xmp or b"").rstrip(b"\0")
    if (root := _parse(packet)) is not None:
        before, stale = _bytes(root), (*_STALE, _DEVELOPMENT) if photo.is_raw else _STALE
        for item in _properties(root):
            name, text = item[1], _text(item)
            placed = (
                turn is None and item[2] is not None and any(_get(n, x) for n in item[2].iter("*") for x in _PLACES)
            )
            if (placed or parts.holds_picture(text)) and not name.startswith((_STALE[2], _DEVELOPMENT)):
                lost.append(parts.named("the XMP property", name.partition("}")[2], name.encode()))
            if placed or name.startswith(stale) or parts.holds_picture(text):
                _remove(item)
        for node in root.iter("*") if turn and turn > 1 else ():
            with suppress(ValueError):
                _turn(node, turn or 1, *photo.pixels.shape[:2])
        packet = packet if (after := _bytes(root)) == before else after
    if parts.holds_picture(packet):  # where no property is
        lost.append("the XMP data")
        return None
    return packet or None


def _turn(node: Element, turn: int, height: int, width: int) -> None:
    """Move whatever box a structure describes to its place in the turned picture, which has that size."""
    for names, corner in _BOXES.items():
        if (texts := [_get(node, name) for name in names])[0]:
            units = [_get(outer, f"{_IPTC}rbUnit") for outer in (node, *node.iterancestors())]
            size = (height, width) if "pixel" in units else (1, 1)
            box = moved([float(text or 0) for text in texts], turn, size, corner=corner)
            for name, text, value in zip(names, texts, box, strict=True):
                _set(node, name, text and f"{value:.8g}")
            if turn >= 5 and size == (1, 1) and (radius := _get(node, f"{_IPTC}rbRx")):  # a share of the width
                _set(node, f"{_IPTC}rbRx", f"{float(radius) * height / width:.8g}")
    if text := _get(node, _RECTANGLE):
        box = moved([float(term) for term in text.split(",")], turn, (1, 1), corner=True)
        _set(node, _RECTANGLE, ", ".join(f"{value:.8g}" for value in box))
    for names in _PAIRS if turn >= 5 else ():
        for name, text in zip(names, [_get(node, name) for name in names[::-1]], strict=True):
            _set(node, name, text)


def _get(node: Element, name: str) -> str | None:
    return node.get(name) or node.findtext(name)


def _set(node: Element, name: str, text: str | None) -> None:
    if text and node.get(name):
        node.set(name, text)
    elif text and (child := node.find(name)) is not None:
        child.text = text


def joined(packet: bytes, extension: bytes) -> bytes:
    """One packet from the two that a JPEG needs for a long one."""
    if (root := _parse(packet)) is None:
        return packet
    _descriptions(root)[0].getparent().extend(_descriptions(_parse(extension)))
    return _bytes(root)


def split(packet: bytes, room: int) -> tuple[bytes, bytes] | None:
    """The inverse of `joined`. The longest properties move, since many programs read only the first packet."""
    if (root := _parse(packet)) is None:
        return None
    more, excess = _parse(packet), len(_bytes(root)) - room + 256  # with room for the link
    for here, there in sorted(zip(_properties(root), _properties(more), strict=True), key=lambda x: -len(_text(x[0]))):
        declared = 0 if here[2] is None else len(str(here[2].nsmap)) * 2  # at most, and only in `_text`
        length = max(0, len(_text(here)) - declared)
        _remove(here if excess > 0 else there)
        excess -= length
    extension, first = _bytes(more), _descriptions(root)[0]
    link = {f"{_RDF}about": first.get(f"{_RDF}about", ""), _LINK: digest(extension).decode()}
    etree.SubElement(first.getparent(), first.tag, link, nsmap={"xmpNote": etree.QName(_LINK).namespace})
    return (_bytes(root), extension) if len(_bytes(root)) <= room else None


def digest(extension: bytes) -> bytes:
    """The name by which a packet refers to its extension."""
    return hashlib.md5(extension, usedforsecurity=False).hexdigest().upper().encode()


def _parse(packet: bytes | None) -> Element:
    return root if _descriptions(root := parse_xml((packet or b"").rstrip(b"\0"))) else None


def _descriptions(root: Element) -> list[Element]:
    return [] if root is None else [node for outer in root.iter(f"{_RDF}RDF") for node in outer.iterchildren("*")]


def _properties(root: Element) -> Iterator[Property]:
    for owner in _descriptions(root):
        yield from [(owner, name, None) for name in owner.attrib if not name.startswith(_RDF)]
        yield from [(owner, node.tag, node) for node in owner.iterchildren("*")]


def _text(item: Property) -> bytes:
    return item[0].get(item[1]).encode() if item[2] is None else etree.tostring(item[2], encoding="utf-8")


def _remove(item: Property) -> None:
    owner, name, node = item
    owner.attrib.pop(name) if node is None else owner.remove(node)


def _bytes(root: Element) -> bytes:
    return etree.tostring(root.getroottree(), encoding="utf-8")
