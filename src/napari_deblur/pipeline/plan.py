"""One set of decisions for a whole photo, which every tile and the preview then follow."""

import math
from dataclasses import dataclass, replace

from ..estimation import ESTIMATORS, BlurEstimate, estimate_around
from ..noise import Noise, as_noise
from ..psf import as_kernel, width
from ..resample import resize_kernel
from ..spectrum import Model
from .scene import Scene
from .settings import Settings

K = dict(D=9, cc=0.4, cf=2, cn=1.0)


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
        The further reduction of the two colour-difference planes, and their model. None restores them like luminance.
    """

    scene: Scene
    settings: Settings
    factor: int
    model: Model
    colour_factor: int
    colour_model: Model | None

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
        reach = (3 * max(self.model.kernel.shape) + 16) if self.exact else (2 * self.model.width + 12)
        return math.ceil(reach / self.colour_factor) * self.cell


def in_image_units(estimate: BlurEstimate, scene: Scene) -> BlurEstimate:
    """An estimator's result, which is in working units, as the user sees it."""
    gain = 1 / scene.units.gain
    spectra = {name: getattr(estimate, name).astype(float) * gain**2 for name in ("measured", "fitted")}
    return replace(estimate, noise=estimate.noise.times(gain), **spectra)


def measure(scene: Scene, settings: Settings) -> BlurEstimate | None:
    """Estimate what the settings leave open; None if that is nothing."""
    if settings.psf is None:
        return in_image_units(ESTIMATORS["auto"](scene.luminance()), scene)
    kernel = as_kernel(settings.psf, scene.source.shape)
    if settings.noise is None or settings.model_error is None:
        return in_image_units(estimate_around(scene.luminance(), kernel), scene)
    return None


def complete(scene: Scene, settings: Settings, estimate: BlurEstimate | None) -> Settings:
    """The settings with every open choice made. The PSF stays None if the photo is sharp."""
    chosen = settings.keywords() | {"tone": "srgb" if scene.srgb else "linear"}
    if estimate is not None:
        psf = estimate.kernel if estimate.refined else estimate.psf
        found = {"psf": psf, "noise": estimate.noise, "model_error": estimate.model_error}
        chosen |= {name: value for name, value in found.items() if chosen[name] is None}
    return Settings(**chosen)


def make_plan(scene: Scene, settings: Settings, *, coarsen: int = 1) -> Plan:
    """Plan for complete settings. `coarsen` reduces the photo further, for a quick look."""
    assert settings.noise is not None
    assert settings.model_error is not None
    kernel = as_kernel(settings.psf, scene.source.shape)
    noise = as_noise(settings.noise).times(scene.units.gain)

    def reduced(factor: int, noise: Noise, contrast: float = 1) -> Model:
        assert settings.model_error is not None
        return Model(resize_kernel(kernel, 1 / factor), noise.reduced(factor), settings.model_error, settings.prior, contrast)

    if settings.model_error == 0:
        return Plan(scene, settings, coarsen, reduced(coarsen, noise), 1, None)
    factor = max(1, int(width(kernel) / K["D"])) * coarsen
    colour_factor = K["cf"] if width(kernel) / factor > 5 else 1
    return Plan(scene, settings, factor, reduced(factor, noise), colour_factor, reduced(factor * colour_factor, noise.times(K["cn"]), K["cc"]))
