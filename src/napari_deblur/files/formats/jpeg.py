"""Decode and encode JPEG. libjpeg-turbo does the pixels; the segments around them are read and written here."""

import io
import re
import struct
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import BinaryIO

import imagecodecs
import numpy as np
from PIL.ExifTags import Base as Tag

from ...imaging.arrays import Array
from ...model.photo import Compressed, Photo
from . import colour, exif, iptc, metadata, parts, xmp
from .decoding import TRUNCATED, Admit, Refusal, fill_type, turned, undoing, unsupported
from .directories import Directory, Reader, find, ratio, whole

SIGNATURE = b"\xff\xd8\xff"
LONGEST_SIDE = 65500

_QUALITY = 95  # with full-size colour: the restored detail survives, at a third of quality 100's size
_ROOM = 2**16 - 3  # bytes in a segment
_APP0, _APP1, _APP2, _APP13, _APP14, _APP15 = 0xE0, 0xE1, 0xE2, 0xED, 0xEE, 0xEF
_COMMENT, _SCAN, _END = 0xFE, 0xDA, 0xD9
_FRAMES, _PROGRESSIVE = {0xC0, 0xC1, 0xC2, 0xC3, 0xC9, 0xCA}, {0xC2, 0xCA}
_UNSUPPORTED = dict.fromkeys((0xC5, 0xC6, 0xC7, 0xCD, 0xCE, 0xCF, 0xDE), "hierarchical JPEG")
_UNSUPPORTED |= {0xCB: "lossless JPEG with arithmetic coding", 0xF7: "JPEG-LS"}
_MARKER = re.compile(rb"\xff[^\x00\xd0-\xd7\xff]")  # neither a stuffed byte nor a restart
_ICC, _XMP, _MORE_XMP = b"ICC_PROFILE\0", b"http://ns.adobe.com/xap/1.0/\0", b"http://ns.adobe.com/xmp/extension/\0"
_JFIF, _ADOBE, _INDEX, _MARK = b"JFIF\0", b"Adobe", b"MPF\0", b"napari-deblur"
_KNOWN = (_JFIF, b"JFXX\0", exif.SIGNATURE, _XMP, _MORE_XMP, _ICC, _INDEX, iptc.SIGNATURE, _ADOBE, b"Ducky", _MARK)
_INDEXED, _PREVIEW = 0xB002, 1  # the index's tag for its pictures, and their kind if they repeat the first


@dataclass
class _Layout:
    """The segments of the first picture by marker, and where its last scan ends."""

    segments: defaultdict[int, list[bytes]] = field(default_factory=lambda: defaultdict(list))
    coding: list[bytes] = field(default_factory=list)  # all but the metadata
    end: int = 0
    closed: bool = False  # by an end marker

    def contents(self, marker: int, signature: bytes = b"") -> list[bytes]:
        return [data[len(signature) :] for data in self.segments[marker] if data.startswith(signature)]

    def first(self, marker: int, signature: bytes) -> bytes | None:
        return next(iter(self.contents(marker, signature)), None)


def decode(data: bytes, admit: Admit) -> Photo:
    """The first picture, at 8, 12 or (if lossless) up to 16 bits."""
    layout = _walk(data)
    bits, height, width = struct.unpack_from(">BHH", next(s for kind in _FRAMES for s in layout.segments[kind]))
    if not height:
        raise unsupported("a JPEG that gives its height after its pixels")
    admit(width, height)
    pixels = fill_type(imagecodecs.jpeg8_decode(data) if layout.closed else _unclosed(data[: layout.end]), bits)
    profile = b"".join(part[2:] for part in sorted(layout.contents(_APP2, _ICC), key=lambda part: part[:1]))
    inks = pixels.shape[2:] == (4,)
    if inks:
        pixels = colour.from_inks(~pixels, profile)  # as Adobe stores them
    comment = b"\n".join(part.rstrip(b"\0") for part in layout.contents(_COMMENT)).decode("utf-8", "surrogateescape")
    resources = b"".join(layout.contents(_APP13, iptc.SIGNATURE))
    stored = Photo(
        pixels,
        icc_profile=profile,
        exif=layout.first(_APP1, exif.SIGNATURE),
        xmp=_packet(layout),
        iptc=iptc.unwrap(resources),
        comments={"Comment": comment} if comment else {},
        left_out=(*_left_out(layout, data), *iptc.left_out(resources)),
    )
    unit, across, down = struct.unpack_from(">2xBHH", (layout.first(_APP0, _JFIF) or b"").ljust(7, b"\0"))
    stored = metadata.with_resolution(stored, across, down, exif.PER_INCH.get(unit + 1, 0))
    coding = [*(_segment(_APP2, _ICC + part) for part in layout.contents(_APP2, _ICC) if inks), *layout.coding]
    compressed = Compressed(b"".join(coding), metadata.orientation(stored), inks) if layout.closed else None
    return metadata.settled(replace(stored, compressed=compressed), srgb=inks)


