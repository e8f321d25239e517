"""Try a photo's one blur on a sample of it, before the judge."""

from dataclasses import replace

import numpy as np

from ..estimation.periodogram import patches
from ..imaging.arrays import Window
from ..imaging.threads import allow_cancel, in_parallel
from .analyse import Analysis
from .plan import Plan
from .planes import restore_planes, share_of

_SIDE, _SAMPLES = 256, 4  # at working size


def is_refused(plan: Plan, analysis: Analysis) -> bool:
    """Whether the judge turns down more of the change than it keeps."""
    method = replace(plan.methods[0], colour=None, brief=True)

    def kept_less_refused(window: Window) -> float:
        planes = plan.scene.planes(analysis.source, window)
        if not (restored := restore_planes(plan, method, planes, allow_cancel)):
            return 0
        canvas, share = restored[0].canvas, share_of(method, restored[0], planes)
        change = (abs(restored[0].values - canvas.values) * canvas.known)[canvas.frame]
        return float(np.sum(change * (1 if share is None else 2 * share - 1)))

    windows = patches(analysis.background.observation.grey, _SIDE * method.factor, _SAMPLES)
    return sum(in_parallel(kept_less_refused, windows)) < 0
