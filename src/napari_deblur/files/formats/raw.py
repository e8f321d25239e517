"""Develop a camera's raw file to linear light, with the raw extra."""

import io
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from ...imaging.arrays import Array
from ...model.photo import Photo
from ..nameless import has_content, open_file
from . import boxes, common, exif, parts, tiff, xmp
from .decoding import Admit, Refusal, optional
from .directories import CAMERA, GPS, Reader, number
from .metadata import settled

RAW_SUFFIXES = (
    *(".3fr", ".arw", ".cr2", ".cr3", ".crw", ".dcr", ".dng", ".erf", ".iiq", ".kdc", ".mef", ".mos"),
    *(".mrw", ".nef", ".nrw", ".orf", ".pef", ".raf", ".rw2", ".rwl", ".sr2", ".srf", ".srw"),
)

_SIGNATURES = (b"IIRO", b"IIRS", b"MMOR", b"IIU\0", b"FUJIFILM", b"\0MRM", b"II\x1a\0\0\0HEAPCCDR")
_EXPOSURES = (50730, 51109)  # DNG's BaselineExposure and BaselineExposureOffset, in stops
_MOST_STOPS = 8  # beyond any camera's; such a value is damage
_CANON = bytes.fromhex("85c0b687820f11e08111f4ce462b6a48")  # names the box that holds a CR3's metadata
_LONGEST_SIDECAR = 2**26  # bytes
_PRIVATE = 50740  # DNG's place for a maker's notes
_BAND = 0.01  # of the sensor's range: how far the values of its saturated cells scatter
_FEWEST_SATURATED = 16  # cells, among those that are sampled; fewer are stuck pixels
_TURNS = {0: 1, 1: 2, 2: 4, 3: 3, 4: 5, 5: 8, 6: 6, 7: 7}  # EXIF's orientation for each of LibRaw's


def has_signature(header: bytes) -> bool:
    """Whether the file starts as only a raw file does. Most start as a TIFF."""
    return header.startswith(_SIGNATURES) or header[4:12] == b"ftypcrx " or header.startswith(b"CR\x02", 8)


def sidecar(path: Path) -> Path | None:
    """The file in which editors keep what was typed about a raw file, since they do not change that itself."""
    names = [base + suffix for base in (path.name, path.stem) for suffix in (".xmp", ".XMP")]
    found = (path.with_name(name) for name in names if path.suffix.lower() in RAW_SUFFIXES)
    return next(filter(has_content, found), None)


def decode(data: bytes, admit: Admit, path: Path) -> Photo:
    """16 bits in sRGB's primaries, with the camera's white balance, exposure and crop, and no curve or denoising."""
    rawpy = optional("rawpy", "rawpy", "raw", "camera raw")
    reader = Reader(io.BytesIO(data if data.startswith((b"II", b"MM")) else b""))
    tags = reader.directory(reader.first, _EXPOSURES)
    stops = sum(number(tags, tag) or 0 for tag in _EXPOSURES)
    try:
        with rawpy.imread(io.BytesIO(data)) as raw:
            sizes = raw.sizes
            admit(sizes.width, sizes.height)
            black, white, ceiling = _levels(raw)
            pixels = raw.postprocess(
                gamma=(1, 1),
                no_auto_bright=True,
                adjust_maximum_thr=0,  # or the brightest spot becomes white, if it is near enough
                user_sat=ceiling - black,  # LibRaw takes it after the black level
                bright=(2**stops if abs(stops) <= _MOST_STOPS else 1) * (ceiling - black) / (white - black),
                use_camera_wb=True,
                user_flip=0,
                output_bps=16,
            )
            stored = tiff.described(_cropped(pixels, sizes), reader, reader.first)
            camera = stored.exif or _canon_exif(data) or _preview_exif(rawpy, raw, data)
    except rawpy.LibRawFileUnsupportedError:
        raise Refusal("this camera or kind of raw file is not supported by the installed rawpy") from None
    lost = [*stored.left_out, *["the camera's EXIF data"] * (camera is None)]
    lost += [parts.MAKERS_NOTES] * bool(reader.directory(reader.first, {_PRIVATE}) or _canon_boxes(data))
    packet = stored.xmp or xmp.find(data)
    if beside := sidecar(path):
        with suppress(OSError), open_file(beside) as notes:
            packet = notes.read(_LONGEST_SIDECAR)
    stored = replace(stored, exif=camera, xmp=packet, left_out=tuple(lost))
    return settled(replace(stored, tone="linear", icc_profile=None, is_raw=True), _TURNS[sizes.flip], srgb=True)


