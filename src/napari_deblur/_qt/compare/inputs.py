"""The upper half of the Compare panel: what to compare on, and which methods."""

from collections.abc import Callable, Collection, Iterable
from typing import Any

from napari.components import ViewerModel
from napari.layers import Image, Labels, Layer, Shapes
from qtpy.QtWidgets import QFormLayout, QGridLayout, QWidget

from ..._napari.actions.comparing import Inputs, is_result, simulation_of
from ..._napari.layers.planes import Plane
from ...compare import USUAL_BLUR, USUAL_BSNR
from ...engine import Recipe
from ...model.psf import PSF, Autoregressive, Disk, Gaussian, Motion
from ..widgets.controls import GAP, button, drop_down, number_box, quietly, row, select, tick_box

_ESTIMATE, _DISK, _MOTION, _GAUSSIAN, _SMEAR = "Estimate", "Disk", "Motion", "Gaussian", "Autoregressive"
_PAPERS_SMEAR = Autoregressive((0.45, 0.35, 0.05))
_BSNR, _SIGMA = "BSNR", "Standard deviation"
_LARGEST_KERNEL = 201  # an image layer no larger than this is offered as a kernel


class InputForm(QWidget):
    """The layers, the blur and the noise."""

    def __init__(self, viewer: ViewerModel, simulate: Callable[[], object], changed: Callable[[], object]) -> None:
        super().__init__()
        self._viewer, self._changed = viewer, changed
        self.photo = drop_down(
            lambda: self._named(self._images()), "A blurred photo, or a sharp one to simulate from.", self.refresh
        )
        self.foreground = self._optional(
            lambda: [layer for layer in viewer.layers if isinstance(layer, Labels | Shapes)],
            "The sharp subject, which is neither used nor scored.",
        )
        self.reference = self._optional(self._images, "The same view in focus. With one, each result gets scores.")
        self.blur = drop_down(
            self._blurs, "The blur of the photo, or the one to simulate. A small layer can be the kernel.", self.refresh
        )
        self.size_box = number_box(0.1, 2000, 0.5, " px", "The diameter, the length or σ.", self.refresh)
        self.angle_box = number_box(0, 180, 1, "°", "The movement's angle, anticlockwise.", self.refresh)
        self.noise = drop_down(
            lambda: [(name, name) for name in (_ESTIMATE, _BSNR, _SIGMA)],
            "How the noise is given. BSNR, the blurred image's contrast over the noise, is for a simulation.",
            self.refresh,
        )
        self.bsnr_box = number_box(0, 150, 5, " dB", "Higher is cleaner.", self.refresh)
        self.sigma_box = number_box(0, 1e9, 0.001, "", "In the photo's own units.", self.refresh)
        self.sigma_box.native.setDecimals(4)
        self.occlude = tick_box("Occluder", "Put something sharp in front, if no foreground is chosen.", self.refresh)
        self.simulate = button(
            "Simulate", "Take the photo as sharp, and make a blurred one from it, with its reference.", simulate
        )
        with quietly(self.size_box, self.bsnr_box, self.sigma_box, self.occlude):
            self.size_box.value, self.bsnr_box.value = USUAL_BLUR.diameter, USUAL_BSNR
            self.sigma_box.value, self.occlude.value = 1, True
        form = QFormLayout(self)
        form.setContentsMargins(0, 0, 0, 0)
        form.setSpacing(GAP)
        form.addRow("Photo", self.photo.native)
        form.addRow("Foreground", self.foreground.native)
        form.addRow("Reference", self.reference.native)
        form.addRow("Blur", row(self.blur, self.size_box, self.angle_box))
        form.addRow("Noise", row(self.noise, self.bsnr_box, self.sigma_box))
        form.addRow("", row(self.simulate, self.occlude))

    def _optional(self, found: Callable[[], Iterable[Layer]], tip: str) -> Any:
        return drop_down(lambda: [("None", ""), *self._named(found())], tip, self.refresh)

    @staticmethod
    def _named(layers: Iterable[Layer]) -> list[tuple[str, Any]]:
        return [(layer.name, layer) for layer in layers]

    def _images(self) -> list[Image]:
        images = (layer for layer in self._viewer.layers if isinstance(layer, Image) and layer.ndim >= 2)
        return [layer for layer in images if not is_result(layer) and not layer.metadata.get("on_top")]

    def _blurs(self) -> list[tuple[str, Any]]:
        small = (x for x in self._images() if x.ndim == 2 and not x.rgb and max(Plane(x).shape) <= _LARGEST_KERNEL)
        return [(name, name) for name in (_ESTIMATE, _DISK, _MOTION, _GAUSSIAN, _SMEAR)] + self._named(small)

    @property
    def simulated(self) -> bool:
        """Whether the photo is a simulation, which has an oracle."""
        return simulation_of(self.photo.value) is not None

    def refresh(self, _: object = None) -> None:
        """Follow the viewer's layers, and show the boxes that apply."""
        for widget in (self.photo, self.foreground, self.reference, self.blur):
            select(widget, widget.value)
        self.size_box.visible = self.blur.value in (_DISK, _MOTION, _GAUSSIAN)
        self.angle_box.visible = self.blur.value == _MOTION
        self.bsnr_box.visible, self.sigma_box.visible = self.noise.value == _BSNR, self.noise.value == _SIGMA
        self._changed()

    def choose(self, inputs: Inputs) -> None:
        """Select these layers."""
        select(self.photo, inputs.photo)
        select(self.foreground, inputs.foreground or "")
        select(self.reference, inputs.reference or "")
        self.refresh()

    def inputs(self) -> Inputs:
        """The chosen layers."""
        if self.photo.value is None:
            raise ValueError("Open a photo first.")
        return Inputs(self._viewer, self.photo.value, self.foreground.value or None, self.reference.value or None)

    def settings(self) -> Recipe:
        """The blur and the noise, where they are given."""
        return Recipe(self._psf(), self.sigma_box.value if self.noise.value == _SIGMA else None)

    def for_simulation(self) -> tuple[Recipe, float | None]:
        """The settings and the BSNR. A simulation has nothing to estimate, so this shows what it takes instead."""
        for widget, usual in ((self.blur, _DISK), (self.noise, _BSNR)):
            if widget.value == _ESTIMATE:
                select(widget, usual)
        self.refresh()
        return self.settings(), self.bsnr_box.value if self.noise.value == _BSNR else None

    def _psf(self) -> PSF | None:
        kind, size = self.blur.value, self.size_box.value
        if isinstance(kind, Image):
            return Plane(kind).pixels()
        blurs = {_DISK: Disk(size), _MOTION: Motion(size, self.angle_box.value), _GAUSSIAN: Gaussian(size)}
        return _PAPERS_SMEAR if kind == _SMEAR else blurs.get(kind)  # type: ignore[return-value]


class Ticks(QWidget):
    """A box to tick for each method."""

    def __init__(self, tips: dict[str, str], ticked: Collection[str]) -> None:
        super().__init__()
        self.boxes = {name: tick_box(name, tip, lambda _: None) for name, tip in tips.items()}
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(0)
        for number, (name, box) in enumerate(self.boxes.items()):
            box.value = name in ticked
            grid.addWidget(box.native, *divmod(number, 3))

    def ticked(self) -> list[str]:
        """The methods to run."""
        return [name for name, box in self.boxes.items() if box.value and box.native.isEnabled()]
