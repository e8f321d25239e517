"""All that a user has chosen and drawn for one photo, as a value; and the recipe that it comes to on each plane."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import imagecodecs
import numpy as np

from ..imaging.arrays import Array, Mask, Shape
from ..masks import as_mask
from .recipe import MOST_STRENGTH, Recipe, is_auto
from .result import Result, refinished

# What is sharpened.
EVERYTHING, SUBJECT, BACKGROUND, PAINTED = "everything", "subject", "background", "painted"
# The roles of marks. `BORROWED` is a copy of a mask that was made outside the panel. The last two say how much of the
# strength each pixel gets, in 255ths if they are bytes: one is for `PAINTED`, and the other for the rest.
KEEP_SHARP, BORROWED, CHOSEN, SET_ASIDE = "keep_sharp", "borrowed", "chosen", "set_aside"
SCRIBBLES, BLUR_REGIONS, DRAWN_KERNEL = "scribbles", "regions", "kernel"
PAINTED_IN, PAINTED_OUT = "painted_in", "painted_out"
# What may be kept sharp, besides the marks of `KEEP_SHARP` or `BORROWED`.
FIND, NOTHING = "find", "nothing"

Spot: TypeAlias = tuple[str, int]  # a role, and the number of a plane; a photo has only plane 0
Click: TypeAlias = tuple[int, int, int]  # a row, a column, and a scribble's label


@dataclass(frozen=True)
class Marks:
    """One plane of labels or of weights. It never changes, takes little memory, and is compared by its content.

    Attributes
    ----------
    read
        Gives a new array. Slow, and safe on any thread.
    """

    shape: Shape
    content: Hashable = field(repr=False)
    is_blank: bool
    read: Callable[[], Array] = field(compare=False, repr=False)

    @classmethod
    def of(cls, values: Any) -> "Marks":
        """A copy of an array. Labels are held in the narrowest type, so that equal ones are equal marks."""
        array: Any = np.ascontiguousarray(values)
        low, high = array.min(), array.max()
        if array.dtype.kind != "f" and low >= 0:
            array = array.astype(np.min_scalar_type(int(high)), copy=False)
        packed = bytes(imagecodecs.zstd_encode(array, level=1))
        read = partial(_unpacked, packed, array.dtype, array.shape)
        return cls(array.shape, (array.dtype.str, packed), not (low or high), read)


def _unpacked(packed: bytes, dtype: Any, shape: Shape) -> Array:
    array = np.empty(shape, dtype)
    imagecodecs.zstd_decode(packed, out=array.reshape(-1).view(np.uint8).data)
    return array


def _unless_blank(marks: Marks | None) -> Marks | None:
    return None if marks is None or marks.is_blank else marks


class Finish(NamedTuple):
    """How much of a restoration is taken. Changing this needs no new one."""

    strength: float = 1.0
    max_blur: float | None = None
    coverage: Marks | None = None

    def weights(self, window: Any = ...) -> float | Array:
        """The `strength` of a recipe, for a window of the photo or all of it. Slow."""
        if self.coverage is None:
            return self.strength
        if (coverage := self.coverage.read()[window]).dtype == np.uint8:
            return np.linspace(0, self.strength, 256, dtype=np.float32)[coverage]
        return np.minimum(coverage * self.strength, MOST_STRENGTH)

    def of(self, result: Result) -> Result:
        """A result at this finish. Slow."""
        return refinished(result, self.weights(), self.max_blur)


class Order(NamedTuple):
    """All that a plane's restoration depends on.

    Attributes
    ----------
    settings
        At full strength. Its foreground is ``"auto"`` or None.
    mask, inverted
        What to keep as it is; or if `inverted`, all but that.
    regions, set_aside
        In place of those of `settings`.
    """

    page: int
    settings: Recipe
    mask: Marks | None = None
    inverted: bool = False
    regions: Marks | None = None
    set_aside: Marks | None = None

    def foreground(self) -> Mask | None:
        """What the user has marked to be kept. Slow."""
        return None if self.mask is None else (self.mask.read() != 0) != self.inverted

    def recipe(self) -> Recipe:
        """With the marks read. Slow."""
        places: dict[str, Any] = {} if self.mask is None else {"foreground": self.foreground()}
        places |= {} if self.regions is None else {"regions": self.regions.read()}
        places |= {} if self.set_aside is None else {"set_aside": self.set_aside.read() != 0}
        return replace(self.settings, **places)


@dataclass(frozen=True, eq=False)
class Choices:
    """One moment of the work on a photo.

    Attributes
    ----------
    settings
        None leaves a choice to the program. It holds no masks or regions, and its strength is one number.
    mask
        `FIND`, `NOTHING`, `KEEP_SHARP` or `BORROWED`. On a plane with no `KEEP_SHARP` marks, the subject is found.
    marks
        What the user drew. Those that are not in use are kept for later.
    clicks
        Those that chose the subject whose marks are at the same spot.
    lender, put_away
        For a window, and no part of a file: what `BORROWED` is copied from, and the roles that are not on show.
    """

    settings: Recipe = field(default_factory=Recipe)
    sharpen: str = EVERYTHING
    mask: str = FIND
    all_planes: bool = False
    marks: Mapping[Spot, Marks] = field(default_factory=dict)
    clicks: Mapping[Spot, tuple[Click, ...]] = field(default_factory=dict)
    lender: Hashable = None
    put_away: frozenset[str] = field(default=frozenset(), compare=False)

    @classmethod
    def of(cls, recipe: Recipe) -> "Choices":
        """Those that come to `recipe` on plane 0."""
        marks: dict[Spot, Marks] = {}
        plain: dict[str, Any] = {"foreground": None}
        mask = NOTHING if recipe.foreground is None else FIND if is_auto(recipe.foreground) else KEEP_SHARP
        if mask == KEEP_SHARP:
            marks[KEEP_SHARP, 0] = Marks.of(as_mask(recipe.foreground, np.shape(recipe.foreground)))
        if np.ndim(recipe.set_aside):
            marks[SET_ASIDE, 0] = Marks.of(as_mask(recipe.set_aside, np.shape(recipe.set_aside)))
            plain["set_aside"] = "auto"
        if np.ndim(recipe.regions):
            marks[BLUR_REGIONS, 0], plain["regions"] = Marks.of(recipe.regions), None
            if mask == FIND and not recipe.corrects:  # unasked, nothing is searched for beside such regions
                plain["foreground"] = "auto"
        if (strength := np.asarray(recipe.strength)).ndim:
            marks[PAINTED_OUT, 0] = Marks.of(strength if strength.dtype.kind == "f" else strength.astype(float))
            plain["strength"] = 1.0
        return cls(replace(recipe, **plain), mask=mask, marks=marks)

    def drawn(self, marks: Mapping[Spot, Marks | None]) -> "Choices":
        """With these marks in place of any at their spots. None takes them away."""
        return replace(self, marks={spot: x for spot, x in {**self.marks, **marks}.items() if x is not None})

    def fitted(self, pages: int, shape: Shape) -> "Choices":
        """Without what was drawn on a photo of another size."""
        marks = {spot: x for spot, x in self.marks.items() if x.shape == shape and spot[1] < pages}
        if len(marks) == len(self.marks):
            return self
        return replace(self, marks=marks, clicks={spot: x for spot, x in self.clicks.items() if spot in marks})

    def finds(self, page: int) -> bool:
        """Whether the user has made no mask for a plane, and has not asked for none."""
        return self.mask == FIND or (self.mask == KEEP_SHARP and (KEEP_SHARP, page) not in self.marks)

    def mode(self, page: int) -> str:
        """What is being sharpened. With a mask of the user's it is not everything, and with no mask it is."""
        if self.sharpen in (SUBJECT, PAINTED) or self.finds(page):
            return self.sharpen
        return EVERYTHING if self.mask == NOTHING else BACKGROUND

    def order(self, page: int) -> Order:
        """What they say about a plane's restoration."""
        regions = _unless_blank(self.marks.get((BLUR_REGIONS, page)))
        settings = replace(self.settings, strength=1.0, max_blur=None, foreground=None)
        if regions is None and settings.regions is None:
            settings = replace(settings, corrects=False, psfs={})
        order = Order(page, settings, regions=regions, set_aside=self.marks.get((SET_ASIDE, page)))
        if self.sharpen == SUBJECT:
            if (subject := _unless_blank(self.marks.get((CHOSEN, page)))) is None:
                raise ValueError("Click the subject first, so that it can be told from the background.")
            return order._replace(mask=subject, inverted=True)
        if not self.finds(page):
            return order._replace(mask=_unless_blank(self.marks.get((self.mask, page))))
        if regions is not None and not settings.corrects and self.settings.foreground is None:
            return order  # as for the command, they say what to leave alone
        return order._replace(settings=replace(settings, foreground="auto"))

    @property
    def strokes(self) -> str:
        """The role of the marks that the soft brush paints."""
        return PAINTED_IN if self.sharpen == PAINTED else PAINTED_OUT

    def finish(self, page: int) -> Finish:
        """What they say about how much of it to take."""
        coverage = self.marks.get((self.strokes, page))
        strength = 0.0 if self.sharpen == PAINTED and coverage is None else self.settings.strength
        return Finish(float(strength), self.settings.max_blur, coverage)

    def recipe(self, page: int) -> Recipe:
        """What a command would be given for a plane. Slow."""
        finish, recipe = self.finish(page), self.order(page).recipe()
        return replace(recipe, strength=finish.weights(), max_blur=finish.max_blur, psfs=self.settings.psfs)


def same(one: Any, other: Any) -> bool:
    """Whether two choices, orders or recipes, or collections of them, ask for the same."""
    if one is other:
        return True
    if isinstance(one, Recipe | Choices) and type(one) is type(other):
        return all(same(getattr(one, x.name), getattr(other, x.name)) for x in fields(one) if x.compare)
    if isinstance(one, tuple) and isinstance(other, tuple):
        return len(one) == len(other) and all(map(same, one, other))
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(same(one[key], other[key]) for key in one)
    if isinstance(one, np.ndarray) or isinstance(other, np.ndarray):
        return isinstance(one, np.ndarray) and isinstance(other, np.ndarray) and np.array_equal(one, other)
    return bool(one == other)
