"""Decode AVIF, at its full depth."""

import io
import struct
from dataclasses import replace

import imagecodecs

from ...imaging.arrays import Array
from ...model.photo import Photo
from . import common, exif, items
from .decoding import Admit, fill_type, warn_of_frames
from .metadata import settled

BRANDS = {b"avif", b"avis"}


def decode(data: bytes, admit: Admit) -> Photo:
    """The main picture. imagecodecs decodes every frame whichever it is asked for, and Pillow only 8 bits."""
    warn_of_frames(getattr(common.open_image(io.BytesIO(data), "AVIF"), "n_frames", 1))
    properties = items.main(data).properties
    if properties:  # under this brand, the decoders take an animation's still picture
        data = data[:8] + b"avif" + data[12:]
    image = common.open_image(io.BytesIO(data), "AVIF")
    admit(*image.size)
    stored = Photo(
        imagecodecs.avif_decode(data) if properties else common.samples(image),
        icc_profile=image.info.get("icc_profile"),
        exif=image.info.get("exif"),
        xmp=image.info.get("xmp"),
    )
    if not properties:
        return settled(stored, int(exif.orientation(stored.exif)) or 1)
    coding = properties.get(b"av1C") or data[data.find(b"av1C") + 4 :][:4]  # of a grid, its tiles have it
    pixels = fill_type(stored.pixels, 12 if coding[2] & 0x20 else 10)
    pixels = _cropped(pixels, properties[b"clap"]) if b"clap" in properties else pixels
    return items.described(
        replace(stored, pixels=pixels), data, *struct.unpack_from(">HH", properties.get(b"nclx", bytes(4)))
    )


def _cropped(pixels: Array, aperture: bytes) -> Array:
    """libavif leaves this to its caller. An aperture that makes no sense is ignored, as browsers do."""
    terms = struct.unpack_from(">4IiIiI", aperture)
    if not all(terms[1::2]):
        return pixels
    width, height, across, down = (above / below for above, below in zip(terms[::2], terms[1::2], strict=True))
    top, left = int((pixels.shape[0] - height) / 2 + down), int((pixels.shape[1] - width) / 2 + across)
    window = pixels[max(top, 0) : top + round(height), max(left, 0) : left + round(width)]
    return window if window.size and window.shape[:2] == (round(height), round(width)) else pixels
