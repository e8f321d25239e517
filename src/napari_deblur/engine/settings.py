"""The choices that `deblur` takes, checked once."""

import math
from collections.abc import Collection, Hashable
from dataclasses import dataclass, fields
from typing import Any

from ..extension import EXTENSIONS, SOLVERS
from ..model.noise import Noise, as_noise
from ..model.psf import PSF, Parametric, as_kernel
from ..model.spectrum import PRIORS
from ..model.tone import TONES
from ..restoration import RESTORERS


def require_choice(what: str, name: str, choices: Collection[str]) -> None:
    """Refuse a name that is not among `choices`."""
    if not isinstance(name, str) or name not in choices:
        raise ValueError(f"There is no {what} called {name!r}; choose from {', '.join(choices)}.")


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


@dataclass(frozen=True, eq=False)
class Settings:
    """The keywords of `deblur`, which documents them. None leaves a choice to the program."""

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
    restorer: str = "sparse"

    def __post_init__(self) -> None:
        require_choice("tone", self.tone, TONES)
        require_choice("prior", self.prior, PRIORS)
        require_choice("extension", self.extension, EXTENSIONS)
        require_choice("solver", self.solver, SOLVERS)
        require_choice("restorer", self.restorer, RESTORERS)
        if self.psf is not None and not isinstance(self.psf, Parametric):
            as_kernel(self.psf)
        if self.noise is not None:
            as_noise(self.noise)
        for what, value in (("model error", self.model_error), ("guard band", self.guard)):
            if value is not None and not 0 <= value < math.inf:
                raise ValueError(f"The {what} must be a finite number that is not negative, not {value:g}.")
        object.__setattr__(self, "guard", None if self.guard is None else math.ceil(self.guard))
        object.__setattr__(self, "levels", checked_interval("levels", self.levels))
        object.__setattr__(self, "value_range", checked_interval("value range", self.value_range))

    def _fingerprint(self) -> Hashable:
        """Equal for equal settings, arrays included."""
        values = self.keywords()
        if self.psf is not None and not isinstance(self.psf, Parametric):
            kernel = as_kernel(self.psf)
            values["psf"] = kernel.shape, kernel.tobytes()
        return tuple(values.values())

    def keywords(self) -> dict[str, Any]:
        """The settings as keywords for `deblur`."""
        return {field.name: getattr(self, field.name) for field in fields(Settings)}
