"""Photo files as napari layers."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from ..files import READ_SUFFIXES, FilePath, Photo, needs_curve, read_pages
from ..imaging.arrays import Array

LayerData: TypeAlias = tuple[Array, dict[str, Any], str]

_SCREEN_GAMMA = 1 / 2.2  # the power that is closest to the sRGB curve


def photo_layer_data(path: FilePath) -> list[LayerData]:
    """A file's picture, with its `Photo` under ``metadata["photo"]``.

    Pages of one size and type make a stack, whose `Photo` is the first page's; others get a layer each.
    """
    pages, name = read_pages(path), Path(path).stem
    if len(pages) == 1:
        return [_layer(pages[0].pixels, pages[0], name)]
    if len({(page.pixels.shape, page.pixels.dtype) for page in pages}) > 1:
        return [_layer(page.pixels, page, f"{name} page {number}") for number, page in enumerate(pages, 1)]
    stack = np.stack([page.pixels for page in pages])
    return [_layer(stack, replace(pages[0], pixels=stack[0]), name)]


def _layer(data: Array, photo: Photo, name: str) -> LayerData:
    options = {
        "name": name,
        "rgb": photo.pixels.ndim == 3,
        "contrast_limits": _contrast_limits(data, photo),
        "gamma": _SCREEN_GAMMA if needs_curve(photo) else 1.0,
        "metadata": {"photo": photo},
    }
    return data, options, "image"


def _contrast_limits(data: Array, photo: Photo) -> tuple[float, float]:
    """Black and white for a photograph, and the range of the values for measurements."""
    for_screen = photo.tone == "srgb" or needs_curve(photo)
    if for_screen and data.dtype.kind == "u":
        return 0, np.iinfo(data.dtype).max
    values = data[..., :3] if photo.pixels.ndim == 3 else data
    values = values[np.isfinite(values)] if data.dtype.kind == "f" else values
    low, high = (float(values.min()), float(values.max())) if values.size else (0, 1)
    if data.dtype.kind == "f" and (for_screen or (low >= 0 and 0.5 < high <= 1)):
        return 0, 1
    return (low, high) if low < high else (low, low + max(1, abs(low)))


def get_reader(path: str | Sequence[str]) -> Callable[[str | Sequence[str]], list[LayerData]] | None:
    """napari's reader hook."""
    return _read if all(Path(one).suffix.lower() in READ_SUFFIXES for one in _listed(path)) else None


def _read(path: str | Sequence[str]) -> list[LayerData]:
    return [layer for one in _listed(path) for layer in photo_layer_data(one)]


def _listed(path: str | Sequence[str]) -> Sequence[str]:
    return [path] if isinstance(path, str | Path) else path
