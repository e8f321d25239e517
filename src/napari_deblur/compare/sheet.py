"""Labelled pictures side by side, fit for a paper."""

import io
import math
from collections.abc import Mapping, Sequence
from string import ascii_lowercase

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from scipy import ndimage

from ..engine.source import channels
from ..files import Photo, needs_curve
from ..imaging.arrays import Array, Floats, Shape, Window, overlap, size_text, whole
from ..model.spectrum import WHITE
from ..model.tone import to_display
from .case import Case
from .lettering import caption, lettered
from .metrics import score
from .trials import Trial

FORMATS = ("png", "pdf")

_CELL, _LINE, _GAP = 2.3, 0.16, 0.06  # inches: a cell's width, a line of its caption, and the room round it
_MOST_COLUMNS = 4  # at a page's width, captions of 9 points then print at 7
_SMALLEST, _LARGEST = 460, 1200  # a cell's width in pixels: smooth text, and a file that opens quickly
_INSET, _ZOOMED = 0.45, 0.18  # of a cell's sides: the inset, and by default the part that it enlarges
_MOST_ZOOMED = 0.3  # likewise: an inset of the view enlarges at least one and a half times
_MARK = "#ffd400"


def contact_sheet(
    pictures: Mapping[str, Array], levels: tuple[float, float], columns: int | None = None, zoom: Window | None = None
) -> Figure:
    """A grid of pictures over their captions, each with an inset of `zoom`. Only a very large one loses pixels."""
    columns = columns or math.ceil(len(pictures) / math.ceil(len(pictures) / _MOST_COLUMNS))
    height, breadth = np.max([picture.shape[:2] for picture in pictures.values()], axis=0)
    side = max(breadth, height / 2)  # a tall picture does not fill its cell's width
    scale = min(math.ceil(_SMALLEST / side), _LARGEST / side)
    dpi = side * scale / _CELL
    gap, below = round(_GAP * dpi), round((max(text.count("\n") + 1 for text in pictures) * _LINE + _GAP) * dpi)
    cell = np.array([round(side * scale), round(height * scale) + below]) + gap
    size = cell * (columns, math.ceil(len(pictures) / columns)) + gap
    figure = Figure(tuple((size + 0.01) / dpi), dpi)  # matplotlib rounds the size down
    for number, (text, picture) in enumerate(pictures.items()):
        row, column = divmod(number, columns)
        extent = np.round(np.multiply(picture.shape[1::-1], scale))
        corner = np.array([(column + 0.5) * cell[0] + (gap - extent[0]) / 2, size[1] - row * cell[1] - gap - extent[1]])
        axes = figure.add_axes(tuple(np.append(corner // 1 / size, extent / size)))
        shown = np.clip(np.nan_to_num((picture.astype(np.float32) - levels[0]) / (levels[1] - levels[0])), 0, 1)
        _draw(axes, shown, "none" if scale >= 1 else "auto")
        axes.set_xlabel(text, fontsize=9, labelpad=3, parse_math=False)
        if zoom is not None:
            _add_inset(axes, shown, zoom)
    return lettered(figure)


def _draw(axes: Axes, picture: Floats, interpolation: str, frame: str | None = None) -> None:
    axes.imshow(picture, "gray", vmin=0, vmax=1, aspect="auto", interpolation=interpolation)
    axes.set(xticks=[], yticks=[])
    axes.spines[:].set(visible=frame is not None, color=frame, linewidth=1)


def _add_inset(axes: Axes, picture: Floats, zoom: Window) -> None:
    """Outline the window, and enlarge it in the corner that is furthest from it."""
    (top, bottom), (left, right) = ((span.start, span.stop) for span in zoom)
    axes.add_patch(
        Rectangle((left - 0.5, top - 0.5), right - left, bottom - top, fill=False, color=_MARK, linewidth=0.8)
    )
    high, wide = np.divide((bottom - top, right - left), picture.shape[:2])
    high, wide = np.multiply((high, wide), _INSET / max(high, wide))
    x, y = 0 if left + right > picture.shape[1] else 1 - wide, 1 - high if top + bottom > picture.shape[0] else 0
    _draw(axes.inset_axes((x, y, wide, high)), picture[zoom], "none", _MARK)


def trial_sheet(case: Case, trials: Sequence[Trial], zoom: Window | None = None) -> Figure:
    """The photo, each result and the reference if there is one, lettered, over their names and scores."""
    aligned = case.registered
    cells = [("Photo", case.photo, () if case.reference is None else score(aligned, case.photo))]
    cells += [(trial.label, trial.image, trial.scores) for trial in trials]
    if aligned.reference is not None:
        cells.append(("Reference", aligned.reference, ()))
    pictures, levels = {}, case.levels
    for number, (name, picture, scores) in enumerate(cells):
        letter = ascii_lowercase[number % 26] * (number // 26 + 1)
        figures = f"\n{scores[1]:.2f} dB, SSIM {scores[2]:.3f}" if scores else ""
        pictures[f"({letter}) {caption(name)}{figures}"] = picture
    if case.asked and isinstance(photo := case.asked[0], Photo) and needs_curve(photo):
        gain = WHITE / (levels[1] - levels[0])
        pictures = {text: to_display(gain * (x.astype(np.float32) - levels[0])) for text, x in pictures.items()}
        levels = 0, WHITE
    return contact_sheet(pictures, levels, zoom=_telling(case, trials) if zoom is None else _checked(zoom, case))


def inset_of(view: Window | None, shape: Shape) -> Window | None:
    """As much of the middle of a view as an inset can enlarge. None if all is in view, or nothing."""
    if view is None or view == whole(shape):
        return None
    lengths = (min(span.stop - span.start, math.ceil(_MOST_ZOOMED * n)) for span, n in zip(view, shape, strict=True))
    rows, columns = (
        slice((span.start + span.stop - n) // 2, (span.start + span.stop + n) // 2)
        for span, n in zip(view, lengths, strict=True)
    )
    return rows, columns


def _checked(zoom: Window, case: Case) -> Window:
    """The part of a window that lies in the photo."""
    rows, columns = (slice(*span.indices(n)[:2]) for span, n in zip(zoom, case.foreground.shape, strict=True))
    if (inside := overlap((rows, columns), whole(case.foreground.shape))) is None:
        raise ValueError(f"The part to zoom in on lies outside the photo, which is {size_text(case.photo.shape)} px.")
    return inside


def _telling(case: Case, trials: Sequence[Trial]) -> Window:
    """The square of background in which the results differ most from each other, or a lone one from the photo."""
    pictures = [trial.image for trial in trials] + [case.photo] * (len(trials) < 2)
    greys = [channels(x).mean(axis=-1, dtype=np.float32) for x in pictures]
    side = max(round(_ZOOMED * min(case.foreground.shape)), 1)
    with np.errstate(invalid="ignore"):
        spread = np.where(case.foreground, 0, np.std(greys, axis=0))
    totals = ndimage.uniform_filter(spread, side, mode="constant", origin=-(side // 2))
    totals = totals[: len(totals) - side + 1, : totals.shape[1] - side + 1]
    top, left = (int(at) for at in np.unravel_index(totals.argmax(), totals.shape))
    return slice(top, top + side), slice(left, left + side)


def encoded(figure: Figure, format: str) -> bytes:
    """The content of a file in one of the `FORMATS`."""
    content = io.BytesIO()
    with rc_context({"pdf.fonttype": 42}):  # publishers refuse matplotlib's usual Type 3 fonts
        figure.savefig(content, format=format)
    return content.getvalue()
