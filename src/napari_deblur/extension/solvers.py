"""Solvers for SPA's linear system, equation 4 of Dong and Portilla (2017).

With ``A`` = "filter by ``1/P``, keep the unknown pixels", the most likely unknown pixels ``z`` solve
``A·z = −(the same filter applied to the known pixels)``. Each solver is a generator of ever better ``z``.
"""

from collections.abc import Iterator

import numpy as np

from ..imaging.arrays import Array, Floats, Mask
from ..model.spectrum import Spectra, filtered
from .canvas import Options

_CG_STEPS, _NEUMANN_STEPS, _MPE_CYCLES = 300, 50, 4  # the last two are the papers'
_MPE_ORDER = 25  # Q of the 2017 paper
# The inverse of the whole filter (exponent 1) overshoots beside known pixels; these two took fewest steps.
_PRECONDITIONER_EXPONENT, _PRECONDITIONER_CEILING = 0.65, 1e4
_ROUNDING = 1e-14  # of the first slope: below it float32 underflows, and further steps diverge


class System:
    """The system for one canvas, whose values have the known pixels' mean taken off."""

    def __init__(self, values: Floats, known: Mask, spectra: Spectra) -> None:
        self.spectra = spectra
        self.unknown = np.flatnonzero(~known)
        self.known_count = known.size - len(self.unknown)
        self.precision = 1 / spectra.observed
        self._whole = values.copy()
        self._alone = np.zeros_like(values)

    def residual(self, z: Floats) -> Floats:
        """The right side less ``A·z``: half the likelihood's gradient."""
        self._whole.ravel()[self.unknown] = z
        return -filtered(self._whole, self.precision).ravel()[self.unknown]

    def apply(self, z: Floats, response: Array) -> Floats:
        """Filter a canvas that is zero on the known pixels, and keep the unknown ones."""
        self._alone.ravel()[self.unknown] = z
        return filtered(self._alone, response).ravel()[self.unknown]

    @property
    def step(self) -> float:
        """The Neumann series' step, ``2σ²`` under white noise: the longest that cannot diverge."""
        return 2 * float(self.spectra.error.min())


def _dot(a: Floats, b: Floats) -> float:
    return float(np.einsum("i,i->", a, b))  # BLAS would start threads of its own inside each tile


def conjugate_gradients(system: System, z: Floats, options: Options) -> Iterator[Floats]:
    """Preconditioned conjugate gradients, until a step gains less than the tolerance."""
    floor = 1 / (_PRECONDITIONER_CEILING * float(system.spectra.error.min()))
    preconditioner = (system.precision + floor) ** -_PRECONDITIONER_EXPONENT
    residual, direction, previous = system.residual(z), np.zeros_like(z), np.inf
    least = 0.0
    for _ in range(_CG_STEPS if options.iterations is None else options.iterations):
        downhill = system.apply(residual, preconditioner)
        slope = _dot(residual, downhill)
        least = least or _ROUNDING * abs(slope)
        direction = downhill + (slope / previous) * direction
        response = system.apply(direction, system.precision)
        curvature = _dot(direction, response)
        if slope <= least or curvature <= 0:  # solved to the last bit
            return
        length, previous = slope / curvature, slope
        z = z + length * direction
        residual -= length * response
        yield z
        if length * slope < options.tolerance * system.known_count:
            return


def neumann(system: System, z: Floats, options: Options) -> Iterator[Floats]:
    """The plain Neumann series of Portilla (2014)."""
    step = system.step
    for _ in range(_NEUMANN_STEPS if options.iterations is None else options.iterations):
        z = z + step * system.residual(z)
        yield z


def extrapolated_neumann(system: System, z: Floats, options: Options) -> Iterator[Floats]:
    """The series restarted from its minimal polynomial extrapolation every 26 terms (2017). Yields every term."""
    step = system.step
    for _ in range(_MPE_CYCLES if options.iterations is None else options.iterations):
        # The fit is ill-conditioned, so the differences between terms come from their own recurrence.
        changes = np.empty((_MPE_ORDER + 1, len(z)))
        changes[0] = step * system.residual(z)
        partial = z
        for term in range(_MPE_ORDER):
            partial = partial + changes[term].astype(np.float32)
            yield partial
            changes[term + 1] = changes[term] - step * system.apply(changes[term], system.precision)
        weights = np.append(np.linalg.lstsq(changes[:-1].T, -changes[-1], rcond=1e-6)[0], 1)
        if abs(weights.sum()) > 1e-12:
            z = z + ((1 - np.cumsum(weights / weights.sum())) @ changes).astype(np.float32)
        else:
            z = partial
        yield z


SOLVERS = {"cg": conjugate_gradients, "neumann": neumann, "mpe": extrapolated_neumann}
