"""Turn the panel's choices into calls to the library. This runs off the GUI thread, and touches no layer."""

import math
import tempfile
import warnings
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..engine import Result, Settings, deblur, deblur_regions, estimate_blur, find_foreground
from ..estimation import ESTIMATORS, BlurEstimate
from ..imaging.arrays import Array, Mask, Progress, Shape
from ..model.noise import as_noise
from ..model.psf import PSF, Gaussian, width

GAUSSIAN, KERNEL, REGIONS = "gaussian", "kernel", "regions"  # kinds of blur, besides the keys of ESTIMATORS

_MEASURED = ("psf", "noise", "model_error")
_MOST_BYTES_IN_MEMORY = 2 << 30  # a restored stack larger than this is kept in a temporary file


def filled(settings: Settings, automatic: Settings) -> Settings:
    """`settings`, with the blur, noise and model error of `automatic` where it has none."""
    return replace(
        settings, **{name: getattr(automatic, name) for name in _MEASURED if getattr(settings, name) is None}
    )


def measured_settings(estimate: BlurEstimate) -> Settings:
    """What an estimate settles. One that found no blur has nothing to say about a blur that the user then sets."""
    if estimate.kernel is None:
        return Settings()
    return Settings(estimate.kernel if estimate.refined else estimate.psf, estimate.noise, estimate.model_error)


@dataclass(frozen=True)
class Recipe:
    """`deblur`'s settings, the kind of blur to look for, a multiple of the noise, and the blurs of regions."""

    settings: Settings
    kind: str = "auto"
    noise_gain: float = 1.0
    psfs: dict[int, PSF] = field(default_factory=dict)

    def applied(self) -> Settings:
        """The settings with `noise_gain` applied, if the noise is known."""
        noise = self.settings.noise
        if noise is None or self.noise_gain == 1:
            return self.settings
        return replace(self.settings, noise=as_noise(noise).times(self.noise_gain))

    def measure(self, image: Any, known: Mask | None) -> BlurEstimate:
        """Estimate this kind of blur."""
        kind = self.kind if self.kind in ESTIMATORS else "disk" if self.kind == GAUSSIAN else "auto"
        estimate = estimate_blur(image, known, kind=kind, tone=self.settings.tone, levels=self.settings.levels)
        if self.kind == GAUSSIAN and kind != GAUSSIAN and estimate.kernel is not None:
            psf = Gaussian(width(estimate.kernel) / 4)  # spreads light as far as the disk
            return replace(estimate, psf=psf, kernel=psf.kernel(), refined=False)
        return estimate

    def run(self, image: Any, foreground: Mask | str | None, regions: Array | None, progress: Progress) -> Result:
        """Deblur one picture. The result has neither `psf` nor `psfs` if it was left alone."""
        # The panel says this in its own words. A filter by module is safe among threads; catch_warnings is not.
        warnings.filterwarnings("ignore", category=UserWarning, module=r"napari_deblur\.(pipeline|_napari)\.")
        recipe, estimate = self, None
        needs_blur = self.settings.psf is None and self.kind not in ("auto", REGIONS)
        if needs_blur or (self.settings.noise is None and self.noise_gain != 1):
            found = find_foreground(image) if isinstance(foreground, str) else foreground
            progress(0)
            if found is None or not found.all():
                foreground, estimate = found, self.measure(image, None if found is None else ~found)
                if needs_blur and estimate.psf is None:
                    pixels = np.asarray(getattr(image, "pixels", image))
                    subject = np.zeros(pixels.shape[:2], bool) if found is None else found
                    return Result(image=pixels, foreground=subject, estimate=estimate)
                automatic = Settings(noise=estimate.noise) if self.kind == REGIONS else measured_settings(estimate)
                recipe = replace(self, settings=filled(self.settings, automatic))
        keywords = recipe.applied().keywords()
        if self.kind == REGIONS:
            del keywords["psf"]
            labels, psfs = ("auto", None) if regions is None else (regions, self.psfs)
            return deblur_regions(image, labels, psfs, foreground=foreground, progress=progress, **keywords)
        result = deblur(image, foreground, progress=progress, **keywords)
        return result if estimate is None else replace(result, estimate=estimate)


def was_restored(result: Result) -> bool:
    """False for a picture that was sharp or featureless."""
    return result.psf is not None or bool(result.psfs)


def empty_stack(shape: Shape, dtype: Any) -> Array:
    """Room for a restored stack, which may be larger than memory."""
    if math.prod(shape) * np.dtype(dtype).itemsize <= _MOST_BYTES_IN_MEMORY:
        return np.empty(shape, dtype)
    with tempfile.TemporaryFile() as file:  # the mapping outlives the handle
        return np.memmap(file, dtype, "w+", shape=shape)
