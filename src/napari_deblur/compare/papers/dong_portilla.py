"""Dong and Portilla, "Spectral pre-adaptation for two-step arbitrary-shape-support image restoration" (2017)."""

import time
from typing import Any

import numpy as np
from scipy import signal

from ...api import deblur, estimate_blur
from ...engine import Recipe
from ...imaging.arrays import Progress
from ...model.psf import Disk
from ...model.spectrum import WHITE
from ..case import Case
from ..metrics import decibels, snr
from ..sheet import contact_sheet
from ..simulate import middle, simulate
from ..table import Table
from ..trials import MASKED, composed, extended, restored, warm_up
from .pictures import Pictures
from .report import Report, counted

_LEVELS = (0, WHITE)
_HOLES = ((0.2, 0.2, 8), (0.3, 0.45, 14), (0.25, 0.78, 20), (0.62, 0.3, 20), (0.55, 0.58, 11), (0.8, 0.72, 17))
_INPAINTING_STEPS = 1000  # of ADMM; the holes fill slowly
_PIRATE_STEPS = 12  # of conjugate gradients. The paper, too, stops its solver at a fixed count
# Name, extension, its keywords, restorer, and the published SNR and seconds.
_PIRATE_TRIALS: tuple[tuple[str, str, dict[str, Any], str, float | None, int | None], ...] = (
    (f"SPA ({_PIRATE_STEPS} steps) + sparse", "spa", {"iterations": _PIRATE_STEPS}, "sparse", 24.95, 20),
    ("SPA (to tolerance) + sparse", "spa", {}, "sparse", None, None),
    ("SPA (mpe, 4 cycles) + sparse", "spa", {"solver": "mpe", "prior": "ar1"}, "sparse", 24.95, 20),
    ("masked ADMM", MASKED, {}, "ubc-admm", 24.44, 80),
    ("SPA + unmasked ADMM", "spa", {}, "admm", 24.47, 86),
)


def figure_1(pictures: Pictures, progress: Progress) -> Report:
    """Recover lost squares of an image blurred by a 19 x 19 box, at a BSNR of 60 dB."""
    sharp = pictures.grey("cameraman")
    lost, (height, breadth) = np.zeros(sharp.shape, bool), sharp.shape
    for down, across, side in _HOLES:
        top, left = round(down * height), round(across * breadth)
        lost[top : top + side, left : left + side] = True
    case = simulate(sharp, np.ones((19, 19)), bsnr=60, occluder=lost, front=np.zeros_like(sharp), levels=_LEVELS)
    spa, guess = (extended(case, name, margin=0, size="multiple") for name in ("spa", MASKED))
    truth = sharp[middle(sharp.shape, case.photo.shape)]
    panels, rows = {"(a) observed": case.photo, "(b) filled by SPA": spa.crop(spa.canvas)}, []
    methods = (("(c) masked ADMM", guess, "ubc-admm"), ("(d) SPA + unmasked ADMM", spa, "admm"))
    for name, extension, restorer in counted(methods, progress):
        panels[name] = restored(case, extension, restorer, iterations=_INPAINTING_STEPS)
        squared = (panels[name] - truth) ** 2
        rows.append((name, *(decibels(WHITE**2, squared[where].mean()) for where in (..., case.foreground))))
    table = Table(("Panel", "PSNR (dB)", "PSNR in the holes (dB)"), rows)
    note = "The paper prints no numbers; it finds the two results similar. Its image and holes are not these."
    return Report(table, contact_sheet(panels, _LEVELS), [note])


def pirate_case(pictures: Pictures) -> Case:
    """Section 3.2. The paper's figures are met with its disk smoothed by a 3 x 3 binomial."""
    psf = signal.convolve2d(Disk(9).kernel(), np.outer([1, 2, 1], [1, 2, 1]))
    sharp, hand = pictures.grey("pirate"), pictures.grey("hand")
    if hand.shape != sharp.shape:
        raise ValueError("The images of the pirate and of the hand must be of one size.")
    return simulate(sharp, psf, noise=0.3, occluder=pictures.foreground("hand"), front=hand, levels=_LEVELS)


