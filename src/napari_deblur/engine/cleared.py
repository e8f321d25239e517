"""A photo as the lens made it, as far as that can be told: what every measurement and restoration reads."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ..artefacts import Artefacts, Interlacing, find_artefacts
from ..imaging.arrays import Array, Floats, Window, union
from ..imaging.threads import in_parallel
from ..masks.morphology import grow
from .recipe import Recipe, is_auto
from .source import Source, channels, unusable
from .units import cast

_FRINGE = 2  # pixels round what is masked, in which its outline may still look sharp


class Cleared(Source):
    """The `given` photo with its artefacts masked, or removed from a copy."""

    def __init__(self, given: Source, artefacts: Artefacts) -> None:
        vars(self).update(vars(given))
        self.given, self.artefacts, self.follows_hue = given, artefacts, artefacts.fine_colour
        self.masked = union(given.masked, artefacts.holes)
        if artefacts.holes is not None:
            vars(self).pop("type_levels", None)
        if artefacts.alters:
            self.pixels = np.empty(given.pixels.shape, given.dtype)
            in_parallel(self._clear, self.blocks())

    def _clear(self, window: Window) -> None:
        self.pixels[window] = self.given.read(window)
        seen = self.artefacts.seen(self._floats, window, self.shape)
        np.copyto(channels(self.pixels[window]), cast(np.nan_to_num(seen), self.dtype), where=~np.isnan(seen))

    def _floats(self, window: Window) -> Floats:
        pixels = self.given.read(window)
        values = channels(pixels).astype(np.result_type(self.dtype, np.float32))
        if (unknown := union(unusable(pixels), None if self.masked is None else self.masked[window])) is not None:
            values[unknown] = np.nan
        return values

    @cached_property
    def second_field(self) -> "Cleared | None":
        """The odd rows of an interlaced frame, whose even rows this is."""
        if not isinstance(self.artefacts.pattern, Interlacing):
            return None
        return Cleared(self.given, replace(self.artefacts, pattern=Interlacing(1)))

    def to_judge(self) -> Array:
        """The pixels in which to look for blur and sharpness: NaN on and beside those that are masked."""
        if self.masked is None:
            return self.pixels
        with np.errstate(over="ignore"):
            values = channels(np.asarray(self.pixels)).astype(np.float32)
        values[grow(self.masked, _FRINGE)] = np.nan
        return values


def clear(given: Source, recipe: Recipe) -> Cleared:
    """Set aside what a recipe asks for. The papers' method, which a model error of 0 asks for, looks for nothing."""
    chosen = None if recipe.set_aside is None or is_auto(recipe.set_aside) else given.mask(recipe.set_aside)
    if not recipe.finds_artefacts:
        return Cleared(given, Artefacts.marked(chosen))
    return Cleared(given, find_artefacts(given.pixels, given.masked, chosen))
