"""Encode JPEG and PNG, and embed the profile, the EXIF data and the resolution.

Pillow would do both, but it cannot write 16-bit colour, and it first copies the picture at four bytes a pixel.
"""

import struct
import zlib
from collections.abc import Iterator
from typing import BinaryIO

import imagecodecs
import numpy as np

from ...model.photo import Photo
from . import exif

JPEG_LONGEST_SIDE = 65500

_JPEG_QUALITY = 95  # with full-size colour: the restored detail survives, at a third of quality 100's size
_SEGMENT_BYTES = 2**16 - 3
_ICC_SIGNATURE = b"ICC_PROFILE\0"
_PNG_LEVEL = 3  # within a few percent of the default's size on photos, in half the time
_PNG_HEADER_BYTES = 33
_INCH = 0.0254


def encode_jpeg(file: BinaryIO, photo: Photo) -> None:
    """Write 8-bit grey or RGB."""
    pixels = np.ascontiguousarray(photo.pixels)
    data = memoryview(imagecodecs.jpeg8_encode(pixels, _JPEG_QUALITY, subsampling="444" if pixels.ndim == 3 else None))
    file.write(data[:2])
    for marker, content in _segments(photo):
        file.write(struct.pack(">BBH", 0xFF, marker, len(content) + 2) + content)
    file.write(data[4 + int.from_bytes(data[4:6]) :])  # after the encoder's own JFIF segment


def _segments(photo: Photo) -> Iterator[tuple[int, bytes]]:
    density = [min(round(value), 2**16 - 1) for value in photo.dpi or (1, 1)]
    yield 0xE0, b"JFIF\0\1\1" + struct.pack(">BHH2x", photo.dpi is not None, *density)
    data = photo.exif
    if data and len(exif.SIGNATURE + data) > _SEGMENT_BYTES:
        data = exif.assemble(exif.directories(data))
    if data and len(exif.SIGNATURE + data) <= _SEGMENT_BYTES:
        yield 0xE1, exif.SIGNATURE + data
    profile, room = photo.icc_profile or b"", _SEGMENT_BYTES - len(_ICC_SIGNATURE) - 2
    starts = range(0, len(profile), room)
    for number, start in enumerate(starts, 1):
        yield 0xE2, _ICC_SIGNATURE + bytes([number, len(starts)]) + profile[start : start + room]


def encode_png(file: BinaryIO, photo: Photo) -> None:
    """Write one to four channels of 8 or 16 bits."""
    data = memoryview(imagecodecs.png_encode(np.ascontiguousarray(photo.pixels), _PNG_LEVEL))
    file.write(data[:_PNG_HEADER_BYTES])
    for kind, content in _chunks(photo):
        file.write(struct.pack(">I", len(content)) + kind + content + struct.pack(">I", zlib.crc32(kind + content)))
    file.write(data[_PNG_HEADER_BYTES:])


def _chunks(photo: Photo) -> Iterator[tuple[bytes, bytes]]:
    if photo.icc_profile:
        yield b"iCCP", b"ICC profile\0\0" + zlib.compress(photo.icc_profile)
    if photo.exif:
        yield b"eXIf", photo.exif
    if photo.dpi:
        yield b"pHYs", struct.pack(">IIB", *(min(round(value / _INCH), 2**31 - 1) for value in photo.dpi), 1)
