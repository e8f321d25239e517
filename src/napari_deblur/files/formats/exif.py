"""EXIF data, kept as the TIFF structure that JPEG and PNG embed."""

import struct
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, BinaryIO

from PIL import ExifTags, Image, TiffImagePlugin

from ...imaging.arrays import Shape

Tag = ExifTags.Base

SIGNATURE = b"Exif\0\0"
SUB_DIRECTORIES = (Tag.ExifOffset, Tag.GPSInfo)
# The tags of a TIFF's first directory that tell of the photograph, and not of how that file stores it.
DESCRIPTIVE = (Tag.ImageDescription, Tag.Make, Tag.Model, Tag.Software, Tag.DateTime, Tag.Artist, Tag.Copyright)

_SHORT, _LONG = 3, 4
# These hold offsets, which are wrong once the data has moved.
_IMMOVABLE = (Tag.MakerNote, Tag.ExifInteroperabilityOffset)
_LONGEST_VALUE = 4096  # bytes; keeps rebuilt data within a JPEG's one segment

_DAMAGE = (struct.error, KeyError, IndexError, TypeError, ValueError, SyntaxError, OSError, OverflowError)


def _entries(data: bytes | bytearray) -> Iterator[tuple[int, int, str]]:
    """The tag, position and byte order of each entry of the first directory, and then of the camera's."""
    order = {b"II": "<", b"MM": ">"}[bytes(data[:2])]
    starts = list(struct.unpack_from(order + "I", data, 4))
    for start in starts:
        (count,) = struct.unpack_from(order + "H", data, start)
        for position in range(start + 2, start + 2 + 12 * count, 12):
            tag, _, _, value = struct.unpack_from(order + "HHII", data, position)
            if tag == Tag.ExifOffset and len(starts) == 1:
                starts.append(value)
            yield tag, position, order


def orientation(exif: bytes | None) -> int:
    """From 1 to 8; 1 if the data is missing or damaged."""
    data = (exif or b"").removeprefix(SIGNATURE)
    with suppress(*_DAMAGE):
        for tag, position, order in _entries(data):
            if tag == Tag.Orientation:
                (kind,) = struct.unpack_from(order + "H", data, position + 2)
                (value,) = struct.unpack_from(order + ("I" if kind == _LONG else "H"), data, position + 8)
                return value if 1 <= value <= 8 else 1
    return 1


def for_upright(exif: bytes | None, shape: Shape) -> bytes | None:
    """The data for an upright picture of `shape`, with no thumbnail.

    It is edited in place, because a maker's notes point into it.
    """
    data = bytearray((exif or b"").removeprefix(SIGNATURE))
    if data[:2] not in (b"II", b"MM"):
        return None
    values = {Tag.Orientation: 1, Tag.ExifImageWidth: shape[1], Tag.ExifImageHeight: shape[0]}
    values |= {Tag.ImageWidth: shape[1], Tag.ImageLength: shape[0]}
    with suppress(*_DAMAGE):
        for tag, position, order in _entries(data):
            if value := values.get(tag):  # type: ignore[call-overload]
                layout, kind = ("HIH2x", _SHORT) if value < 2**16 else ("HII", _LONG)
                struct.pack_into(order + layout, data, position + 2, kind, 1, value)
        _, first, order = next(_entries(data))
        (count,) = struct.unpack_from(order + "H", data, first - 2)
        struct.pack_into("I", data, first + 12 * count, 0)  # the link to the thumbnail's directory
    return bytes(data)


def directories(source: bytes | BinaryIO) -> dict[int, Any]:
    """The descriptive tags of EXIF data or of a TIFF file; the camera's and the GPS directory are nested."""
    parsed, tags = Image.Exif(), {}
    with suppress(*_DAMAGE, UserWarning):
        if isinstance(source, bytes):
            parsed.load(source)
        else:
            source.seek(0)
            parsed.load_from_fp(source)
        tags = {int(tag): parsed[tag] for tag in DESCRIPTIVE if isinstance(parsed.get(tag), str)}
        tags = {
            tag: text.encode("latin-1") for tag, text in tags.items()
        }  # undoes Pillow's decoding, so UTF-8 survives
        for pointer in SUB_DIRECTORIES:
            tags[pointer] = {tag: v for tag, v in parsed.get_ifd(pointer).items() if _movable(pointer, tag, v)}
    return {tag: value for tag, value in tags.items() if 0 < len(value) <= _LONGEST_VALUE}


def _movable(group: int, tag: int, value: Any) -> bool:
    with suppress(*_DAMAGE, UserWarning):
        return tag not in _IMMOVABLE and len(directory_bytes(group, {tag: value}, 0)) <= _LONGEST_VALUE
    return False


def directory_bytes(group: int | None, tags: dict[int, Any], offset: int) -> bytes:
    """One little-endian directory, to be stored at `offset`."""
    directory = TiffImagePlugin.ImageFileDirectory_v2(prefix=b"II", group=group)
    directory.update(tags)
    return directory.tobytes(offset)


def assemble(tags: dict[int, Any]) -> bytes | None:
    """The inverse of `directories`."""
    return b"II*\0\x08\0\0\0" + directory_bytes(None, tags, 8) if tags else None
