"""The last step on a photo that is not large: a U-Net that corrects the luminance and the colour together.

The steps before it restore each plane alone, as though it were light. But the lens blurred red, green and blue, and
a colour's edge is mostly lost under noise and compression, while its luminance still shows where it lay.
``training/joint.py`` trains it on simulated photos.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..imaging.arrays import Floats
from ..imaging.resample import enlarge, reduce
from ..model.spectrum import WHITE, filtered
from . import refinement
from .colours import colour_slopes
from .problem import Problem
from .refinement import CELL, Evidence, around, corrected, second_opinions

_LEAST_TINT = 0.2  # the colour's unit over the luminance's. The shipped weights were trained with it.
_GREY = 0.25  # the squared colour difference that rounding leaves


def _residuals(problem: Problem, photo: Floats, estimate: Floats, basis: Floats) -> Floats:
    """Of each plane, when it is the light of each channel that is blurred."""
    seen, guessed = (np.tensordot(np.linalg.inv(basis), planes, 1) for planes in (photo, estimate))
    channels = [replace(problem, canvas=one).residual(guess) for one, guess in zip(seen, guessed, strict=True)]
    return np.tensordot(basis, channels, 1) * problem.known


def evidence(problem: Problem, photo: Floats, estimate: Floats, basis: Floats) -> Evidence:
    """The refinement's evidence and the colour's, with a unit for each plane.

    The `photo` and the `estimate` are three planes on the `problem`'s canvas, which `basis` makes from the channels.
    """
    fine, coarse, unit = refinement.evidence(problem, estimate[0])
    shape, change, bold = unit.shape, estimate - photo, second_opinions(problem.spectra)[0]
    means = np.array([around(plane, problem.model.width / 2) for plane in estimate[1:]])
    contrast = estimate[1:] - [enlarge(mean, CELL, shape) for mean in means]
    strength = np.log(around(np.square(contrast).sum(axis=0) + (_LEAST_TINT * unit) ** 2, 6)) / 2
    units = np.array([unit, *2 * [np.exp(enlarge(strength, CELL, shape))]])
    sharpened = np.array([filtered(plane, bold) for plane in _residuals(problem, photo, estimate, basis)])
    guided = change[0] * np.array(colour_slopes(list(photo)))
    more = np.concatenate([sharpened / units, np.concatenate([change[1:], contrast, guided]) / units[1]]).clip(-8, 8)
    facts = np.array([strength - np.log(reduce(unit, CELL)), *means * (4 / WHITE)]).clip(-3, 3)

    def joined(first: Floats, then: Floats) -> Floats:
        return np.concatenate(
            [first, np.pad(then, [(0, 0), *((0, n) for n in np.subtract(first.shape, then.shape)[1:])])]
        )

    return Evidence(joined(fine, more), joined(coarse, facts), units)


def refine(problem: Problem, photo: Floats, estimate: Floats, basis: Floats) -> Iterator[Floats]:
    """Correct a copy of the `estimate`, yielding it as that goes on. The arguments are those of `evidence`."""
    seen, colour = evidence(problem, photo, estimate, basis), around(np.square(photo[1:]).sum(axis=0), CELL)
    seen.unit[1:] *= enlarge(colour / (colour + _GREY), CELL, photo.shape[1:])  # what is grey stays so
    return corrected("joint", estimate, seen)
