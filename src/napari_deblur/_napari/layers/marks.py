"""Read what a Labels or Shapes layer marks on a photo, and tell when that has changed."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from napari.layers import Layer, Shapes
from PIL import Image, ImageDraw
from scipy import ndimage

from ...imaging.arrays import Array, Shape, size_text
from .planes import Plane, full_data, lazy_slice

_TURN = np.linspace(0, 2 * np.pi, 180, endpoint=False)[:, None]  # an ellipse is drawn as this polygon
_UNIT_POINTS = np.array([(0, 0), (1, 0), (0, 1)])


@dataclass(frozen=True, eq=False)
class Marks:
    """What a layer marks on a plane, in the layer's own terms.

    Attributes
    ----------
    content
        A plane of labels, or None for shapes.
    geometry
        Where those lie on the photo, or the shapes' outlines.
    """

    content: Any
    geometry: list[Any]
    _draw: Callable[[Any], Array]

    def read(self) -> Array:
        """The label under each of the photo's pixels. Slow, and safe on any thread."""
        return self._draw(self.content)

    @property
    def is_lazy(self) -> bool:
        """Whether the labels are still on disk."""
        return self.content is not None and not isinstance(self.content, np.ndarray)

    @property
    def is_blank(self) -> bool:
        """Whether it is known to mark nothing."""
        return not self.geometry if self.content is None else not self.is_lazy and not self.content.any()


class Tracker:
    """Keeps a copy of what layers mark, so that marks which have not changed are the very same object.

    Attributes
    ----------
    changes
        How many times any have.
    """

    def __init__(self) -> None:
        self.changes = 0
        self._kept: dict[tuple[Hashable, Plane], Marks | None] = {}
        self._sure: set[tuple[Hashable, Plane]] = set()

    def of(self, layer: Layer, plane: Plane, *, keep: bool = True) -> Marks | None:
        """What `layer` marks on `plane` now; None if nothing. Without `keep`, a plane that is new stays unknown."""
        key = layer.unique_id, plane
        if key in self._sure:
            return self._kept[key]
        marks, old = _marks(layer, plane), self._kept.get(key)
        if old is not None and old.geometry == marks.geometry and (marks.is_lazy or _equal(old.content, marks.content)):
            new: Marks | None = old
        elif marks.is_blank:
            new = None
        else:
            new = replace(marks, content=marks.content.copy()) if isinstance(marks.content, np.ndarray) else marks
        if keep or key in self._kept:
            self.put(layer, plane, new)
        return new

    def put(self, layer: Layer, plane: Plane, marks: Marks | None) -> None:
        """Take `marks` for what the layer holds."""
        key = layer.unique_id, plane
        self.changes += self._kept.get(key, marks) is not marks
        self._kept[key] = marks
        self._sure.add(key)

    def doubt(self, layer: Layer | None = None, *, edited: bool = False) -> None:
        """Look again at a layer, or at all. Lazy labels are not compared, so say whether they were `edited`."""
        self._sure = {key for key in self._sure if layer is not None and key[0] != layer.unique_id}
        if edited:
            self._kept |= {key: None for key, x in self._kept.items() if key not in self._sure and x and x.is_lazy}

    def forget(self, layer: Layer) -> None:
        """Let go of a layer, be it of marks or the photo."""
        self._kept = {k: x for k, x in self._kept.items() if k[0] != layer.unique_id and k[1].layer is not layer}
        self._sure &= self._kept.keys()


def _equal(one: Array | None, other: Array | None) -> bool:
    return one is other if one is None or other is None else np.array_equal(one, other)


def reader(layer: Layer, plane: Plane) -> Callable[[], Array]:
    """A function that gives the label under each pixel of `plane`, and 0 where there is none.

    Call this on the GUI thread, and the slow function that it returns on any. That may give the layer's own array.
    """
    return _marks(layer, plane).read


def _marks(layer: Layer, plane: Plane) -> Marks:
    if isinstance(layer, Shapes):
        return _shapes(layer, plane)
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
        return Marks(None, [], lambda _: np.zeros(shape, np.uint8))
    labels, points = lazy_slice(data, index), points[:, -2:]
    if np.allclose(points, _UNIT_POINTS, atol=1e-4):
        if tuple(labels.shape) != shape:
            raise ValueError(f"The mask is {size_text(labels.shape)} px, but the photo is {size_text(shape)} px.")
        return Marks(labels, [], np.asarray)
    matrix = (points[1:] - points[0]).T

    def resampled(labels: Any) -> Array:
        return ndimage.affine_transform(np.asarray(labels), matrix, points[0], shape, order=0, mode="grid-constant")

    return Marks(labels, points.tolist(), resampled)


def _shapes(layer: Shapes, plane: Plane) -> Marks:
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
    return Marks(None, outlines, lambda _: _drawn(outlines, shape))


def _drawn(outlines: list[tuple[list[float], int]], shape: Shape) -> Array:
    picture = Image.new("L", (shape[1], shape[0]))
    draw = ImageDraw.Draw(picture)
    for points, stroke in outlines:
        if stroke:
            draw.line(points, 1, stroke, "curve")
        else:
            draw.polygon(points, 1)
    return np.asarray(picture)
