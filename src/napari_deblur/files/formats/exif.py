"""EXIF data, kept as the TIFF structure that JPEG and PNG embed."""

import io
import struct
from collections.abc import Mapping
from contextlib import suppress

from PIL.ExifTags import Base as Tag

from ...imaging.arrays import Shape
from . import profiles
from .directories import (
    ASCII,
    CAMERA,
    GPS,
    INTEROPERABILITY,
    LONG,
    SHORT,
    UNDEFINED,
    Directory,
    Reader,
    Value,
    directory_bytes,
    find,
    number,
)

SIGNATURE = b"Exif\0\0"
# The tags of a first directory that tell of the photograph, and not of how that file stores it.
DESCRIPTIVE = {
    *(Tag.DocumentName, Tag.ImageDescription, Tag.Make, Tag.Model, Tag.PageName, Tag.Software, Tag.DateTime),
    *(Tag.Artist, Tag.HostComputer, Tag.Copyright, Tag.Rating, Tag.RatingPercent, CAMERA, GPS),
    *(Tag.XPTitle, Tag.XPComment, Tag.XPAuthor, Tag.XPKeywords, Tag.XPSubject),
}
COLOUR = {Tag.WhitePoint, Tag.PrimaryChromaticities, Tag.TransferFunction, CAMERA}
PER_INCH = {2: 1.0, 3: 2.54}  # by ResolutionUnit

# Where PNG's keywords belong.
_PLACES = {"Title": Tag.DocumentName, "Author": Tag.Artist, "Description": Tag.ImageDescription}
_PLACES |= {"Copyright": Tag.Copyright, "Software": Tag.Software, "Source": Tag.Model}
_SRGB, _ADOBE_RGB = 1, 2


def parse(exif: bytes | None, wanted: set[int] = DESCRIPTIVE) -> Directory:
    """The `wanted` tags; the camera's and the GPS directory are nested."""
    reader = Reader(io.BytesIO((exif or b"").removeprefix(SIGNATURE)))
    return reader.directory(reader.first, wanted)


def assemble(tags: Directory) -> bytes | None:
    """The inverse of `parse`."""
    return b"II*\0\x08\0\0\0" + directory_bytes(tags, 8) if tags else None


def take_makers_notes(tags: Directory) -> bool:
    """Remove them, as they point into the data around them and cannot move. Whether there were any."""
    camera = tags.get(CAMERA)
    return isinstance(camera, dict) and camera.pop(Tag.MakerNote, None) is not None


def names_a_camera(exif: bytes | None) -> bool:
    """Whether it has a make or a model."""
    return bool(parse(exif, {Tag.Make, Tag.Model}))


def orientation(exif: bytes | None) -> int:
    """From 1 to 8; 1 if the data is missing or damaged."""
    value = number(parse(exif, {Tag.Orientation}), Tag.Orientation) or 1
    return int(value) if 1 <= value <= 8 else 1


def dpi(exif: bytes | None) -> list[float] | None:
    """The resolution, across and down."""
    tags = parse(exif, {Tag.XResolution, Tag.YResolution, Tag.ResolutionUnit})
    unit = next((size for code, size in PER_INCH.items() if code == (number(tags, Tag.ResolutionUnit) or 2)), 0)
    return [unit * (number(tags, tag) or 0) for tag in (Tag.XResolution, Tag.YResolution)] if tags else None


def profile(tags: Directory, *, grey: bool) -> bytes | None:
    """For a colour space that the `COLOUR` tags mark. Cameras mark Adobe RGB so, with no profile."""
    space, index = number(tags, CAMERA, Tag.ColorSpace), find(tags, CAMERA, INTEROPERABILITY, Tag.InteropIndex)
    if space == _SRGB:
        return None
    if space == _ADOBE_RGB or (index and index.data.startswith(b"R03")):
        return profiles.adobe_rgb(grey=grey)
    white, primaries, table = (find(tags, t) for t in (Tag.WhitePoint, Tag.PrimaryChromaticities, Tag.TransferFunction))
    points = [*white.numbers(), *primaries.numbers()] if white and primaries else None
    if table and len(light := table.numbers() / 65535) >= 256:
        light = light[: len(light) // 3] if len(light) % 3 == 0 else light  # one table, or one for each colour
        return profiles.described(points, light[:: max(1, (len(light) - 1) // 255)], grey=grey)
    return profiles.described(points, number(tags, CAMERA, Tag.Gamma), grey=grey) if points else None


def for_upright(exif: bytes | None, shape: Shape, *, srgb: bool = False) -> bytes | None:
    """The data for an upright picture of `shape`, with no thumbnail; `srgb` if its colours were converted.

    It is edited in place, because a maker's notes point into it.
    """
    original = (exif or b"").removeprefix(SIGNATURE)
    if original[:2] not in (b"II", b"MM"):
        return None
    values: dict[int, int] = {Tag.Orientation: 1, Tag.ExifImageWidth: shape[1], Tag.ExifImageHeight: shape[0]}
    values |= {Tag.ImageWidth: shape[1], Tag.ImageLength: shape[0]} | ({Tag.ColorSpace: _SRGB} if srgb else {})
    data, reader = bytearray(original), Reader(io.BytesIO(original))
    entries = list(reader.entries(reader.first))
    for pointer in [entry for entry in entries if entry.tag == CAMERA][:1]:
        entries += reader.entries(int.from_bytes(reader.value(pointer).data, "little"))
    with suppress(struct.error):
        for entry in entries:
            if value := values.get(entry.tag):
                layout, kind = ("HIH2x", SHORT) if value < 2**16 else ("HII", LONG)
                struct.pack_into(reader.order + layout, data, entry.position + 2, kind, 1, value)
        (count,) = struct.unpack_from(reader.order + "H", data, reader.first)
        struct.pack_into("I", data, reader.first + 2 + 12 * count, 0)  # the link to the thumbnail's directory
    if srgb and b"R03" in original:  # the option file's mark outranks ColorSpace for some programs
        for pointer in [entry for entry in entries if entry.tag == INTEROPERABILITY][:1]:
            for entry in reader.entries(int.from_bytes(reader.value(pointer).data, "little")):
                if original.startswith(b"R03", entry.start):
                    data[entry.start : entry.start + 3] = b"R98"
    return bytes(data)


def add_comments(tags: Directory, comments: Mapping[str, str]) -> list[str]:
    """Put each text in its tag, and return the keywords of those that have none, or whose tag holds something else."""
    left = []
    for keyword, text in comments.items():
        if keyword == "Comment" and isinstance(camera := tags.setdefault(CAMERA, {}), dict):
            data = (
                b"ASCII\0\0\0" + text.encode() if text.isascii() else b"UNICODE\0" + text.encode("utf-16-le", "replace")
            )
            before = find(camera, Tag.UserComment)
            if before is None or before.data == data or not before.data[8:].strip(b"\0 "):  # cameras leave it blank
                camera[Tag.UserComment] = Value(UNDEFINED, data)
                continue
        elif keyword in _PLACES:
            value = Value(ASCII, text.encode("utf-8", "surrogateescape") + b"\0")
            if tags.setdefault(_PLACES[keyword], value) == value:
                continue
        left.append(keyword)
    return left
