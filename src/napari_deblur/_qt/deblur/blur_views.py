"""Pictures of the blur: its kernel, and the spectrum that it was measured from."""

import numpy as np
import pyqtgraph
from napari.utils.theme import Theme
from qtpy.QtCore import Qt
from qtpy.QtGui import QImage, QPixmap
from qtpy.QtWidgets import QLabel

from ...estimation import BlurEstimate
from ...model.psf import PSF, Parametric, as_kernel

_SIDE = 52  # two rows of controls
_PLOT_HEIGHT = 92
_FITTED_COLOUR = {"dark": "#ffb300", "light": "#c25400"}


class KernelView(QLabel):
    """A thumbnail of what the blur makes of one point of light."""

    def __init__(self) -> None:
        super().__init__("?")
        self._psf: PSF | None = None
        self.setObjectName("kernel")
        self.setFixedSize(_SIDE, _SIDE)
        self.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.setToolTip("What the blur makes of one point of light.")

    def display(self, psf: PSF | None) -> None:
        """Show a blur, or a question mark."""
        if psf is self._psf:
            return
        self._psf = psf
        if psf is None:
            self.setText("?")
            return
        if (
            isinstance(psf, Parametric) and max(psf.shape) > _SIDE
        ):  # a slider's worth of full-size kernels would be slow
            psf = psf.scaled(_SIDE / max(psf.shape))
        kernel = np.maximum(as_kernel(psf), 0)
        side = round(1.2 * max(kernel.shape)) // 2 * 2 + 3
        pixels = np.pad(255 * kernel / kernel.max(), [((side - n) // 2,) * 2 for n in kernel.shape]).astype(np.uint8)
        image = QImage(pixels.tobytes(), side, side, side, QImage.Format.Format_Grayscale8).copy()
        size = round(_SIDE * self.devicePixelRatioF())
        mode = (
            Qt.TransformationMode.SmoothTransformation if side > size / 2 else Qt.TransformationMode.FastTransformation
        )
        pixmap: QPixmap = QPixmap.fromImage(image.scaled(size, size, Qt.AspectRatioMode.KeepAspectRatio, mode))
        pixmap.setDevicePixelRatio(self.devicePixelRatioF())
        self.setPixmap(pixmap)


class SpectrumPlot(pyqtgraph.PlotWidget):
    """The photo's power spectrum under the fitted blur's, on a logarithmic scale."""

    def __init__(self) -> None:
        super().__init__(enableMenu=False)
        self._estimate: BlurEstimate | None = None
        self.setFixedHeight(_PLOT_HEIGHT)
        self.setMouseEnabled(x=False, y=False)
        self.hideButtons()
        self.hideAxis("left")
        self.hideAxis("bottom")
        self.setToolTip(
            "<qt>How strong the photo's detail is, from coarse on the left to fine on the right. Blur cuts dips in it. "
            "The size is right when the dips of the two curves line up.</qt>"
        )
        self._legend = self.addLegend(offset=(-2, 1), colCount=2, verSpacing=-6)
        self.measured = self.plot(name="photo", antialias=True)
        self.fitted = self.plot(name="fitted blur", antialias=True)

    def wheelEvent(self, event: object) -> None:
        event.ignore()  # type: ignore[attr-defined]

    def use_theme(self, theme: Theme) -> None:
        """Take napari's colours."""
        self.setBackground(theme.foreground.as_rgb_tuple())
        self.measured.setPen((*theme.text.as_rgb_tuple()[:3], 130), width=3.5)
        self.fitted.setPen(_FITTED_COLOUR[theme.type], width=1.5)
        for _, text in self._legend.items:
            text.setText(text.text, color=theme.text.as_rgb_tuple(), size="8pt")

    def display(self, estimate: BlurEstimate) -> None:
        """Plot an estimate's spectra, as far as they stand above the noise and a little further."""
        if estimate is self._estimate:
            return
        self._estimate = estimate
        tiny = np.finfo(float).tiny
        measured, fitted = (
            np.log10(np.maximum(np.asarray(x, float), tiny)) for x in (estimate.measured, estimate.fitted)
        )
        above = np.flatnonzero(fitted > fitted.min() + 0.03 * np.ptp(fitted))
        end = max(round(1.3 * above[-1]), 24) if above.size else None
        self.measured.setData(estimate.frequency[:end], measured[:end])
        self.fitted.setData(estimate.frequency[:end], fitted[:end])
