"""EXIF data, kept as the TIFF structure that JPEG and PNG embed."""

import io
import struct
from collections.abc import Container, Iterable, Mapping

import tifffile
from PIL.ExifTags import Base as Tag

from ...model.photo import Photo
from . import parts, profiles
from .decoding import moved
from .directories import (
    ASCII,
    CAMERA,
    GPS,
    INTEROPERABILITY,
    RATIONAL,
    UNDEFINED,
    UTF8,
    Directory,
    Reader,
    Value,
    directory_bytes,
    find,
    number,
    ratio,
    whole,
)

SIGNATURE = b"Exif\0\0"
GEOTIFF = {33550, 33920, 33922, 34264, 34735, 34736, 34737, 50844}  # where on a map the pixels lie
BANDS = {42112, 42113}  # what their values mean to GDAL
# The tags of a first directory that tell of the photograph, and not of how that file stores it.
DESCRIPTIVE = {
    *(Tag.DocumentName, Tag.ImageDescription, Tag.Make, Tag.Model, Tag.PageName, Tag.Software, Tag.DateTime),
    *(Tag.Artist, Tag.HostComputer, Tag.Copyright, Tag.Rating, Tag.RatingPercent, CAMERA, GPS),
    *(Tag.XPTitle, Tag.XPComment, Tag.XPAuthor, Tag.XPKeywords, Tag.XPSubject, Tag.PrintImageMatching),
    *(Tag.PageNumber, 286, 287, Tag.ImageID, Tag.CameraSerialNumber, Tag.LensInfo, *GEOTIFF, *BANDS),
}
COLOUR = {Tag.WhitePoint, Tag.PrimaryChromaticities, Tag.TransferFunction, CAMERA}
PER_INCH = {2: 1.0, 3: 2.54, 4: 25.4, 5: 25400.0}  # by ResolutionUnit

# Those of TIFF 6 that are not descriptive, and later ones like them, tell how the pixels are stored; so does padding.
_STORAGE = {*range(254, 560), *range(32995, 32999), 50674, 59932, 59933}
_POINTERS = {273, 279, 288, 289, 324, 325, 330, 513, 514}  # to other pictures
_RESOLUTION = Tag.XResolution, Tag.YResolution, Tag.ResolutionUnit
_SUBJECT = Tag.SubjectLocation, 37396  # the second is SubjectArea
_LONGEST_UNKNOWN = 1024  # bytes; a longer value that is neither text nor a known tag's could be a bitmap

# Where PNG's keywords belong.
_PLACES = {"Title": Tag.DocumentName, "Author": Tag.Artist, "Description": Tag.ImageDescription}
_PLACES |= {"Copyright": Tag.Copyright, "Software": Tag.Software, "Source": Tag.Model}
_SRGB, _ADOBE_RGB = 1, 2


def parse(exif: bytes | None, wanted: Container[int] | None = DESCRIPTIVE) -> Directory:
    """The `wanted` tags; the camera's and the GPS directory are nested."""
    reader = Reader(io.BytesIO((exif or b"").removeprefix(SIGNATURE)))
    return reader.directory(reader.first, wanted)


def assemble(tags: Directory, original: bytes | None = None) -> bytes | None:
    """The inverse of `parse`. A maker's notes point into themselves, so they keep their `original` place and order."""
    notes = find(tags, CAMERA, Tag.MakerNote)
    if notes is None:
        return b"II*\0\x08\0\0\0" + directory_bytes(tags, 8) if tags else None
    reader = Reader(io.BytesIO((original or b"").removeprefix(SIGNATURE)))
    camera = [int.from_bytes(reader.value(x).data, "little") for x in reader.entries(reader.first) if x.tag == CAMERA]
    place = max([8, *(x.start for start in camera for x in reader.entries(start) if x.tag == Tag.MakerNote)])
    start, end = 8, place + len(notes.data)
    if start + len(directory_bytes(tags, start, notes_at=place)) > place:
        start = end + end % 2
    data, table = bytearray(max(start, end)), directory_bytes(tags, start, order=reader.order, notes_at=place)
    data[:8] = (b"MM" if reader.order == ">" else b"II") + struct.pack(reader.order + "HI", 42, start)
    data[place:end], data[start : start + len(table)] = notes.data, table
    return bytes(data)


def take_makers_notes(tags: Directory) -> list[str]:
    """Remove them, for a file in which they cannot keep their place, and name them if there were any."""
    camera = tags.get(CAMERA)
    notes = camera.pop(Tag.MakerNote, None) if isinstance(camera, dict) else None
    return [parts.MAKERS_NOTES] if notes else []


def name(tag: int) -> str:
    """For a list of what is lost."""
    words = dict.fromkeys(GEOTIFF, "the georeferencing") | {37724: "Photoshop's layers"}
    return words.get(tag) or f"the tag {tifffile.TIFF.TAGS.get(tag, str(tag))}"


