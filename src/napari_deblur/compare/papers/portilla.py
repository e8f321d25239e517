"""Portilla, "Maximum likelihood extension for non-circulant deconvolution" (ICIP 2014)."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product

import numpy as np
from matplotlib.figure import Figure

from ...engine.planes import last
from ...extension import EXTENSIONS, SOLVERS, Canvas, Options
from ...imaging.arrays import Array, Floats, Progress
from ...model.noise import as_noise
from ...model.psf import as_kernel
from ...model.spectrum import WHITE, Model
from ...restoration import RESTORERS, Problem
from ..case import Case
from ..metrics import isnr
from ..simulate import simulate
from ..table import Table
from ..trials import ORACLE, extended, restored
from .pictures import Pictures
from .report import Report, charts, counted

_AXIS = np.arange(-7, 8)
_KERNELS = {
    1: 1 / (1 + _AXIS[:, None] ** 2 + _AXIS**2),
    2: np.ones((9, 9)),
    3: np.ones((9, 1)),
    4: np.array([list(row) for row in ("0000111", "0012321", "0134310", "1232100", "1110000")], int),
}
_DEGRADATIONS = ((1, 0.25), (1, 2.0), (2, 0.31), (2, 4.0), (3, 1.0), (3, 4.0), (4, 0.25), (4, 4.0))  # PSF, variance
_IMAGES, _RESTORERS, _TABULATED = ("house", "cameraman", "straw"), ("wiener", "sparse"), ("edgetaper", "spa", ORACLE)
_STEPS = (0, 2, 5, 10, 26, 52, 104)  # the last three end a cycle of extrapolation

# Table 1, by image, degradation, restorer and extension.
# fmt: off
_PUBLISHED = np.reshape([
    7.41, 7.63, 7.82,  8.55, 8.86, 9.15,     5.01, 5.12, 5.16,  7.51, 7.80, 7.90,
    4.95, 6.56, 6.69,  9.14, 10.25, 10.34,   4.09, 4.11, 4.07,  7.08, 7.29, 7.42,
    5.18, 6.20, 6.27,  7.68, 9.14, 9.27,     4.10, 4.35, 4.34,  6.38, 7.24, 7.40,
    2.73, 3.10, 3.01,  4.93, 5.59, 5.61,     1.97, 2.11, 2.09,  4.13, 4.55, 4.56,

    8.67, 8.70, 8.71,  10.56, 10.58, 10.62,  5.56, 5.55, 5.56,  8.06, 8.11, 8.12,
    5.73, 5.95, 6.24,  8.80, 9.12, 9.25,     3.89, 3.87, 3.90,  5.40, 5.48, 5.50,
    5.76, 6.40, 6.60,  8.51, 9.66, 9.99,     4.29, 4.42, 4.49,  6.87, 7.32, 7.43,
    3.77, 3.90, 3.90,  6.58, 6.85, 6.91,     2.32, 2.35, 2.36,  3.66, 3.76, 3.78,

    8.97, 9.26, 9.39,  7.63, 7.72, 7.82,     5.85, 5.97, 6.01,  5.33, 5.41, 5.46,
    3.06, 4.56, 4.84,  3.37, 4.29, 4.49,     2.31, 2.53, 2.60,  1.92, 2.08, 2.13,
    5.73, 7.93, 8.46,  5.90, 8.03, 8.56,     5.00, 5.82, 6.03,  4.67, 5.53, 5.73,
    2.37, 4.91, 4.96,  -0.67, 3.17, 3.19,    2.62, 3.15, 3.19,  1.79, 2.19, 2.20,
], (3, 8, 2, 3))
# fmt: on


def _cases(pictures: Pictures) -> list[Case]:
    cases = (
        simulate(sharp, _KERNELS[psf], noise=variance**0.5, levels=(0, WHITE))
        for sharp, (psf, variance) in product(map(pictures.grey, _IMAGES), _DEGRADATIONS)
    )
    return [replace(case, settings=replace(case.settings, prior="ar1")) for case in cases]


def _gains(pictures: Pictures, extensions: Sequence[str], progress: Progress) -> Array:
    """ISNR, laid out as `_PUBLISHED`."""
    gains = []
    for case in counted(_cases(pictures), progress):
        canvases = [extended(case, name, size="exact") for name in extensions]
        gains += [isnr(case, restored(case, canvas, restorer)) for restorer, canvas in product(_RESTORERS, canvases)]
    return np.reshape(gains, (*_PUBLISHED.shape[:3], -1))


def _mean(gains: Array) -> Array:
    """Along the first axis, as the paper averages: ratios of mean square errors, not decibels."""
    return 10 * np.log10(np.mean(10 ** (gains / 10), axis=0))


def table_1(pictures: Pictures, progress: Progress) -> Report:
    """The edge taper, the maximum likelihood extension and the oracle, on 24 degradations."""
    ours = _gains(pictures, _TABULATED, progress)
    both = np.stack([ours, _PUBLISHED], axis=-1).reshape(-1, 6).tolist()
    names = product(_IMAGES, _DEGRADATIONS, _RESTORERS)
    rows = [(image, *blur, restorer, *cells) for (image, blur, restorer), cells in zip(names, both, strict=True)]
    headings = [f"{name}{whose}" for name in _TABULATED for whose in ("", " (paper)")]
    figure, row = charts(_RESTORERS, "Published ISNR (dB)", "Our ISNR (dB)")
    notes = []
    for r, (axes, restorer) in enumerate(zip(row, _RESTORERS, strict=True)):
        axes.axline((0, 0), slope=1, color="gray", linewidth=1)
        for e, name in enumerate(_TABULATED):
            found, published = ours[:, :, r, e], _PUBLISHED[:, :, r, e]
            axes.plot(published.ravel(), found.ravel(), ".", label=name)
            notes.append(
                f"{name} + {restorer}: mean {found.mean():.2f} dB against the paper's {published.mean():.2f}; "
                f"cells differ by at most {abs(found - published).max():.2f}."
            )
        notes.append(f"With {restorer}, SPA is {np.mean(ours[:, :, r, 2] - ours[:, :, r, 1]):.2f} dB under the oracle.")
    row[0].legend()
    return Report(Table(("Image", "PSF", "Variance", "Restorer", *headings), rows), figure, notes)


def figure_1(pictures: Pictures, progress: Progress) -> Report:
    """Five treatments of the boundary, averaged over the images."""
    names = ("mirror", "mirror-tile", *_TABULATED)
    ours, published = _mean(_gains(pictures, names, progress)), _mean(_PUBLISHED)
    rows = [
        (restorer, d + 1, *ours[d, r].tolist(), *published[d, r].tolist())
        for (r, restorer), d in product(enumerate(_RESTORERS), range(len(_DEGRADATIONS)))
    ]
    table = Table(("Restorer", "Degradation", *names, *(f"{name} (paper)" for name in _TABULATED)), rows)
    note = "The paper's figures here are the means of its Table 1; it prints none for the two mirrors."
    return Report(table, _bars(names, ours, published), [note])


def _bars(names: Sequence[str], ours: Array, published: Array) -> Figure:
    figure, row = charts(_RESTORERS, "Degradation", "Mean ISNR (dB)")
    places = np.arange(1, len(_DEGRADATIONS) + 1)[:, None] + np.linspace(-0.32, 0.32, len(names))
    for r, axes in enumerate(row):
        for e, name in enumerate(names):
            look = {"color": "white", "edgecolor": "black"} if name == ORACLE else {}
            axes.bar(places[:, e], ours[:, r, e], 0.16, label=name, **look)
        axes.plot(places[:, -len(_TABULATED) :].ravel(), published[:, r].ravel(), "k.", label="paper")
    row[0].set_ylim(bottom=-3)  # a mirror can lose ten times as much
    figure.legend(*row[0].get_legend_handles_labels(), loc="outside right center")
    return figure


def _model(case: Case) -> Model:
    return Model(as_kernel(case.settings.psf), as_noise(case.settings.noise or 0), prior=case.settings.prior)


def spa_steps(case: Case, options: Options) -> Iterator[Canvas]:
    """SPA's first guess and then each step, for a grey case from 0 to 255."""
    return EXTENSIONS["spa"](case.photo.astype(np.float32), ~case.foreground, _model(case), options)


