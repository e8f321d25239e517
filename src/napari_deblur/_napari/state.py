"""What the user has chosen in the Deblur panel, and what has been measured. Widgets only show and edit this."""

from dataclasses import dataclass, field, fields, replace
from typing import Any, ClassVar

from napari.layers import Image, Layer
from psygnal import SignalGroupDescriptor

from ..engine import Recipe
from ..engine.recipe import filled
from ..estimation import ESTIMATORS, BlurEstimate
from ..model.psf import PSF, Autoregressive, Disk, Gaussian, Motion

GAUSSIAN, KERNEL, REGIONS = "gaussian", "kernel", "regions"  # the last two are kinds of blur besides ESTIMATORS
FIND, NOTHING = "find", "nothing"  # what may be kept sharp, besides a layer

DEFAULT_KIND = "auto"  # what one click does; REGIONS here gives each depth its own blur

_KIND_OF = {Disk: "disk", Motion: "motion", Gaussian: GAUSSIAN, Autoregressive: "autoregressive"}


def kind_of(psf: PSF) -> str:
    """The kind of blur under which the panel lists a PSF."""
    return _KIND_OF.get(type(psf), KERNEL)


def _measured(estimate: BlurEstimate) -> Recipe:
    """What an estimate settles. One that found no blur has nothing to say about a blur that the user then sets."""
    if estimate.kernel is None:
        return Recipe()
    return Recipe(estimate.kernel if estimate.refined else estimate.psf, estimate.noise, estimate.model_error)


@dataclass(eq=False)
class Choices:
    """Everything that belongs to one photo.

    Attributes
    ----------
    mask
        A Labels or Shapes layer, `FIND` or `NOTHING`.
    settings
        What the user has set; None leaves a choice to the program.
    automatic
        The blur, noise and model error as last measured.
    pinned
        Whether `automatic` is used as it stands. If not it is only shown, and Deblur measures again with the mask as it
        is by then.
    noise_gain
        The Noise slider: a multiple of the measured noise.
    region_psfs, region_estimates
        By label: what the user has set, and what was last used (None for a region that was left alone).
    regions_found
        Whether the regions layer is still as the program made it.
    searched
        The planes of a stack whose mask has been made, even if it came out empty.
    """

    events: ClassVar[SignalGroupDescriptor] = SignalGroupDescriptor()

    mask: Layer | str = FIND
    all_planes: bool = False
    kind: str = DEFAULT_KIND
    settings: Recipe = field(default_factory=Recipe)
    automatic: Recipe = field(default_factory=Recipe)
    estimate: BlurEstimate | None = None
    pinned: bool = False
    noise_gain: float = 1.0
    region_psfs: dict[int, PSF] = field(default_factory=dict)
    region_estimates: dict[int, Any] = field(default_factory=dict)
    regions_found: bool = False
    searched: frozenset[tuple[int, ...]] = frozenset()


@dataclass(eq=False)
class State(Choices):
    """`Choices`, and what is on show.

    Attributes
    ----------
    previews_when_tuned
        Whether moving a slider turns the preview on. It does until the user turns it off.
    wipe
        The share of the view, from the left, that shows the photo as it was.
    before
        Whether all of the view does.
    problem
        Whether `message` is an error.
    """

    events: ClassVar[SignalGroupDescriptor] = SignalGroupDescriptor(
        equality_operators={"region_estimates": lambda a, b: a is b}
    )

    photo: Image | None = None
    preview: bool = False
    previews_when_tuned: bool = True
    wipe: float = 0.0
    before: bool = False
    message: str = ""
    problem: bool = False

    def say(self, message: str, *, problem: bool = False) -> None:
        """Set the panel's one line of news."""
        self.problem, self.message = problem, message

    def change(self, **settings: Any) -> None:
        """Set some keywords of `deblur`. A bad value raises ValueError and changes nothing."""
        self.settings = replace(self.settings, **settings)

    def tuned(self) -> None:
        """Note that the user has changed something that the preview would show."""
        self.preview = self.preview or (self.previews_when_tuned and self.photo is not None)
        self.before = False
        if self.preview and not self.problem:
            self.say("")

    def choose_psf(self, psf: PSF) -> None:
        """Use a blur of the user's own."""
        self.change(psf=psf)
        self.kind = kind_of(psf)

    def choose_kind(self, kind: str) -> None:
        """Switch to a kind of blur, whose size is still to be measured."""
        self.forget_measurements()
        self.change(psf=None)
        self.kind = kind

    def forget_measurements(self) -> None:
        """Have the blur and the noise measured again when they are next needed."""
        self.estimate, self.automatic, self.pinned = None, Recipe(), False

    def adopt(self, estimate: BlurEstimate, *, pinned: bool) -> None:
        """Take a measurement as the automatic values."""
        self.estimate, self.automatic, self.pinned = estimate, _measured(estimate), pinned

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
    def by_region(self) -> bool:
        """Whether each region has a blur of its own."""
        return self.kind == REGIONS

    def recipe(self) -> Recipe:
        """What Deblur would do now, but for the mask and the regions, which are in layers."""
        recipe = self.shown if self.pinned and not self.by_region else self.settings
        kind, psfs = self.kind if self.kind in ESTIMATORS else "auto", dict(self.region_psfs) if self.by_region else {}
        return replace(recipe, kind=kind, noise_gain=self.noise_gain, psfs=psfs)
