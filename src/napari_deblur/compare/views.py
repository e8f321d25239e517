"""Three ways to look at the same trials."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..engine.units import cast
from ..imaging.arrays import Array, Shape
from .case import Case
from .metrics import error_map, log_spectrum
from .trials import Trial

RESULTS, ERRORS, SPECTRA = "Results", "Error maps", "Spectra"


class View(NamedTuple):
    """Named pictures of the photo's size, and one range for all of them; None if they are in the photo's units."""

    pictures: dict[str, Array]
    limits: tuple[float, float] | None = None


def make_view(kind: str, case: Case, trials: Sequence[Trial]) -> View:
    """`RESULTS` in the photo's type, `ERRORS` against the reference, or `SPECTRA` of the extended canvases."""
    trials = [trial for trial in trials if trial.error is None]
    if kind == RESULTS:
        return View({trial.label: _typed(trial.image, case.photo.dtype) for trial in trials})
    if kind == ERRORS:
        pictures = {f"Error of {trial.label}": error_map(case.moved(trial.shift), trial.image) for trial in trials}
        # The best method sets the scale, because one that rings would leave all the others black.
        top = min(float(np.percentile(picture[~case.foreground], 99.9)) for picture in pictures.values())
        return View(pictures, (0, top or 1))
    canvases = {f"Spectrum of {trial.extension}": trial.canvas for trial in trials if trial.canvas is not None}
    if not canvases:
        raise ValueError("Only an extension has a spectrum to show; tick one, and compare again.")
    pictures = {name: _stretched(log_spectrum(canvas), case.photo.shape) for name, canvas in canvases.items()}
    low, high = np.percentile(next(iter(pictures.values())), [5, 99.5]).tolist()
    return View(pictures, (low, max(high, low + 1)))


def _typed(image: Array, dtype: np.dtype) -> Array:
    return image if dtype.kind == "f" else cast(image, dtype)


def _stretched(spectrum: Array, shape: Shape) -> Array:
    """Canvases differ in size, so this puts each frequency at one place in all of them."""
    rows, columns = (np.arange(n) * m // n for n, m in zip(shape, spectrum.shape, strict=False))
    return spectrum[np.ix_(rows, columns)]
