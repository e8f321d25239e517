"""Photo files as napari layers."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from ..files import READ_SUFFIXES, FilePath, Photo, needs_curve, read_pages
from ..imaging.arrays import Array
from .calibration import layer_keywords

LayerData: TypeAlias = tuple[Array, dict[str, Any], str]

_SCREEN_GAMMA = 1 / 2.2  # the power that is closest to the sRGB curve
# For HDR, the share of the range and the power that show diffuse white and the greys below it as sRGB does.
_HDR_VIEWS = {"pq": (0.62, 2.0), "hlg": (0.8, 1.0)}


def photo_layer_data(path: FilePath) -> list[LayerData]:
    """A file's picture, with its `Photo` under ``metadata["photo"]``.

    A stack is one layer with its axes, scale and units, and so are plain pages of one size and type; other pages get a
    layer each. A stack's `Photo` is its first plane's.
    """
    pages, name = read_pages(path), Path(path).stem
    groups = [list(group) for _, group in itertools.groupby(pages, lambda page: page.stack)]
    groups = [part for group in groups for part in ([group] if _alike(group) else [[page] for page in group])]
    if len(groups) == 1:
        return [layer_data(pages, name)]
    word = "series" if pages[0].stack else "page"
    return [layer_data(group, f"{name} {word} {number}") for number, group in enumerate(groups, 1)]


def _alike(pages: Sequence[Photo]) -> bool:
    return len({(page.pixels.shape, page.pixels.dtype) for page in pages}) == 1


def layer_data(pages: Sequence[Photo], name: str) -> LayerData:
    """One layer of pages that are alike."""
    photo, data = pages[0], pages[0].pixels
    stack = photo.stack if photo.stack and photo.stack.count == len(pages) else None
    if leading := stack.shape if stack else (len(pages),) * (len(pages) > 1):
        data = np.stack([page.pixels for page in pages]).reshape(leading + data.shape)
        photo = replace(photo, pixels=data[(0,) * len(leading)])
    options = {
        "name": name,
        "rgb": photo.pixels.ndim == 3,
        "contrast_limits": _contrast_limits(data, photo),
        "gamma": _SCREEN_GAMMA if needs_curve(photo) else 1.0,
        "metadata": {"photo": photo},
    }
    if photo.tone in _HDR_VIEWS:
        share, options["gamma"] = _HDR_VIEWS[photo.tone]
        options["contrast_limits"] = 0, share * (np.iinfo(data.dtype).max if data.dtype.kind == "u" else 1)
    if photo.stack and photo.stack.notes.get("inverted"):
        options["colormap"] = "gray_r"
    if stack and stack.channels:  # a slider shows only a number
        options["name"] = f"{name} ({', '.join(stack.channels)})"
        options["metadata"] = {"photo": photo, "channel_names": list(stack.channels)}
    return data, options | (layer_keywords(stack) if stack else {}), "image"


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
