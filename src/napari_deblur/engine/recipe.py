"""What the user asked for. The panel edits it, the flags fill it and files store it."""

import math
from collections.abc import Collection
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from typing import Any

import numpy as np

from ..estimation import ESTIMATORS
from ..extension import EXTENSIONS, SOLVERS
from ..imaging.arrays import Array
from ..model.blur_field import BlurField
from ..model.noise import Noise, as_noise
from ..model.psf import PSF, Parametric, as_kernel
from ..model.spectrum import PRIORS
from ..model.tone import TONES
from ..restoration import RESTORERS, Restorer

BLUR_FIELDS = ("auto", "uniform")
READINGS = {
    "depths": "Many depths",
    "lens": "One depth",
    "shake": "Camera shake",
    "turning": "Camera turned",
    "moving": "A thing moved",
}
MOST_STRENGTH = 1.5

_MEASURED = ("psf", "noise", "model_error")
_NOT_KEYWORDS = ("foreground", "regions", "psfs", "kind", "reading", "noise_gain", "corrects")


def require_choice(what: str, name: str, choices: Collection[str]) -> None:
    """Refuse a name that is not among `choices`."""
    if not isinstance(name, str) or name not in choices:
        raise ValueError(f"There is no {what} called {name!r}; choose from {', '.join(choices)}.")


def require_restorer(restorer: Restorer) -> None:
    """Refuse what is neither a function nor the name of a restorer."""
    if not callable(restorer):
        require_choice("restorer", restorer, RESTORERS)


def checked_interval(what: str, interval: Any) -> tuple[float, float] | None:
    """`interval` as two finite, rising numbers."""
    if interval is None:
        return None
    try:
        low, high = (float(value) for value in interval)
    except (TypeError, ValueError):
        raise ValueError(f"The {what} must be two numbers, low and high, not {interval!r}.") from None
    if not -math.inf < low < high < math.inf:
        raise ValueError(f"The {what} must be finite and rise from low to high, not {low:g} to {high:g}.")
    return low, high


def is_auto(choice: Any) -> bool:
    """Whether a choice that may be an array is ``"auto"``."""
    return isinstance(choice, str) and choice == "auto"


