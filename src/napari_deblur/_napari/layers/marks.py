"""Read what a Labels or Shapes layer marks on a photo, and write to a Labels layer so that it can be undone."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from napari.layers import Labels, Layer, Shapes
from PIL import Image, ImageDraw
from scipy import ndimage

from ...imaging.arrays import Array, Shape, size_text
from .planes import Plane, full_data, lazy_slice

Edit: TypeAlias = tuple[tuple[Array, ...], Array]

_TURN = np.linspace(0, 2 * np.pi, 180, endpoint=False)[:, None]  # an ellipse is drawn as this polygon
_UNIT_POINTS = np.array([(0, 0), (1, 0), (0, 1)])


def reader(layer: Layer, plane: Plane) -> Callable[[], Array]:
    """A function that gives the label under each pixel of `plane`, and 0 where there is none.

    Call this on the GUI thread, and the slow function that it returns on any. That may give the layer's own array.
    """
    if isinstance(layer, Shapes):
        return _shapes_reader(layer, plane)
    data, shape = full_data(layer), plane.shape
    extra = (0,) * max(layer.ndim - plane.layer.ndim, 0)
    world = [(*extra, *plane.layer.data_to_world((*plane.index, *point))) for point in _UNIT_POINTS]
    points = np.array([layer.world_to_data(point) for point in world])
    # A segmentation often comes without its photo's transforms.
    bare = all(np.allclose(layer.data_to_world(point), point) for point in np.eye(layer.ndim + 1, layer.ndim))
    whole_shape = (*plane.stack_shape, *shape)
    if bare and tuple(data.shape) == whole_shape[-layer.ndim :]:
        points = np.array([(*plane.index, *point)[-layer.ndim :] for point in _UNIT_POINTS])
    index = tuple(np.rint(points[0, :-2]).astype(int).tolist())
    if not all(0 <= at < count for at, count in zip(index, data.shape, strict=False)):
        return lambda: np.zeros(shape, np.uint8)
    labels, points = lazy_slice(data, index), points[:, -2:]
    if np.allclose(points, _UNIT_POINTS, atol=1e-4):
        if tuple(labels.shape) != shape:
            raise ValueError(f"The mask is {size_text(labels.shape)} px, but the photo is {size_text(shape)} px.")
        return lambda: np.asarray(labels)
    matrix = (points[1:] - points[0]).T
    return lambda: ndimage.affine_transform(np.asarray(labels), matrix, points[0], shape, order=0, mode="grid-constant")


def _shapes_reader(layer: Shapes, plane: Plane) -> Callable[[], Array]:
    outlines = []
    for vertices, kind, edge in zip(layer.data, layer.shape_type, layer.edge_width, strict=True):
        if layer.ndim > 2 and plane.index:
            index = np.rint(plane.layer.world_to_data(layer.data_to_world(vertices[0]))[:-2])
            depth = min(layer.ndim - 2, len(plane.index))
            if tuple(index[-depth:]) != plane.index[-depth:]:
                continue
        points = plane.from_world([layer.data_to_world(vertex) for vertex in vertices])
        if kind == "ellipse":  # napari holds the corners of the box round it
            axes = (points[1] - points[0]) / 2, (points[3] - points[0]) / 2
            points = points.mean(axis=0) + np.cos(_TURN) * axes[0] + np.sin(_TURN) * axes[1]
        stroke = max(1, round(edge * abs(layer.scale[-1]) / plane.pixel_size)) if kind in ("line", "path") else 0
        outlines.append((np.rint(points[:, ::-1]).ravel().tolist(), stroke))
    shape = plane.shape
    return lambda: _drawn(outlines, shape)


def _drawn(outlines: list[tuple[list[float], int]], shape: Shape) -> Array:
    picture = Image.new("L", (shape[1], shape[0]))
    draw = ImageDraw.Draw(picture)
    for points, stroke in outlines:
        if stroke:
            draw.line(points, 1, stroke, "curve")
        else:
            draw.polygon(points, 1)
    return np.asarray(picture)


def difference(old: Array | None, new: Array) -> Edit:
    """What must change for a plane of labels, or an empty one, to become `new`. Slow, and safe on any thread."""
    changed = np.flatnonzero(new if old is None else old != new)
    # napari keeps these for undo, so they are as small as the photo's size allows.
    small = np.min_scalar_type(max(new.shape))
    return tuple(axis.astype(small) for axis in np.divmod(changed, new.shape[1])), new.ravel()[changed]


def apply(layer: Labels, plane: Plane, edit: Edit) -> None:
    """Make an edit as one step of the layer's own undo history."""
    (rows, columns), values = edit
    leading = (np.full(len(rows), at, np.min_scalar_type(at)) for at in plane.index)
    layer.data_setitem((*leading, rows, columns), values.astype(layer.data.dtype), refresh=False)
    layer.refresh(extent=False)
