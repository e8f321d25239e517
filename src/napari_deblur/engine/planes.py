"""The two steps on the working planes of one window, at their reduced sizes."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from ..estimation.lamps import find_lamps
from ..estimation.observation import NEAR_CEILING
from ..estimation.outliers import find_specks
from ..extension import EXTENSIONS, Canvas
from ..extension.canvas import padding
from ..extension.membrane import fill_quickly
from ..imaging.arrays import Floats, Mask, union
from ..imaging.resample import enlarge, reduce
from ..masks.repair import peel, repair
from ..model.spectrum import WHITE
from ..model.tone import slope, to_display, to_light
from ..restoration import HANDLE_UNKNOWN_PIXELS, Problem, joint, steps_of
from ..restoration.colours import colour_slopes
from .plan import Method, Plan
from .recipe import Recipe
from .scene import Scene
from .streaks import haloed, lifted, with_lamps
from .tiles import Tick

State = TypeVar("State")

_BAND, LEAST_BAND = 6, 4  # how far a mask may fall short of its subject: in the photo's pixels, and in reduced ones
_GUIDED = 0.7  # the share of the colour's slopes that is believed, since they are measured in noise
_MID_GREY = 110.0  # the tone whose noise SPA assumes, when it works in light


@dataclass(frozen=True)
class Restored:
    """One plane's two steps, on a canvas at 1 / `factor` of the photo's size.

    The luminance also has its `problem`, and the `lamps` that were unknown to it and are to stay as they are.
    """

    canvas: Canvas
    values: Floats
    factor: int
    problem: Problem | None = None
    lamps: Mask | None = None

    @property
    def change(self) -> Floats:
        """What step two added to the photo's own pixels."""
        return self.values[self.canvas.frame] - self.canvas.values[self.canvas.frame]


def last(states: Iterator[State], tick: Tick = lambda: None) -> State:
    """Run a solver to its end, calling `tick` after every step."""
    for state in states:  # noqa: B007 - the last one is the result
        tick()
    return state


