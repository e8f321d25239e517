"""Small pictures for the filmstrip."""

from contextlib import suppress
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps, JpegImagePlugin

from ..batch.listening import recorded
from ..files import Photo, needs_curve, open_input, read_photo
from ..files.formats import colour, depth
from ..imaging.arrays import Array


def of_file(path: Path, size: tuple[int, int]) -> Array:
    """RGB bytes that fit a width and a height. A JPEG is decoded at an eighth of its size, which is far quicker."""
    with suppress(ValueError), open_input(path) as file:
        picture = JpegImagePlugin.JpegImageFile(file)
        picture.thumbnail((max(size),) * 2)
        return np.asarray(ImageOps.contain(ImageOps.exif_transpose(picture).convert("RGB"), size))
    with recorded():  # whatever there is to warn of is told when the photo is opened
        return of_photo(read_photo(path), size)


def of_photo(photo: Photo, size: tuple[int, int]) -> Array:
    """The same for pixels, which are stretched to their own range if they are measurements."""
    stride = max(1, max(photo.pixels.shape[:2]) // (4 * max(size)))
    pixels = np.nan_to_num(np.asarray(photo.pixels[::stride, ::stride]), posinf=0, neginf=0)
    for_screen = (photo.tone != "linear" or needs_curve(photo)) and pixels.dtype.kind == "u"
    span = depth.levels(pixels) if for_screen else (float(pixels.min()), max(float(pixels.max()), pixels.min() + 1e-30))
    curve = colour.srgb_curve if needs_curve(photo) else None
    shown = depth.requantise(pixels, span, np.uint8, curve=curve, flatten=True)
    return np.asarray(ImageOps.contain(Image.fromarray(shown).convert("RGB"), size))
