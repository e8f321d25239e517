"""XMP packets. One is passed on byte for byte, unless something in it has to change."""

import hashlib
import re
from collections.abc import Iterator
from xml.dom import minidom
from xml.parsers.expat import ExpatError

_RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
_TIFF, _NOTE = "http://ns.adobe.com/tiff/1.0/", "http://ns.adobe.com/xmp/note/"
_DEVELOPMENT = "http://ns.adobe.com/camera-raw-settings/1.0/"
# These tell of a gain map or a video after the picture, which a result does not have.
_ATTACHMENTS = (
    "http://ns.adobe.com/hdr-gain-map/1.0/",
    "http://ns.google.com/photos/1.0/container/",
    "http://ns.google.com/photos/1.0/camera/",
)

Property = minidom.Attr | minidom.Element


def find(data: bytes) -> bytes | None:
    """The first packet anywhere in a file."""
    start = data.find(b"<x:xmpmeta")
    end = re.compile(rb"</x:xmpmeta>").search(data, start) if start >= 0 else None
    return data[start : end.end()] if end else None


def for_upright(packet: bytes | None, *, developed: bool = False) -> bytes | None:
    """Without what is no longer true of the picture. A raw file's settings would be applied to its result again."""
    packet = (packet or b"").rstrip(b"\0")
    if (document := _parse(packet)) is None:
        return packet or None
    stale = [
        (owner, item)
        for owner, item in _properties(document)
        if item.namespaceURI in _ATTACHMENTS
        or (developed and item.namespaceURI == _DEVELOPMENT)
        or (item.namespaceURI, item.localName) in ((_TIFF, "Orientation"), (_NOTE, "HasExtendedXMP"))
    ]
    for owner, item in stale:
        _remove(owner, item)
    return _bytes(document) if stale else packet


def joined(packet: bytes, extension: bytes) -> bytes:
    """One packet from the two that a JPEG needs for a long one."""
    document, more = _parse(packet), _parse(extension)
    if document is None or more is None:
        return packet
    for description in _descriptions(more):
        copy = document.importNode(description, True)
        for outer in (description.parentNode, more.documentElement):  # they may declare its prefixes
            for name, value in outer.attributes.items():  # type: ignore[union-attr]
                if name.startswith("xmlns:") and not copy.hasAttribute(name):
                    copy.setAttribute(name, value)
        document.getElementsByTagNameNS(_RDF, "RDF")[0].appendChild(copy)
    return _bytes(document)


def split(packet: bytes, room: int) -> tuple[bytes, bytes] | None:
    """The inverse of `joined`. The longest properties move, since many programs read only the first packet."""
    document, more = _parse(packet), _parse(packet)
    if document is None or more is None:
        return None
    pairs = sorted(zip(_properties(document), _properties(more), strict=True), key=lambda pair: -_length(pair[0][1]))
    excess = len(_bytes(document)) - room + 256  # with room for the link
    for here, there in pairs:
        _remove(*(here if excess > 0 else there))
        excess -= _length(here[1])
    extension, first = _bytes(more), _descriptions(document)[0]
    first.setAttribute("xmlns:xmpNote", _NOTE)
    first.setAttribute("xmpNote:HasExtendedXMP", digest(extension).decode())
    return (_bytes(document), extension) if len(_bytes(document)) <= room else None


def digest(extension: bytes) -> bytes:
    """The name by which a packet refers to its extension."""
    return hashlib.md5(extension, usedforsecurity=False).hexdigest().upper().encode()


def _parse(packet: bytes) -> minidom.Document | None:
    try:
        document = minidom.parseString(packet.rstrip(b"\0"))
    except (ExpatError, LookupError, ValueError):
        return None
    return document if _descriptions(document) else None


def _descriptions(document: minidom.Document) -> list[minidom.Element]:
    roots = document.getElementsByTagNameNS(_RDF, "RDF")[:1]
    return [node for root in roots for node in root.childNodes if isinstance(node, minidom.Element)]


def _properties(document: minidom.Document) -> Iterator[tuple[minidom.Element, Property]]:
    for owner in _descriptions(document):
        for attribute in owner.attributes.values():
            if attribute.prefix not in (None, "xmlns") and attribute.namespaceURI != _RDF:
                yield owner, attribute
        yield from ((owner, node) for node in owner.childNodes if isinstance(node, minidom.Element))


def _length(item: Property) -> int:
    return len((item.value if isinstance(item, minidom.Attr) else item.toxml()).encode())


def _remove(owner: minidom.Element, item: Property) -> None:
    if isinstance(item, minidom.Attr):
        owner.removeAttribute(item.name)
    else:
        owner.removeChild(item)


def _bytes(document: minidom.Document) -> bytes:
    return "".join(node.toxml() for node in document.childNodes).encode()
