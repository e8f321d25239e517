"""Cut the unknown pixels of a large canvas out with their surroundings, so that SPA need not filter all the rest.

Under model error the spectrum has no true zeros, so a pixel says next to nothing of one a few blur widths away.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from ..imaging.arrays import Array, Shape, Window, places
from .canvas import Canvas

_REACH, _GAP = 3, 1  # in sides of the kernel: of the surroundings, and between their two ends where a piece wraps round
_WORTH = 0.6  # of the canvas; if the pieces cover more, filtering all of it is as quick
_OVERHEAD = 10_000  # pixels that take as long as a piece's own set-up


class Piece(NamedTuple):
    """Some unknown pixels and their surroundings.

    Attributes
    ----------
    seen
        The index of all that is cut out of the canvas.
    own
        Where in that cutting the pixels to be filled lie.
    shape
        Of a circular canvas that holds the cutting.
    """

    seen: tuple[Array, ...]
    own: Window
    shape: Shape


def _piece(window: Window, shape: Shape, side: int) -> Piece:
    """The `window` may run over the canvas's edge. Along an axis that it nearly fills, the whole axis is cut out."""
    axes, reach = [], _REACH * side
    for span, length in zip(window, shape, strict=True):
        own = span.stop - span.start
        if (size := fft.next_fast_len(own + 2 * reach + _GAP * side, real=True)) < length:
            axes.append((np.arange(span.start - reach, span.stop + reach) % length, slice(reach, reach + own), size))
        else:
            axes.append((np.arange(span.start, span.start + length) % length, slice(0, own), length))
    indices, (rows, columns), sizes = zip(*axes, strict=True)
    return Piece(np.ix_(*indices), (rows, columns), sizes)


def _holes(canvas: Canvas, cell: int) -> list[Window]:
    """A window round each group of unknown pixels inside the frame."""
    unknown = ~canvas.known[canvas.frame]
    cells = np.zeros([n // cell + 1 for n in unknown.shape], bool)
    cells[*(axis // cell for axis in places(unknown))] = True
    windows = []
    for box in ndimage.find_objects(ndimage.label(cells, np.ones((3, 3)))[0]):
        spans = zip(box, canvas.frame, strict=True)
        rows, columns = (slice(f.start + cell * b.start, min(f.start + cell * b.stop, f.stop)) for b, f in spans)
        windows.append((rows, columns))
    return windows


def pieces(canvas: Canvas, side: int) -> list[Piece]:
    """The holes and then the two margins, for a kernel of that `side`. There are none if they would save no time."""
    shape = height, breadth = canvas.known.shape
    rows, columns = (slice(span.stop, span.start + n) for span, n in zip(canvas.frame, shape, strict=True))
    windows = [*_holes(canvas, _REACH * side), (rows, slice(0, breadth)), (slice(0, height), columns)]
    found = [_piece(window, shape, side) for window in windows]
    cost = sum(math.prod(piece.shape) + _OVERHEAD for piece in found)
    return found if cost < _WORTH * canvas.known.size else []
