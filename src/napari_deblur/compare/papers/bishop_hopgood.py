"""Bishop and Hopgood, "Blind image restoration using a block-stationary signal model"."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import signal

from ...api import estimate_blur
from ...estimation.bsar import Posterior, fit_blocks, synthesise
from ...imaging.arrays import Array, Progress
from ...model.psf import Autoregressive
from ...model.spectrum import WHITE
from ..table import Table
from .pictures import Pictures
from .report import Report

_BLUR = Autoregressive((0.45, 0.35, 0.05))
_NAMES = ("h1", "h2", "h3")
_PUBLISHED = {"synthetic": (0.442, 0.347, 0.058), "cameraman": (0.473, 0.377, 0.011)}
_SYNTHETIC_BLOCK = 16


def experiments(pictures: Pictures, progress: Progress) -> Report:
    """Sections 3.1 and 3.2, with Figures 3 to 5."""
    rng, cameraman = np.random.default_rng(0), pictures.grey("cameraman")
    models, sigmas = fit_blocks(cameraman, _SYNTHETIC_BLOCK)
    sources = {"synthetic": synthesise(models, sigmas, _SYNTHETIC_BLOCK, rng), "cameraman": cameraman / WHITE}
    observed = {}
    for (name, source), bsnr in zip(sources.items(), (40, 35), strict=True):
        blurred = _BLUR.blur(source)
        observed[name] = blurred + rng.normal(0, blurred.std() / 10 ** (bsnr / 20), blurred.shape)
    first = Posterior(observed["synthetic"], _SYNTHETIC_BLOCK, 1)
    found = {"synthetic": first.mode(), "cameraman": Posterior(observed["cameraman"]).mode()}
    progress(0.5)
    rows = [
        (name, *cells)
        for name, ours in found.items()
        for cells in zip(_NAMES, _BLUR.coefficients, ours.tolist(), _PUBLISHED[name], strict=True)
    ]
    figure = Figure((13, 6), 100, layout="constrained")
    grid = figure.add_gridspec(2, 5)
    gain = 1 / (1 - sum(_BLUR.coefficients))
    for row, (name, source) in enumerate(sources.items()):
        panels = {name: source, "blurred": observed[name] / gain, "restored": _undone(observed[name], found[name])}
        low, high = np.percentile(source, [0.5, 99.5])
        for column, (title, picture) in enumerate(panels.items()):
            axes = figure.add_subplot(grid[row, column], title=title, xticks=[], yticks=[])
            axes.imshow(picture, "gray", vmin=low, vmax=high)
    _plot_posterior(figure.add_subplot(grid[:, 3:]), first, models)
    notes = [f"{name}: the worst error is {abs(ours - _BLUR.coefficients).max():.3f}." for name, ours in found.items()]
    if isinstance(psf := estimate_blur(observed["cameraman"], kind="autoregressive").psf, Autoregressive):
        notes.append("estimate_blur, whose prior is vague, gives {:.3f}, {:.3f}, {:.3f}.".format(*psf.coefficients))
    columns = ("Image", "Name", "True coefficient", "Coefficient", "Published coefficient")
    return Report(Table(columns, rows), figure, notes)


def _undone(blurred: Array, coefficients: Array) -> Array:
    """The paper's restoration, the plain inverse filter ``I − H′``."""
    left, above, diagonal = coefficients
    return signal.convolve2d(blurred, [[1, -left], [-above, -diagonal]])[:-1, :-1]


def _plot_posterior(axes: Axes, posterior: Posterior, models: Array) -> None:
    *truth, diagonal = _BLUR.coefficients
    values = np.linspace(-0.15, 1.05, 49)
    costs = np.array([[posterior(np.array([left, above, diagonal])) for left in values] for above in values])
    above, left = np.unravel_index(costs.argmin(), costs.shape)
    axes.contourf(values, values, np.log1p(costs - costs.min()), 20, cmap="viridis_r")
    axes.plot(*models.reshape(-1, 3).T[:2], "w^", markersize=3, alpha=0.6, label="the blocks' own models")
    axes.plot(*truth, "r+", markersize=14, label="true blur")
    axes.plot(values[left], values[above], "ko", fillstyle="none", label="most probable")
    limits = values[0], values[-1]
    axes.set(title="Posterior of the synthetic image's blur, h3 known", xlabel="h1", ylabel="h2")
    axes.set(xlim=limits, ylim=limits, aspect="equal")
    axes.legend(facecolor="silver")
