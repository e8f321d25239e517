"""A first look at the shots: which belong together, how each lies, and whether they are focused differently."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import ndimage

from ..engine import Recipe
from ..engine.source import Source, channels, unusable
from ..engine.units import Units, cast
from ..imaging.arrays import Array, Floats, Mask, Progress, size_text, union, whole
from ..imaging.resample import reduce
from ..imaging.threads import allow_cancel
from ..imaging.thumbnail import factor_for, filled, luma
from ..imaging.warp import Movement
from ..model.photo import Photo
from ..model.tone import HDR
from .align import exposure, find_movement
from .focus import Blend
from .movers import DEFOCUS, still_share

_SMALLEST_SIDE = 32
_PIXELS = 1.4e6  # of the copies that are registered
_CELLS = 24  # along the shorter side, in each of which the shots' detail is compared
_SHARPER = 2.0  # times the energy, in every direction
_PART = 0.01  # of the cells: so many must be sharper in one shot, and as many in another, to make a focus stack


class Shots:
    """The user's shots, each read when it is asked for and checked against the first."""

    def __init__(self, images: Any, names: Sequence[str] | None, recipe: Recipe) -> None:
        if len(shape := getattr(images, "shape", (0,))) == 2 or shape[2:] in ((1,), (3,), (4,)):
            raise ValueError(f"An array of shape {shape} is one picture; combining takes two or more.")
        self.images, self.recipe, self._named = images, recipe, bool(names)
        self.names = list(names or (f"Shot {number + 1}" for number in range(len(images))))
        if not 0 < len(images) == len(self.names):
            raise ValueError(f"There are {len(images) or 'no'} shots to combine, and {len(names or ())} names.")
        self.shape, self._is_colour = (first := self.source(0)).shape, first.is_colour
        self.factor = factor_for(self.shape, _PIXELS)
        if len(images) == 1:
            raise ValueError(f"{self.names[0]} is one shot alone; combining takes two or more.")
        if min(self.shape) < _SMALLEST_SIDE:
            raise ValueError(f"{self.names[0]} ({size_text(self.shape)} px) is too small to line up.")

    def source(self, number: int) -> Source:
        """One shot, as the user gave it."""
        if isinstance(image := self.images[number], Photo) and image.path and not self._named:
            self.names[number] = f"Shot {number + 1} ({image.path.name})"
        name, first = self.names[number], self.names[0]
        try:
            source = Source(image)
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None
        if number and source.shape != self.shape:
            sizes = f"{name} is {size_text(source.shape)} px, but {first} is {size_text(self.shape)} px"
            raise ValueError(f"{sizes}; the shots must be of one size.")
        if number and source.is_colour != self._is_colour:
            colour, grey = (name, first) if source.is_colour else (first, name)
            raise ValueError(f"{colour} is in colour, but {grey} is grey; the shots must be alike.")
        return source


def _units(source: Source, recipe: Recipe) -> Units:
    """Black and white as they are given, or the type's; or the values' own, if those fill little of it or pass it."""
    tone, (black, white) = source.tone if recipe.tone == "auto" else recipe.tone, source.type_levels
    pixels = channels(source.read(whole(source.shape)))
    values = pixels[np.isfinite(pixels)] if source.dtype.kind == "f" else pixels
    low, high = (float(values.min()), float(values.max())) if values.size else (0, 0)
    fits = 0.25 * (tone == "linear") < (high - low) / (white - black) < 2 or high == low
    return Units(*(recipe.levels or ((black, white) if fits else (low, high))), hdr=tone if tone in HDR else None)


def _working(source: Source, units: Units, pixels: Array | None = None) -> tuple[Floats, Mask]:
    pixels = source.read(whole(source.shape)) if pixels is None else np.asarray(pixels)
    picture = np.empty(channels(pixels).shape, np.float32)
    for window in source.blocks():
        allow_cancel()
        picture[window] = units.to_working(channels(pixels[window]))
    if (unknown := union(unusable(pixels), source.masked)) is None:
        return picture, np.ones(source.shape, bool)
    picture[unknown] = 0
    return filled(picture, ~unknown), ~unknown


