"""The Compare panel's link to a viewer: layers in, and a labelled grid or a wipe out."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image, Labels, Layer

from ...compare import RESULTS, Case, Trial, View, blob, in_unit_range, middle, run_trials, settle, simulate_with
from ...engine import Recipe
from ...imaging.arrays import Array, Mask, Progress
from ..layers import marks, owned
from ..layers.planes import Plane
from ..layers.wipe import Wipe

SIMULATED, REFERENCE, OCCLUDER = "Simulated", "Reference", "Occluder"  # roles, and first names

_GRID, _SIMULATION = "compare", "simulation"  # the first part of a result's role, and a key of a layer's metadata
_NAME_SIZE = 9  # points; napari's own size cuts names off in a grid of three columns


def simulation_of(layer: Layer | None) -> Case | None:
    """What `show_simulation` left on a layer, unless its pixels have been replaced since."""
    case = None if layer is None else layer.metadata.get(_SIMULATION)
    if layer is None or case is None or not isinstance(layer.data, np.ndarray):
        return None
    return case if np.may_share_memory(layer.data, case.photo) else None


def is_result(layer: Layer) -> bool:
    """Whether a `Gallery` made the layer."""
    tag = owned.tag_of(layer)
    return tag is not None and isinstance(tag.role, tuple) and tag.role[0] == _GRID


@dataclass(frozen=True)
class Inputs:
    """The chosen layers. Its methods run on the GUI thread, and return work that touches no layer."""

    viewer: ViewerModel
    photo: Image
    foreground: Layer | None = None
    reference: Image | None = None

    @property
    def plane(self) -> Plane:
        """The picture to compare on."""
        return Plane.on_screen(self.viewer, self.photo)

    def sharp(self) -> "Inputs":
        """The inputs of a simulation: of one that is chosen as the photo, those that it was made from."""
        tag = owned.tag_of(self.photo)
        if tag is None or tag.role != SIMULATED:
            return self
        source = next((layer for layer in self.viewer.layers if layer.unique_id == tag.source), None)
        if source is None:
            raise ValueError("The sharp layer of this simulation is gone; choose another as the photo.")
        drawn = self.foreground is owned.find(self.viewer, source, OCCLUDER)
        return Inputs(self.viewer, source, None if drawn else self.foreground)

    def simulation(self, settings: Recipe, bsnr: float | None, occlude: bool) -> Callable[[Progress], Case]:
        """Work that blurs the photo. The foreground, if one is chosen, is the occluder."""
        image, shape, mask = self.plane.image(), self.plane.shape, self._mask()

        def work(progress: Progress) -> Case:
            occluder = mask()
            return simulate_with(image, settings, bsnr, blob(shape) if occluder is None and occlude else occluder)

        return work

    def trials(
        self, settings: Recipe, extensions: Sequence[str], restorers: Sequence[str]
    ) -> Callable[[Progress], Iterator[Case | Trial]]:
        """Work that yields the case and then each trial. A simulation is restored with its true blur and noise."""
        image, mask, simulated = self.plane.image(), self._mask(), simulation_of(self.photo)
        reference = None if self.reference is None else Plane.on_screen(self.viewer, self.reference).image()

        def work(progress: Progress) -> Iterator[Case | Trial]:
            case = settle(image, mask(), settings if simulated is None else simulated.settings, reference)
            if simulated is not None:
                case = replace(case, circular=simulated.circular)
            yield case
            yield from run_trials(case, extensions, restorers, progress)

        return work

    def _mask(self) -> Callable[[], Mask | None]:
        if self.foreground is None:
            return lambda: None
        read = marks.reader(self.foreground, self.plane)
        return lambda: read() != 0


def show_simulation(viewer: ViewerModel, plane: Plane, case: Case) -> Inputs:
    """Add a simulation's layers over the sharp picture, in place of any earlier ones."""
    rows, columns = middle(plane.shape, case.photo.shape)
    placement = plane.placement((rows.start, columns.start))
    look = owned.appearance(plane.layer)
    if plane.layer.rgb and plane.pixels().dtype.kind == "u":  # napari expects colour floats from 0 to 1
        look["contrast_limits"] = np.divide(look["contrast_limits"], case.levels[1])
        case = in_unit_range(case)
    assert case.reference is not None
    for role in (OCCLUDER, SIMULATED, REFERENCE):
        owned.remove(viewer, plane.layer, role)

    def picture(role: str, pixels: Array) -> Image:
        layer = Image(plane.as_layer_data(pixels), name=role, rgb=pixels.ndim == 3, **placement, **look)
        owned.add(viewer, plane.layer, role, layer)
        return layer

    reference, photo, occluder = picture(REFERENCE, case.reference), picture(SIMULATED, case.photo), None
    photo.metadata[_SIMULATION] = case
    if case.foreground.any():
        labels = plane.as_layer_data(case.foreground.astype(np.uint8))
        occluder = Labels(labels, name=OCCLUDER, visible=False, **placement)
        owned.add(viewer, plane.layer, OCCLUDER, occluder)
    return Inputs(viewer, photo, occluder, reference)


class Gallery:
    """Takes the canvas over to show pictures side by side, and gives it back as it was."""

    def __init__(self, viewer: ViewerModel) -> None:
        self._viewer, self._wipe = viewer, Wipe(viewer)
        self._shown: list[Image] = []
        self._before: dict[Hashable, tuple[bool, bool]] = {}  # each layer's visibility, and its name's
        self._grid: tuple[int, tuple[int, int], bool] | None = None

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
            layer = owned.show_picture(viewer, plane, role, name, picture, **look)
            layer.name_overlay.font_size, layer.name_overlay.visible = _NAME_SIZE, True
            self._shown.append(layer)
            yield
        self.grid()

    def grid(self) -> None:
        """Give each picture a cell of its own. napari links their pan and zoom."""
        self._stop_grid()
        self._only(self.shown)
        grid = self._viewer.canvas.grid
        grid.stride, grid.shape, grid.enabled = 1, (-1, -1), True
        self._viewer.reset_view()

    def wipe(self, left: Image, right: Image, fraction: float) -> None:
        """Show `left` over that fraction of the view, and `right` in the rest. Call it again when the view moves."""
        if self._grid is None or self._viewer.canvas.grid.enabled:
            self._stop_grid()
            self._viewer.reset_view()
        self._only([right], named=False)
        self._wipe.show(left, fraction, f"{left.name} (left)")

    def leave(self) -> None:
        """Put the grid and the user's own layers back as they were. The results stay, hidden."""
        if self._grid is None:
            return
        before = self._stop_grid()
        for layer in self._viewer.layers:
            usual = (False, False) if is_result(layer) else (layer.visible, layer.name_overlay.visible)
            layer.visible, layer.name_overlay.visible = self._before.get(layer.unique_id, usual)
        grid = self._viewer.canvas.grid
        grid.stride, grid.shape, grid.enabled = before
        self._before, self._grid = {}, None
        self._viewer.reset_view()

    def _stop_grid(self) -> tuple[int, tuple[int, int], bool]:
        """While it is on, napari rebuilds every cell for each layer that changes. Returns the user's own settings."""
        grid = self._viewer.canvas.grid
        self._grid = self._grid or (grid.stride, grid.shape, grid.enabled)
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
