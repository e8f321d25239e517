"""Measure the blur and the noise.

Every estimator takes an `Observation` and returns a `BlurEstimate` in working units.
"""

from collections.abc import Callable

from .blur import estimate_around, estimate_disk, estimate_either, estimate_motion
from .bsar import estimate_autoregressive
from .estimate import BlurEstimate
from .gaussian import estimate_gaussian
from .observation import Observation

ESTIMATORS: dict[str, Callable[[Observation], BlurEstimate]] = {
    "disk": estimate_disk,
    "motion": estimate_motion,
    "auto": estimate_either,
    "gaussian": estimate_gaussian,
    "autoregressive": estimate_autoregressive,
}

__all__ = ["ESTIMATORS", "BlurEstimate", "Observation", "estimate_around"]
