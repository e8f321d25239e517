"""Liu and Jia, "Reducing boundary artifacts in image deconvolution" (ICIP 2008)."""

from itertools import product

import numpy as np
from scipy import ndimage

from ...imaging.arrays import Floats, Progress
from ...model.psf import Disk
from ...model.spectrum import WHITE
from ..metrics import score
from ..simulate import simulate
from ..table import Table
from ..trials import ORACLE, extended, restored
from .pictures import Pictures
from .report import Report, charts, counted

_METHODS = ("mirror-tile", "anti-reflective", "edgetaper", "liu-jia", "liu-jia-small", "spa", ORACLE)
_SNRS = (30, 40, 50, 70, 90)
_STEPS, _SIDE = 200, 20  # the paper's, of Richardson-Lucy and of the kernel


def _shake() -> Floats:
    """A hooked path that slows towards its end, as a shaken camera's does."""
    time = np.linspace(0, 1, 500) ** 0.7
    path = np.histogram2d(4 + 11 * np.sin(2.3 * time), 3 + 14 * time**2, _SIDE, [(0, _SIDE)] * 2)[0]
    return ndimage.gaussian_filter(path, 0.6, mode="constant")


def boundary_curves(pictures: Pictures, progress: Progress) -> Report:
    """Figure 7: boundary PSNR against SNR, for a symmetric and a lopsided kernel, with SPA added."""
    sharp, kernels = pictures.grey("cameraman"), {"symmetric": Disk(_SIDE - 1).kernel(), "lopsided": _shake()}
    rows = []
    for kind, snr in counted(list(product(kernels, _SNRS)), progress):
        case = simulate(sharp, kernels[kind], bsnr=snr, levels=(0, WHITE))
        images = (restored(case, extended(case, name), "richardson-lucy", iterations=_STEPS) for name in _METHODS)
        rows.append((kind, snr, *(score(case, image)[-1] for image in images)))
    table = Table(("Kernel", "SNR (dB)", *_METHODS), rows)
    figure, row = charts([f"A {kind} kernel" for kind in kernels], "SNR (dB)", "Boundary PSNR (dB)")
    for name in _METHODS:
        for axes, curve in zip(row, np.reshape(table.column(name), (len(kernels), -1)), strict=True):
            axes.plot(_SNRS, curve, "k--" if name == ORACLE else "o-", label=name)
    row[0].legend()
    note = (
        "The paper plots its curves without numbers, for an image and kernels that it does not name. "
        "It finds its tile comparable to anti-reflection, and better than reflection and the edge taper."
    )
    return Report(table, figure, [note])
