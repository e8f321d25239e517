"""One set of decisions for a whole photo, which every tile and the preview then follow."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..estimation import ESTIMATORS, BlurEstimate, Observation, estimate_around
from ..imaging.resample import resize_kernel
from ..model.noise import as_noise
from ..model.psf import Parametric, as_kernel
from ..model.spectrum import Model, frequencies
from .scene import Scene
from .settings import Settings

# Frequencies at which the best linear filter recovers less than this share of the scene are not worth the pixels.
_WORTH_RESTORING = 0.12
_NARROWEST, _WIDEST = 5.5, 20  # the blur's width after reduction; 8 x 8 blocks are too small for a wider one
_LEAST_SIDE = 16
# Colour has less and coarser detail than luminance, and its errors show more.
_COLOUR_CONTRAST, _COLOUR_DOUBT = 0.3, 5.0


@dataclass(frozen=True, eq=False)
class Plan:
    """How to restore a scene.

    Attributes
    ----------
    settings
        With nothing left to choose.
    factor
        Luminance is restored at 1 / `factor` of the photo's size.
    model
        Of the luminance, at that size.
    colour_factor, colour_model
        The further reduction of the two colour-difference planes, and their model.
    steps
        The most steps that any solver takes, for a quick look. None for full quality.
    """

    scene: Scene
    settings: Settings
    factor: int
    model: Model
    colour_factor: int
    colour_model: Model
    steps: int | None = None

    @property
    def exact(self) -> bool:
        """Whether the blur is trusted fully, so that no short cut may be taken."""
        return self.model.model_error == 0

    @property
    def cell(self) -> int:
        """Windows that start at a multiple of this share the whole photo's reduced grid."""
        return self.factor * self.colour_factor

    @property
    def overlap(self) -> int:
        """How far beyond a window, in the photo's pixels, its restoration still notices what is there."""
        reach = 4 * max(self.model.kernel.shape) + 24 if self.exact else 2 * self.model.width + 10
        return math.ceil(reach / self.colour_factor) * self.cell


def in_image_units(estimate: BlurEstimate, scene: Scene) -> BlurEstimate:
    """An estimator's result, which is in working units, as the user sees it."""
    gain = 1 / scene.units.gain
    measured, fitted = (power.astype(float) * gain**2 for power in (estimate.measured, estimate.fitted))
    return replace(estimate, noise=estimate.noise.times(gain), measured=measured, fitted=fitted)


def needs_measuring(settings: Settings) -> bool:
    """Whether the settings leave anything to be estimated."""
    return settings.psf is None or settings.noise is None or settings.model_error is None


def measure(scene: Scene, observation: Observation, settings: Settings) -> BlurEstimate:
    """Estimate the blur, unless the settings give it, and what goes with it."""
    if settings.psf is None:
        return in_image_units(ESTIMATORS["auto"](observation), scene)
    kernel = as_kernel(settings.psf, scene.source.shape)
    return in_image_units(
        estimate_around(observation, settings.psf if isinstance(settings.psf, Parametric) else kernel), scene
    )


def complete(scene: Scene, settings: Settings, estimate: BlurEstimate | None) -> Settings:
    """The settings with every open choice made. The PSF stays None if the photo is sharp."""
    chosen: dict[str, Any] = settings.keywords() | {"tone": "srgb" if scene.srgb else "linear"}
    if estimate is not None:
        psf = estimate.kernel if estimate.refined else estimate.psf
        found = {"psf": psf, "noise": estimate.noise, "model_error": estimate.model_error}
        chosen |= {name: value for name, value in found.items() if chosen[name] is None}
    return Settings(**chosen)


def _reduction(model: Model, shape: tuple[int, ...]) -> int:
    """The largest factor that drops only frequencies where the scene has sunk under the noise and the model error."""
    coarse = max(1, int(model.width // _WIDEST))
    probe = replace(model, kernel=resize_kernel(model.kernel, 1 / coarse), noise=model.noise.reduced(coarse)).on(
        (128, 128)
    )
    vertical, horizontal = frequencies(probe.shape)
    useful = probe.gain * probe.prior > _WORTH_RESTORING * probe.observed
    highest = float(np.max(np.maximum(abs(vertical), horizontal), where=useful, initial=1e-3))
    factor = min(coarse * 0.5 / highest, model.width / _NARROWEST)
    return max(
        1,
        min(
            max(int(factor), math.ceil(model.width / _WIDEST) if highest < 0.45 else coarse), min(shape) // _LEAST_SIDE
        ),
    )


def make_plan(scene: Scene, settings: Settings, *, least_factor: int = 1) -> Plan:
    """Plan for complete settings. `least_factor` forces a reduction, for a quick look."""
    assert settings.noise is not None
    assert settings.model_error is not None
    kernel = as_kernel(settings.psf, scene.source.shape)
    full = Model(kernel, as_noise(settings.noise).times(scene.units.gain), settings.model_error, settings.prior)

    def reduced(factor: int) -> Model:
        return replace(full, kernel=resize_kernel(kernel, 1 / factor), noise=full.noise.reduced(factor))

    if not full.model_error:
        model = reduced(least_factor)
        return Plan(scene, settings, least_factor, model, 1, model)
    factor = max(_reduction(full, scene.source.shape), least_factor)
    colour_factor = int(np.clip(full.width / factor // 3, 1, 3))
    colour = replace(
        reduced(factor * colour_factor), contrast=_COLOUR_CONTRAST, model_error=_COLOUR_DOUBT * full.model_error
    )
    return Plan(scene, settings, factor, reduced(factor), colour_factor, colour)
