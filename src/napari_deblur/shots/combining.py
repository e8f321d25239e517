"""The order of the steps."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..engine import Recipe, Result, process
from ..estimation.blur import likeness_to_print
from ..estimation.paired import power_between, steepened
from ..imaging.arrays import Floats, Progress
from ..imaging.progress import Bar
from ..imaging.resample import reduce
from ..imaging.threads import cancellable
from ..imaging.thumbnail import luma
from ..model.photo import Photo
from ..model.psf import Disk
from ..model.spectrum import WHITE
from .align import refined
from .burst import Accumulation, Evidence
from .focus import Blend
from .survey import Placed, Shots, is_focus_stack, sharpest_first, survey

_GUESSES = 4  # so many shots of a burst get one click each
_MOST_ROUNDS, _SETTLED = 5, 6.0  # of finding kernels and restoring; and the change in working units that ends them
_TAKEN = 0.8  # of the change from the first guess, whose errors are other ones
_DOUBT = 1.5  # times one shot's model error; with less, real bursts come out over-sharpened, but not print


def combined(images: Any, names: Any, progress: Progress | None, keywords: dict[str, Any]) -> tuple[Result, int, str]:
    """`combine`'s result, the number of the shot on whose grid it lies, and a sentence on what was done."""
    recipe, bar = Recipe(**keywords, foreground="auto"), Bar(progress)
    psf: Any = None
    with cancellable(bar.tick):
        shots = Shots(images, names, recipe)
        first, count = (placed := survey(shots, bar.step(0.15)))[0], len(placed)
        if is_focus_stack(placed):
            image, tone = first.written(shots, _blended(shots, placed, bar.step(1))), recipe.tone
            sentence = f"Took each place from the sharpest of {count} shots."
        elif count > 1 and (restored := _restored_together(shots, placed, bar)):
            image, psf, tone = first.written(shots, restored[0]), *restored[1:]
            sentence = f"Restored {count} shots together."
        else:  # they are sharp, or are all soft in the same places
            image, given = first.written(shots, _blended(shots, placed, bar.step(0.5))), images[first.number]
            last = process(replace(given, pixels=image) if isinstance(given, Photo) else image, recipe, bar.step(1))
            image, psf, tone = last.image, last.psf, last.tone
            sentence = f"Merged {count} shots" if count > 1 else "Kept one shot alone"
            sentence += ", and found no blur to remove." if psf is None else ", and removed the blur that was left."
    strangers = (name for number, name in enumerate(shots.names) if all(shot.number != number for shot in placed))
    remarks = tuple(f"{name} was left out: it shows another scene, or cannot be lined up." for name in strangers)
    used: dict[str, Any] = keywords | {"psf": psf, "tone": shots.source(first.number).tone if tone == "auto" else tone}
    used |= {name: np.zeros(shots.shape, bool) for name in ("foreground", "set_aside")}
    bar.step(1)(1)
    outcome: Any = "unchanged" if psf is None and count == 1 else "deblurred"
    return Result(**used, image=image, outcome=outcome, remarks=remarks), first.number, sentence


def _blended(shots: Shots, placed: list[Placed], progress: Progress) -> Floats:
    blend = Blend(first := placed[0].read(shots)[0])
    for done, shot in enumerate(placed[1:]):
        progress(done / len(placed))
        picture, known = shot.movement.undone(*shot.read(shots))
        blend.add(picture, shot.share(first, picture, known))
    return blend.picture


def _restored_together(shots: Shots, placed: list[Placed], bar: Bar) -> tuple[Floats, Floats, str] | None:
    """The scene in working units, the kernel and the tone. None if no shot has one blur throughout."""
    if not (found := _first_guess(shots, placed, bar)):
        return None
    guess, recipe = found  # its colour stays, which the engine would only soften again
    aligned = (shot.movement.undone(*shot.read(shots, grey=True)) for shot in placed[-3:])
    power = power_between(luma(guess), aligned, recipe.tone) if shots.recipe.tone == "auto" else 1
    scene, white = steepened(luma(guess), power), steepened(placed[0].white.max(), power)
    for done in range(_MOST_ROUNDS):
        evidence, progress = Evidence(before := scene, recipe.tone), bar.step(0.45)
        for n, shot in enumerate(placed):
            progress(n / len(placed))
            grey, known = shot.read(shots, grey=True)
            placed[n] = replace(shot, movement=evidence.add(steepened(grey, power), known, shot.movement))
        (scene, kernel), drift = evidence.as_one_photo(), evidence.drift()
        del evidence, grey  # the engine needs the memory
        scene = scene if recipe.tone == "linear" else scene.clip(0, white, out=scene)
        scene = process(scene, replace(recipe, psf=kernel), bar.step(0.1)).image
        if done and np.std(scene - before) < _SETTLED:
            break
    guess += _TAKEN * (steepened(scene, 1 / power) - luma(guess))[..., None]
    return drift.undone(guess)[0], kernel, placed[0].units.hdr or recipe.tone


def _first_guess(shots: Shots, placed: list[Placed], bar: Bar) -> tuple[Floats, Recipe] | None:
    """The first shot and the sharpest others, merged after one click each; and the recipe for all of them together."""
    measured, merged, ranked = [], None, sharpest_first(placed)
    for shot in [placed[0], *(x for x in ranked if x is not placed[0])][:_GUESSES]:
        result: Any = process(shots.source(shot.number).image, shots.recipe, bar.step(0.06))
        defocused = isinstance(result.psf, Disk)
        if shot is ranked[0] and (result.psf is None or (defocused and result.foreground.any())):
            return None  # it was not shaken, so the others have nothing to add
        if result.psf is not None and (not defocused or result.blur_field.is_uniform):
            noise = float(result.noise) * float(shot.gain.mean()) * shot.units.gain
            measured.append((noise, result.model_error, "srgb" if shot.units.hdr else result.tone))
        picture, known = shot.read(shots, result.image)
        del result
        if merged is None:
            merged = Accumulation(picture)
            continue
        ours, theirs = (reduce(luma(x), shots.factor) for x in (merged.picture, picture))
        # Twice, as a restoration may lie a few pixels off its shot.
        movement = refined(ours, theirs, shots.factor, refined(ours, theirs, shots.factor, shot.movement))
        picture, known = movement.undone(picture, known)
        merged.add(picture, shot.share(merged.picture, picture, known))
        del picture
    if merged is None or not measured:
        return None
    noises, errors, tones = zip(*measured, strict=True)
    if (error := shots.recipe.model_error) is None:
        error = min(errors) * (_DOUBT - likeness_to_print(reduce(luma(merged.picture), shots.factor)))
    found: dict[str, Any] = {"noise": min(noises), "model_error": error, "tone": max(tones, key=tones.count)}
    return merged.picture, replace(shots.recipe, **found, levels=(0, WHITE), foreground=None, set_aside=None)