def sparse_restoration(case: Case, canvas: Canvas) -> Floats:
    """The photo's frame, restored from one of `spa_steps`."""
    return last(RESTORERS["sparse"](Problem(canvas.values, canvas.known, _model(case))))[canvas.frame]


def _curve(case: Case, solver: str) -> list[float]:
    states = spa_steps(case, Options(solver, _STEPS[-1], size="exact"))
    canvas, gains = next(states), []
    for step in range(_STEPS[-1] + 1):
        if step in _STEPS:
            gains.append(isnr(case, sparse_restoration(case, canvas)))
        canvas = next(states, canvas)  # a solver that has converged stays where it is
    return gains


def figure_2(pictures: Pictures, progress: Progress) -> Report:
    """Quality against the number of steps, for the paper's solver and the two later ones."""
    curves, limits = [], []
    for case in counted(_cases(pictures), progress):
        curves.append([_curve(case, solver) for solver in SOLVERS])
        ends = (extended(case, name, size="exact") for name in ("edgetaper", ORACLE))
        limits.append([isnr(case, restored(case, end, "sparse")) for end in ends])
    means, (taper, oracle) = _mean(np.array(curves)), _mean(np.array(limits))
    published = _mean(_PUBLISHED[:, :, 1].reshape(-1, 3))
    figure, (axes,) = charts(["SPA, then the sparse restorer"], "Steps", "Mean ISNR (dB)")
    for solver, curve in zip(SOLVERS, means, strict=True):
        axes.plot(_STEPS, curve, "o-", label=solver)
    axes.axhline(oracle, color="black", linestyle="--", label=ORACLE)
    axes.axhline(taper, color="gray", linestyle=":", label="edgetaper")
    axes.set_xscale("symlog", linthresh=2, linscale=0.4)
    axes.set(xticks=_STEPS, xticklabels=map(str, _STEPS), xlim=(-0.5, 1.2 * _STEPS[-1]))
    axes.legend()
    notes = [
        f"The edge taper gives {taper:.2f} dB and the oracle {oracle:.2f}.",
        "The paper's Table 1 gives {:.2f}, {:.2f} with its extension, and {:.2f};".format(*published)
        + " it finds that 10 to 50 steps are enough.",
        "A step of cg takes four FFTs, and a step of the others two.",
    ]
    rows = [(step, *cells) for step, cells in zip(_STEPS, means.T.tolist(), strict=True)]
    return Report(Table(("Steps", *SOLVERS), rows), figure, notes)