def figure_2(pictures: Pictures, progress: Progress) -> Report:
    """The pirate behind a hand: two steps against unknown-boundary ADMM, timed in one run."""
    case = pirate_case(pictures)
    warm_up({"spa": ["sparse", "admm"], MASKED: ["ubc-admm"]}, lambda fraction: None)
    rows, backgrounds, canvases = [], [], []
    for name, method, keywords, restorer, published, seconds in counted(_PIRATE_TRIALS, progress):
        clock, processor = time.perf_counter(), time.process_time()
        extension = extended(case, method, **keywords)
        backgrounds.append(restored(case, extension, restorer))
        times = time.perf_counter() - clock, time.process_time() - processor
        canvases.append(extension.crop(extension.canvas))
        rows.append((name, snr(case, backgrounds[-1]), published, *times, seconds))
    table = Table(("Method", "SNR (dB)", "SNR (paper)", "Time (s)", "CPU time (s)", "Time (paper)"), rows)
    ours, rival = backgrounds[0], backgrounds[3]
    panels = {
        "(a) observed": case.photo,
        "(c) masked ADMM": rival,
        "(e) with the foreground": composed(case, rival),
        "(b) filled by SPA": canvases[0],
        "(d) SPA + sparse": ours,
        "(f) with the foreground": composed(case, ours),
    }
    clocks, processors = table.column("Time (s)"), table.column("CPU time (s)")
    notes = [
        f"{rows[n][0]} takes {clocks[n] / clocks[3]:.2f} of masked ADMM's time, "
        f"and {processors[n] / processors[3]:.2f} of its CPU time."
        for n in (0, 1)
    ]
    return Report(table, contact_sheet(panels, _LEVELS, 3), notes)


def figure_3(pictures: Pictures, progress: Progress) -> Report:
    """Text behind a comb. The file's noise is about 270, and the printed 4 makes the restoration explode."""
    return _real_photo(pictures, "comb", Recipe(Disk(29.5), 270, 0, guard=2, value_range=(30000, 54000)), 4, progress)


def figure_4(pictures: Pictures, progress: Progress) -> Report:
    """Text behind a pen, from a phone's JPEG."""
    return _real_photo(pictures, "pen", Recipe(Disk(14.5), 1.25, 0, guard=2, value_range=(120, 210)), 1.25, progress)


def _real_photo(pictures: Pictures, name: str, settings: Recipe, printed: float, progress: Progress) -> Report:
    blur, noise, paper = settings.psf, settings.noise, settings.value_range
    assert isinstance(blur, Disk)
    assert noise is not None
    assert paper is not None
    photo, foreground = pictures.defocused(name, blur, float(noise), paper)
    found = estimate_blur(photo, ~foreground)
    case = Case(photo, foreground, settings)
    extension = extended(case, "spa", margin=5)
    background = restored(case, extension, "sparse")
    progress(0.5)
    levels = min(float(np.percentile(photo, 1)), paper[0]), paper[1]
    panels = {
        "(a) observed": photo,
        "(b) filled by SPA (scaled)": np.interp(extension.crop(extension.canvas), paper, levels),
        "(c) restored background (scaled)": np.interp(background, paper, levels),
        "(d) with the foreground": composed(case, background),
        "deblur, given only the mask": deblur(photo, foreground).image,
    }
    rows = [
        ("Diameter (px)", getattr(found.psf, "diameter", None), blur.diameter, blur.diameter),
        ("Noise", float(found.noise), float(printed), float(noise)),
    ]
    table = Table(("Quantity", "Estimated", "Paper", "Used in (b) to (d)"), rows)
    return Report(table, contact_sheet(panels, levels, 3))
