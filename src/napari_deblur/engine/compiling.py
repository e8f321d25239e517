"""Compile the kernels ahead of need, while the window waits for the user."""

import numpy as np

from ..imaging.arrays import Progress
from ..imaging.threads import first_run
from ..model.psf import Disk
from .analyse import analyse
from .decide import decide
from .recipe import Recipe
from .render import render


def compile_kernels(report: Progress) -> None:
    """Restore a scrap of each compiled type, with a mask and a reduction, unless that has been done before."""
    if not first_run():
        return
    recipe = Recipe(Disk(16), 0.1, 0.1, "srgb", (0, 255), foreground=np.tri(48, k=-24, dtype=bool))
    for dtype in (np.uint8, np.uint16, np.float32):
        analysis = analyse(np.zeros((48, 48, 3), dtype), recipe)
        render(analysis.source, decide(recipe, analysis), progress=lambda fraction: report(0))
