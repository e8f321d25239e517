"""Mask, strength and region files."""

import io
from typing import Any

import numpy as np

from ..imaging.arrays import Array, Floats, Mask
from ..masks import as_mask
from ..masks.convert import telling_plane
from ..model.photo import FilePath
from .formats import common, jpeg, png
from .formats.decoding import Refusal
from .formats.npy import read_array, write_array
from .read import open_input, within_limit
from .write import check_format

LABEL_SUFFIXES = (".png", ".tif", ".tiff", ".npy")

_WHITES = (1, 255, 65535)
_MOST_COLOURS = 32  # more than anyone paints; a photo or a soft brush leaves hundreds


def read_mask(path: FilePath, *, max_megapixels: float | None = None) -> Mask:
    """A grey, colour, palette or 1-bit picture, in which white is true, or a cut-out, whose opaque part is."""
    picture = read_array(path, within_limit(max_megapixels))
    return as_mask(picture, picture.shape)


def write_mask(path: FilePath, mask: Any, *, overwrite: bool = False) -> None:
    """Write white on black, as PNG, TIFF or NumPy."""
    suffix = check_format(path, LABEL_SUFFIXES)
    write_array(path, as_mask(mask, np.shape(mask)), suffix, overwrite)


def read_strength(path: FilePath, *, max_megapixels: float | None = None) -> Floats:
    """A picture as for `read_mask`, but with its greys: from 0 for black to 1 for white."""
    picture = read_array(path, within_limit(max_megapixels))
    plane = telling_plane(picture) if picture.ndim == 3 else picture
    # Scripts save masks as 0 and 1, or as 0 and 255, in whatever type they had.
    white = next((white for white in _WHITES if plane.max() <= white), None)
    if white is None or plane.min() < 0:
        raise ValueError(f"Cannot use {path}: a strength map runs from 0 to 1, 255 or 65535, and holds no NaN.")
    return plane / white


def read_regions(path: FilePath, *, max_megapixels: float | None = None) -> Array:
    """Integer labels: a grey picture's values, or a number for each flat colour. Black and transparent are 0."""
    picture = read_array(path, within_limit(max_megapixels))
    with open_input(path) as file:
        header = file.read(16)
        if header.startswith(jpeg.SIGNATURE):
            raise Refusal("JPEG smears the labels of regions, so save them as PNG")
        if picture.ndim == 2:
            return _whole_numbers(picture)
        colours = picture[..., :3] * (picture[..., 3:] != 0).all(axis=-1, keepdims=True)
        if (colours == colours[..., :1]).all():
            return _whole_numbers(colours[..., 0])
        if header.startswith(png.SIGNATURE):
            image = common.open_image(io.BytesIO(png.bare(header + file.read())), "PNG")
            # Segmentation tools keep their labels as a palette's indices.
            if image.mode == "P" and np.array_equal((indices := np.array(image)) != 0, colours.any(axis=-1)):
                return indices
        return _numbered(_whole_numbers(colours))


def _whole_numbers(labels: Array) -> Array:
    if labels.dtype.kind == "b":
        return labels.astype(np.uint8)
    if labels.dtype.kind == "f" and not (np.isfinite(labels).all() and (labels % 1 == 0).all()):
        raise Refusal("the labels of regions are whole numbers, but it holds fractions or NaN")
    if labels.min() < 0:
        raise Refusal("the labels of regions cannot be negative")
    return labels.astype(np.min_scalar_type(int(labels.max()))) if labels.dtype.kind == "f" else labels


def _numbered(colours: Array) -> Array:
    labels, left = np.zeros(colours.shape[:2], np.uint8), colours.any(axis=-1)
    for label in range(1, _MOST_COLOURS + 1):
        same = (colours == colours[np.unravel_index(left.argmax(), left.shape)]).all(axis=-1)
        labels[same] = label
        left &= ~same
        if not left.any():
            return labels
    raise Refusal(f"it has more than {_MOST_COLOURS} colours; paint each region in one flat colour, with a hard brush")


def write_regions(path: FilePath, regions: Any, *, overwrite: bool = False) -> None:
    """Write integer labels exactly, as PNG (up to 65535), TIFF or NumPy."""
    suffix = check_format(path, LABEL_SUFFIXES)
    labels = np.asarray(regions)
    if labels.ndim != 2 or labels.dtype.kind not in "biu" or not labels.size or labels.min() < 0:
        raise ValueError(f"Cannot write {path}: regions are one plane of whole numbers that are not negative.")
    labels = labels.astype(np.min_scalar_type(int(labels.max())))
    if suffix == ".png" and labels.dtype.itemsize > 2:
        raise ValueError(f"Cannot write {path}: PNG holds labels up to 65535, so end its name in .tif.")
    write_array(path, labels, suffix, overwrite)
