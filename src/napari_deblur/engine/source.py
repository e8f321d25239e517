"""The user's image, checked, and read a window at a time."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..imaging.arrays import Array, Mask, Shape, Window, size_text
from ..masks import as_mask
from ..model.photo import Photo

_SMALLEST_SIDE = 3
_BLOCK = 1024  # the side of the windows in which a whole image is read


class Source:
    """A `Photo` or any array that can be sliced, dask's and zarr's included. It is never modified."""

    def __init__(self, image: Any) -> None:
        pixels = image.pixels if isinstance(image, Photo) else image
        if isinstance(pixels, np.ma.MaskedArray) or not isinstance(getattr(pixels, "dtype", None), np.dtype):
            pixels = np.asarray(pixels)
        _check(tuple(pixels.shape), pixels.dtype)
        self.pixels = pixels
        self.dtype: np.dtype[Any] = pixels.dtype
        self.shape: Shape = tuple(pixels.shape[:2])
        self.is_colour = len(pixels.shape) == 3 and pixels.shape[2] >= 3
        integer = self.dtype.kind in "iu"
        self.tone: str = "srgb" if integer and (self.is_colour or self.dtype.itemsize == 1) else "linear"
        if isinstance(image, Photo):
            self.tone = image.tone

    @property
    def type_levels(self) -> tuple[float, float]:
        """Black and white as the type has them."""
        if self.dtype.kind == "f":
            return 0.0, 1.0
        return float(np.iinfo(self.dtype).min), float(np.iinfo(self.dtype).max)

    def read(self, window: Window) -> Array:
        """The pixels of a window, as they are stored."""
        return np.asarray(self.pixels[window])

    def blocks(self) -> Iterator[Window]:
        """Windows that cover the image once."""
        height, breadth = self.shape
        for top in range(0, height, _BLOCK):
            for left in range(0, breadth, _BLOCK):
                yield slice(top, min(top + _BLOCK, height)), slice(left, min(left + _BLOCK, breadth))

    def mask(self, mask: Any) -> Mask:
        """Any kind of mask as a boolean one of the image's shape."""
        return as_mask(mask, self.shape)


def channels(pixels: Array) -> Array:
    """A view of the grey or the three colour channels, along the last axis."""
    return pixels[..., None] if pixels.ndim == 2 else pixels[..., :3]


def unusable(pixels: Array) -> Mask | None:
    """The pixels that are NaN, infinite or fully transparent; None if there are none."""
    bad: Any = None
    if pixels.dtype.kind == "f" and not (finite := np.isfinite(channels(pixels))).all():
        bad = ~finite.all(axis=-1)
    if pixels.shape[2:] == (4,) and (clear := pixels[..., 3] == 0).any():
        bad = clear if bad is None else bad | clear
    return bad


def _check(shape: Shape, dtype: np.dtype[Any]) -> None:
    if dtype.kind not in "iuf":
        raise ValueError(f"An image holds integers or floats, but this one holds {dtype}.")
    if len(shape) not in (2, 3):
        raise ValueError(
            f"An image has 2 dimensions, or 3 with colour last, but this one has {len(shape)}; "
            "restore a stack one plane at a time."
        )
    if len(shape) == 3 and shape[2] not in (1, 3, 4):
        if shape[0] in (1, 3, 4):
            raise ValueError(
                f"The image of shape {shape} has its channels first; move them last with numpy.moveaxis(image, 0, -1)."
            )
        raise ValueError(
            f"A colour image has 3 or 4 channels last, but this one has shape {shape}; "
            "restore a stack one plane at a time."
        )
    if min(shape[:2]) < _SMALLEST_SIDE:
        raise ValueError(f"The image ({size_text(shape)} px) is too small to deblur.")
