"""The items of a HEIF or AVIF file: its main picture, and what the others hold."""

import io
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...model.photo import Photo
from . import boxes, iptc, parts, profiles
from .decoding import turned, warn_of_frames
from .metadata import settled

_KNOWN = (b"ftyp", b"meta", b"mdat", b"moov", b"free", b"skip")


class Item(NamedTuple):
    """One of the pictures or blocks of metadata in a HEIF or AVIF file."""

    kind: bytes
    content: bytes  # of metadata only
    properties: dict[bytes, bytes]  # by name, in order; one that gives a colour is named by its kind
    links: dict[bytes, list[int]]  # the items that it refers to, by the kind of reference


def _items(data: bytes) -> tuple[dict[int, Item], int]:
    """Each by its number, and the number of the main picture."""
    meta, found = boxes.inside(data, b"meta"), {}
    table = boxes.inside(meta, b"iinf")
    for box in boxes.walk(table, 8 if any(table[:1]) else 6):
        end = box.start + (8 if table[box.start] > 2 else 6)
        found[int.from_bytes(table[box.start + 4 : end])] = Item(table[end + 2 : end + 6], b"", {}, {})

    def take(length: int) -> int:
        return int.from_bytes(stream.read(length))

    listed = boxes.inside(meta, b"iprp", b"ipco")
    properties = [(box.kind, listed[box.start : box.end]) for box in boxes.walk(listed)]
    stream = io.BytesIO(boxes.inside(meta, b"iprp", b"ipma"))
    wide, size = take(1) > 0, 1 + take(3) % 2
    for _ in range(min(take(4), len(found))):
        item = found[take(4 if wide else 2)]
        chosen = [properties[n - 1] for _ in range(take(1)) if (n := take(size) % 2 ** (8 * size - 1))]
        item.properties.update((x[:4], x[4:]) if kind == b"colr" else (kind, x) for kind, x in chosen)
    table = boxes.inside(meta, b"iref")
    for box in boxes.walk(table, 4):
        stream, size = io.BytesIO(table[box.start : box.end]), 4 if table[0] else 2
        if item := found.get(take(size)):  # type: ignore[assignment]
            item.links[box.kind] = [take(size) for _ in range(min(take(2), box.end - box.start))]
    stream = io.BytesIO(boxes.inside(meta, b"iloc"))
    version, (offsets, lengths), (bases, indices) = take(4) >> 24, divmod(take(1), 16), divmod(take(1), 16)
    for _ in range(min(take(4 if version > 1 else 2), len(found))):
        number, method, _, base = take(4 if version > 1 else 2), take(2 * bool(version)), take(2), take(bases)
        extents = [(take(indices * bool(version)), base + take(offsets), take(lengths)) for _ in range(take(2))]
        if number in found and found[number].kind in (b"Exif", b"mime", b"iptc"):
            source = boxes.inside(meta, b"idat") if method % 16 else data
            content = b"".join(source[start:][:length] for _, start, length in extents[:16])
            found[number] = found[number]._replace(content=content)
    return found, int.from_bytes(boxes.inside(meta, b"pitm")[4:])


def main(data: bytes) -> Item:
    """The main picture. An animation may have none, and then this has no properties."""
    found, number = _items(data)
    return found.get(number, Item(b"", b"", {}, {}))


def orientation(item: Item) -> int:
    """Its turns and mirrorings, as EXIF numbers them."""
    shown = stored = np.arange(6).reshape(2, 3)
    for kind, content in item.properties.items():
        if kind in (b"irot", b"imir"):
            shown = np.rot90(shown, content[0]) if kind == b"irot" else np.flip(shown, content[0] % 2)
    return next(turn for turn in range(1, 9) if np.array_equal(turned(stored, turn), shown))


def described(stored: Photo, data: bytes, primaries: int, transfer: int) -> Photo:
    """`settled`, by what the container says. The EXIF data's orientation only repeats that, or is stale."""
    found, number = _items(data)
    own = {item.kind: item.content for item in found.values() if number in item.links.get(b"cdsc", [number])}
    coded = profiles.coded(primaries, transfer, grey=stored.pixels.shape[2:] < (3,))
    width, height = np.frombuffer(found[number].properties.get(b"pasp", bytes(8)), ">u4", 2).tolist()
    photo = replace(
        stored,
        icc_profile=coded if transfer in profiles.HDR else stored.icc_profile or coded,
        exif=own[b"Exif"][4 + int.from_bytes(own[b"Exif"][:4]) :] if own.get(b"Exif") else stored.exif,
        iptc=iptc.unwrap(own.get(b"iptc", b"")),
        aspect=width / height if width and height else 1,
        left_out=tuple(_left_out(data, found, number)),
    )
    return settled(photo, orientation(found[number]), srgb=primaries == profiles.SRGB_PRIMARIES)


def _left_out(data: bytes, found: dict[int, Item], main: int) -> Iterator[str]:
    tiles = {number for item in found.values() for number in item.links.get(b"dimg", ())}
    others = [item for number, item in found.items() if number not in tiles and number != main]
    count = 1
    for item in others:
        if role := item.properties.get(b"auxC", b"")[4:].rstrip(b"\0"):
            if not role.startswith((b"urn:mpeg:hevc:2015:auxid:1", b"urn:mpeg:mpegB:cicp:systems:auxiliary:alpha")):
                yield parts.named("the layer", role.rpartition(b":")[2], role)
        elif b"ispe" in item.properties and item.kind != b"tmap":
            count += b"thmb" not in item.links
        elif item.kind not in (b"Exif", b"iptc") and b"<rdf:RDF" not in item.content:
            yield parts.named("the item", item.kind, item.content)
    warn_of_frames(count)
    for box in boxes.walk(data):
        if box.kind not in _KNOWN:
            yield parts.named("the box", box.kind, data[box.start : box.start + 64])
