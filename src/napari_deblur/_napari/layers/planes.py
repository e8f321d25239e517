"""One picture of an Image layer, and where it lies in napari's world."""

import itertools
import math
import tempfile
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import dask.array
import numpy as np
import pint
from napari.components import ViewerModel
from napari.layers import Image, Layer

from ...files import Photo
from ...imaging.arrays import Array, Shape, Window

_MOST_BYTES_IN_MEMORY = 2 << 30  # a new stack larger than this is kept in a temporary file


def blank(shape: Shape, dtype: Any) -> Array:
    """Zeros for a new layer, which may be larger than memory. What is never written takes no room."""
    if math.prod(shape) * np.dtype(dtype).itemsize <= _MOST_BYTES_IN_MEMORY:
        return np.zeros(shape, dtype)
    with tempfile.TemporaryFile() as file:  # the mapping outlives the handle
        return np.memmap(file, dtype, "w+", shape=shape)


def checksum(pixels: Array) -> int:
    """Enough to tell that pixels have been changed."""
    return zlib.crc32(np.ascontiguousarray(pixels).view(np.uint8).data)


def full_data(layer: Layer) -> Any:
    """A layer's array at full resolution."""
    return layer.data[0] if layer.multiscale else layer.data


def lazy_slice(data: Any, index: tuple[int, ...]) -> Any:
    """``data[index]``, without reading an array that is on disk."""
    if not isinstance(data, np.ndarray | dask.array.Array):
        data = dask.array.from_array(data, chunks=getattr(data, "chunks", None) or "auto", name=False)
    return data[index] if index else data


def unit_ratios(units: Sequence[pint.Unit], others: Sequence[pint.Unit] | None) -> Array:
    """What takes coordinates in `units` to `others`, matched from the last axis. 1 where there is no such factor."""
    ratios = [_ratio(*pair) for pair in zip(units[::-1], (others or ())[::-1], strict=False)]
    return np.array([*ratios, *[1.0] * (len(units) - len(ratios))][::-1])


@cache
def _ratio(unit: pint.Unit, other: pint.Unit) -> float:
    return float((1 * unit).to(other).magnitude) if unit.is_compatible_with(other) else 1.0


