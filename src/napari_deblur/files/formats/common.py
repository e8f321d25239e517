"""Decode the formats that Pillow reads exactly: WebP, BMP, GIF, PBM and PFM."""

import io
import struct
from typing import BinaryIO

import numpy as np
from PIL import Image, ImageFile

from ...imaging.arrays import Array
from ...model.photo import Photo
from . import xmp
from .decoding import Admit, unsupported, warn_of_frames
from .metadata import settled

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
    pixels, info = _samples(image), dict(image.info)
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
        dpi=info.get("dpi"),
    )
    return settled(stored)


def _samples(image: Image.Image) -> Array:
    image.load()
    mode = "RGBA" if image.has_transparency_data else {"1": "L", "L": "L", "F": "F"}.get(image.mode, "RGB")
    samples = None
    for top in range(0, image.height, _STRIP):
        strip = np.asarray(image.crop((0, top, image.width, min(top + _STRIP, image.height))).convert(mode))
        if samples is None:
            samples = np.empty((image.height, *strip.shape[1:]), strip.dtype)
        samples[top : top + _STRIP] = strip
    assert samples is not None
    return samples
