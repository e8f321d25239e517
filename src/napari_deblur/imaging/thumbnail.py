"""Reduced copies of a photo that do not depend on its type, range or unknown pixels."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import ndimage

from .arrays import Array, Floats, Mask, Shape, size_text, whole
from .resample import interpolated, reduce

_LUMA = np.array([0.299, 0.587, 0.114], np.float32)
_STRIP_PIXELS = 1 << 20  # read at a time, so that no full-size float copy is made
_OUTLIERS = 0.1  # per cent at each end of the range: hot pixels and glints must not set the contrast


def colour_planes(image: Any) -> Array:
    """An image as ``(H, W, 1)`` or ``(H, W, 3)``, without its alpha."""
    image = np.asarray(image)
    if image.dtype.kind not in "biuf":
        raise ValueError(f"An image holds real numbers, not {image.dtype.name}.")
    if image.ndim != 2 and not (image.ndim == 3 and 1 <= image.shape[2] <= 4):
        raise ValueError(f"An image has the shape (H, W), (H, W, 3) or (H, W, 4), not {image.shape}.")
    if image.size == 0:
        raise ValueError(f"The image is empty ({size_text(image.shape)} px).")
    return image[..., None] if image.ndim == 2 else image[..., : 3 if image.shape[2] > 2 else 1]


def luma(planes: Array) -> Array:
    """The brightness of `colour_planes`, in their own units."""
    return planes[..., 0] if planes.shape[2] == 1 else planes @ _LUMA


def factor_for(shape: Shape, pixels: float) -> int:
    """The least whole factor that reduces an image to `pixels` or fewer."""
    return max(1, math.ceil(math.sqrt(shape[0] * shape[1] / pixels)))


def enlarge(array: Array, factor: float, shape: Shape) -> Floats:
    """Interpolate linearly between the centres of cells of side `factor`, on to a grid of `shape`."""
    return interpolated(array, factor, whole(shape))


def repeat(array: Array, factor: int, shape: Shape) -> Array:
    """Give each pixel of a grid of `shape` the value of its cell."""
    return array.repeat(factor, 1)[:, : shape[1]].repeat(factor, 0)[: shape[0]]


def filled(values: Floats, weight: Array) -> Floats:
    """Replace values whose weight is 0 by a smooth continuation of the rest. The last axis holds channels."""
    weight = weight.astype(np.float32)
    if weight.min() >= 1 or not weight.any():
        return values
    coarse_weight = reduce(weight, 2)
    coarse: Floats = reduce(values * weight[..., None], 2) / np.maximum(coarse_weight, 1e-30)[..., None]
    if weight.size > 4:
        coarse = filled(coarse, np.minimum(4 * coarse_weight, 1))
    guess = enlarge(coarse, 2, weight.shape)
    return guess + weight[..., None] * (values - guess)


@dataclass(frozen=True)
class Thumbnail:
    """A photo reduced by `factor`, with values from about 0 to 1 and its unknown pixels filled smoothly."""

    planes: Floats
    known: Mask
    factor: int

    @property
    def grey(self) -> Floats:
        return luma(self.planes)

    def reduced(self, factor: int) -> "Thumbnail":
        """A copy that is `factor` times smaller again."""
        if factor == 1:
            return self
        return Thumbnail(reduce(self.planes, factor), reduce(self.known, factor) > 0.7, self.factor * factor)

    def smoothed(self, sigma: float) -> Floats:
        """The planes with less noise."""
        return ndimage.gaussian_filter(self.planes, sigma, axes=(0, 1), truncate=2.5)


def thumbnail(image: Any, factor: int, known: Mask | None = None) -> Thumbnail:
    """Reduce a photo. A cell is known if all of its pixels are finite and in `known`."""
    planes = colour_planes(image)
    if planes.dtype == np.float16:
        planes = planes.astype(np.float32)
    rows = factor * max(1, _STRIP_PIXELS // (factor * planes.shape[1]))
    with np.errstate(invalid="ignore", over="ignore"):
        small = np.concatenate([reduce(planes[top : top + rows], factor) for top in range(0, len(planes), rows)])
        usable = np.isfinite(luma(small))
    if known is not None:
        usable &= reduce(~known, factor) == 0
    small[~usable] = 0
    if not usable.any():
        return Thumbnail(small.astype(np.float32), usable, factor)
    values = luma(small)[usable]
    low, high = np.percentile(values[:: len(values) // 100_000 | 1], [_OUTLIERS, 100 - _OUTLIERS])
    if high == low:
        low, high = values.min(), values.max()
    small -= low
    small /= (high - low) or 1
    small = np.clip(small, -1, 2, out=small).astype(np.float32, copy=False)
    small[~usable] = 0
    return Thumbnail(filled(small, usable), usable, factor)