def _levels(raw: Any) -> tuple[int, int, int]:
    """The values of black and of white, and that at which the sensor saturates, which may be lower.

    Unless every colour is clipped there, the white balance lifts red and blue above green, and a blown sky is pink.
    """
    black, white = min(raw.black_level_per_channel), raw.white_level
    lowest = (black + white) / 2  # any lower limit is a mistake, or is for another depth
    white = min([white, *(level for level in raw.camera_white_level_per_channel or () if level > lowest)])
    cells = raw.raw_image_visible[::5]  # every row of a pattern of 2 or of 6
    colours = np.arange(cells.shape[2]) if cells.ndim == 3 else raw.raw_colors_visible[::5]
    bright, band = [np.sort(cells[(cells > lowest) & (colours == n)]) for n in range(3)], _BAND * (white - black)
    if min(map(len, bright)) >= _FEWEST_SATURATED:  # where the file does not say, all colours pile up at one value
        top = max(int(values[-_FEWEST_SATURATED]) for values in bright)
        counts = [np.histogram(values, [top - 2 * band, top - band, top])[0] for values in bright]
        if all(at >= 2 * below + _FEWEST_SATURATED for below, at in counts):
            return black, white, min(white, *(int(np.percentile(x[x >= top - band], 5)) for x in bright))
    return black, white, white


def _cropped(pixels: Array, sizes: Any) -> Array:
    """The maker's frame. LibRaw gives the sensor's whole area, stretched if its pixels are not square."""
    down, across = pixels.shape[0] / sizes.height, pixels.shape[1] / sizes.width
    top, left = sizes.crop_top_margin - sizes.top_margin, sizes.crop_left_margin - sizes.left_margin
    bottom, right = top + sizes.crop_height, left + sizes.crop_width
    inside = 0 <= top < bottom <= sizes.height and 0 <= left < right <= sizes.width
    if not inside or 1 not in (down, across):  # both change for a sensor that lies diagonally
        return pixels
    return pixels[round(top * down) : round(bottom * down), round(left * across) : round(right * across)]


def _canon_boxes(data: bytes) -> bytes:
    movie = boxes.inside(data, b"moov") if boxes.brands(data) else b""
    return next(
        (movie[box.start + 16 : box.end] for box in boxes.walk(movie) if movie.startswith(_CANON, box.start)), b""
    )


def _canon_exif(data: bytes) -> bytes | None:
    """A CR3 keeps each of its directories in a box of its own."""
    first, camera, place = (boxes.inside(_canon_boxes(data), kind) for kind in (b"CMT1", b"CMT2", b"CMT4"))
    groups = {CAMERA: exif.parse(camera, None), GPS: exif.parse(place, None)}
    tags = exif.parse(first) | {pointer: group for pointer, group in groups.items() if group}
    exif.take_makers_notes(tags)
    return exif.assemble(tags)


def _preview_exif(rawpy: ModuleType, raw: Any, data: bytes) -> bytes | None:
    """Other formats repeat the camera's data in their JPEG preview. Where that has none, LibRaw makes some up."""
    with suppress(rawpy.LibRawError, OSError, SyntaxError):
        preview = raw.extract_thumb()
        if preview.format == rawpy.ThumbFormat.JPEG:
            said = common.open_image(io.BytesIO(preview.data), "JPEG").info.get("exif")
            return said if said and said in data else None
    return None
