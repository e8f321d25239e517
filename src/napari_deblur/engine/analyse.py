"""Step one: what can be measured in a photo. Each part is measured when it is first asked for, and once."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, TypeAlias

import numpy as np

from ..estimation import ESTIMATORS, BlurEstimate, Observation, estimate_around
from ..estimation.blur_map import BlurMap, closer_map, map_of
from ..estimation.blur_odds import BlurOdds, blur_odds
from ..estimation.cells import blur_of_cells
from ..estimation.observation import Mapper
from ..imaging.arrays import Mask, Window
from ..imaging.threads import return_memory
from ..masks import sharpness
from ..masks.subject import locate_subject
from ..model.psf import PSF, Parametric, as_kernel, identity
from ..model.spectrum import WHITE
from .cleared import Cleared, clear
from .recipe import Recipe, is_auto
from .scene import Scene, survey
from .source import Source, as_source

Estimator: TypeAlias = Callable[[Observation], BlurEstimate]

_OVERRULING = 0.9  # the confidence that a blur needs against a subject; real shakes measure 0.97 up, and slats 0.87


class Part:
    """The measurements of those pixels of a photo that are not `hidden`. Estimates are in the image's units."""

    def __init__(
        self, source: Source, hidden: Mask | None, recipe: Recipe, mapper: Mapper = Observation.mapper
    ) -> None:
        self._source, self._mapper, self._networks = source, mapper, recipe.networks
        self._survey = partial(survey, source, hidden, levels=recipe.levels, prior=recipe.prior)
        self.scene: Scene = self._survey(recipe.tone)
        self._estimates: dict[Hashable, BlurEstimate] = {}

    @cached_property
    def observation(self) -> Observation:
        """What the estimators are given."""
        return replace(self.scene.observation(self._source), mapper=self._mapper, networks=self._networks)

    def scene_under(self, tone: str) -> Scene:
        """The scene as it would be if the recipe had given this tone."""
        return replace(self.scene, curve_levels=None) if tone in ("auto", self.scene.tone) else self._survey(tone)

    def estimate(self, kind: str, psf: PSF | None = None) -> BlurEstimate:
        """A blur of this kind, or the noise and the model error that go with `psf` if that is given."""
        if psf is None:
            return self.measured(ESTIMATORS[kind])
        kernel = as_kernel(psf, self._source.shape)
        return self.measured(partial(estimate_around, psf=psf if isinstance(psf, Parametric) else kernel), psf)

    def measured(self, estimator: Estimator, psf: PSF | None = None) -> BlurEstimate:
        """`measure`, once for each estimator, or for each `psf` if it is about one."""
        if (key := identity(psf) or estimator) not in self._estimates:
            self._estimates[key] = self.measure(estimator)
        return self._estimates[key]

    def measure(self, estimator: Estimator) -> BlurEstimate:
        """What an estimator finds, in the image's units."""
        found = estimator(self.observation)
        if found.tone != self.scene.tone and found.noise.by_tone:  # black and white move with the tone
            tones = self.scene_under(found.tone).units.from_working(np.linspace(0, WHITE, len(found.noise.by_tone)))
            by_tone = found.noise.at_tone(self.scene.units.to_working(tones) / WHITE)
            found = replace(found, noise=replace(found.noise, by_tone=tuple(by_tone)))
        gain = 1 / self.scene.units.gain
        measured, fitted = (power.astype(float) * gain**2 for power in (found.measured, found.fitted))
        return replace(found, noise=found.noise.times(gain), measured=measured, fitted=fitted)

    def free(self) -> None:
        """Drop the copies of the photo, which are as large as a result, and keep what was measured in them."""
        vars(self).pop("observation", None)


