"""Step 4: how hard to restore, judged by eye."""

from ..._napari.actions import restoring
from ..._napari.session import Session
from ...estimation import BlurEstimate
from ..widgets.controls import Scale, Section, button, label, quietly, row, tick_box
from .tasks import Tasks

_MODEL_ERRORS = (0.3, 0.01)  # from a heavily processed JPEG to a clean raw file
_NOISE_GAINS = (1 / 4, 16.0)  # a JPEG's noise is more often under-measured than over-measured


class RestoreStep(Section):
    """The two sliders, the preview and the comparison with the original."""

    def __init__(self, session: Session, tasks: Tasks) -> None:
        super().__init__(session, tasks)
        self.auto_detail = button(
            "Auto", "Let the photo decide how much detail it can bear.", lambda: self._set_detail(None), checkable=True
        )
        self.detail = Scale(
            "Detail",
            _MODEL_ERRORS,
            "To the right is crisper. Go back to the left if ripples appear beside edges.",
            self._set_detail,
            self.auto_detail,
            ratios=True,
        )
        self.auto_noise = button(
            "Auto", "Use the noise that was measured in the photo.", self._reset_noise, checkable=True
        )
        self.noise = Scale(
            "Noise",
            _NOISE_GAINS,
            "To the right smooths more grain away, and with it the faintest texture.",
            self._set_noise,
            self.auto_noise,
            ratios=True,
        )
        self.preview = tick_box(
            "Live preview",
            "Redraw the part on screen whenever a setting, the mask or the view changes.",
            self._set_preview,
        )
        self.before = button(
            "Before", "Flip between the original and the result. The key is \\ (backslash).", self.flip, checkable=True
        )
        self.wipe = Scale(
            "Wipe",
            (0, 1),
            "Split the view: the original on the left, the result on the right.",
            self._set_wipe,
            self.before,
        )
        for small in (self.auto_detail, self.auto_noise):
            small.native.setObjectName("auto")
        self.before.native.setObjectName("side")
        heading = row(label("4  Restore", "heading"), self.preview)
        heading.line.insertStretch(1)
        self.stack(heading, self.detail, self.noise, self.wipe)

    def _set_detail(self, model_error: float | None) -> None:
        self.state.change(model_error=model_error)
        self.state.tuned()

    def _set_noise(self, gain: float) -> None:
        self.state.noise_gain = gain
        self.state.tuned()

    def _reset_noise(self) -> None:
        self.state.change(noise=None)
        self._set_noise(1.0)

    def _set_preview(self, on: bool) -> None:
        self.state.preview = self.state.previews_when_tuned = on

    def _set_wipe(self, share: float) -> None:
        self.state.wipe, self.state.before = share, False

    def flip(self) -> None:
        """Swap the original and the result on screen."""
        self.state.before = self.wipe.isEnabled() and not self.state.before

    def refresh(self) -> None:
        state, model_error = self.state, self.state.shown.model_error
        self.detail.display(BlurEstimate.model_error if model_error is None else model_error)
        self.noise.display(state.noise_gain)
        self.wipe.display(state.wipe)
        self.wipe.setEnabled(state.preview or restoring.result_layer(self.session) is not None)
        with quietly(self.preview, self.before, self.auto_detail, self.auto_noise):
            self.preview.value = state.preview
            self.before.native.setChecked(state.before)
            self.auto_detail.native.setChecked(state.settings.model_error is None)
            self.auto_noise.native.setChecked(state.settings.noise is None and state.noise_gain == 1)
