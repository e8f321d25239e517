"""Everything that is done to each photo of a batch."""

from dataclasses import dataclass, field, replace
from typing import Literal, TypeAlias

import numpy as np

from ..estimation import ESTIMATORS, BlurEstimate
from ..imaging.arrays import Array, Progress
from ..model.noise import Noise
from ..model.photo import Photo
from ..model.psf import PSF
from .measure import estimate_blur
from .regions import deblur_regions
from .result import Result
from .settings import Settings, require_choice
from .single import choose_foreground, deblur
from .source import Source

Selection: TypeAlias = Array | Literal["auto", "none"]

# What a photo gets when nothing is said about its regions or its blur.
ONE_CLICK_REGIONS: Selection = "none"


@dataclass(frozen=True, eq=False)
class Recipe:
    """How to deblur a photo.

    Attributes
    ----------
    foreground
        None finds it, unless `regions` are given as labels.
    regions
        None takes `ONE_CLICK_REGIONS`, unless the blur or its kind is given.
    psfs
        The blurs of regions, by label. The other labels take that of `settings`, or are estimated.
    kind
        The kind of blur to estimate. None leaves that to `deblur`.
    max_megapixels
        As for `read_photo`.
    """

    settings: Settings = field(default_factory=Settings)
    foreground: Selection | None = None
    regions: Selection | None = None
    psfs: dict[int, PSF] = field(default_factory=dict)
    kind: str | None = None
    max_megapixels: float | None = None

    def __post_init__(self) -> None:
        if self.kind is not None:
            require_choice("kind of blur", self.kind, ESTIMATORS)
            if not _is(self._regions, "none"):
                raise ValueError("A kind of blur can only be chosen for a photo with one blur, not for regions.")
        if _is(self.regions, "auto") and self.settings.psf is not None:
            raise ValueError("Automatic regions each get a blur of their own, so they cannot be given one.")
        if self.psfs and self.regions is None and self._open_choice:
            raise ValueError("The settings hold a blur for each region, so the regions must be given too (--regions).")

    @property
    def _open_choice(self) -> bool:
        return self.settings.psf is None and self.kind is None

    @property
    def _regions(self) -> Selection:
        if self.regions is not None:
            return self.regions
        return ONE_CLICK_REGIONS if self._open_choice else "none"

    @property
    def _foreground(self) -> Array | str | None:
        if self.foreground is None:
            return None if isinstance(self.regions, np.ndarray) else "auto"
        return None if _is(self.foreground, "none") else self.foreground

    def estimate(self, photo: Photo) -> BlurEstimate:
        """The blur of the photo's background."""
        return self._estimate(photo, choose_foreground(Source(photo), self._foreground))

    def _estimate(self, photo: Photo, hidden: Array | None) -> BlurEstimate:
        if hidden is not None and hidden.all():
            return BlurEstimate(psf=None, kernel=None, noise=Noise(0), confidence=0)
        known, kind = None if hidden is None else ~hidden, {"kind": self.kind} if self.kind else {}
        return estimate_blur(photo, known, tone=self.settings.tone, levels=self.settings.levels, **kind)

    def apply(self, photo: Photo, progress: Progress | None = None) -> Result:
        """Deblur one photo."""
        regions, foreground, settings = self._regions, self._foreground, self.settings
        if not _is(regions, "none"):
            keywords = settings.keywords()
            psf = keywords.pop("psf")
            shared = {} if psf is None else dict.fromkeys(np.unique(regions[regions != 0]).tolist(), psf)
            psfs = shared | self.psfs or None
            return deblur_regions(photo, regions, psfs, foreground=foreground, progress=progress, **keywords)
        if self.kind is None:
            return deblur(photo, foreground, progress=progress, **settings.keywords())
        hidden = choose_foreground(Source(photo), foreground)
        found = self._estimate(photo, hidden)
        settings = replace(settings, psf=found.kernel if found.refined or found.psf is None else found.psf)
        if settings.psf is None:
            return Result(**settings.keywords(), image=photo.pixels, foreground=np.ones(photo.pixels.shape[:2], bool))
        if settings.model_error is None:  # a blur that is given is trusted more than one that was guessed
            settings = replace(settings, model_error=found.model_error)
        return replace(deblur(photo, hidden, progress=progress, **settings.keywords()), estimate=found)


def _is(selection: Selection | None, word: str) -> bool:
    return isinstance(selection, str) and selection == word
