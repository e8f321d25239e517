"""Decode the formats that Pillow reads exactly: WebP, BMP, GIF, PBM and PFM."""

import io
import struct
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np
from PIL import Image, ImageFile

from ...imaging.arrays import Array
from ...model.photo import Photo
from . import parts, xmp
from .decoding import Admit, unsupported, warn_of_frames
from .metadata import settled, with_resolution

_FORMATS = ("WEBP", "BMP", "GIF", "PPM")
_STRIP = 256  # rows converted at a time; Pillow's own export holds three copies of the picture at once
_BMP_HEADER, _BMP_SPACE, _BMP_PROFILE = 14, 70, 126  # positions in the file


def identify(header: bytes) -> str | None:
    """The name of the format that starts with these bytes."""
    Image.init()
    for name in _FORMATS:
        accepts = Image.OPEN.get(name, (None, None))[1]
        if accepts and accepts(header[:16]) is True:
            return name
    return None


def open_image(file: BinaryIO, name: str) -> ImageFile.ImageFile:
    """Read the header. `Image.open` would add Pillow's own size limit, which only a global can raise."""
    Image.init()
    return Image.OPEN[name][0](file, "")


def decode(data: bytes, admit: Admit) -> Photo:
    """The first picture of a file."""
    name = identify(data)
    assert name is not None
    try:
        image = open_image(io.BytesIO(data), name)
    except OSError as error:
        if str(error).startswith("Unsupported "):
            raise unsupported(f"its {str(error).removeprefix('Unsupported ')}") from None
        raise
    admit(*image.size)
    pixels, info = samples(image), dict(image.info)
    warn_of_frames(getattr(image, "n_frames", 1))
    if name == "BMP" and data.startswith(b"DEBM", _BMP_SPACE):
        start, length = struct.unpack_from("<II", data, _BMP_PROFILE)
        info["icc_profile"] = data[_BMP_HEADER + start :][:length]
    stored = Photo(
        pixels,
        "linear" if image.mode == "F" else "srgb",
        icc_profile=info.get("icc_profile"),
        exif=info.get("exif"),
        xmp=xmp.find(data) if name == "GIF" else info.get("xmp"),
        comments={"Comment": info["comment"].decode("utf-8", "surrogateescape")} if info.get("comment") else {},
        aspect=(data[12] + 15) / 64 if name == "GIF" and data[12] else 1,
        left_out=tuple(_other_chunks(data)) if name == "WEBP" else (),
    )
    return settled(with_resolution(stored, *info.get("dpi", (0, 0)), 1))  # type: ignore[call-arg]


def _other_chunks(webp: bytes) -> Iterator[str]:
    start, end = 12, min(len(webp), 8 + int.from_bytes(webp[4:8], "little"))
    while start + 8 <= end:
        kind, length = struct.unpack_from("<4sI", webp, start)
        if kind not in (b"VP8 ", b"VP8L", b"VP8X", b"ALPH", b"ANIM", b"ANMF", b"ICCP", b"EXIF", b"XMP "):
            yield parts.named("the chunk", kind)
        start += 8 + length + length % 2
    yield from parts.trailer(webp[end:])


def samples(image: Image.Image) -> Array:
    """Grey, RGB or RGBA."""
    image.load()
    mode = "RGBA" if image.has_transparency_data else {"1": "L", "L": "L", "F": "F"}.get(image.mode, "RGB")
    pixels = None
    for top in range(0, image.height, _STRIP):
        strip = np.asarray(image.crop((0, top, image.width, min(top + _STRIP, image.height))).convert(mode))
        if pixels is None:
            pixels = np.empty((image.height, *strip.shape[1:]), strip.dtype)
        pixels[top : top + _STRIP] = strip
    assert pixels is not None
    return pixels
