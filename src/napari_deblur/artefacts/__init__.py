"""What a picture holds that never went through the lens: pixels to set aside, and patterns to see through.

All of it is found from the picture alone, whatever its mask and its blur, so a run that is repeated finds the same.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import ndimage

from ..imaging.arrays import Array, Floats, Mask, Shape, Window, blocks, union, widen, within
from .borders import find_borders
from .glare import find_glare
from .hue import has_fine_colour
from .no_data import find_no_data
from .overlays import find_overlays
from .patterns import Interlacing, Mosaic, Pattern, find_pattern
from .picture import Picture

__all__ = ["Artefacts", "Interlacing", "Mosaic", "find_artefacts"]

_SMALLEST_SIDE = 32
_LEAST_LEFT = 0.02  # of the frame; with less, the picture is a drawing and not a photo with a border
_BLOCK = 1024


@dataclass(frozen=True, eq=False)
class Artefacts:
    """What was found in one picture.

    Attributes
    ----------
    mask
        The pixels that are set aside: nothing is learnt from them, and they come back as they were.
    names
        What those are, in plural nouns.
    fine_colour
        Whether a single channel may hold more detail than the luminance does.
    """

    mask: Mask | None = field(default=None, repr=False)
    names: tuple[str, ...] = ()
    pattern: Pattern | None = None
    fine_colour: bool = False

    @classmethod
    def marked(cls, mask: Mask | None) -> "Artefacts":
        """The pixels that the user chose, and nothing else."""
        return cls() if mask is None or not mask.any() else cls(mask, ("the marked pixels",))

    @cached_property
    def _split(self) -> tuple[Mask | None, Mask | None]:
        if self.mask is None:
            return None, None
        padded = np.pad(self.mask, 1)
        holes = self.mask & (padded[2:, 1:-1] | padded[:-2, 1:-1] | padded[1:-1, 2:] | padded[1:-1, :-2])
        spots = self.mask & ~holes
        return holes if holes.any() else None, spots if spots.any() else None

    @property
    def holes(self) -> Mask | None:
        """The `mask` without its single pixels, which their neighbours stand in for better than a hole does."""
        return self._split[0]

    @property
    def alters(self) -> bool:
        """Whether `seen` differs from the picture."""
        return self.pattern is not None or self._split[1] is not None

    def seen(self, read: Callable[[Window], Floats], window: Window, shape: Shape) -> Floats:
        """A window with its single pixels mended and its pattern removed. `read` gives NaN for what is unknown."""
        outer = widen(window, 1 + (self.pattern.reach if self.pattern else 0), shape)
        values, spots = read(outer), self._split[1]
        if spots is not None:
            rows, columns = np.nonzero(spots[outer])
            padded = np.pad(values, ((1, 1), (1, 1), (0, 0)), "reflect")
            values[rows, columns] = sum(padded[rows + y, columns + x] for y, x in ((0, 1), (1, 0), (1, 2), (2, 1))) / 4
        unknown = np.isnan(values[..., 0])
        if self.pattern is not None and not unknown.all():
            if unknown.any():
                values = values[*ndimage.distance_transform_edt(unknown, return_distances=False, return_indices=True)]
            values = self.pattern.removed(values, outer)
            values[unknown] = np.nan
        return values[within(window, outer)]

    def describe(self) -> list[str]:
        """For example, ``black bars and captions left as they are``."""
        names = " and ".join(filter(None, (", ".join(self.names[:-1]), *self.names[-1:])))
        return [f"{names} left as they are"] * bool(names) + ([self.pattern.words] if self.pattern else [])


def find_artefacts(pixels: Any, masked: Mask | None = None, chosen: Mask | None = None) -> Artefacts:
    """Look at an array that can be sliced, but for its `masked` pixels. A `chosen` mask replaces those found."""
    found = Artefacts.marked(chosen)
    with np.errstate(all="ignore"):
        if min(pixels.shape[:2]) < _SMALLEST_SIDE or not (picture := Picture(pixels, masked)).level:
            return found
        if chosen is None:
            masks = _masks(picture)
            found = Artefacts(union(*masks.values()), tuple(masks))
        return replace(found, pattern=find_pattern(picture, found.mask), fine_colour=has_fine_colour(picture))


def _masks(picture: Picture) -> dict[str, Mask]:
    """Each kind is looked for in what the ones before it have left."""
    masks = {"transparent pixels": _transparent(picture.pixels)} if picture.pixels.shape[2:] == (4,) else {}
    masks = {name: mask for name, mask in masks.items() if mask.any()}
    for find in (find_borders, find_overlays, find_no_data, find_glare):
        aside = union(*masks.values())
        masks |= {
            name: new for name, new in find(picture, aside).items() if (new if aside is None else new > aside).any()
        }
    aside = union(*masks.values())
    return {} if aside is None or np.count_nonzero(~aside) < _LEAST_LEFT * aside.size else masks


def _transparent(pixels: Array) -> Mask:
    clear = np.empty(pixels.shape[:2], bool)
    for window in blocks(clear.shape, _BLOCK):
        clear[window] = np.asarray(pixels[window])[..., 3] == 0
    return clear
