"""How hard to restore, judged by eye."""

from ..._napari.actions import painting
from ..._napari.session import Session
from ...estimation import BlurEstimate
from ..widgets.controls import Scale, button, number_box, quietly, row, tick_box
from .section import Section
from .tasks import Tasks

_MODEL_ERRORS = (0.3, 0.01)  # from a heavily processed JPEG to a clean raw file
_NOISE_GAINS = (1 / 4, 16.0)  # a JPEG's noise is more often under-measured than over-measured
_WIDEST = (2.0, 160.0)  # the right end is no limit
_WIDEST_TIP = "What is blurred more widely than this is left soft. It rescues a subject, and keeps the bokeh behind it."


class RestoreStep(Section):
    """The sliders that trade detail against ripples and grain, and the preview."""

    def __init__(self, session: Session, tasks: Tasks) -> None:
        super().__init__(session, tasks)
        self.auto_detail = button(
            "Auto",
            "Let the photo decide how much detail it can bear.",
            lambda: self._set(model_error=None),
            checkable=True,
        )
        self.detail = Scale(
            "Detail",
            _MODEL_ERRORS,
            "To the right is crisper. Go back to the left if ripples appear beside edges. It sets the model error.",
            lambda model_error: self._set(model_error=model_error),
            self.auto_detail,
            ratios=True,
            number="{:.3f}",
        )
        self.auto_noise = button(
            "Auto",
            "Use the noise that was measured in the photo.",
            lambda: self._set(noise=None, noise_gain=1.0),
            checkable=True,
        )
        self.noise = Scale(
            "Noise",
            _NOISE_GAINS,
            "To the right smooths more grain away, and with it the faintest texture.",
            lambda gain: self._set(noise_gain=gain),
            self.auto_noise,
            ratios=True,
            number="× {:.2f}",
        )
        self.widest_box = number_box(0, 2000, 0.1, " px", _WIDEST_TIP, self._set_widest)
        self.widest_box.native.setSpecialValueText("any")
        self.widest = Scale(
            "Up to",
            _WIDEST,
            _WIDEST_TIP,
            lambda size: self._set_widest(round(size, 1) % _WIDEST[1]),
            self.widest_box,
            ratios=True,
            nudge=0.015,
        )
        self.preview = tick_box(
            "Live preview",
            "Redraw the part on screen whenever a setting, the mask or the view changes.",
            self._set_preview,
        )
        self.networks = tick_box(
            "Trained networks",
            "Untick this, and everything comes from the photo and the formulas alone: nothing is learned from others.",
            lambda on: self.state.change(networks=on),
        )
        for auto in (self.auto_detail, self.auto_noise):
            auto.native.setObjectName("auto")
        self.stack(self.detail, self.noise, self.widest, row(self.preview, self.networks))

    def _set(self, **settings: float | None) -> None:
        self.state.change(**settings)
        self.state.tuned()
        self.refresh()  # an Auto that was down stays down

    def _set_widest(self, size: float) -> None:
        self.state.change(max_blur=size or None)
        painting.changed_strength(self.session)

    def _set_preview(self, on: bool) -> None:
        self.state.preview = self.state.previews_when_tuned = on

    def refresh(self) -> None:
        state, settings, model_error = self.state, self.state.settings, self.state.shown.model_error
        self.detail.display(BlurEstimate.model_error if model_error is None else model_error)
        self.noise.display(settings.noise_gain)
        self.widest.display(settings.max_blur or _WIDEST[1])
        with quietly(self.preview, self.networks, self.widest_box, self.auto_detail, self.auto_noise):
            self.preview.value, self.networks.value = state.preview, settings.networks
            self.widest_box.value = min(settings.max_blur or 0, self.widest_box.max)
            self.auto_detail.native.setChecked(settings.model_error is None)
            self.auto_noise.native.setChecked(settings.noise is None and settings.noise_gain == 1)
