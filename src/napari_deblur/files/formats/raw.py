"""Develop a camera's raw file to linear light, with the raw extra."""

import io
from contextlib import suppress
from types import ModuleType
from typing import Any, BinaryIO

from ...model.photo import Photo
from . import common, exif
from .decoding import Admit, Refusal, grey_or_colour, optional

RAW_SUFFIXES = (
    *(".3fr", ".arw", ".cr2", ".cr3", ".crw", ".dcr", ".dng", ".erf", ".iiq", ".kdc", ".mef", ".mos"),
    *(".mrw", ".nef", ".nrw", ".orf", ".pef", ".raf", ".rw2", ".rwl", ".sr2", ".srf", ".srw"),
)

_SIGNATURES = (b"IIRO", b"IIRS", b"MMOR", b"IIU\0", b"FUJIFILM", b"\0MRM", b"II\x1a\0\0\0HEAPCCDR")


def has_signature(header: bytes) -> bool:
    """Whether the file starts as only a raw file does. Most start as a TIFF."""
    return header.startswith(_SIGNATURES) or header[4:12] == b"ftypcrx " or header.startswith(b"CR\x02", 8)


def decode(file: BinaryIO, admit: Admit) -> Photo:
    """16 bits in sRGB's primaries, under the camera's white balance, with no curve, sharpening or denoising."""
    rawpy = optional("rawpy", "rawpy", "raw", "camera raw")
    file.seek(0)
    try:
        with rawpy.imread(file) as raw:
            admit(raw.sizes.width, raw.sizes.height)
            pixels = grey_or_colour(
                raw.postprocess(gamma=(1, 1), no_auto_bright=True, use_camera_wb=True, output_bps=16)
            )
            data = exif.assemble(exif.directories(file)) or _preview_exif(rawpy, raw)
    except rawpy.LibRawFileUnsupportedError:
        raise Refusal("it is damaged, or from a camera that this version of rawpy does not know") from None
    return Photo(pixels, "linear", exif=exif.for_upright(data, pixels.shape), is_raw=True)


def _preview_exif(rawpy: ModuleType, raw: Any) -> bytes | None:
    """Formats that are not built on TIFF repeat the camera's data in their JPEG preview."""
    with suppress(rawpy.LibRawError, OSError, SyntaxError):
        preview = raw.extract_thumb()
        if preview.format == rawpy.ThumbFormat.JPEG:
            return common.open_image(io.BytesIO(preview.data), "JPEG").info.get("exif")
    return None
