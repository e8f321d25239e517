"""The last check of a restoration against the photo. It is local, so each tile needs only its own pixels."""

import numpy as np
from scipy import ndimage

from ..imaging.arrays import Floats, Window
from ..imaging.resample import enlarge, reduce, reduced_shape
from ..restoration import Problem

# The misfit, over what one more blur would do to the photo. True blurs leave 0.1 to 0.3, and up to 0.7 in a poor JPEG;
# sharp marks leave 1 to 10.
_TRUSTED, _REFUSED = 0.65, 1.15
_LENIENCE, _MOST = 1.75, 0.99  # times those, which only marks pass; and the share of a tile that must be free of them
_NOISE, _UNSEEN = 2.0, 2.0  # misfits that pass: times the noise, and in levels
# The share of the darkening that ends in black.
_NATURAL, _OVERDONE = 0.22, 0.36
_HALF = 0.47  # of the change is about right after the usual unsharp masks
_BLACK, _LIT = 12.0, 20.0  # levels. The refinement network lifts what has run into black a little.
_CELLS = 2  # to the blur's width
_NEAR, _AROUND = 0.65, 2.0  # the sigmas over which each test is averaged, in blur widths


def trust(problem: Problem, restored: Floats, frame: Window, judged: Floats | None = None) -> Floats | None:
    """How much of the change to take at each pixel of the `frame`, from 0 to 1. None if all of it, everywhere.

    The shares that were `judged`, if there is a judge, take the place of the test of fit.
    """
    check = _Check(problem, restored, frame)
    weight = np.minimum(check.fit() if judged is None else 1.0, check.headroom())
    if np.min(weight) == 1:
        return judged
    shares = enlarge(weight.astype(np.float32), check.cell, check.unknown.shape)
    return np.clip(shares, 0, 1 if judged is None else judged)


def undisputed(problem: Problem, restored: Floats, frame: Window) -> Floats | None:
    """Shares that stand in for a judge's, if nothing but a few sharp marks fails to fit. Else None."""
    fit = (check := _Check(problem, restored, frame)).fit(_LENIENCE)
    shares = np.broadcast_to(np.float32(fit), reduced_shape(check.unknown.shape, check.cell))
    return enlarge(shares, check.cell, check.unknown.shape).clip(0, 1) if shares.mean() > _MOST else None


class _Check:
    """Each test gives a weight for every cell, or one for all."""

    def __init__(self, problem: Problem, restored: Floats, frame: Window) -> None:
        self.problem, self.restored, self.frame, self.unknown = problem, restored, frame, ~problem.known[frame]
        self.cell = max(int(problem.model.width / _CELLS), 2)

    def _power(self, values: Floats, reach: float) -> Floats:
        squares = np.square(values)
        np.copyto(squares, 0, where=self.unknown)
        return ndimage.gaussian_filter(reduce(squares, self.cell), _CELLS * reach, truncate=3)

    def fit(self, lenience: float = 1) -> Floats | float:
        """Blurred again, the result should give the photo back. Ringing and coarsened noise do not."""
        problem, frame = self.problem, self.frame
        misfit = self._power(problem.residual(self.restored)[frame], _NEAR)
        allowed = (_NOISE * problem.model.sigma) ** 2 + _UNSEEN**2
        if misfit.max() <= _TRUSTED**2 * allowed:
            return 1.0
        detail = self._power(problem.canvas[frame] - problem.blurred(problem.canvas)[frame], _NEAR)
        return np.interp(np.sqrt(misfit / (detail + allowed)) / lenience, (_TRUSTED, _REFUSED), (1, 0))

    def headroom(self) -> Floats | float:
        """A photo that was sharpened before has too much contrast for its blur, so its dark details run into black."""
        if self.problem.tone == "linear":  # where black lies is not known
            return 1.0
        photo, result = self.problem.canvas[self.frame], self.restored[self.frame]
        if not (crushed := (result < _BLACK) & (photo > _LIT)).any():
            return 1.0
        darkening = np.maximum(photo - result, 0)
        share = self._power(darkening * crushed, _AROUND) / (self._power(darkening, _AROUND) + _UNSEEN**2)
        return np.interp(share, (_NATURAL, _OVERDONE), (1, _HALF))
