"""What the decoders of all formats share."""

import importlib
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from types import ModuleType
from typing import Any, TypeAlias

import numpy as np
from lxml import etree

from ...imaging.arrays import Array

# Called with the width and the height as soon as the header gives them; raises if the image is too large.
Admit: TypeAlias = Callable[[int, int], None]

TRUNCATED = "it is truncated or damaged"

# For each EXIF orientation: whether to transpose, and then the step along the rows and along the columns.
_TURNS = {
    2: (False, 1, -1),
    3: (False, -1, -1),
    4: (False, -1, 1),
    5: (True, 1, 1),
    6: (True, 1, -1),
    7: (True, -1, -1),
    8: (True, -1, 1),
}


class Refusal(ValueError):
    """Why a file cannot be read, as a clause to follow its name."""


def unsupported(what: str) -> Refusal:
    """For a file that may well be sound."""
    return Refusal(f"{what} is not supported; save it as PNG or TIFF with another program")


def warn_of_frames(count: int) -> None:
    """Say so if only the first of several pictures is read."""
    if count > 1:
        warnings.warn(f"The file holds {count} pictures, of which only the first is read.", stacklevel=2)


def optional(module: str, package: str, extra: str, what: str) -> ModuleType:
    """Import an extra's decoder, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise Refusal(f"{what} files need the {extra} extra; add it with `python -m pip install {package}`") from None


def turned(stored: Array, orientation: int) -> Array:
    """A view of the pixels as they are meant to be seen."""
    transpose, down, across = _TURNS.get(orientation, (False, 1, 1))
    return (stored.swapaxes(0, 1) if transpose else stored)[::down, ::across]


def undoing(orientation: int) -> int:
    """The orientation that turns an upright picture back."""
    return {6: 8, 8: 6}.get(orientation, orientation)


def moved(box: Sequence[float], orientation: int, shape: Sequence[float], *, corner: bool = False) -> list[float]:
    """A box's x, y, width and height in the upright picture of `shape`. x and y are of its centre or `corner`."""
    transpose, down, across = _TURNS.get(orientation, (False, 1, 1))
    x, y, width, height = (box[1], box[0], box[3], box[2]) if transpose else box
    x, y = x if across > 0 else shape[1] - x - corner * width, y if down > 0 else shape[0] - y - corner * height
    return [x, y, width, height]


def parse_xml(data: bytes) -> Any:
    """The root of as much as can be read, or None. No entity is fetched or expanded."""
    with suppress(etree.XMLSyntaxError):
        return etree.fromstring(data, etree.XMLParser(recover=True, resolve_entities=False, huge_tree=True))
    return None


def fill_type(samples: Array, bits: int) -> Array:
    """Unsigned samples of `bits` bits, scaled so that their white is their type's."""
    samples = samples.view(np.uint8) if samples.dtype.kind == "b" else samples
    if samples.dtype.kind != "u" or samples.dtype.itemsize > 2 or bits >= 8 * samples.dtype.itemsize:
        return samples
    return stretched(samples, 2**bits - 1)


def stretched(samples: Array, white: int) -> Array:
    """Samples of 8 or 16 bits, scaled so that `white` becomes their type's."""
    most = np.iinfo(samples.dtype).max
    return np.rint(np.minimum(np.arange(most + 1) / white, 1) * most).astype(samples.dtype)[samples]


def grey_or_colour(samples: Array) -> Array:
    """One to four channels as grey, RGB or RGBA."""
    if samples.ndim == 3 and samples.shape[2] == 1:
        return samples[..., 0]
    return samples[..., [0, 0, 0, 1]] if samples.shape[2:] == (2,) else samples


def straightened(samples: Array) -> Array:
    """Undo, in place, the multiplication of the colours by the last channel."""
    white = np.iinfo(samples.dtype).max if samples.dtype.kind in "iu" else None
    cover = samples[..., -1:] / np.float32(white or 1)
    straight = samples[..., :-1] / np.where(cover > 0, cover, 1)
    samples[..., :-1] = straight if white is None else np.minimum(np.rint(straight), white)
    return samples
