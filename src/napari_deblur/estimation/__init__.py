"""Measure the blur and the noise.

Every estimator takes an `Observation` and returns a `BlurEstimate` in working units.
"""

from collections.abc import Callable
from functools import partial

from .blur import estimate_around, estimate_best
from .bsar import estimate_autoregressive
from .estimate import BlurEstimate
from .gaussian import estimate_gaussian
from .observation import Observation

ESTIMATORS: dict[str, Callable[[Observation], BlurEstimate]] = {
    **{kind: partial(estimate_best, kind=kind) for kind in ("disk", "motion", "shake", "auto")},
    "gaussian": estimate_gaussian,
    "autoregressive": estimate_autoregressive,
}

__all__ = ["ESTIMATORS", "BlurEstimate", "Observation", "estimate_around"]
