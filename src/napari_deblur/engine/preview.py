"""Restore only what is on screen, again and again, as settings change."""

import math
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from ..estimation import BlurEstimate, Observation
from ..imaging.arrays import Array, Floats, Mask, Window, widen, within
from ..imaging.resample import resize_kernel
from ..model.noise import as_noise
from ..model.psf import as_kernel
from .patch import restore_window
from .plan import Plan, complete, make_plan, measure, needs_measuring
from .planes import Tick
from .scene import Scene, survey
from .settings import Settings
from .source import Source
from .tiles import run, tiles

_QUICK_PIXELS = 300_000  # at working size
_QUICK_STEPS = 1
_TILE = 560  # at working size: four to a screen, so that a brush stroke leaves most of them as they are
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
    settings
        With every open choice made.
    """

    pixels: Array
    origin: tuple[int, int]
    step: int
    final: bool
    settings: Settings


@dataclass(frozen=True, eq=False)
class _Tile:
    """Finished pixels, with all that they depend on."""

    recipe: Hashable
    hidden: bytes
    pixels: Array
    canvas: Floats | None


class Preview:
    """The live preview of one image. Making one is free; use it from one thread at a time."""

    def __init__(self, image: Any) -> None:
        self._source = Source(image)
        self._scene: Scene | None = None
        self._scene_choices: Hashable = None
        self._observation: Observation | None = None
        self._estimate: BlurEstimate | None = None
        self._estimated: tuple[Scene | None, Hashable] = None, None
        self._recipe: Hashable = None
        self._first: Window = slice(0, 1), slice(0, 1)  # the tile from which the grid repeats
        self._tiles: dict[tuple[int, ...], _Tile] = {}

    def render(
        self,
        view: Window,
        foreground: Mask | None,
        settings: Settings,
        tick: Tick = lambda: None,
        *,
        zoomed_out: int = 1,
    ) -> Iterator[Frame]:
        """Yield a quick frame that covers `view`, then one that matches `deblur`; nothing if the photo is sharp.

        An exception from `tick`, which is called between steps and perhaps from other threads, abandons the work. Pass
        a new `foreground` array when the mask has changed, and the same one when it has not. `zoomed_out` is the
        number of the photo's pixels to one on the screen.
        """
        # The quick pass makes do with measurements that a new mask or blur has put slightly out of date.
        scene, chosen = self._measured(foreground, settings, stale_will_do=True)
        if chosen.psf is not None:
            yield _quick(replace(scene, hidden=foreground), chosen, view, zoomed_out, tick)
        tick()
        scene, chosen = self._measured(foreground, settings, stale_will_do=False)
        if chosen.psf is not None:
            yield self._final(make_plan(scene, chosen), view, zoomed_out, tick)

    def _measured(self, foreground: Mask | None, settings: Settings, *, stale_will_do: bool) -> tuple[Scene, Settings]:
        choices = settings.tone, settings.levels, settings.prior
        if (
            self._scene is None
            or choices != self._scene_choices
            or not (stale_will_do or foreground is self._scene.hidden)
        ):
            self._scene, self._scene_choices, self._observation = (
                survey(self._source, foreground, *choices),
                choices,
                None,
            )
        scene = self._scene
        if not needs_measuring(settings):
            return scene, complete(scene, settings, None)
        blur = Settings(settings.psf)._fingerprint()
        usable = (
            stale_will_do and self._estimate is not None and (settings.psf is not None or self._estimated[1] == blur)
        )
        if not usable and self._estimated != (scene, blur):
            self._observation = self._observation or scene.observation()
            self._estimate, self._estimated = measure(scene, self._observation, settings), (scene, blur)
        return scene, complete(scene, settings, self._estimate)

    def _final(self, plan: Plan, view: Window, step: int, tick: Tick) -> Frame:
        recipe = plan.settings._fingerprint(), plan.scene.units, plan.scene.ceiling
        if recipe != self._recipe:
            # New settings spoil every tile, so fit the grid to the view. It then stays put while the view pans.
            self._recipe, self._first = recipe, tiles(plan, _aligned(view, plan.cell), _TILE)[0]
        rows, columns = map(partial(_spans, plan.cell), view, self._first, self._source.shape)
        windows = list(product(rows, columns))
        done: list[Array] = [np.empty(0)] * len(windows)

        def work(number: int, tick: Tick) -> None:
            done[number] = self._tile(plan, windows[number], tick).pixels

        run([partial(work, number) for number in range(len(windows))], lambda fraction: tick())
        while sum(tile.pixels.nbytes + np.asarray(tile.canvas).nbytes for tile in self._tiles.values()) > _KEPT_BYTES:
            del self._tiles[next(iter(self._tiles))]
        area = slice(rows[0].start, rows[-1].stop), slice(columns[0].start, columns[-1].stop)
        pixels = np.empty((*(s.stop - s.start for s in area), *done[0].shape[2:]), done[0].dtype)
        for window, part in zip(windows, done, strict=True):
            pixels[within(window, area)] = part
        shown = pixels[within(view, area)][::step, ::step]
        return Frame(np.ascontiguousarray(shown), (view[0].start, view[1].start), step, True, plan.settings)

    def _tile(self, plan: Plan, window: Window, tick: Tick) -> _Tile:
        key, mask = tuple(end for span in window for end in (span.start, span.stop)), plan.scene.hidden
        hidden = b"" if mask is None else np.packbits(mask[widen(window, plan.overlap, mask.shape)]).tobytes()
        tile = self._tiles.get(key)
        if tile is None or (tile.recipe, tile.hidden) != (self._recipe, hidden):
            tile = _Tile(self._recipe, hidden, *restore_window(plan, window, tick, tile.canvas if tile else None))
        self._tiles.pop(key, None)  # so that the least recently used come first
        self._tiles[key] = tile
        return tile


def _aligned(window: Window, cell: int) -> Window:
    rows, columns = (slice(span.start // cell * cell, span.stop) for span in window)
    return rows, columns


def _spans(cell: int, wanted: slice, first: slice, length: int) -> list[slice]:
    """Those repeats of `first` that cover `wanted`."""
    size = math.ceil(max(first.stop - first.start, 128) / cell) * cell
    begin = wanted.start - (wanted.start - first.start) % size
    return [slice(max(start, 0), min(start + size, length)) for start in range(begin, wanted.stop, size)]


def _quick(scene: Scene, settings: Settings, view: Window, step: int, tick: Tick) -> Frame:
    """The view alone, at the screen's resolution, reduced to a fixed cost and with the solvers cut short."""
    assert settings.noise is not None
    kernel = as_kernel(settings.psf, scene.source.shape)
    around = widen(view, max(kernel.shape) + 4 * step, scene.source.shape)
    rows, columns = (
        slice(s.start + (v.start - s.start) % step, s.stop, step) for s, v in zip(around, view, strict=True)
    )
    pixels, kernel = scene.source.read((rows, columns)), resize_kernel(kernel, 1 / step)
    if min(pixels.shape[:2]) > max(*kernel.shape, 8):
        part = replace(
            scene, source=Source(pixels), hidden=None if scene.hidden is None else scene.hidden[rows, columns]
        )
        reduced = replace(settings, psf=kernel, noise=as_noise(settings.noise).reduced(step).times(step))
        plan = make_plan(
            part, reduced, least_factor=math.ceil(math.sqrt(math.prod(pixels.shape[:2]) / _QUICK_PIXELS) - 0.1)
        )
        pixels = restore_window(
            replace(plan, steps=_QUICK_STEPS), (slice(0, len(pixels)), slice(0, pixels.shape[1])), tick
        )[0]
    return Frame(pixels, (rows.start, columns.start), step, False, settings)
