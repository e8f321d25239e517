"""Read what any Labels or Shapes layer marks on a photo, wherever the two lie and whatever their units."""

from collections.abc import Callable, Iterable
from functools import cache, partial
from typing import Any

import numpy as np
from napari.layers import Image, Layer, Shapes
from PIL import Image as Picture
from PIL import ImageDraw
from scipy import ndimage

from ...engine.choices import Marks
from ...imaging.arrays import Array, Shape, size_text
from .planes import Plane, full_data, lazy_slice, unit_ratios

_TURN = np.linspace(0, 2 * np.pi, 180, endpoint=False)[:, None]  # an ellipse is drawn as this polygon


def reader(layer: Layer, plane: Plane) -> Callable[[], Array]:
    """A function that gives the label under each pixel of `plane`, and 0 where there is none.

    Call this on the GUI thread, and the slow function that it returns on any.
    """
    return copied(layer, plane.layer, [plane.index])[0].read


def copied(layer: Layer, photo: Image, indices: Iterable[Shape], edition: int = 0) -> list[Marks]:
    """What a layer marks on these planes of a photo. Labels on disk are not read, and differ only by `edition`."""
    shape = Plane.numbered(photo, 0).shape
    if isinstance(layer, Shapes):
        outlines = _outlines(layer, photo)
        own = (tuple(x for at, x in outlines if not at or at == index[-len(at) :]) for index in indices)
        return [Marks(shape, x, not x, partial(_drawn, x, shape)) for x in own]
    data, (matrix, offset) = full_data(layer), _mapping(photo, layer)
    on_disk, square = not isinstance(data, np.ndarray), matrix[-2:, -2:]

    @cache
    def at(index: Shape, corner: tuple[float, ...]) -> Marks:
        if not all(0 <= n < count for n, count in zip(index, data.shape, strict=False)):
            return Marks(shape, (), True, partial(_drawn, (), shape))
        if on_disk:
            labels = Marks(shape, (id(data), index, edition), False, lambda: np.asarray(lazy_slice(data, index)))
        else:
            labels = Marks.of(data[index])
        if not (np.allclose(square, np.eye(2), atol=1e-4) and np.allclose(corner, 0, atol=1e-4)):
            read = partial(_resampled, labels, square, corner, shape)
            return Marks(shape, (labels, square.tobytes(), corner), labels.is_blank, read)
        if tuple(data.shape[-2:]) != shape:
            raise ValueError(f"The mask is {size_text(data.shape[-2:])} px, but the photo is {size_text(shape)} px.")
        return labels

    places = ((matrix @ (*index, 0, 0) + offset).tolist() for index in indices)
    return [at(tuple(map(round, place[:-2])), tuple(place[-2:])) for place in places]


def _mapping(photo: Image, layer: Layer) -> tuple[Array, Array]:
    """The matrix and the offset that take the photo's indices to the layer's."""
    corners = np.eye(photo.ndim + 1, photo.ndim, -1)
    # A segmentation often comes without its photo's transforms.
    bare = all(np.allclose(layer.data_to_world(point), point) for point in np.eye(layer.ndim + 1, layer.ndim))
    if bare and tuple(full_data(layer).shape) == tuple(full_data(photo).shape[: photo.ndim][-layer.ndim :]):
        places = corners[:, -layer.ndim :]
    else:
        extra, ratios = (0,) * max(layer.ndim - photo.ndim, 0), unit_ratios(photo.units, layer.units)
        places = np.array([layer.world_to_data((*extra, *ratios * photo.data_to_world(x))) for x in corners], float)
    return (places[1:] - places[0]).T, places[0]


def _resampled(labels: Marks, matrix: Array, corner: Any, shape: Shape) -> Array:
    return ndimage.affine_transform(labels.read(), matrix, corner, shape, order=0, mode="grid-constant")


def _outlines(layer: Shapes, photo: Image) -> list[tuple[Shape, tuple[tuple[float, ...], int]]]:
    """Each shape's plane, as far as it says, and its points and the width of its stroke on the photo."""
    outlines, plane, ratios = [], Plane.numbered(photo, 0), unit_ratios(layer.units, photo.units)
    depth = min(layer.ndim, photo.ndim) - 2
    for vertices, kind, edge in zip(layer.data, layer.shape_type, layer.edge_width, strict=True):
        world = [ratios * layer.data_to_world(vertex) for vertex in vertices]
        first = photo.world_to_data((*(0,) * photo.ndim, *world[0])[-photo.ndim :])
        points = plane.from_world(world)
        if kind == "ellipse":  # napari holds the corners of the box round it
            axes = (points[1] - points[0]) / 2, (points[3] - points[0]) / 2
            points = points.mean(axis=0) + np.cos(_TURN) * axes[0] + np.sin(_TURN) * axes[1]
        width = edge * abs(layer.scale[-1]) * ratios[-1] / plane.pixel_size
        stroke = max(1, round(width)) if kind in ("line", "path") else 0
        index = tuple(round(float(n)) for n in first[photo.ndim - 2 - depth : -2])
        outlines.append((index, (tuple(np.rint(points[:, ::-1]).ravel().tolist()), stroke)))
    return outlines


def _drawn(outlines: Iterable[tuple[tuple[float, ...], int]], shape: Shape) -> Array:
    picture = Picture.new("L", (shape[1], shape[0]))
    draw = ImageDraw.Draw(picture)
    for points, stroke in outlines:
        if stroke:
            draw.line(points, 1, stroke, "curve")
        else:
            draw.polygon(points, 1)
    return np.array(picture)
