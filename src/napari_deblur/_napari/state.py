"""What the Deblur panel has on show, and what it has measured. None of it is the user's work."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar

from napari.layers import Image
from psygnal import SignalGroupDescriptor

from ..engine import Recipe
from ..engine.recipe import filled
from ..estimation import BlurEstimate
from ..model.psf import Autoregressive, Disk, Gaussian, Motion
from ..work.model import Work

KERNEL = "kernel"  # a kind of blur besides ESTIMATORS
RESULT, SPLIT, SIDE_BY_SIDE = "Result", "Split", "Side by side"  # the views

_KIND_OF = {Disk: "disk", Motion: "motion", Gaussian: "gaussian", Autoregressive: "autoregressive"}


@dataclass(eq=False)
class State:
    """The photo in hand and its work, and how they are shown.

    Attributes
    ----------
    estimate, in_rectangle
        The last search for the blur, and whether one was asked for in a rectangle.
    automatic
        The blur, noise and model error as last measured. They are only shown, and never become settings by themselves.
    previews_when_tuned
        Whether moving a slider turns the preview on. It does until the user turns it off.
    split
        In that view, the share of the picture, from the left, that shows the photo as it was.
    before
        Whether all of it does, while a key is held.
    brush_size
        The soft brush's, as a share of the photo's longer side.
    clicking
        Whether a click on the canvas chooses the subject.
    dragging
        Whether a slider or the brush is being held.
    missing
        A project whose photo has moved.
    problem
        Whether `message` is an error.
    """

    events: ClassVar[SignalGroupDescriptor] = SignalGroupDescriptor()

    photo: Image | None = None
    work: Work = field(default_factory=Work)
    estimate: BlurEstimate | None = None
    in_rectangle: bool = False
    automatic: Recipe = field(default_factory=Recipe)
    preview: bool = False
    previews_when_tuned: bool = True
    view: str = RESULT
    split: float = 0.5
    before: bool = False
    brush_size: float = 0.1
    clicking: bool = False
    dragging: bool = False
    missing: Path | None = None
    message: str = ""
    problem: bool = False

    def say(self, message: str, *, problem: bool = False) -> None:
        """Set the panel's one line of news."""
        self.problem, self.message = problem, message

    @property
    def settings(self) -> Recipe:
        """The work's."""
        return self.work.choices.settings

    def change(self, **settings: Any) -> None:
        """As `Work.change`."""
        self.work.change(**settings)

    def tuned(self) -> None:
        """Note that the user has changed something that the preview would show."""
        self.preview = self.preview or (self.previews_when_tuned and self.photo is not None)
        if self.preview and not self.problem:
            self.say("")

    def choose_kind(self, kind: str) -> None:
        """Switch to a kind of blur, whose size is still to be measured."""
        self.forget_measurements()
        self.change(psf=None, kind=kind, reading="auto")

    def forget_measurements(self) -> None:
        """Stop showing what was measured."""
        self.estimate, self.in_rectangle, self.automatic = None, False, Recipe()

    def adopt(self, estimate: BlurEstimate | None, *, searched: bool) -> None:
        """Show a measurement: of the blur if that was `searched` for, and else only of what goes with the user's."""
        if estimate is None or (searched and estimate is self.estimate):
            return
        psf = self.automatic.psf
        if searched:
            self.estimate, psf = estimate, estimate.kernel if estimate.refined else estimate.psf
        self.automatic = Recipe(psf, estimate.noise, estimate.model_error)

    @property
    def shown(self) -> Recipe:
        """What the controls show: the user's settings, and the last measurement where there are none."""
        return filled(self.settings, self.automatic)

    @property
    def plain(self) -> Any:
        """The blur that the sliders stand for: the chosen one, or the plain shape behind a measured kernel."""
        psf, estimate = self.settings.psf, self.estimate
        if estimate is not None and (psf is None or psf is estimate.kernel):
            return estimate.psf
        return self.shown.psf

    @property
    def kind(self) -> str:
        """The kind of blur under which the panel lists the settings."""
        return self.settings.kind if self.settings.psf is None else _KIND_OF.get(type(self.plain), KERNEL)
