"""Split the view between two pictures."""

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image

from ...imaging.arrays import Array, Window
from . import owned
from .planes import Plane, lazy_slice

ROLE = "wipe"

_GRIP = 44, 9  # its height and width on screen


class Wipe:
    """Shows one Image layer to the left of a line, over whatever else is on screen.

    napari cannot clip a layer in 2-D, so this keeps a copy of the visible part, at the screen's resolution, in a layer
    of its own. The layers being compared are never changed. Call `show` again when the view moves.
    """

    def __init__(self, viewer: ViewerModel) -> None:
        self._viewer = viewer
        self._source: Image | None = None

    def show(self, layer: Image, fraction: float, name: str = "Before", step: int = 0, *, grip: bool = False) -> None:
        """Cover the left `fraction` of the view with `layer`: 0 shows none of it and 1 nothing else.

        It takes every `step`th pixel, or as many as the canvas has. A `grip` shows that the line can be dragged.
        """
        if layer is not self._source:
            self.close()
            self._source = layer
        plane = Plane.on_screen(self._viewer, layer)
        view = plane.view(self._viewer)
        if view is None or fraction <= 0:
            owned.hide(owned.find(self._viewer, layer, ROLE))
            return
        rows, columns = view
        cut = columns.start + max(1, round(fraction * (columns.stop - columns.start)))
        picture, origin, step = _read(plane, (rows, slice(columns.start, cut)), step or plane.zoomed_out(self._viewer))
        if fraction < 1:
            _draw_line(picture, layer.contrast_limits, grip / (plane.magnification(self._viewer) * step))
        shown = owned.show_picture(self._viewer, plane, ROLE, name, picture, origin=origin, step=step, on_top=True)
        pictures = [n for n, other in enumerate(self._viewer.layers) if isinstance(other, Image)]
        if (position := self._viewer.layers.index(shown)) < pictures[-1]:
            self._viewer.layers.move(position, pictures[-1] + 1)

    def close(self) -> None:
        """Take the wipe's layer away."""
        source, self._source = self._source, None
        if source is not None:
            owned.remove(self._viewer, source, ROLE)


def _draw_line(picture: Array, levels: list[float], scale: float) -> None:
    """Along the right edge, light beside dark to show on anything; with a tab, at `scale` pixels to a point."""
    black, white = levels
    middle, half, wide = len(picture) // 2, round(_GRIP[0] * scale / 2), round(_GRIP[1] * scale)
    colours = picture[..., :3] if picture.ndim == 3 else picture
    if wide:
        colours[:, -2:] = black
        colours[max(middle - half - 1, 0) : middle + half + 1, -wide - 1 :] = black
        colours[max(middle - half, 0) : middle + half, -wide:] = white
    colours[:, -1] = white


def _read(plane: Plane, window: Window, step: int) -> tuple[Array, tuple[int, int], int]:
    """A copy of a window with about every `step`th pixel, with its true origin and step."""
    data, factor = plane.pixels(), 1
    if plane.layer.multiscale:
        for level, factors in zip(plane.layer.data, np.round(plane.layer.downsample_factors), strict=True):
            if factors[-1] == factors[-2] <= step and (factors[:-2] == 1).all():
                data, factor = lazy_slice(level, plane.index), int(factors[-1])
    stride = step // factor
    step = stride * factor
    top, left = (min(s.start // step, (n - 1) // stride) for s, n in zip(window, data.shape, strict=False))
    bottom, right = (-(-s.stop // factor) for s in window)
    picture = np.array(data[top * stride : bottom : stride, left * stride : right : stride])
    return picture, (top * step, left * step), step
