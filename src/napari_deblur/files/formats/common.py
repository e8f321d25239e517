"""Decode JPEG, PNG, WebP, AVIF and the other formats that Pillow knows, at their full depth."""

from collections.abc import Callable
from contextlib import closing
from typing import BinaryIO

import imagecodecs
import numpy as np
from PIL import Image, ImageFile

from ...imaging.arrays import Array
from ...model.photo import Photo
from . import colour, exif
from .decoding import Admit, fill_type, grey_or_colour, upright, upright_dpi

_FORMATS = ("JPEG", "PNG", "WEBP", "AVIF", "BMP", "GIF", "PPM", "JPEG2000")
_STRIP = 256  # rows converted at a time; Pillow's own export holds three copies of the picture at once
_PNG_DEPTH = 24  # the position of the bit depth in the file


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
    file.seek(0)
    return Image.OPEN[name][0](file, "")


def decode(file: BinaryIO, name: str, header: bytes, admit: Admit) -> Photo:
    """The first picture of a file."""
    with closing(open_image(file, name)) as image:
        admit(*image.size)
        if name == "PNG" and header[_PNG_DEPTH] == 16:
            image.load()  # finds truncation, and EXIF data after the pixels
            stored = _decode_with(imagecodecs.png_decode, file)
        elif name == "AVIF" and (bits := _avif_depth(header)) > 8:
            stored = fill_type(_decode_with(lambda data: imagecodecs.avif_decode(data, 0), file), bits)
        elif name == "PPM" and image.mode == "RGB" and image.tile[0].codec_name == "ppm":
            stored = _deep_ppm(image, file)
        else:
            stored = _samples(image)
        info, mode = image.info, image.mode
        data = info.get("exif") or (image.getexif().tobytes() if "Raw profile type exif" in info else None)
    profile = None if mode == "CMYK" else info.get("icc_profile") or None
    if name == "AVIF":
        profile = profile or colour.coded_profile(header)
    elif name == "PNG" and stored.dtype == np.uint16 and info.get("gamma") == 1 and "srgb" not in info:
        profile = profile or colour.linear_profile(grey=stored.ndim == 2)  # at 8 bits, this gamma is a wrong tag
    turn = exif.orientation(data)
    pixels = upright(grey_or_colour(stored), turn)
    return Photo(
        pixels,
        colour.tone_of(profile, "linear" if mode == "F" else "srgb"),
        icc_profile=profile,
        exif=exif.for_upright(data, pixels.shape),
        dpi=upright_dpi(info.get("dpi"), turn),
    )


def _decode_with(decoder: Callable[[bytes], Array], file: BinaryIO) -> Array:
    file.seek(0)
    return decoder(file.read())


def _avif_depth(header: bytes) -> int:
    start = header.find(b"av1C")
    flags = header[start + 6] if start >= 0 else 0
    return 12 if flags & 0x20 else 10 if flags & 0x40 else 8


def _deep_ppm(image: ImageFile.ImageFile, file: BinaryIO) -> Array:
    """What dcraw writes, and Pillow would cut to 8 bits."""
    tile = image.tile[0]
    white = int(tile.args[-1])  # type: ignore[index]
    if white < 256:
        return _samples(image)
    file.seek(tile.offset)
    samples = np.frombuffer(file.read(6 * image.width * image.height), ">u2").astype(np.uint16)
    return fill_type(samples.reshape(image.height, image.width, 3), white.bit_length())


def _samples(image: Image.Image) -> Array:
    image.load()
    samples = None
    for top in range(0, image.height, _STRIP):
        strip = _converted(image.crop((0, top, image.width, min(top + _STRIP, image.height))))
        if samples is None:
            samples = np.empty((image.height, *strip.shape[1:]), strip.dtype.newbyteorder("="))
        samples[top : top + _STRIP] = strip
    assert samples is not None
    return samples


def _converted(image: Image.Image) -> Array:
    if image.mode == "CMYK":
        return colour.from_inks(np.asarray(image), image.info.get("icc_profile"))
    if image.mode.startswith("I"):
        return np.asarray(image).astype(np.uint16)
    if image.mode == "F":
        return np.asarray(image)
    return np.asarray(image.convert("RGBA" if image.has_transparency_data else "L" if image.mode in "1L" else "RGB"))
