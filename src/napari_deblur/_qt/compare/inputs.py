"""The top of the Compare panel: what to compare on."""

from collections.abc import Callable, Iterable
from typing import Any

from napari.components import ViewerModel
from napari.layers import Image, Labels, Layer, Shapes
from qtpy.QtWidgets import QFormLayout, QWidget

from ..._napari.actions.comparing import Inputs, simulation_of
from ..._napari.actions.lending import lend
from ..._napari.layers.gallery import is_result
from ..._napari.layers.planes import Plane
from ..._napari.session import Session
from ...compare import USUAL_BLUR, USUAL_BSNR
from ...engine import Recipe
from ...model.psf import PSF, Autoregressive, Disk, Gaussian, Motion
from ...work.loans import Start
from ..widgets.controls import GAP, button, drop_down, number_box, quietly, row, select, small, tick_box

_ESTIMATE, _DISK, _MOTION, _GAUSSIAN, _SMEAR = "Estimate", "Disk", "Motion", "Gaussian", "Autoregressive"
_LENT = "As in Deblur"
_PAPERS_SMEAR = Autoregressive((0.45, 0.35, 0.05))
_BSNR, _SIGMA = "BSNR", "Standard deviation"
_LARGEST_KERNEL = 201  # an image layer no larger than this is offered as a kernel