@dataclass(frozen=True)
class Placed:
    """How one shot is brought to the first. `detail` is its energy in each of four directions, in each cell."""

    number: int
    units: Units
    movement: Movement
    gain: Floats
    offset: Floats
    detail: Floats

    def read(self, shots: Shots, pixels: Array | None = None, grey: bool = False) -> tuple[Floats, Mask]:
        """The shot or its restored `pixels`, in working units at the first's exposure; and which pixels are known."""
        picture, known = _working(shots.source(self.number), self.units, pixels)
        picture = np.add(np.multiply(picture, self.gain, out=picture), self.offset, out=picture)
        return luma(picture) if grey else picture, known

    def written(self, shots: Shots, picture: Floats) -> Array:
        """A picture in working units, in this shot's type and units, and with its alpha and its unknown pixels."""
        source = shots.source(self.number)
        image = np.array(source.read(whole(source.shape)))
        unknown = union(unusable(image), source.masked)
        for window in source.blocks():
            values = cast(self.units.from_working(picture[window]), source.dtype)
            np.copyto(channels(image[window]), values, where=unknown is None or ~unknown[window][..., None])
        return source.like_input(image)

    @property
    def white(self) -> Floats:
        """Where each channel clips, in working units at the first shot's exposure."""
        return self.units.to_working(np.array([self.units.white])) * self.gain + self.offset

    def share(self, reference: Floats, aligned: Floats, known: Mask) -> Floats:
        """How far each pixel may be used: not where it moved, nor where it is burnt out and the reference brighter."""
        burnt = ((aligned > self.white - 2) & (reference > self.white + 5)).any(axis=2)
        return still_share(reference, aligned, known & ~burnt, DEFOCUS)


def survey(shots: Shots, progress: Progress) -> list[Placed]:
    """The shots of the first one's scene; or of the second one's, if the first is the stranger."""
    placed = list(_of_scene(shots, 0, progress))
    return placed if placed[1:] else max(placed, list(_of_scene(shots, 1, progress)), key=len)


def _of_scene(shots: Shots, first: int, progress: Progress) -> Iterator[Placed]:
    scales: dict[Any, Units] = {}
    movement, factor, blend = Movement(), shots.factor, None
    for number in range(first, len(shots.images)):
        progress(number / len(shots.images))
        source = shots.source(number)
        units = scales[source.dtype] = scales.get(source.dtype) or _units(source, shots.recipe)
        picture, known = _working(source, units)
        picture, known = reduce(picture, factor), reduce(known, factor) > 0.99
        if blend is None:
            reference, blend = picture, Blend(picture)
            gain, offset, share = np.ones(1, np.float32), np.zeros(1, np.float32), known.astype(np.float32)
        # The blend so far has something sharp in common with the next shot of a stack, which the first may not.
        elif found := find_movement(_lighter(blend.picture, source), _lighter(picture, source), factor, movement):
            movement = found
            picture, known = movement.undone(picture, known, factor)
            gain, offset = exposure(blend.picture, picture, known)
            picture = picture * gain + offset
            blend.add(picture, share := still_share(reference, picture, known, DEFOCUS))
        else:
            continue
        yield Placed(number, units, movement, gain, offset, _directed_detail(luma(picture), share))


def _lighter(picture: Floats, source: Source) -> Floats:
    """Half way to light. In curved values a blur swells what is bright; in light itself, highlights outvote all."""
    return luma(picture if source.tone == "linear" else picture * np.sqrt(abs(picture)))


def _directed_detail(grey: Floats, share: Floats) -> Floats:
    """NaN in the cells where the shot has no full share."""
    side, smooth = max(min(grey.shape) // _CELLS, 12), np.pad(ndimage.gaussian_filter(grey, 1), 1, "edge")
    steps = ((0, 1), (1, 0), (1, 1), (1, -1))
    bends = (np.roll(smooth, step, (0, 1)) + np.roll(smooth, np.negative(step), (0, 1)) - 2 * smooth for step in steps)
    energies = np.array([reduce(bend[1:-1, 1:-1] ** 2, side) for bend in bends])
    return np.where(reduce(share, side) > 0.99, energies + 0.1, np.nan)


def sharpest_first(placed: list[Placed]) -> list[Placed]:
    """The shots in order of their detail, each cell of which is compared with the first shot's."""
    leads = [np.ma.masked_invalid(np.log(shot.detail / placed[0].detail)).mean() for shot in placed]
    return [placed[number] for number in np.argsort([-np.ma.filled(lead, -np.inf) for lead in leads], kind="stable")]


def is_focus_stack(placed: list[Placed]) -> bool:
    """Whether the sharpest shot beats another here and loses to it there, in all directions, as shakes do not."""
    best, *others = sharpest_first(placed)
    ratios = (shot.detail / best.detail for shot in others)
    return any(min((x > _SHARPER).all(axis=0).mean(), (x < 1 / _SHARPER).all(axis=0).mean()) > _PART for x in ratios)
