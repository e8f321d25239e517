"""Compile every kernel on the first run, so that no later one stops to."""

import numpy as np

from ..imaging.arrays import Progress, whole
from ..imaging.threads import first_run
from ..model.psf import Disk
from .patch import restore_window
from .plan import make_plan
from .scene import survey
from .settings import Settings
from .source import Source


def compile_kernels(report: Progress) -> None:
    """Restore a scrap of each compiled type, with a mask and a reduction, unless that has been done before."""
    if not first_run():
        return
    hidden = np.tri(48, k=-24, dtype=bool)
    for dtype in (np.uint8, np.uint16, np.float32):
        scene = survey(Source(np.zeros((48, 48, 3), dtype)), hidden, "srgb", None)
        plan = make_plan(scene, Settings(Disk(16), 1e-3, 0.1))
        restore_window(plan, whole(hidden.shape), lambda: report(0))