@dataclass(frozen=True, eq=False)
class Recipe:
    """The arguments of `deblur` and `deblur_regions`, which document them. None leaves a choice to the program.

    Attributes
    ----------
    psfs
        The blurs of `regions`, by label. The other labels take `psf`, or are estimated.
    kind
        The kind of blur to estimate. Any but ``"auto"`` means one blur to a photo, or to a region.
    reading
        One of `READINGS`, to take in place of the one that is predicted to gain most, if the photo has it.
    noise_gain
        A multiple of the noise, whether that is given or measured.
    corrects
        Whether label 0 of `regions` is restored as though there were none, so that the others correct the program.
    """

    psf: PSF | None = None
    noise: float | Noise | None = None
    model_error: float | None = None
    tone: str = "auto"
    levels: tuple[float, float] | None = None
    guard: int | None = None
    value_range: tuple[float, float] | None = None
    prior: str = "auto"
    extension: str = "spa"
    solver: str = "cg"
    restorer: Restorer = "sparse"
    _: KW_ONLY
    blur_field: str | BlurField = "auto"
    strength: float | Array = field(default=1.0, repr=False)
    max_blur: float | None = None
    networks: bool = True
    set_aside: Any = field(default="auto", repr=False)
    last_check: bool | None = None
    foreground: Any = field(default=None, repr=False)
    regions: Any = field(default=None, repr=False)
    psfs: dict[int, PSF] = field(default_factory=dict)
    kind: str = "auto"
    noise_gain: float = 1.0
    corrects: bool = False
    reading: str = "auto"

    def __post_init__(self) -> None:
        require_choice("tone", self.tone, TONES)
        require_choice("prior", self.prior, PRIORS)
        require_choice("extension", self.extension, EXTENSIONS)
        require_choice("solver", self.solver, SOLVERS)
        require_restorer(self.restorer)
        require_choice("kind of blur", self.kind, ESTIMATORS)
        require_choice("reading", self.reading, ("auto", *READINGS))
        if not isinstance(self.blur_field, BlurField):
            require_choice("blur field", self.blur_field, BLUR_FIELDS)
        for psf in (self.psf, *self.psfs.values()):
            if psf is not None and not isinstance(psf, Parametric):
                as_kernel(psf)
        if self.noise is not None:
            as_noise(self.noise)
        self._check_numbers()
        self._check_places()
        object.__setattr__(self, "guard", None if self.guard is None else math.ceil(self.guard))
        object.__setattr__(self, "levels", checked_interval("levels", self.levels))
        object.__setattr__(self, "value_range", checked_interval("value range", self.value_range))

    def _check_numbers(self) -> None:
        for what, value in ("model error", self.model_error), ("guard band", self.guard):
            if value is not None and not 0 <= value < math.inf:
                raise ValueError(f"The {what} must be a finite number that is not negative, not {value:g}.")
        for what, value in ("widest blur", self.max_blur), ("noise gain", self.noise_gain):
            if value is not None and not 0 < value < math.inf:
                raise ValueError(f"The {what} must be a finite number above 0, not {value:g}.")
        strength = np.asarray(self.strength)
        if strength.dtype.kind not in "biuf" or strength.ndim not in (0, 2) or not strength.size:
            raise ValueError("The strength is a number, or an array with one number to a pixel.")
        for value in strength.min(), strength.max():
            if not 0 <= value <= MOST_STRENGTH:
                raise ValueError(f"The strength runs from 0 to {MOST_STRENGTH:g}, so it cannot be {value:g}.")

    def _check_places(self) -> None:
        if isinstance(self.foreground, str) and not is_auto(self.foreground):
            raise ValueError(f"The foreground is a mask, None or 'auto', not {self.foreground!r}.")
        if isinstance(self.set_aside, str) and not is_auto(self.set_aside):
            raise ValueError(f"What is set aside is a mask, None or 'auto', not {self.set_aside!r}.")
        if isinstance(self.regions, str) and not is_auto(self.regions):
            raise ValueError(f"The regions are an array of labels or 'auto', not {self.regions!r}.")
        if is_auto(self.regions) and self.psf is not None:
            raise ValueError("Automatic regions each get a blur of their own, so they cannot be given one.")
        if is_auto(self.regions) and self.kind != "auto":
            raise ValueError("A kind of blur can only be chosen for a photo with one blur, not for automatic regions.")

    @property
    def finds_artefacts(self) -> bool:
        """Whether the photo is searched for what never went through the lens."""
        return self.set_aside is not None and self.model_error != 0

    @property
    def is_checked(self) -> bool:
        """Whether the result is checked against the photo. Unasked, a blur that the user gave never is."""
        if self.last_check is not None:
            return bool(self.last_check)
        given = self.psf is not None or self.psfs or isinstance(self.blur_field, BlurField)
        return not given and self.model_error != 0

    def keywords(self) -> dict[str, Any]:
        """The keywords for `deblur`. `blur_field` is left out where it adds nothing to `psf`."""
        chosen = {x.name: getattr(self, x.name) for x in fields(Recipe) if x.name not in _NOT_KEYWORDS}
        if self.noise is not None and self.noise_gain != 1:
            chosen["noise"] = as_noise(self.noise).times(self.noise_gain)
        if is_auto(self.blur_field) or (isinstance(self.blur_field, BlurField) and self.blur_field.is_uniform):
            del chosen["blur_field"]
        return chosen


def filled(recipe: Recipe, measured: Recipe) -> Recipe:
    """`recipe`, with the blur, noise and model error of `measured` where it has none."""
    return replace(recipe, **{name: getattr(measured, name) for name in _MEASURED if getattr(recipe, name) is None})