def undescribed(tags: Iterable[int]) -> list[str]:
    """The names of those of a first directory that are neither `DESCRIPTIVE` nor about storage."""
    return [name(tag) for tag in tags if tag not in _STORAGE and tag not in DESCRIPTIVE]


def names_a_camera(exif: bytes | None) -> bool:
    """Whether it has a make or a model."""
    return bool(parse(exif, {Tag.Make, Tag.Model}))


def orientation(exif: bytes | None) -> float:
    """0 if it has none."""
    return number(parse(exif, {Tag.Orientation}), Tag.Orientation) or 0


def resolution(exif: bytes | None) -> tuple[float, float, float]:
    """Pixels per unit across and down, and units per inch."""
    across, down, unit = (number(parse(exif, _RESOLUTION), tag) for tag in _RESOLUTION)
    return across or 0, down or 0, PER_INCH.get(int(unit or 2), 0)


def resolution_tags(dpi: tuple[float, float]) -> Directory:
    """The inverse of `resolution`, in inches."""
    values = [Value(RATIONAL, struct.pack("<II", *ratio(value, 2**31))) for value in dpi]
    return dict(zip(_RESOLUTION, [*values, whole(2)], strict=True))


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


def fitted(photo: Photo, turn: int | None, lost: list[str], *, srgb: bool) -> bytes | None:
    """As `metadata.fitted`. It is assembled anew, so neither a thumbnail nor any stray byte comes along."""
    tags = {tag: value for tag, value in parse(photo.exif, None).items() if tag not in _POINTERS}
    camera = group if isinstance(group := tags.get(CAMERA), dict) else {}
    _remove_pictures(tags, lost)
    if turn != 1:
        lost += [name(tag) for tag in GEOTIFF if tags.pop(tag, None)]
    height, width = photo.pixels.shape[:2]
    for tag in _SUBJECT:
        if isinstance(place := camera.pop(tag, None), Value) and turn and 2 <= len(box := place.numbers()) <= 4:
            camera[tag] = whole(*moved([*box, box[-1], box[-1]][:4], turn, (height, width))[: len(box)])
    across, down = Tag.FocalPlaneXResolution, Tag.FocalPlaneYResolution
    if (turn or 1) >= 5 and across in camera and down in camera:
        camera[across], camera[down] = camera[down], camera[across]
    sizes = {Tag.ImageWidth: width, Tag.ExifImageWidth: width, Tag.ImageLength: height, Tag.ExifImageHeight: height}
    for tag, value in (sizes | {Tag.Orientation: 1} | ({Tag.ColorSpace: _SRGB} if srgb else {})).items():
        for group in tags, camera:
            group |= {tag: whole(value)} if tag in group else {}
    if photo.dpi and Tag.XResolution in tags:
        tags |= resolution_tags(photo.dpi)
    if srgb and isinstance(group := camera.get(INTEROPERABILITY), dict) and Tag.InteropIndex in group:
        group[Tag.InteropIndex] = Value(ASCII, b"R98\0")  # for some programs it outranks ColorSpace
    return assemble(tags, photo.exif)


def _remove_pictures(tags: Directory, lost: list[str]) -> None:
    for tag, value in list(tags.items()):
        if isinstance(value, dict):
            _remove_pictures(value, lost)
        elif tag == Tag.MakerNote:  # its preview is blanked, since what follows that cannot move
            if found := parts.PICTURE.search(data := value.data):
                start, end = found.start(), data.rfind(b"\xff\xd9") + 2
                end = end if end > start and not parts.PICTURE.search(data, end) else len(data)
                data = data[:start] + bytes(end - start) + data[end:]
            tags[tag] = Value(UNDEFINED, data)
        else:
            known = value.kind in (ASCII, UTF8) or tag in DESCRIPTIVE | COLOUR | {Tag.UserComment, 59932}
            if parts.holds_picture(value.data) or (len(value.data) > _LONGEST_UNKNOWN and not known):
                lost.append(name(tag))
                del tags[tag]


def add_comments(tags: Directory, comments: Mapping[str, str]) -> list[str]:
    """Put each text in its tag, and return the keywords of those that have none, or whose tag holds something else."""
    left = []
    for keyword, text in comments.items():
        if keyword == "Comment" and isinstance(camera := tags.setdefault(CAMERA, {}), dict):
            data = text.encode("utf-8", "surrogateescape")
            if data.decode("utf-8", "ignore") != text:  # in a code page that the file did not name
                data = bytes(8) + data
            else:
                data = b"ASCII\0\0\0" + data if text.isascii() else b"UNICODE\0" + text.encode("utf-16-le")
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