@dataclass(frozen=True)
class Plane:
    """The picture at `index` of a layer's leading axes; a photo's index is empty."""

    layer: Image
    index: tuple[int, ...] = ()

    @classmethod
    def on_screen(cls, viewer: ViewerModel, layer: Any) -> "Plane":
        """The plane that the viewer's sliders point at, or the nearest."""
        if layer.ndim == 2 or layer.ndim > viewer.dims.ndim:  # the second, while it is being added or removed
            return cls.numbered(layer, 0)
        position = layer.world_to_data(viewer.dims.point[-layer.ndim :] / unit_ratios(layer.units, viewer.dims.units))[
            :-2
        ]
        counts = full_data(layer).shape
        return cls(layer, tuple(int(np.clip(round(p), 0, n - 1)) for p, n in zip(position, counts, strict=False)))

    @classmethod
    def numbered(cls, layer: Image, page: int) -> "Plane":
        """The plane that a file would have as this page."""
        return cls(layer, tuple(map(int, np.unravel_index(page, full_data(layer).shape[: layer.ndim - 2]))))

    @property
    def page(self) -> int:
        """The inverse of `numbered`."""
        return int(np.ravel_multi_index(self.index, self.stack_shape)) if self.index else 0

    @property
    def size(self) -> tuple[int, Shape]:
        """The number of the layer's planes, and their `shape`."""
        return math.prod(self.stack_shape), self.shape

    @property
    def stack_shape(self) -> Shape:
        """The lengths of the leading axes."""
        return tuple(full_data(self.layer).shape[: len(self.index)])

    @property
    def shape(self) -> Shape:
        """Height and width."""
        return tuple(full_data(self.layer).shape[len(self.index) :][:2])

    @property
    def name(self) -> str:
        """The index, as the sliders show it."""
        return ", ".join(map(str, self.index))

    def go_to(self, viewer: ViewerModel) -> None:
        """Point the viewer's sliders at it."""
        point = self.layer.data_to_world((*self.index, 0, 0)) * unit_ratios(self.layer.units, viewer.dims.units)
        for axis, value in enumerate(point[:-2], viewer.dims.ndim - self.layer.ndim):
            viewer.dims.set_point(axis, value)

    def siblings(self) -> list["Plane"]:
        """Every plane of the stack, in order."""
        return [Plane(self.layer, index) for index in np.ndindex(self.stack_shape)]

    def pixels(self) -> Any:
        """The picture at full resolution. A dask or zarr array is not read yet."""
        return lazy_slice(full_data(self.layer), self.index)

    def image(self) -> Any:
        """What `deblur` takes: `pixels`, with their file's tone if they came from one."""
        photo = photo_of(self.layer)
        return self.pixels() if photo is None else replace(photo, pixels=self.pixels())

    def placement(self, origin: tuple[int, int] = (0, 0), step: int = 1) -> dict[str, Any]:
        """Layer keywords that put a picture at `origin` of this plane, each pixel covering `step` x `step`.

        The new layer's data needs a leading axis of length 1 for each of the stack's; see `as_layer_data`.
        """
        layer = self.layer
        centre = (*self.index, *(start + (step - 1) / 2 for start in origin))
        return transforms(layer) | {
            "scale": np.multiply(layer.scale, (1,) * len(self.index) + (step, step)),
            "translate": layer.affine.inverse(layer.data_to_world(centre)),
        }

    def as_layer_data(self, picture: Array) -> Array:
        """A picture with as many axes as the layer has."""
        return picture[(None,) * len(self.index)]

    def from_world(self, points: Any) -> Array:
        """Rows and columns of points in the layer's units. Those with too few coordinates lie on this plane."""
        here = self.layer.data_to_world((*self.index, 0, 0))
        return np.array(
            [self.layer.world_to_data((*here, *point)[: len(here) - 2] + tuple(point[-2:]))[-2:] for point in points]
        )

    def to_viewer(self, viewer: ViewerModel) -> Array:
        """What takes the layer's units to the viewer's, along the rows and the columns."""
        return unit_ratios(self.layer.units, viewer.dims.units)[-2:]

    def at(self, viewer: ViewerModel, position: Any) -> Array:
        """The row and column under a position in the viewer, such as the mouse's."""
        return self.from_world([position[-2:] / self.to_viewer(viewer)])[0]

    def magnification(self, viewer: ViewerModel) -> float:
        """How many of the canvas's pixels one of the photo's covers, each way."""
        return float(viewer.scene.camera.zoom * self.pixel_size * math.sqrt(self.to_viewer(viewer).prod()))

    def view(self, viewer: ViewerModel) -> Window | None:
        """The part on screen; None if there is none, or the viewer is not looking at the plane face on."""
        dims, camera = viewer.dims, viewer.scene.camera
        if sorted(dims.displayed) != [dims.ndim - 2, dims.ndim - 1]:
            return None
        half = np.divide(viewer.canvas.viewbox_size(viewer.layers), 2 * camera.zoom)
        corners = np.add(camera.center[-2:], half * list(itertools.product((-1, 1), repeat=2)))
        corners = self.from_world(corners[:, np.argsort(dims.displayed)] / self.to_viewer(viewer))
        top, left = np.maximum(np.floor(corners.min(axis=0)), 0).astype(int).tolist()
        bottom, right = np.minimum(np.ceil(corners.max(axis=0)) + 1, self.shape).astype(int).tolist()
        return (slice(top, bottom), slice(left, right)) if top < bottom and left < right else None

    def zoomed_out(self, viewer: ViewerModel, density: float = 1.0) -> int:
        """How many of the photo's pixels, each way, one of the screen's covers; at least 1."""
        return max(1, math.floor(1 / (self.magnification(viewer) * density) + 1e-3))

    @property
    def pixel_size(self) -> float:
        """The side, in world units, of a square with one pixel's area."""
        origin, down, across = (self.layer.data_to_world((*self.index, *p)) for p in ((0, 0), (1, 0), (0, 1)))
        sides = np.subtract([down, across], origin)
        return float(np.linalg.det(sides @ sides.T) ** 0.25)

    def in_units(self, pixels: float) -> str:
        """A length in the layer's own units; empty if those are pixels."""
        unit = self.layer.units[-1]
        plain = str(unit) in ("pixel", "dimensionless", "")
        if plain and math.isclose(self.pixel_size, 1, rel_tol=1e-4):
            return ""
        return f"{pixels * self.pixel_size:.3g} " + ("layer units" if plain else f"{unit:~P}")


def transforms(layer: Layer) -> dict[str, Any]:
    """Layer keywords that line a new layer up with `layer`; napari does not pass them on by itself."""
    names = ("scale", "translate", "rotate", "shear", "units", "axis_labels")
    return {name: getattr(layer, name) for name in names} | {"affine": layer.affine.affine_matrix.copy()}


def photo_of(layer: Layer) -> Photo | None:
    """What the layer's file said about it, if this plugin opened it."""
    photo = layer.metadata.get("photo")
    return photo if isinstance(photo, Photo) else None


def path_of(layer: Layer | None) -> Path | None:
    """The file that a layer came from, whoever opened it."""
    path = None if layer is None else getattr(photo_of(layer), "path", None) or layer.source.path
    return None if path is None else Path(path)


def own_file(layer: Image) -> Path | None:
    """That file, if the layer is in memory and is what was read from it: no copy, crop or channel of that."""
    path, photo = path_of(layer), photo_of(layer)
    if path is None or layer.source.parent is not None or not isinstance(layer.data, np.ndarray) or not path.is_file():
        return None
    if photo is None:
        return path
    whole = layer.data.shape[layer.ndim - 2 :] == photo.pixels.shape
    return path if whole and np.may_share_memory(layer.data, photo.pixels) else None
