"""The layers that the plugin makes. Each is known by a tag in its metadata, so that renaming it loses nothing."""

from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image, Layer

from ...imaging.arrays import Array
from .planes import Plane, path_of, photo_of, transforms

COPY = "copy"  # the role of a duplicate, which is the user's to keep
SOURCE_FILE = "deblur source"  # a key of the metadata

_TAG, _TAGGED = "deblur", "deblur layer"
_SMALLEST_LEVEL = 1024  # a pyramid ends at a level that about fills a screen


class Tag(NamedTuple):
    """What a layer is for, and the `unique_id` of the layer that it was made from."""

    role: Hashable
    source: Hashable


def tag_of(layer: Layer) -> Tag | None:
    """None for a layer that the plugin did not make."""
    tag = layer.metadata.get(_TAG)
    if not isinstance(tag, Tag):
        return None
    return tag if layer.metadata.get(_TAGGED) == layer.unique_id else Tag(COPY, tag.source)  # it inherits the metadata


def name_for(role: str, photo: Layer) -> str:
    """The first name of a layer, which says whose it is."""
    return f"{role} ({photo.name})"


def find(viewer: ViewerModel, source: Layer, role: Hashable) -> Any:
    """The layer made from `source` for `role`, or None."""
    tag = Tag(role, source.unique_id)
    return next((layer for layer in viewer.layers if tag_of(layer) == tag), None)


def remove(viewer: ViewerModel, source: Layer, role: Hashable) -> None:
    """Take away the layer made from `source` for `role`, if there is one."""
    if (layer := find(viewer, source, role)) is not None:
        discard(viewer, layer)


def discard(viewer: ViewerModel, layer: Layer) -> None:
    """Remove a layer, leaving the selection alone. If it was that one, its source is selected."""
    selection, source = viewer.layers.selection, getattr(tag_of(layer), "source", None)
    if selection.active is layer:  # or napari would select its neighbour, which may be another photo
        selection.active = next((other for other in viewer.layers if other.unique_id == source), None)
    with _selection_kept(viewer):
        viewer.layers.remove(layer)


def tag(layer: Layer, source: Layer, role: Hashable) -> None:
    """Mark a layer as made from `source` for `role`. It remembers the file of that, which is never written over."""
    path = source.metadata.get(SOURCE_FILE) or path_of(source)
    layer.metadata = {**layer.metadata, _TAG: Tag(role, source.unique_id), _TAGGED: layer.unique_id, SOURCE_FILE: path}


def disown(layer: Layer) -> None:
    """Make a layer the user's, as a duplicate is."""
    layer.metadata[_TAGGED] = None


def add(viewer: ViewerModel, source: Layer, role: Hashable, layer: Layer, *, on_top: bool = False) -> None:
    """Tag and add a layer, leaving the selection alone.

    A picture goes above the other pictures, but under any masks, shapes and `on_top` pictures that lie over them.
    """
    tag(layer, source, role)
    layer.metadata["on_top"] = on_top
    position = len(viewer.layers)
    if isinstance(layer, Image):
        below = (n for n, other in enumerate(viewer.layers) if _goes_under(other, on_top))
        position = max(below, default=-1) + 1
    with _selection_kept(viewer):
        viewer.layers.insert(position, layer)


def _goes_under(other: Layer, on_top: bool) -> bool:
    return isinstance(other, Image) and (on_top or not other.metadata.get("on_top"))


@contextmanager
def _selection_kept(viewer: ViewerModel) -> Iterator[None]:
    # napari selects each new layer, which would take the brush out of the user's hand.
    active = viewer.layers.selection.active
    yield
    if active is not None and active in viewer.layers:
        viewer.layers.selection.active = active


def appearance(source: Image) -> dict[str, Any]:
    """Layer keywords that make a picture look like `source`."""
    names = ("contrast_limits", "gamma", "interpolation2d", "blending") + (() if source.rgb else ("colormap",))
    return {name: getattr(source, name) for name in names}


def show_picture(
    viewer: ViewerModel,
    plane: Plane,
    role: Hashable,
    name: str,
    picture: Array,
    *,
    origin: tuple[int, int] = (0, 0),
    step: int = 1,
    on_top: bool = False,
    **look: Any,
) -> Image:
    """Show a picture over `plane`, lined up with it and looking like it. A second call updates the same layer.

    `origin` and `step` are those of `Plane.placement`, and `on_top` that of `add`. Layer keywords in `look` replace the
    source's appearance, for a picture that is not in its units.
    """
    keywords = plane.placement(origin, step) | (look or appearance(plane.layer))
    pyramid = plane.layer.multiscale and not on_top
    return _show(viewer, plane.layer, role, name, plane.as_layer_data(picture), keywords, pyramid, on_top)


def hide(layer: Layer | None) -> None:
    """Hide a layer, if there is one."""
    if layer is not None and layer.visible:
        layer.visible = False


def show_stack(viewer: ViewerModel, source: Image, role: Hashable, name: str, stack: Array) -> Image:
    """`show_picture` for an array of the whole layer's shape."""
    return _show(viewer, source, role, name, stack, transforms(source) | appearance(source), source.multiscale, False)


def _show(
    viewer: ViewerModel,
    source: Image,
    role: Hashable,
    name: str,
    array: Array,
    keywords: dict[str, Any],
    pyramid: bool,
    on_top: bool,
) -> Image:
    rgb = array.ndim > source.ndim
    levels = _pyramid(array, source.ndim) if pyramid else [array]
    multiscale = len(levels) > 1
    data = levels if multiscale else array
    layer = find(viewer, source, role)
    if layer is not None and (multiscale or layer.multiscale or (layer.rgb, layer.ndim) != (rgb, source.ndim)):
        # napari fixes these when a layer is made.
        name = layer.name
        remove(viewer, source, role)
        layer = None
    if layer is None:
        metadata = {} if (photo := photo_of(source)) is None else {"photo": photo}
        layer = Image(data, name=name, rgb=rgb, multiscale=multiscale, metadata=metadata, **keywords)
        add(viewer, source, role, layer, on_top=on_top)
        return layer
    update(layer, keywords)
    layer.data = data
    if not layer.visible:
        layer.visible = True
    return layer


def update(layer: Layer, keywords: dict[str, Any]) -> None:
    """Set those attributes that differ, since napari redraws for each one that is set."""
    for name, value in keywords.items():
        current = layer.affine.affine_matrix if name == "affine" else getattr(layer, name)
        if current is not value and not (
            np.array_equal(current, value) if np.ndim(value) and name != "units" else current == value
        ):
            setattr(layer, name, value)


def _pyramid(array: Array, ndim: int) -> list[Array]:
    levels = [array]
    halved = (slice(None),) * (ndim - 2) + (slice(None, None, 2),) * 2
    while max(levels[-1].shape[ndim - 2 : ndim]) > _SMALLEST_LEVEL:
        levels.append(levels[-1][halved])
    return levels
