"""Restore only what is on screen, again and again, as the recipe changes."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..imaging.arrays import Array, Window, overlap, whole, widen
from ..model.psf import identity
from ..restoration import Restorer, name_of
from .analyse import Analysis, analyse
from .decide import decide, draft
from .finish import finish
from .plan import Plan
from .recipe import Recipe, filled
from .render import render
from .source import Source
from .tiles import Tick

_KEPT_BYTES = 300e6


@dataclass(frozen=True, eq=False)
class Frame:
    """One pass over the view.

    Attributes
    ----------
    pixels
        In the image's type and units; each stands for `step` x `step` of the photo's.
    origin
        The photo's row and column at which the first of them starts.
    final
        False for the quick pass.
    """

    pixels: Array
    origin: tuple[int, int]
    step: int
    final: bool
    plan: Plan


class Preview:
    """The live preview of one image. Making one is free; use it from one thread at a time.

    Attributes
    ----------
    analysis
        The latest, which a full run may take over.
    """

    def __init__(self, image: Any, analysis: Analysis | None = None) -> None:
        self._image, self.analysis = image, analysis
        self._decided: tuple[Recipe, Plan] | None = None
        self._tiles: dict[Hashable, Array] = {}
        self._function: Restorer | None = None

    def render(
        self, view: Window, recipe: Recipe, tick: Tick = lambda: None, *, zoomed_out: int = 1
    ) -> Iterator[Frame]:
        """Yield a quick frame that covers `view`, unless its tiles are ready, then the result's own pixels.

        An exception from `tick`, which is called between steps and perhaps from other threads, abandons the work. Put a
        new array in the recipe when a mask has changed, and the same one when it has not. `zoomed_out` is the number of
        the photo's pixels to one on the screen.
        """
        analysis = self.analysis = analyse(self._image, recipe, self.analysis)
        source, earlier = analysis.source, self._decided
        if (function := recipe.restorer if callable(recipe.restorer) else None) is not self._function:
            self._function, self._tiles = function, {}  # a tile's key holds only the name, which two may share
        if earlier and earlier[0] is recipe:
            plan = earlier[1]
        elif earlier and recipe.psf is not None and recipe.regions is None:
            # The quick pass makes do with a noise, a model error and a tone that were measured for another blur.
            measured = earlier[1].recipe
            tone = measured.tone if recipe.tone == "auto" else recipe.tone
            plan = decide(replace(filled(recipe, measured), tone=tone), analysis, tick)
        else:
            plan = decide(recipe, analysis, tick)
            self._decided = recipe, plan
        if not all(key in self._tiles for _, key in _keys(plan, view)):
            yield _quick(source, plan, view, zoomed_out, tick)
        if self._decided is None or self._decided[0] is not recipe:
            plan = decide(recipe, analysis, tick)
            self._decided = recipe, plan
        keys = dict(_keys(plan, view))
        done = {number: self._tiles.pop(key) for number, key in keys.items() if key in self._tiles}
        try:
            pixels = render(source, plan, view, lambda fraction: tick(), done)
        finally:  # the least recently used come first
            self._tiles |= {keys[number]: tile for number, tile in done.items()}
        while sum(tile.nbytes for tile in self._tiles.values()) > _KEPT_BYTES:
            del self._tiles[next(iter(self._tiles))]
        pixels = finish(source.given, pixels, plan.blur_field, recipe.strength, recipe.max_blur, view)
        shown = np.ascontiguousarray(pixels[::zoomed_out, ::zoomed_out])
        yield Frame(shown, (view[0].start, view[1].start), zoomed_out, True, plan)

    def finished(self, plan: Plan) -> dict[int, Array]:
        """Those of a plan's tiles that have been made, by their number."""
        keys = dict(_keys(plan, whole(plan.blur_field.shape))) if self._tiles else {}
        return {number: self._tiles[key] for number, key in keys.items() if key in self._tiles}


def _keys(plan: Plan, view: Window) -> Iterator[tuple[int, Hashable]]:
    """The number of each tile in view, and all that its pixels depend on."""
    from dask.base import tokenize  # slow to import

    field, scene, recipe = plan.blur_field, plan.scene, plan.recipe
    choices = replace(recipe, psf=None, blur_field="auto", strength=1.0, max_blur=None, set_aside=None).keywords()
    choices["restorer"] = name_of(recipe.restorer)
    blurs = [(identity(blur.psf), blur.noise, blur.model_error, blur.label, blur.weight) for blur in field.blurs]
    depths = field.depths, field.mixed, field.trust, field.reduction
    shared = tokenize(choices, blurs, replace(scene, hidden=None), depths, plan.artefacts.describe())

    def key(tile: Window) -> Hashable:
        outer = widen(tile, plan.reach, field.shape)
        masks = plan.kept, scene.hidden, field.labels, plan.artefacts.mask
        maps = (np.ascontiguousarray(x[outer]) for x in masks if x is not None)
        return tokenize(shared, tile, *maps)

    return ((number, key(tile)) for number, tile in enumerate(plan.tiles) if overlap(tile, view))


def _quick(source: Source, plan: Plan, view: Window, step: int, tick: Tick) -> Frame:
    """The view alone, at the screen's resolution."""
    around = widen(view, plan.reach // 2 + 4 * step, source.shape)
    rows, columns = (
        slice(s.start + (v.start - s.start) % step, s.stop, step) for s, v in zip(around, view, strict=True)
    )
    pixels, recipe = source.read((rows, columns)), plan.recipe
    if min(pixels.shape[:2]) > 8:
        small, rough = Source(pixels), draft(plan, (rows, columns))
        strength = recipe.strength[rows, columns] if isinstance(recipe.strength, np.ndarray) else recipe.strength
        restored = render(small, rough, progress=lambda fraction: tick())
        pixels = finish(small, restored, rough.blur_field, strength, recipe.max_blur and recipe.max_blur / step)
    return Frame(pixels, (rows.start, columns.start), step, False, plan)
