"""The user's image, checked, and read a window at a time."""

from functools import cached_property
from typing import Any

import numpy as np

from ..imaging.arrays import Array, Mask, Shape, Window, blocks, size_text
from ..masks import as_mask
from ..model.photo import Photo

_SMALLEST_SIDE = 3
_DEPTHS = 8, 12, 16  # in bits
_LOOKED_AT, _ROUNDING = 128, 1e-3  # rows and columns, and levels: for telling whether floats were bytes
_BLOCK = 1024  # the side of the windows in which a whole image is read


class Source:
    """A `Photo` or any array that can be sliced, dask's and zarr's included. It is never modified.

    Attributes
    ----------
    masked
        The pixels of which a masked array hides any channel.
    follows_hue
        Whether the luminance may be made of the channels that hold the detail.
    """

    follows_hue = False

    def __init__(self, image: Any) -> None:
        self.image = image
        pixels = image.pixels if isinstance(image, Photo) else image
        masked = np.ma.getmask(pixels) if isinstance(pixels, np.ma.MaskedArray) else np.False_
        if isinstance(pixels, np.ma.MaskedArray) or not isinstance(getattr(pixels, "dtype", None), np.dtype):
            pixels = np.asarray(pixels)
        _check(tuple(pixels.shape), pixels.dtype)
        self.pixels = pixels
        self.masked: Mask | None = np.asarray(np.atleast_3d(masked).any(axis=2)) if masked.any() else None
        self.dtype: np.dtype[Any] = pixels.dtype
        self.shape: Shape = tuple(pixels.shape[:2])
        self.is_colour = len(pixels.shape) == 3 and pixels.shape[2] >= 3

    @cached_property
    def tone(self) -> str:
        """A `Photo`'s own; else sRGB for colour in whole levels and for 8-bit grey. 16-bit grey is a sensor's."""
        if isinstance(self.image, Photo):
            return self.image.tone
        if self.dtype.kind == "f":
            return "srgb" if self.is_colour and self._white_of_bytes else "linear"
        if self.dtype.itemsize == 2 and not self.is_colour:
            return "linear"
        return "srgb" if self.is_colour or np.ptp(self.type_levels) == 255 else "linear"

    @cached_property
    def _white_of_bytes(self) -> float | None:
        """255 or 1, if these floats are an 8-bit picture's values as they are or divided by 255."""
        down, across = (slice(None, None, n // _LOOKED_AT + 1) for n in self.shape)
        values = channels(self.read((down, across))).astype(np.float64)
        values = values[np.isfinite(values)]
        for white in (1.0, 255.0):
            levels = values * (255 / white)
            if np.all(abs(levels - np.rint(levels).clip(0, 255)) < _ROUNDING):
                return white
        return None

    @cached_property
    def type_levels(self) -> tuple[float, float]:
        """Black and white: for floats 0 and 1 unless they hold bytes, and for integers those of the least depth."""
        if self.dtype.kind == "f":
            return 0.0, self._white_of_bytes or 1.0
        if self.dtype.itemsize == 1:
            return float(np.iinfo(self.dtype).min), float(np.iinfo(self.dtype).max)
        low = high = 0
        for window in self.blocks():
            values = channels(self.read(window))
            values = values if self.masked is None else values[~self.masked[window]]
            low, high = int(values.min(initial=low)), int(values.max(initial=high))
        bits = max(high.bit_length(), (~low).bit_length() if low else 0) + (low < 0)
        bits = next((depth for depth in _DEPTHS if depth >= bits), bits)
        black = -(2 ** (bits - 1)) if low else 0
        return float(black), float(black + 2**bits - 1)

    def read(self, window: Window) -> Array:
        """The pixels of a window, as they are stored."""
        return np.asarray(self.pixels[window])

    def blocks(self) -> list[Window]:
        """Windows that cover the image once."""
        return blocks(self.shape, _BLOCK)

    def like_input(self, pixels: Array) -> Array:
        """A result under the input's own mask, if that was a masked array."""
        given = self.image.pixels if isinstance(self.image, Photo) else self.image
        if not isinstance(given, np.ma.MaskedArray):
            return pixels
        return np.ma.array(pixels, mask=np.ma.getmaskarray(given).copy(), fill_value=given.fill_value)

    def mask(self, mask: Any) -> Mask:
        """Any kind of mask as a boolean one of the image's shape."""
        return as_mask(mask, self.shape)


def as_source(image: Any) -> Source:
    """`image`, checked unless it has been."""
    return image if isinstance(image, Source) else Source(image)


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
