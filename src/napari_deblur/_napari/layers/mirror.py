"""The Labels layers that show a photo's marks, and in which the user edits them."""

from typing import Any

import numpy as np
from napari.layers import Labels
from napari.utils.colormaps import DirectLabelColormap

from ...engine.choices import BLUR_REGIONS, CHOSEN, DRAWN_KERNEL, KEEP_SHARP, SCRIBBLES, SET_ASIDE, Marks, Spot
from ...work.model import Work
from . import owned
from .planes import Plane, blank, transforms

NAMES = {
    KEEP_SHARP: "Keep sharp",
    CHOSEN: "Subject",
    BLUR_REGIONS: "Blur regions",
    SET_ASIDE: "Set aside",
    SCRIBBLES: "Scribbles",
    DRAWN_KERNEL: "Kernel",
}
MASKS = KEEP_SHARP, CHOSEN, BLUR_REGIONS  # once drawn on, these stay in the list; the others go with their tool

_COLOURS: dict[str, dict[int | None, Any]] = {
    KEEP_SHARP: {None: "#ff2fa0"},
    CHOSEN: {None: "#2fe07a"},
    SET_ASIDE: {None: "#ffe119"},
    SCRIBBLES: {None: "#ff2fa0", 2: "#19d2ff"},
    DRAWN_KERNEL: {None: "red", **{n: (n / 255, 0.7 * n / 255, 0.3 - 0.3 * n / 255, 1) for n in range(1, 256)}},
}
_BRUSHES_ACROSS = {SCRIBBLES: 70, BLUR_REGIONS: 12}  # how many fit along the photo's longer side, if not 25


def new_layer(plane: Plane, role: str) -> Labels:
    """A blank, hidden layer that is lined up with the photo."""
    look: dict[str, Any] = {"opacity": 0.9 if role in (SCRIBBLES, DRAWN_KERNEL) else 0.4, "visible": False}
    if role in _COLOURS:
        look["colormap"] = DirectLabelColormap(color_dict={0: "transparent", **_COLOURS[role]})
    data = blank((*plane.stack_shape, *plane.shape), np.uint8)
    layer = Labels(data, name=owned.name_for(NAMES[role], plane.layer), **look, **transforms(plane.layer))
    layer.brush_size = max(3, max(plane.shape) // _BRUSHES_ACROSS.get(role, 25))
    return layer


class Mirror:
    """Keeps one layer and the marks of one role the same.

    Attributes
    ----------
    doubted
        The planes of the layer that may have been drawn on.
    """

    def __init__(self, layer: Labels, role: str, work: Work) -> None:
        self.layer, self.role, self.work = layer, role, work
        self.doubted: set[int] = set()
        self._held: dict[int, Marks] = {}  # what the layer is known to hold; its other planes are blank
        self._pushed: tuple[object, object] = None, None

    @property
    def fits(self) -> bool:
        """Whether the layer still has a plane in memory for each of the photo's."""
        data = self.layer.data
        return isinstance(data, np.ndarray) and (int(np.prod(data.shape[:-2])), data.shape[-2:]) == self.work.size

    def _plane(self, page: int) -> Any:
        return self.layer.data[np.unravel_index(page, self.layer.data.shape[:-2])]

    def pull(self) -> dict[Spot, Marks]:
        """What has been drawn since it was last asked."""
        doubted, self.doubted = self.doubted, set()
        now = {page: Marks.of(self._plane(page)) for page in doubted}
        drawn = {page: x for page, x in now.items() if x != self._held.get(page, x if x.is_blank else None)}
        self._held |= drawn
        return {(self.role, page): marks for page, marks in drawn.items()}

    def push(self) -> None:
        """Show the work's marks."""
        work, layer = self.work, self.layer
        if work.choices.marks is self._pushed[0] and work.found is self._pushed[1]:
            return
        self._pushed = work.choices.marks, work.found
        wanted = {page: x for (role, page), x in {**work.found, **work.choices.marks}.items() if role == self.role}
        stale = [page for page in {*wanted, *self._held} if wanted.get(page) != self._held.get(page)]
        for page in stale:
            labels = wanted[page].read() if page in wanted else np.uint8(0)
            if labels.max() > np.iinfo(layer.data.dtype).max:
                layer.data = layer.data.astype(labels.dtype)
            self._plane(page)[...] = labels
        self._held = wanted
        if stale:
            layer.refresh(extent=False)
            self.doubted.clear()