def _left_out(layout: _Layout, data: bytes) -> Iterator[str]:
    for marker in range(_APP0, _APP15 + 1):
        others = [part for part in layout.segments[marker] if part.strip(b"\0") and not part.startswith(_KNOWN)]
        yield from (parts.named(f"the APP{marker - _APP0} data", part, part) for part in others[:1])
    index = Reader(io.BytesIO(layout.first(_APP2, _INDEX) or b""))
    table = find(index.directory(index.first), _INDEXED) or whole(0)
    pictures = np.frombuffer(table.data, f"{index.order}u4", len(table.data) // 16 * 4).reshape(-1, 4)
    rest, origin = bytearray(data[layout.end + 2 :]), data.find(_INDEX) + len(_INDEX) - layout.end - 2
    for kind, length, start, _ in pictures[1:9].tolist():
        if kind >> 16 & 0xFF == _PREVIEW and 0 <= origin + start < len(rest):
            rest[origin + start : origin + start + length] = bytes(min(length, len(rest) - origin - start))
    yield from parts.trailer(bytes(rest).lstrip(b"\0"))


def _walk(data: bytes) -> _Layout:
    layout, position, taken, progressive = _Layout(), 2, 2, False
    missing: set[tuple[int, int]] | None = None  # the coefficients of each component that no scan has finished
    while (found := _MARKER.search(data, position)) and (marker := found[0][1]) != _END and missing != set():
        if marker in _UNSUPPORTED and missing is None:
            raise unsupported(_UNSUPPORTED[marker])
        position = found.end() + max(2, int.from_bytes(data[found.end() : found.end() + 2]))
        layout.segments[marker].append(content := data[found.end() + 2 : position])
        if marker >= _APP0 and not content.startswith(_ADOBE):  # Adobe's says how the colours are coded
            layout.coding.append(data[taken : found.start()])
            taken = position
        elif marker in _FRAMES:
            missing, progressive = {(part, n) for part in content[6::3] for n in range(64)}, marker in _PROGRESSIVE
        elif marker == _SCAN and missing and not (progressive and content[-1] & 0x0F):
            band = range(content[-3], content[-2] + 1) if progressive else range(64)
            missing -= {(part, n) for part in content[1:-3:2] for n in band}
    layout.closed = found is not None and found[0][1] == _END
    layout.end = found.start() if found else len(data.rstrip(b"\0"))
    layout.coding.append(data[taken : layout.end] + bytes([0xFF, _END]))
    if missing is None or (missing and not layout.closed):
        raise Refusal(TRUNCATED)
    return layout


def _unclosed(data: bytes) -> Array:
    """A picture with no end marker, as in some phones' panoramas. It is whole if what follows makes no difference."""
    one, other = (
        imagecodecs.jpeg8_decode(
            data + b"".join(filler + bytes([0xFF, marker]) for marker in (*range(0xD0, 0xD8), _END))
        )
        for filler in (b"\x11\x22" * 32, b"\xa5\x6e" * 32)
    )
    if not np.array_equal(one, other):
        raise Refusal(TRUNCATED)
    return one


def _packet(layout: _Layout) -> bytes | None:
    packet = layout.first(_APP1, _XMP)
    parts = sorted(part[36:] for part in layout.contents(_APP1, _MORE_XMP) if packet and part[:32] in packet)
    return xmp.joined(packet, b"".join(part[4:] for part in parts)) if packet and parts else packet


def mark_in(file: BinaryIO) -> bytes | None:
    """What `encode` stored."""
    file.seek(2)
    while (heading := file.read(4)).startswith(b"\xff") and heading[1:2] >= bytes([_APP0]):
        content = file.read(max(0, int.from_bytes(heading[2:]) - 2))
        if heading[1] == _APP15:
            return content
    return None


def encode(file: BinaryIO, photo: Photo, mark: bytes | None, quality: int | None) -> list[str]:
    """Write 8-bit grey or RGB, and name what is lost. Pixels that are still as they were `compressed` are copied."""
    old = None if quality else photo.compressed
    if old and np.array_equal(stored := _stored(old), turned(photo.pixels, undoing(old.turn))):
        photo = metadata.fitted(replace(photo, pixels=stored), undoing(old.turn))
        coding, turn, jfif = memoryview(old.data), old.turn, _is_jfif(old.data)
    else:  # Pillow would first copy the picture at four bytes a pixel
        pixels = np.ascontiguousarray(photo.pixels)
        data = imagecodecs.jpeg8_encode(pixels, quality or _QUALITY, subsampling="444" if pixels.ndim == 3 else None)
        coding, turn, jfif = memoryview(data)[4 + int.from_bytes(data[4:6]) :], 1, True  # after its own JFIF segment
    lost: list[str] = []
    file.write(SIGNATURE[:2])
    for marker, content in [*_segments(photo, turn, jfif, lost), *([(_APP15, mark)] if mark else [])]:
        file.write(_segment(marker, content))
    file.write(coding)
    return lost


def _stored(old: Compressed) -> Array:
    return decode(SIGNATURE[:2] + old.data, lambda *_: None).pixels


def _is_jfif(coding: bytes) -> bool:
    """Whether it is grey, or luma and chroma. A JFIF segment would have any other colours read as those."""
    layout = _walk(SIGNATURE[:2] + coding)
    components = next(frame for kind in _FRAMES for frame in layout.segments[kind])[6::3]
    plain = all(content[6:7] == b"\1" for content in layout.contents(_APP14, _ADOBE)) and components != b"RGB"
    return len(components) == 1 or (len(components) == 3 and plain)


def _segment(marker: int, content: bytes) -> bytes:
    return struct.pack(">BBH", 0xFF, marker, len(content) + 2) + content


def _segments(photo: Photo, turn: int, jfif: bool, lost: list[str]) -> Iterator[tuple[int, bytes]]:
    density, tags = np.rint(photo.dpi or 0), exif.parse(photo.exif, None)
    exact = jfif and photo.dpi and density.max() < 2**16 and np.allclose(density, photo.dpi, rtol=1e-3)
    if jfif:
        terms = density.astype(int) if exact else ratio(1 / photo.aspect, 2**16 - 1)
        yield _APP0, _JFIF + struct.pack(">BBBHH2x", 1, 1, bool(exact), *terms)
    tags |= exif.resolution_tags(photo.dpi) if photo.dpi and not exact else {}
    tags |= {Tag.Orientation: whole(turn)} if turn > 1 else {}
    comments = dict(photo.comments)
    comment = comments.pop("Comment", "").encode("utf-8", "surrogateescape")
    lost += metadata.named_comments(exif.add_comments(tags, comments))
    if data := _fitting_exif(tags, photo.exif, lost):
        yield _APP1, exif.SIGNATURE + data
    if photo.xmp:
        yield from ((_APP1, content) for content in _xmp_segments(photo.xmp, lost))
    pieces = _pieces(photo.icc_profile or b"", len(_ICC) + 2)
    if len(pieces) > 255:
        lost.append("the colour profile")
    else:
        yield from ((_APP2, _ICC + bytes([n, len(pieces)]) + part) for n, part in enumerate(pieces.values(), 1))
    if photo.iptc:
        yield from ((_APP13, iptc.SIGNATURE + x) for x in _pieces(iptc.wrap(photo.iptc), len(iptc.SIGNATURE)).values())
    yield from ((_COMMENT, part) for part in _pieces(comment, 0).values())


def _pieces(data: bytes, heading: int) -> dict[int, bytes]:
    """By their offsets, each short enough for a segment after a heading of so many bytes."""
    return {start: data[start : start + _ROOM - heading] for start in range(0, len(data), _ROOM - heading)}


def _fitting_exif(tags: Directory, original: bytes | None, lost: list[str]) -> bytes | None:
    room = _ROOM - len(exif.SIGNATURE)
    if len(exif.assemble(tags, original) or b"") > room:
        lost += exif.take_makers_notes(tags)
    while len(data := exif.assemble(tags, original) or b"") > room:
        groups = [tags, *(group for group in tags.values() if isinstance(group, dict))]
        values = [(len(v.data), tag, group) for group in groups for tag, v in group.items() if not isinstance(v, dict)]
        if not values:
            return None
        _, tag, group = max(values, key=lambda item: item[0])
        lost.append(exif.name(tag))
        del group[tag]
    return data


def _xmp_segments(packet: bytes, lost: list[str]) -> Iterator[bytes]:
    room = _ROOM - len(_XMP)
    packets = (packet, b"") if len(packet) <= room else xmp.split(packet, room)
    if packets is None:
        lost.append("the XMP data")
        return
    yield _XMP + packets[0]
    heading = _MORE_XMP + xmp.digest(packets[1]) + len(packets[1]).to_bytes(4)
    yield from (heading + start.to_bytes(4) + part for start, part in _pieces(packets[1], len(heading) + 4).items())