class Analysis:
    """One photo under one mask, tone and levels. Use it from one thread at a time."""

    def __init__(self, source: Source, recipe: Recipe) -> None:
        self.given, self._recipe, self.uses_networks = source, recipe, recipe.networks
        self.finds_subject = is_auto(recipe.foreground)
        self.mask = None if self.finds_subject or recipe.foreground is None else source.mask(recipe.foreground)
        self.readings: dict[Hashable, list[Any]] = {}  # as `decide` has ranked them
        self._regions: dict[int, tuple[Window, Mask, Part]] = {}

    def holds_for(self, image: Any, recipe: Recipe) -> bool:
        """Whether all that it read is as it was. A photo or a mask that is changed must be a new array."""
        ours, theirs = ((x.tone, x.levels, x.prior, x.networks, x.finds_artefacts) for x in (self._recipe, recipe))
        pairs = (recipe.foreground, self._recipe.foreground), (recipe.set_aside, self._recipe.set_aside)
        same_masks = all(new is old or (is_auto(new) and is_auto(old)) for new, old in pairs)
        return (image is self.given or image is self.given.image) and ours == theirs and same_masks

    @cached_property
    def source(self) -> Cleared:
        """The `given` photo without what never went through the lens."""
        return clear(self.given, self._recipe)

    @cached_property
    def _first_look(self) -> tuple[BlurOdds, Mask | None]:
        """The odds; and the subject that they show, if one is to be found."""
        pixels = self.source.to_judge()
        odds = blur_odds(pixels, None if self.mask is None else ~self.mask)
        found, is_silhouette = locate_subject(pixels, odds) if self.finds_subject else (None, False)
        return blur_odds(pixels, ~found) if found is not None and is_silhouette else odds, found

    @property
    def odds(self) -> BlurOdds:
        """The odds of each diameter at each place. The user's mask and a silhouette are not looked at."""
        return self._first_look[0]

    @cached_property
    def blur_map(self) -> BlurMap:
        """The likeliest diameter at each place."""
        return map_of(self.odds, self.source.shape)

    @cached_property
    def depths(self) -> BlurMap:
        """`blur_map` with the slight blurs told apart in what a large photo's reduced copy shows as its subject."""
        if self.odds.small.factor == 1 or not self.finds_subject or self.subject is None or self.moved > 0.5:
            return self.blur_map
        return closer_map(self.odds, self.source.to_judge(), self.subject)

    @cached_property
    def moved(self) -> float:
        """The share of the photo that the blur map takes to have moved."""
        return float(np.average(self.odds.movements.chance > 0.5, weights=self.odds.informative + np.finfo(float).eps))

    @cached_property
    def subject(self) -> Mask | None:
        """The user's mask, or what is found to be in focus if that was asked for."""
        if not self.finds_subject:
            return self.mask
        found = self._first_look[1] if self.uses_networks else sharpness(self.source.to_judge())
        assert found is not None
        if (masked := self.source.masked) is not None and (found | masked).all():
            found = np.ones_like(found)
        if found.any() and blur_of_cells(self.everything.observation.grey) == 0:
            return np.ones_like(found)
        # Only the network can tell a shake's double edges from sharp ones.
        if found.any() and not self.uses_networks and self.everything.estimate("auto").confidence > _OVERRULING:
            return np.zeros_like(found)
        return found

    @cached_property
    def background(self) -> Part:
        """All but the `subject`, which must not cover everything."""
        if self.finds_subject and self.subject is not None and not self.subject.any():
            return self.everything
        return self._part(self.subject)

    @property
    def blurred(self) -> Part:
        """The `background`; or if there is none, `everything`."""
        return self.everything if self.subject is not None and self.subject.all() else self.background

    @property
    def unmasked(self) -> Part:
        """All but the user's mask."""
        return self.everything if self.mask is None else self.background

    @cached_property
    def everything(self) -> Part:
        """The whole photo, subject and all."""
        return self._part(None) if self.finds_subject or self.mask is not None else self.background

    def _part(self, hidden: Mask | None) -> Part:
        return Part(self.source, hidden, self._recipe, lambda _: self.blur_map.without(hidden))

    def region(self, label: int, window: Window, inside: Mask) -> Part:
        """The pixels `inside` a window. It is measured again only if they are no longer the same."""
        known, source, recipe = self._regions.get(label), self.source, self._recipe
        if known is None or known[0] != window or not np.array_equal(known[1], inside):
            hidden = ~inside if source.masked is None else ~inside | source.masked[window]
            tone = source.tone if recipe.tone == "auto" else recipe.tone  # a window has not its file's tone
            levels = recipe.levels or (None if tone == "linear" else source.type_levels)
            part = Part(Source(source.pixels[window]), hidden, replace(recipe, tone=tone, levels=levels))
            known = self._regions[label] = window, inside, part
        return known[2]

    def free(self) -> None:
        """`Part.free` for every part that has been measured."""
        for part in vars(self).values():
            if isinstance(part, Part):
                part.free()
        return_memory()


def analyse(image: Any, recipe: Recipe, earlier: Analysis | None = None) -> Analysis:
    """The analysis of a photo for a recipe. That is the `earlier` one if it still holds."""
    if earlier is not None and earlier.holds_for(image, recipe):
        return earlier
    return Analysis(earlier.given if earlier and image is earlier.given.image else as_source(image), recipe)
