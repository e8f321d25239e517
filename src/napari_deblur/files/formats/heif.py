"""Decode HEIC and HEIF, with the heif extra."""

from typing import BinaryIO

import numpy as np

from ...model.photo import Photo
from . import colour, exif
from .decoding import TRUNCATED, Admit, Refusal, fill_type, grey_or_colour, optional

SUFFIXES = (".heic", ".heif", ".hif")

_BRANDS = (b"heic", b"heix", b"heim", b"heis", b"hevc", b"hevx", b"mif1", b"msf1")


def is_heif(header: bytes) -> bool:
    """AVIF shares the container and its generic brands, and lists its own among them."""
    brands = header[8 : int.from_bytes(header[:4])]
    return header[4:8] == b"ftyp" and brands[:4] in _BRANDS and b"avif" not in brands and b"avis" not in brands


def _require_whole(data: bytes) -> None:
    """The decoder leaves the tiles that are missing blank, so hold each box to the length that it states."""
    start = 0
    while start + 8 <= len(data):
        length, kind = int.from_bytes(data[start : start + 4]), data[start + 4 : start + 8]
        if length == 1:
            length = int.from_bytes(data[start + 8 : start + 16])
        if kind in (b"meta", b"mdat") and start + length > len(data):  # phones append trailers that are not boxes
            raise Refusal(TRUNCATED)
        if length < 8:  # 0 runs to the end of the file
            return
        start += length


def decode(file: BinaryIO, header: bytes, admit: Admit) -> Photo:
    """The primary picture. The decoder turns it as the container says, and EXIF's orientation only repeats that."""
    pi_heif = optional("pi_heif", "pi-heif", "heif", "HEIC")
    file.seek(0)
    data = file.read()
    _require_whole(data)
    image = pi_heif.open_heif(data, convert_hdr_to_8bit=False, hdr_to_16bit=False)
    admit(*image.size)
    pixels = grey_or_colour(fill_type(np.array(image)[:, : image.size[0]], image.info["bit_depth"]))
    profile = image.info.get("icc_profile") or colour.coded_profile(header)
    return Photo(
        np.ascontiguousarray(pixels),
        colour.tone_of(profile, "srgb"),
        icc_profile=profile,
        exif=exif.for_upright(image.info.get("exif"), pixels.shape),
    )
