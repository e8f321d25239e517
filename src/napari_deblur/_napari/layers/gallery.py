"""Pictures side by side, in a labelled grid or under a wipe."""

from collections.abc import Hashable, Iterator, Sequence
from typing import Any

from napari.components import ViewerModel
from napari.layers import Image, Layer

from ...compare import RESULTS, View
from . import owned
from .planes import Plane
from .wipe import Wipe

_GRID = "compare"  # the first part of a result's role
_GAP = 4  # screen pixels between cells
_NAME_SIZE = 9  # points; napari's own size cuts names off in a grid of three columns


def is_result(layer: Layer) -> bool:
    """Whether a `Gallery` made the layer."""
    tag = owned.tag_of(layer)
    return tag is not None and isinstance(tag.role, tuple) and tag.role[0] == _GRID


class Gallery:
    """Takes the canvas over to show pictures side by side, and gives it back as it was."""

    def __init__(self, viewer: ViewerModel) -> None:
        self._viewer, self._wipe = viewer, Wipe(viewer)
        self._shown: list[Image] = []
        self._before: dict[Hashable, tuple[bool, bool]] = {}  # each layer's visibility, and its name's
        self._grid: tuple[int, tuple[int, int], float, bool] | None = None

    @property
    def shown(self) -> list[Image]:
        """The layers of the grid that are still in the viewer."""
        return [layer for layer in self._shown if layer in self._viewer.layers]

    def showing(self, plane: Plane, reference: Image | None, kind: str, view: View) -> Iterator[None]:
        """Lay a view out as a grid, in place of any earlier one. It pauses after each layer: adding one is slow."""
        viewer, roles = self._viewer, [(_GRID, name) for name in view.pictures]
        self._stop_grid()
        kept = [owned.find(viewer, plane.layer, role) for role in roles]
        for layer in [layer for layer in viewer.layers if is_result(layer) and layer not in kept]:
            viewer.layers.remove(layer)
        look: dict[str, Any] = {} if view.limits is None else {"contrast_limits": view.limits, "colormap": "inferno"}
        self._shown = [layer for layer in (plane.layer, reference) if layer is not None and kind == RESULTS]
        for role, (name, picture) in zip(roles, view.pictures.items(), strict=True):
            caption = f"{name} (compared)" if name in viewer.layers else name  # such as another program's result
            layer = owned.show_picture(viewer, plane, role, caption, picture, **look)
            layer.name_overlay.font_size, layer.name_overlay.visible = _NAME_SIZE, True
            self._shown.append(layer)
            yield
        self.grid()

    def grid(self) -> None:
        """Give each picture a cell of its own. napari links their pan and zoom."""
        self._lay_out((-1, -1))
        self._fit(self.shown)

    def pair(self, layers: list[Image]) -> None:
        """Lay out layers that are in the viewer already, in one row and at the present zoom."""
        self._shown = layers
        self._lay_out((1, -1))

    def _lay_out(self, shape: tuple[int, int]) -> None:
        self._stop_grid()
        self._only(self.shown)
        grid = self._viewer.canvas.grid
        grid.stride, grid.shape, grid.spacing, grid.enabled = 1, shape, _GAP, True

    def wipe(self, left: Image, right: Image, fraction: float) -> None:
        """Show `left` over that fraction of the view, and `right` in the rest. Call it again when the view moves."""
        if self._grid is None or self._viewer.canvas.grid.enabled:
            self._stop_grid()
            self._fit([right])
        self._only([right], named=False)
        self._wipe.show(left, fraction, f"{left.name} (left)")

    def leave(self, *, fit: bool = True, visible: Sequence[Layer] = ()) -> None:
        """Put the grid and the layers back as they were, but for those still `visible`. The results stay, hidden."""
        if self._grid is None:
            return
        before = self._stop_grid()
        for layer in self._viewer.layers:
            usual = (False, False) if is_result(layer) else (layer.visible, layer.name_overlay.visible)
            was_visible, layer.name_overlay.visible = self._before.get(layer.unique_id, usual)
            owned.update(layer, {"visible": was_visible or layer in visible})
        grid = self._viewer.canvas.grid
        grid.stride, grid.shape, grid.spacing, grid.enabled = before
        self._before, self._grid = {}, None
        self._fit([layer for layer in self._viewer.layers if layer.visible and fit])

    def _fit(self, layers: Sequence[Layer]) -> None:
        """Left to itself, napari makes room for hidden layers too, such as a larger photo."""
        if layers:
            self._viewer.fit_to_view(layers=layers)

    def _stop_grid(self) -> tuple[int, tuple[int, int], float, bool]:
        """While it is on, napari rebuilds every cell for each layer that changes. Returns the user's own settings."""
        grid = self._viewer.canvas.grid
        self._grid = self._grid or (grid.stride, grid.shape, grid.spacing, grid.enabled)
        grid.enabled = False
        self._wipe.close()
        return self._grid

    def _only(self, wanted: list[Image], *, named: bool = True) -> None:
        for layer in self._viewer.layers:
            if not named and layer.metadata.get("on_top"):  # the wipe's own
                continue
            if not is_result(layer):
                self._before.setdefault(layer.unique_id, (layer.visible, layer.name_overlay.visible))
            owned.update(layer, {"visible": layer in wanted})
            layer.name_overlay.visible = named and layer in wanted