class InputForm(QWidget):
    """The layers, the blur and the noise. `session` gives the Deblur panel's, if that is open."""

    def __init__(
        self,
        viewer: ViewerModel,
        session: Callable[[], Session | None],
        simulate: Callable[[], object],
        open_reference: Callable[[], object],
        changed: Callable[[], object],
    ) -> None:
        super().__init__()
        self._viewer, self._session, self._changed = viewer, session, changed
        self._lends = False  # whether the lists offer what the Deblur panel has
        self.photo = drop_down(
            lambda: self._named(self.images()), "A blurred photo, or a sharp one to simulate from.", self.refresh
        )
        self.foreground = drop_down(
            lambda: [*self._lent(), ("None", ""), *self._named(self._masks())],
            "The sharp subject, which is neither used nor scored.",
            self.refresh,
        )
        self.reference = drop_down(
            lambda: [("None", ""), *self._named(self.images())],
            "The same view in focus. With one, each result gets scores.",
            self.refresh,
        )
        self.open_reference = small(button("Open…", "Take the reference from a file.", open_reference))
        self.align = tick_box(
            "Align", "Move the reference on to each result first. Two real captures lie a little apart.", self.refresh
        )
        self.blur = drop_down(
            self._blurs, "The blur of the photo, or the one to simulate. A small layer can be the kernel.", self.refresh
        )
        self.size_box = number_box(0.1, 2000, 0.5, " px", "The diameter, the length or σ.", self.refresh)
        self.angle_box = number_box(0, 180, 1, "°", "The movement's angle, anticlockwise.", self.refresh)
        self.noise = drop_down(
            lambda: self._lent() + [(name, name) for name in (_ESTIMATE, _BSNR, _SIGMA)],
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
        with quietly(self.size_box, self.bsnr_box, self.sigma_box, self.occlude, self.align):
            self.size_box.value, self.bsnr_box.value = USUAL_BLUR.diameter, USUAL_BSNR
            self.sigma_box.value, self.occlude.value, self.align.value = 1, True, True
        form = QFormLayout(self)
        form.setContentsMargins(0, 0, 0, 0)
        form.setSpacing(GAP)
        form.addRow("Photo", self.photo.native)
        form.addRow("Foreground", self.foreground.native)
        form.addRow("Reference", row(self.reference, self.open_reference, self.align))
        form.addRow("Blur", row(self.blur, self.size_box, self.angle_box))
        form.addRow("Noise", row(self.noise, self.bsnr_box, self.sigma_box))
        form.addRow("", row(self.simulate, self.occlude))

    def _lent(self) -> list[tuple[str, Any]]:
        return [(_LENT, _LENT)] * self._lends

    @staticmethod
    def _named(layers: Iterable[Layer]) -> list[tuple[str, Any]]:
        return [(layer.name, layer) for layer in layers]

    def _masks(self) -> list[Layer]:
        return [layer for layer in self._viewer.layers if isinstance(layer, Labels | Shapes)]

    def images(self) -> list[Image]:
        """The layers that can be a photo, a reference or another program's result."""
        images = (layer for layer in self._viewer.layers if isinstance(layer, Image) and layer.ndim >= 2)
        return [layer for layer in images if not is_result(layer) and not layer.metadata.get("on_top")]

    def _blurs(self) -> list[tuple[str, Any]]:
        kernels = (x for x in self.images() if x.ndim == 2 and not x.rgb and max(Plane(x).shape) <= _LARGEST_KERNEL)
        kinds = [(name, name) for name in (_ESTIMATE, _DISK, _MOTION, _GAUSSIAN, _SMEAR)]
        return self._lent() + kinds + self._named(kernels)

    @property
    def simulated(self) -> bool:
        """Whether the photo is a simulation, which has an oracle."""
        return simulation_of(self.photo.value) is not None

    def refresh(self, _: object = None) -> None:
        """Follow the viewer's layers, and show the boxes that apply."""
        select(self.photo, self.photo.value)
        lent, self._lends = self._lends, self._session() is not None and not self.simulated
        for widget, unset in ((self.foreground, ""), (self.blur, _ESTIMATE), (self.noise, _ESTIMATE)):
            select(widget, _LENT if self._lends and not lent and widget.value == unset else widget.value)
        select(self.reference, self.reference.value)
        self.align.enabled = bool(self.reference.value) and not self.simulated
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

    def take_over(self, photo: Image) -> None:
        """Start again from the Deblur panel's work on a photo."""
        if photo is not self.photo.value:
            self.choose(Inputs(self._viewer, photo))
            for widget in (self.foreground, self.blur, self.noise):
                select(widget, _LENT)
        self.refresh()

    def inputs(self, others: Iterable[Image] = ()) -> Inputs:
        """The chosen layers."""
        if self.photo.value is None:
            raise ValueError("Open a photo first.")
        foreground = self.foreground.value if isinstance(self.foreground.value, Layer) else None
        reference = self.reference.value or None
        return Inputs(self._viewer, self.photo.value, foreground, reference, self.align.value, tuple(others))

    def start(self) -> Start:
        """What is borrowed from the Deblur panel, and what is given here."""
        changes: dict[str, Any] = {}
        if self.blur.value != _LENT:
            changes |= {"psf": self._psf(), "kind": "auto", "regions": None, "psfs": {}, "corrects": False}
        if self.noise.value != _LENT:
            changes |= {"noise": self._sigma(), "noise_gain": 1.0}
        session = self._session() if self._lends else None
        if session is None or _LENT not in (self.foreground.value, self.blur.value, self.noise.value):
            return Start(changes)
        return Start(changes, lend(session, self.photo.value), self.foreground.value == _LENT)

    def for_simulation(self) -> tuple[Recipe, float | None]:
        """The settings and the BSNR. A simulation has nothing to estimate, so this shows what it takes instead."""
        for widget, usual in ((self.blur, _DISK), (self.noise, _BSNR)):
            if widget.value in (_ESTIMATE, _LENT):
                select(widget, usual)
        self.refresh()
        return Recipe(self._psf(), self._sigma()), self.bsnr_box.value if self.noise.value == _BSNR else None

    def _sigma(self) -> float | None:
        return self.sigma_box.value if self.noise.value == _SIGMA else None

    def _psf(self) -> PSF | None:
        kind, size = self.blur.value, self.size_box.value
        if isinstance(kind, Image):
            return Plane(kind).pixels()
        blurs = {_DISK: Disk(size), _MOTION: Motion(size, self.angle_box.value), _GAUSSIAN: Gaussian(size)}
        return _PAPERS_SMEAR if kind == _SMEAR else blurs.get(kind)  # type: ignore[return-value]
