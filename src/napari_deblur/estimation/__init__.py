"""Measure the blur and the noise.

Every estimator takes one grey plane in working units, in which NaN marks the pixels that it may not use.
"""

from collections.abc import Callable

from .._arrays import Floats
from .blur import BlurEstimate, estimate_around, estimate_disk

ESTIMATORS: dict[str, Callable[[Floats], BlurEstimate]] = {
    "disk": estimate_disk,
    "motion": estimate_disk,
    "auto": estimate_disk,
}

__all__ = ["ESTIMATORS", "BlurEstimate", "estimate_around"]
