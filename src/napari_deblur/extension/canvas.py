"""The circular canvas that an extension fills, and how large to make it."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from ..imaging.arrays import Floats, Mask, Shape, Window
from ..model.spectrum import Model, Spectra

CANVAS_RULES = ("fast", "exact", "multiple", "entropy")

_ENTROPY_CANDIDATES = 4  # fast sizes tried along each axis


@dataclass(frozen=True)
class Canvas:
    """A plane made circular.

    Attributes
    ----------
    values
        The known pixels as they were, and the extension everywhere else.
    known
        Which of them were observed.
    frame
        Where the photo lies.
    """

    values: Floats
    known: Mask
    frame: Window


@dataclass(frozen=True)
class Options:
    """What a caller may ask of an extension. A method ignores what does not apply to it.

    Attributes
    ----------
    solver
        SPA's.
    iterations
        The most steps (cycles, for ``"mpe"``) that the solver takes; None for its own default.
    tolerance
        Conjugate gradients stop when a step lowers ``Σ|Z|²/P`` by less than this per known pixel.
    margin
        The papers' ``Le``: pixels on each side of the photo, beyond the kernel's reach.
    size
        One of `CANVAS_RULES`; see `canvas_shape`.
    in_pieces
        Whether SPA may look only at what lies near the unknown pixels. The model must have an error.
    """

    solver: str = "cg"
    iterations: int | None = None
    tolerance: float = 5e-4
    margin: int = 8
    size: str = "fast"
    in_pieces: bool = False


def canvas_shape(shape: Shape, model: Model, options: Options) -> Shape:
    """The photo's shape plus the kernel's less one plus the margins, rounded up by the rule ``options.size``.

    ``"exact"`` does not round. ``"fast"`` takes the next fast FFT size. ``"multiple"`` is equation 7 of Dong and
    Portilla (2017), which puts a box kernel's zeros on the frequency grid. ``"entropy"`` generalises it: of the next
    few fast sizes, it takes the one of least entropy rate, the mean of ``log P``.
    """
    sides = model.kernel.shape
    least = tuple(n + k - 1 + 2 * options.margin for n, k in zip(shape, sides, strict=True))
    if options.size == "exact":
        return least
    if options.size == "multiple":
        return tuple(math.ceil(n / k) * k for n, k in zip(least, sides, strict=True))
    rows, columns = (_fast_sizes(n) for n in least)
    if options.size == "fast":
        return rows[0], columns[0]
    return min(((r, c) for r in rows for c in columns), key=lambda size: _entropy_rate(model, size))


def _fast_sizes(least: int) -> list[int]:
    sizes = [fft.next_fast_len(least, real=True)]
    while len(sizes) < _ENTROPY_CANDIDATES:
        sizes.append(fft.next_fast_len(sizes[-1] + 1, real=True))
    return sizes


def _entropy_rate(model: Model, shape: Shape) -> float:
    from_half = np.log(Spectra(model, shape).observed).mean(axis=0)
    # A real FFT holds each column once, but all except the first and the Nyquist one stand for two.
    return float(from_half.sum() + from_half[1 : (shape[1] + 1) // 2].sum()) / shape[1]


def place(plane: Floats, known: Mask, shape: Shape) -> Canvas:
    """The known pixels in the middle of a canvas of `shape`, and their mean everywhere else."""
    rows, columns = (slice((n - m) // 2, (n - m) // 2 + m) for n, m in zip(shape, plane.shape, strict=True))
    canvas = Canvas(np.full(shape, plane.mean(where=known), np.float32), np.zeros(shape, bool), (rows, columns))
    np.copyto(canvas.values[rows, columns], plane, where=known)
    canvas.known[rows, columns] = known
    return canvas


def padding(canvas: Canvas) -> list[tuple[int, int]]:
    """The widths round the photo's frame, as `numpy.pad` takes them."""
    return [(s.start, n - s.stop) for s, n in zip(canvas.frame, canvas.values.shape, strict=True)]
