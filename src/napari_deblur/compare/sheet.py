"""Labelled pictures side by side."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from ..imaging.arrays import Array
from .case import Case
from .trials import Trial

_DPI = 100
_SMALLEST, _LARGEST = 230, 800  # a panel's side in pixels: room for its caption, and a file that opens quickly
_CAPTION, _GAP = 40, 6


def contact_sheet(pictures: Mapping[str, Array], levels: tuple[float, float], columns: int | None = None) -> Figure:
    """A grid of pictures under their captions, pixel for pixel unless they are very small or large."""
    columns = columns or math.ceil(math.sqrt(len(pictures)))
    height, breadth = np.max([picture.shape[:2] for picture in pictures.values()], axis=0)
    zoom = min(math.ceil(_SMALLEST / breadth), _LARGEST / max(height, breadth))
    cell = np.array([max(round(breadth * zoom), _SMALLEST) + _GAP, round(height * zoom) + _CAPTION])
    size = cell * (columns, math.ceil(len(pictures) / columns)) + _GAP
    figure = Figure(tuple(size / _DPI), _DPI)
    for number, (caption, picture) in enumerate(pictures.items()):
        row, column = divmod(number, columns)
        extent = np.round(np.multiply(picture.shape[1::-1], zoom))
        corner = np.array([_GAP + column * cell[0], size[1] - row * cell[1] - _CAPTION - extent[1]])
        axes = figure.add_axes(tuple(np.append(corner / size, extent / size)))
        shown = np.clip(np.nan_to_num((picture.astype(np.float64) - levels[0]) / (levels[1] - levels[0])), 0, 1)
        axes.imshow(shown, "gray", vmin=0, vmax=1, aspect="auto", interpolation="nearest" if zoom >= 1 else None)
        axes.set_title(caption, fontsize=9, loc="left", pad=3, parse_math=False)
        axes.set_axis_off()
    return figure


def trial_sheet(case: Case, trials: Sequence[Trial]) -> Figure:
    """The photo, the reference if there is one, and each result under its name and figures."""
    pictures = {"photo": case.photo} | ({} if case.reference is None else {"reference": case.reference})
    for trial in trials:
        gain = f"ISNR {trial.scores[0]:.2f} dB, " if trial.scores else ""
        pictures[f"{trial.label}\n{gain}{trial.seconds:.2f} s"] = trial.image
    return contact_sheet(pictures, case.levels)
