"""What the user has chosen in the Deblur panel, and what has been measured. Widgets only show and edit this."""

import operator
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any, ClassVar, TypeAlias

from napari.layers import Image, Layer
from psygnal import SignalGroupDescriptor

from ..engine import Recipe
from ..engine.recipe import filled
from ..estimation import BlurEstimate
from ..imaging.arrays import Array
from ..model.psf import Autoregressive, Disk, Gaussian, Motion

EVERYTHING, SUBJECT, BACKGROUND, PAINTED = "everything", "subject", "background", "painted"  # what to sharpen
FIND, NOTHING = "find", "nothing"  # what may be kept sharp, besides a layer
KERNEL = "kernel"  # a kind of blur besides ESTIMATORS

Spot: TypeAlias = tuple[str, tuple[int, ...]]  # the role of a layer, and the index of one of its planes

_KIND_OF = {Disk: "disk", Motion: "motion", Gaussian: "gaussian", Autoregressive: "autoregressive"}


@dataclass(eq=False)
class Choices:
    """What the user has chosen for one photo. The values are replaced and never changed, so that undo can keep them.

    Attributes
    ----------
    settings
        None leaves a choice to the program. The masks and the regions are in layers, and the strength is one number.
    mask
        A Labels or Shapes layer, `FIND` or `NOTHING`.
    found
        The `Marks` of the subject, and of what is set aside, as the program found them. While a layer still holds
        these, it means that they are to be found.
    clicks
        The (row, column, label) of each click that has chosen a layer's subject.
    erased, painted
        How much of the strength each pixel gets, in 255ths if they are bytes. The second is for `PAINTED`, and is
        empty at first; the first is for the rest, and is full at first.
    """

    events: ClassVar[SignalGroupDescriptor] = SignalGroupDescriptor()

    settings: Recipe = field(default_factory=Recipe)
    sharpen: str = EVERYTHING
    mask: Layer | str = FIND
    all_planes: bool = False
    found: dict[Spot, object] = field(default_factory=dict)
    clicks: dict[Spot, tuple[tuple[int, int, int], ...]] = field(default_factory=dict)
    erased: Array | None = None
    painted: Array | None = None


@dataclass(eq=False)
class State(Choices):
    """`Choices`, and what is on show.

    Attributes
    ----------
    estimate, in_rectangle
        The last search for the blur, and whether one was asked for in a rectangle.
    automatic
        The blur, noise and model error as last measured. They are only shown, and never become settings by themselves.
    previews_when_tuned
        Whether moving a slider turns the preview on. It does until the user turns it off.
    wipe
        The share of the view, from the left, that shows the photo as it was.
    before
        Whether all of the view does.
    clicking
        Whether a click on the canvas chooses the subject.
    dragging
        Whether a slider or the brush is being held.
    folder, at, troubles
        The photos of the folder that is open, the one last gone to, and a line on each that failed or was unsure.
    missing
        A project whose photo has moved.
    problem
        Whether `message` is an error.
    """

    events: ClassVar[SignalGroupDescriptor] = SignalGroupDescriptor(
        equality_operators=dict.fromkeys(("erased", "painted"), operator.is_)
    )

    photo: Image | None = None
    estimate: BlurEstimate | None = None
    in_rectangle: bool = False
    automatic: Recipe = field(default_factory=Recipe)
    preview: bool = False
    previews_when_tuned: bool = True
    wipe: float = 0.0
    before: bool = False
    clicking: bool = False
    dragging: bool = False
    folder: tuple[Path, ...] = ()
    at: int = 0
    missing: Path | None = None
    troubles: tuple[tuple[Path, str], ...] = ()
    message: str = ""
    problem: bool = False

    def say(self, message: str, *, problem: bool = False) -> None:
        """Set the panel's one line of news."""
        self.problem, self.message = problem, message

    def change(self, **settings: Any) -> None:
        """Set some fields of the recipe. A bad value raises ValueError and changes nothing."""
        if "psf" in settings:  # loaded settings ask for the check only for the blur that they hold
            settings.setdefault("last_check", None)
        self.settings = replace(self.settings, **settings)

    def tuned(self) -> None:
        """Note that the user has changed something that the preview would show."""
        self.preview = self.preview or (self.previews_when_tuned and self.photo is not None)
        self.before = False
        if self.preview and not self.problem:
            self.say("")

    def choose_kind(self, kind: str) -> None:
        """Switch to a kind of blur, whose size is still to be measured."""
        self.forget_measurements()
        self.change(psf=None, kind=kind)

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

    def restore(self, choices: Choices) -> None:
        """Take over another set of choices."""
        for choice in fields(Choices):
            setattr(self, choice.name, getattr(choices, choice.name))

    def choices(self) -> Choices:
        """A copy for `restore`."""
        return Choices(**{choice.name: getattr(self, choice.name) for choice in fields(Choices)})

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