def _trusted(plan: Plan, method: Method, luminance: Floats) -> Mask:
    """The pixels that are blurred background beyond doubt."""
    known, guard, sigma = np.isfinite(luminance), plan.recipe.guard, method.model.sigma
    if guard is None:
        known = repair(luminance, known, max(_BAND // method.factor, LEAST_BAND), sigma)
        # Subject and background mix along the outline. Reducing has already dropped the cells that it crosses.
        known = peel(known, 1 if method.factor == 1 else 0)
    else:
        known = peel(known, -(-guard // method.factor))
    if method.drops_specks:
        known &= peel(~find_specks(luminance, sigma, method.model.kernel), 1)
    # Where the background is all slivers, nothing is left to test them against.
    return known if known.any() else np.isfinite(luminance)


def _lamps(scene: Scene, method: Method, planes: list[Floats]) -> Mask | None:
    """In linear data only those that are clipped: white is not known, and points of light may be what is wanted."""
    if scene.ceiling is None or not method.bounds_highlights or method.is_path:
        return None
    brightest, linear = scene.units.brightest(planes), scene.tone == "linear"
    light = brightest / scene.ceiling if linear else to_light(brightest, scene.tone)
    np.copyto(light, np.nan, where=np.isnan(brightest))
    bright = brightest > scene.ceiling - NEAR_CEILING if linear else None
    lamps = find_lamps(light, method.model.width, bright)
    return lamps if lamps is not None and not np.isnan(planes[0][~lamps]).all() else None


def luminance_problem(plan: Plan, method: Method, planes: list[Floats], tick: Tick) -> tuple[Canvas, Problem]:
    """Step one for the luminance, and what it leaves for step two."""
    scene, known = plan.scene, _trusted(plan, method, planes[0])
    extension = "smooth" if plan.recipe.restorer in HANDLE_UNKNOWN_PIXELS else plan.recipe.extension

    def extended(plane: Floats) -> Canvas:
        return last(EXTENSIONS[extension](plane, known, method.model, method.options), tick)

    if scene.tone != "linear":  # the spectrum's zeros are those of the light, so that is what is extended
        gain = 1 / slope(_MID_GREY, scene.tone)
        canvas = extended(gain * to_light(planes[0], scene.tone))
        canvas = replace(canvas, values=to_display(canvas.values / gain, scene.tone))
    else:
        canvas = extended(planes[0])
    bounded = None
    if (
        scene.ceiling is not None
        and method.bounds_highlights
        and (clipped := known & (scene.units.brightest(planes) > scene.ceiling - NEAR_CEILING)).any()
    ):
        bounded = np.zeros_like(canvas.known)
        bounded[canvas.frame] = clipped
    limits, steps = scene.units.interval(plan.recipe.value_range), method.options.iterations
    manner = method.exact, method.refined, method.brief
    return canvas, Problem(canvas.values, canvas.known, method.model, limits, steps, scene.tone, bounded, *manner)


def restore_planes(plan: Plan, method: Method, planes: Floats, tick: Tick, sharp: Mask | None = None) -> list[Restored]:
    """Both steps for each of a window's working planes; empty if none of it is known.

    The `sharp` pixels, at working size, are unknown too.
    """
    restored = _restored(plan, method, planes, tick, sharp)
    if not restored or not method.is_path or (first := restored[0]).problem is None:
        return restored
    values, frame = [x.values for x in restored], first.canvas.frame
    if (streaks := haloed(first.problem, first.values, frame)) is not None:
        clean = _restored(plan, method, planes, tick, union(sharp, streaks))
        if len(clean) == len(restored):
            values = [x.values for x in clean]
            values[0][frame] = with_lamps(values[0][frame], first.values[frame], streaks)
    values[0] = lifted(first.problem, values[0])
    return [replace(x, values=plane) for x, plane in zip(restored, values, strict=True)]


def _restored(plan: Plan, method: Method, planes: Floats, tick: Tick, sharp: Mask | None) -> list[Restored]:
    reduced = [reduce(plane, method.factor) for plane in (planes if method.colour else planes[:1])]
    if sharp is not None:
        reduced[0] = np.where(sharp, np.float32(np.nan), reduced[0])
    if np.isnan(reduced[0]).all():
        return []
    if (lamps := _lamps(plan.scene, method, reduced)) is not None:
        reduced[0] = np.where(lamps, np.float32(np.nan), reduced[0])
    canvas, problem = luminance_problem(plan, method, reduced, tick)
    if method.by_channel and len(reduced) > 1:
        return _by_channel(plan, method, canvas, problem, reduced[1:], tick)
    first = Restored(canvas, last(steps_of(plan.recipe.restorer)(problem), tick), method.factor, problem, lamps)
    return [first, *_colours(plan, method, first, reduced, tick)]


def _colours(plan: Plan, method: Method, luminance: Restored, planes: list[Floats], tick: Tick) -> list[Restored]:
    """The colour differences, restored gently. What the luminance gains beyond that, they gain in proportion."""
    known, colour = luminance.canvas.known[luminance.canvas.frame], method.colour
    if colour is None or len(planes) == 1 or not (usable := reduce(~known, colour.factor) == 0).any():
        return []

    def gently(plane: Floats) -> Restored:
        extension = EXTENSIONS[plan.recipe.extension]
        canvas = last(extension(reduce(plane, colour.factor), usable, colour.model, colour.options), tick)
        problem = Problem(canvas.values, canvas.known, colour.model, exact=method.exact)
        return Restored(canvas, last(steps_of(colour.restorer)(problem), tick), method.cell)

    colours = [gently(plane) for plane in planes[1:]]
    if plan.recipe.restorer == Recipe.restorer and not (method.exact or method.joint):  # Wiener must stay linear
        frame = (grey := gently(planes[0])).canvas.frame
        beyond = reduce(luminance.change, colour.factor) - grey.change
        for step, rate in zip(colours, colour_slopes([x.canvas.values[frame] for x in (grey, *colours)]), strict=True):
            step.values[frame] += _GUIDED * rate * beyond
    return colours


def on_one_canvas(restored: list[Restored], planes: list[Floats]) -> tuple[Floats, Floats]:
    """The reduced `planes` and their restorations, as three of each on the luminance's canvas."""
    first, *colours = restored
    canvas, photo = first.canvas, np.zeros((3, *first.values.shape), np.float32)
    photo[0] = canvas.values
    changes = np.zeros_like(photo)
    changes[0] = first.values - canvas.values
    for number, (step, plane) in enumerate(zip(colours, planes[1:], strict=False), 1):
        photo[number] = fill_quickly(np.pad(np.nan_to_num(plane), padding(canvas)), canvas.known)
        changes[number] = np.pad(
            enlarge(step.change, step.factor // first.factor, plane.shape), padding(canvas), "edge"
        )
    return photo, photo + changes


def refined_jointly(plan: Plan, method: Method, restored: list[Restored], planes: Floats, tick: Tick) -> list[Restored]:
    """The last step, if the method has it, on what `restore_planes` made of the `planes`."""
    if not method.joint or (first := restored[0]).problem is None:
        return restored
    photo, estimate = on_one_canvas(restored, [reduce(plane, method.factor) for plane in planes])
    estimate = last(joint.refine(first.problem, photo, estimate, plan.scene.units.basis), tick)
    estimate[0] = first.problem.in_range(estimate[0])
    pairs = zip(photo, estimate[: len(restored)], strict=False)
    return [replace(first, canvas=replace(first.canvas, values=before), values=after) for before, after in pairs]


def _by_channel(
    plan: Plan, method: Method, luminance: Canvas, problem: Problem, colours: list[Floats], tick: Tick
) -> list[Restored]:
    """Extend the colour as the luminance was, and restore red, green and blue."""
    known, extension = luminance.known[luminance.frame], EXTENSIONS[plan.recipe.extension]
    canvases = [luminance, *(last(extension(plane, known, method.model, method.options), tick) for plane in colours)]
    units, restorer = replace(plan.scene.units, black=0, white=WHITE, hdr=None), steps_of(plan.recipe.restorer)
    picture = units.to_channels([canvas.values for canvas in canvases])
    for channel in np.moveaxis(picture, 2, 0):
        channel[...] = last(restorer(replace(problem, canvas=channel)), tick)
    planes = units.planes(picture, None)
    first, *others = (Restored(canvas, plane, method.factor) for canvas, plane in zip(canvases, planes, strict=True))
    return [replace(first, problem=problem), *others]
