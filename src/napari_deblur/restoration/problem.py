"""What a restorer is given."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..imaging.arrays import Array, Floats, Mask
from ..imaging.convolve import convolved
from ..model.spectrum import Model, Spectra, filtered, forward
from ..model.tone import to_display, to_light

COMMON_GRID = (128, 128)  # what is chosen from the spectra on this canvas is the same for every tile of a photo
_MOST_TAPS = 13**2  # up to here, summing is quicker than FFTs, by enough in a large photo to repay compiling it


@dataclass(frozen=True)
class Problem:
    """One circular plane to restore, in working units.

    Attributes
    ----------
    canvas
        The blurred plane, extended. Never modified.
    known
        Which of its pixels were observed.
    model
        Its blur, noise and prior.
    value_range
        ``(low, high)`` for the restored values.
    iterations
        None for the restorer's own default.
    tone
        The values' curve. The blur acted on their light.
    clipped
        Pixels whose value is only a lower bound.
    exact
        Whether the blur is trusted fully. If not, the model must have an error.
    refined
        Whether the sparse restorer ends with its network.
    brief
        Whether it takes fewer steps, which costs 0.1 to 0.3 dB.
    """

    canvas: Floats
    known: Mask
    model: Model
    value_range: tuple[float, float] | None = None
    iterations: int | None = None
    tone: str = "linear"
    clipped: Mask | None = None
    exact: bool = True
    refined: bool = False
    brief: bool = False

    @property
    def spectra(self) -> Spectra:
        """The model on this canvas."""
        return self.model.on(self.canvas.shape)

    @cached_property
    def spectrum(self) -> Array:
        """Of the canvas less its mean. Never modify it."""
        return forward(self.canvas - float(self.canvas.mean()))

    def blurred(self, values: Floats) -> Floats:
        """``H·values``."""
        if self.brief and not self.exact and self.model.kernel.size <= _MOST_TAPS:
            return convolved(values, self.model.kernel)
        return filtered(values, self.spectra.transfer)

    def residual(self, guess: Floats) -> Floats:
        """``z − encode(H·decode(guess))``. A clipped pixel only objects to a prediction that is darker than itself."""
        if self.tone == "linear":
            residual = self.blurred(guess)
        else:
            residual = to_display(self.blurred(to_light(guess, self.tone)), self.tone)
        np.subtract(self.canvas, residual, out=residual)
        if self.clipped is not None:
            np.maximum(residual, 0, out=residual, where=self.clipped)
        return residual

    def in_range(self, values: Floats) -> Floats:
        """`values` clipped to the value range, if there is one."""
        return values if self.value_range is None else np.clip(values, *self.value_range)
