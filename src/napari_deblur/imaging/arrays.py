"""Names for the kinds of array that pass between modules."""

from collections.abc import Callable
from functools import reduce
from itertools import product
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Floats: TypeAlias = NDArray[np.floating[Any]]
Mask: TypeAlias = NDArray[np.bool_]
Shape: TypeAlias = tuple[int, ...]
Window: TypeAlias = tuple[slice, slice]
Progress: TypeAlias = Callable[[float], object]

_LARGE = 4e6  # pixels


def is_large(shape: Shape, factor: float = 1) -> bool:
    """Whether a photo, reduced by `factor`, has so many pixels that the wait matters more than a tenth of a decibel."""
    return shape[0] * shape[1] > _LARGE * factor**2


def size_text(shape: Shape) -> str:
    """A size as photographers write it, width first."""
    return f"{shape[1]} x {shape[0]}"


def widen(window: Window, by: int, shape: Shape) -> Window:
    """`window` with `by` more pixels on each side, as far as an image of `shape` has them."""
    rows, columns = (slice(max(s.start - by, 0), min(s.stop + by, n)) for s, n in zip(window, shape, strict=False))
    return rows, columns


def within(window: Window, outer: Window) -> Window:
    """Where `window` lies in an array that was cut out by `outer`."""
    rows, columns = (slice(s.start - o.start, s.stop - o.start) for s, o in zip(window, outer, strict=True))
    return rows, columns


def overlap(first: Window, second: Window) -> Window | None:
    """What two windows share, if anything."""
    rows, columns = (slice(max(a.start, b.start), min(a.stop, b.stop)) for a, b in zip(first, second, strict=True))
    return (rows, columns) if rows.start < rows.stop and columns.start < columns.stop else None


def whole(shape: Shape) -> Window:
    """The window that covers an image."""
    return slice(0, shape[0]), slice(0, shape[1])


def bounds(mask: Mask) -> Window:
    """The smallest window that holds every true pixel of a mask that has some."""
    rows, columns = np.flatnonzero(mask.any(axis=1)), np.flatnonzero(mask.any(axis=0))
    return slice(int(rows[0]), int(rows[-1]) + 1), slice(int(columns[0]), int(columns[-1]) + 1)


def union(*masks: Mask | None) -> Mask | None:
    """The pixels that are in any of the masks; None if there is no mask."""
    present = [mask for mask in masks if mask is not None]
    return reduce(np.logical_or, present) if present else None


def blocks(shape: Shape, side: int) -> list[Window]:
    """Squares that cover an image once; those at its bottom and right may be cut short."""
    rows, columns = ([slice(start, min(start + side, n)) for start in range(0, n, side)] for n in shape[:2])
    return list(product(rows, columns))


def places(mask: Mask) -> tuple[Array, Array]:
    """The rows and the columns of a mask's true pixels. ``np.nonzero`` takes many times as long on a plane."""
    flat = np.flatnonzero(mask)
    rows = flat // mask.shape[1]
    return rows, flat - rows * mask.shape[1]
