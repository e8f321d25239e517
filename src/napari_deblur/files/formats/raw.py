"""Develop a camera's raw file to linear light, with the raw extra."""

import io
import os
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from types import ModuleType
from typing import Any

from ...imaging.arrays import Array
from ...model.photo import Photo
from . import common, tiff, xmp
from .decoding import Admit, Refusal, optional
from .directories import Reader, number
from .metadata import settled

RAW_SUFFIXES = (
    *(".3fr", ".arw", ".cr2", ".cr3", ".crw", ".dcr", ".dng", ".erf", ".iiq", ".kdc", ".mef", ".mos"),
    *(".mrw", ".nef", ".nrw", ".orf", ".pef", ".raf", ".rw2", ".rwl", ".sr2", ".srf", ".srw"),
)

_SIGNATURES = (b"IIRO", b"IIRS", b"MMOR", b"IIU\0", b"FUJIFILM", b"\0MRM", b"II\x1a\0\0\0HEAPCCDR")
_EXPOSURES = (50730, 51109)  # DNG's BaselineExposure and BaselineExposureOffset, in stops
_MOST_STOPS = 8  # beyond any camera's; such a value is damage
_TURNS = {0: 1, 1: 2, 2: 4, 3: 3, 4: 5, 5: 8, 6: 6, 7: 7}  # EXIF's orientation for each of LibRaw's


def has_signature(header: bytes) -> bool:
    """Whether the file starts as only a raw file does. Most start as a TIFF."""
    return header.startswith(_SIGNATURES) or header[4:12] == b"ftypcrx " or header.startswith(b"CR\x02", 8)


def sidecar(path: Path) -> Path | None:
    """The file in which editors keep what was typed about a raw file, since they do not change that itself."""
    names = [base + suffix for base in (path.name, path.stem) for suffix in (".xmp", ".XMP")]
    found = (path.with_name(name) for name in names if path.suffix.lower() in RAW_SUFFIXES)
    return next((one for one in found if os.path.isfile(one) and os.path.getsize(one)), None)


def decode(data: bytes, admit: Admit) -> Photo:
    """16 bits in sRGB's primaries, with the camera's white balance, exposure and crop, and no curve or denoising."""
    rawpy = optional("rawpy", "rawpy", "raw", "camera raw")
    reader = Reader(io.BytesIO(data if data.startswith((b"II", b"MM")) else b""))
    tags = reader.directory(reader.first, _EXPOSURES)
    stops = sum(number(tags, tag) or 0 for tag in _EXPOSURES)
    try:
        with rawpy.imread(io.BytesIO(data)) as raw:
            sizes = raw.sizes
            admit(sizes.width, sizes.height)
            pixels = raw.postprocess(
                gamma=(1, 1),
                no_auto_bright=True,
                adjust_maximum_thr=0,  # or the brightest spot becomes white, if it is near enough
                bright=2**stops if abs(stops) <= _MOST_STOPS else 1,
                use_camera_wb=True,
                user_flip=0,
                output_bps=16,
            )
            stored = tiff.described(_cropped(pixels, sizes), reader, reader.first)
            stored = replace(stored, exif=stored.exif or _preview_exif(rawpy, raw), xmp=stored.xmp or xmp.find(data))
    except rawpy.LibRawFileUnsupportedError:
        raise Refusal("this camera or kind of raw file is not supported by the installed rawpy") from None
    return settled(replace(stored, tone="linear", icc_profile=None, is_raw=True), _TURNS[sizes.flip], srgb=True)


def _cropped(pixels: Array, sizes: Any) -> Array:
    """The maker's frame. LibRaw gives the sensor's whole area, stretched if its pixels are not square."""
    down, across = pixels.shape[0] / sizes.height, pixels.shape[1] / sizes.width
    top, left = sizes.crop_top_margin - sizes.top_margin, sizes.crop_left_margin - sizes.left_margin
    bottom, right = top + sizes.crop_height, left + sizes.crop_width
    inside = 0 <= top < bottom <= sizes.height and 0 <= left < right <= sizes.width
    if not inside or 1 not in (down, across):  # both change for a sensor that lies diagonally
        return pixels
    return pixels[round(top * down) : round(bottom * down), round(left * across) : round(right * across)]


def _preview_exif(rawpy: ModuleType, raw: Any) -> bytes | None:
    """Formats that are not built on TIFF repeat the camera's data in their JPEG preview."""
    with suppress(rawpy.LibRawError, OSError, SyntaxError):
        preview = raw.extract_thumb()
        if preview.format == rawpy.ThumbFormat.JPEG:
            return common.open_image(io.BytesIO(preview.data), "JPEG").info.get("exif")
    return None
