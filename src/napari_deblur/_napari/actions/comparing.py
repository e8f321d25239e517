"""What the Compare panel works on: layers in, and a case and its trials out."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image, Labels, Layer

from ...compare import UNMASKED, Case, Trial, blob, in_unit_range, middle, run_trials, settle, simulate_with
from ...compare.trials import given_trials
from ...engine import Recipe
from ...imaging.arrays import Array, Mask, Progress
from ...work.loans import Start
from ..layers import marks, owned
from ..layers.planes import Plane
from ..reader import LayerData

SIMULATED, REFERENCE, OCCLUDER = "Simulated", "Reference", "Occluder"  # roles, and first names

_SIMULATION = "simulation"  # a key of a layer's metadata


def simulation_of(layer: Layer | None) -> Case | None:
    """What `show_simulation` left on a layer, unless its pixels have been replaced since."""
    case = None if layer is None else layer.metadata.get(_SIMULATION)
    if layer is None or case is None or not isinstance(layer.data, np.ndarray):
        return None
    return case if np.may_share_memory(layer.data, case.photo) else None


def photo_behind(viewer: ViewerModel, layer: Layer | None) -> Layer | None:
    """The photo that a result or a mask was made from. Any other layer stands for itself."""
    tag = None if layer is None else owned.tag_of(layer)
    if tag is None or tag.role in (SIMULATED, owned.COPY):
        return layer
    return next((other for other in viewer.layers if other.unique_id == tag.source), layer)


@dataclass(frozen=True)
class Inputs:
    """The chosen layers. Its methods run on the GUI thread, and return work that touches no layer."""

    viewer: ViewerModel
    photo: Image
    foreground: Layer | None = None
    reference: Image | None = None
    align: bool = True
    others: Sequence[Image] = ()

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
        self, start: Start, extensions: Sequence[str], restorers: Sequence[str]
    ) -> Callable[[Progress], Iterator[Case | Trial]]:
        """Work that yields the case and then each trial. A simulation is restored with its true blur and noise."""
        image, mask, simulated = self.plane.image(), self._mask(), simulation_of(self.photo)
        reference = None if self.reference is None else self._picture(self.reference)
        others = {layer.name: self._picture(layer) for layer in self.others}

        def work(progress: Progress) -> Iterator[Case | Trial]:
            if simulated is None:
                case = start.case(image, mask(), reference, self.align)
            else:
                case = replace(settle(image, mask(), simulated.settings, reference), circular=simulated.circular)
            yield case
            # With no mask to ignore, that row would only repeat SPA's.
            needless = UNMASKED if "spa" in extensions and not case.foreground.any() else None
            yield from run_trials(case, [name for name in extensions if name != needless], restorers, progress)
            yield from given_trials(case, others)

        return work

    def _picture(self, layer: Image) -> Any:
        return Plane.on_screen(self.viewer, layer).image()

    def _mask(self) -> Callable[[], Mask | None]:
        if self.foreground is None:
            return lambda: None
        read = marks.reader(self.foreground, self.plane)
        return lambda: read() != 0


def add_picture(viewer: ViewerModel, plane: Plane, data: LayerData) -> Image:
    """Add what was read from a file, hidden and lined up with the photo. The Deblur panel does not turn to it."""
    pixels, keywords, _ = data
    if pixels.ndim == 2 + keywords["rgb"]:
        pixels, keywords = plane.as_layer_data(pixels), keywords | plane.placement()
    if (pixels.dtype, keywords["rgb"]) == (plane.layer.dtype, plane.layer.rgb):  # or it would be stretched otherwise
        keywords = keywords | owned.appearance(plane.layer)
    layer = Image(pixels, visible=False, **keywords)
    owned.add(viewer, plane.layer, ("picture", layer.unique_id), layer)
    return layer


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
