"""The two steps on the working planes of one window, at their reduced sizes."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
from scipy import ndimage

from ..estimation.blur import EXACT
from ..estimation.lamps import find_lamps
from ..estimation.observation import NEAR_CEILING
from ..estimation.outliers import find_marks, find_specks
from ..extension import EXTENSIONS, Canvas
from ..imaging.arrays import Array, Floats, Mask, bounds, places, union, widen
from ..imaging.resample import enlarge, reduce
from ..masks.morphology import grow, shrink
from ..masks.repair import peel, repair
from ..model.spectrum import WHITE
from ..model.tone import slope, to_display, to_light
from ..restoration import HANDLE_UNKNOWN_PIXELS, Problem, judge, steps_of
from .last_check import trust, undisputed
from .plan import Method, Plan
from .scene import Scene
from .streaks import haloed, lifted, with_lamps
from .tiles import Tick

State = TypeVar("State")

_BAND, _LEAST_BAND = 6, 4  # how far a mask may fall short of its subject: in the photo's pixels, and in reduced ones
# An untrusted pixel is background within the first of these of SPA's prediction, and subject beyond the second.
_AGREES, _DISAGREES = 10.0, 24.0
_PATH = 2.0  # a kernel's sum of squares times its squared width: a disk has 4/π, and a thin path far more
_SOUND = 0.9  # the share that counts as all: of a change that is kept or refused, or of pixels that contradict it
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


def last(states: Iterator[State], tick: Tick = lambda: None) -> State:
    """Run a solver to its end, calling `tick` after every step."""
    for state in states:  # noqa: B007 - the last one is the result
        tick()
    return state


def _trusted(plan: Plan, method: Method, luminance: Floats) -> Mask:
    """The pixels that are blurred background beyond doubt."""
    known, guard, sigma = np.isfinite(luminance), plan.recipe.guard, method.model.sigma
    if guard is None:
        known = repair(luminance, known, max(_BAND // method.factor, _LEAST_BAND), sigma)
        # Subject and background mix along the outline. Reducing has already dropped the cells that it crosses.
        known = peel(known, 1 if method.factor == 1 else 0)
    else:
        known = peel(known, -(-guard // method.factor))
    if method.drops_specks:
        known &= peel(~find_specks(luminance, sigma, method.model.kernel), 1)
    # Where the background is all slivers, nothing is left to test them against.
    return known if known.any() else np.isfinite(luminance)


def _is_path(method: Method) -> bool:
    return bool(np.vdot(method.model.kernel, method.model.kernel) * method.model.width**2 > _PATH)


def _lamps(scene: Scene, method: Method, planes: list[Floats]) -> Mask | None:
    """In linear data only those that are clipped: white is not known, and points of light may be what is wanted."""
    if scene.ceiling is None or not method.bounds_highlights or _is_path(method):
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
    if not restored or not _is_path(method) or (first := restored[0]).problem is None:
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
    restored = [Restored(canvas, last(steps_of(plan.recipe.restorer)(problem), tick), method.factor, problem, lamps)]
    if (colour := method.colour) is None:
        return restored
    known = canvas.known[canvas.frame]
    for plane in reduced[1:]:
        small = reduce(np.where(known, plane, np.float32(np.nan)), colour.factor)
        if not (usable := np.isfinite(small)).any():
            break
        canvas = last(EXTENSIONS[plan.recipe.extension](small, usable, colour.model, colour.options), tick)
        problem = Problem(canvas.values, canvas.known, colour.model, exact=method.exact)
        restored.append(Restored(canvas, last(steps_of(colour.restorer)(problem), tick), method.cell))
    return restored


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


def change_of(plan: Plan, method: Method, planes: Floats, tick: Tick) -> list[Floats]:
    """What restoring adds to a window's working planes, at full size. Planes that it leaves alone are left out.

    In a mixed field, one more plane comes first: the share of the change that was taken.

    The `planes` are overwritten, because fresh memory of that size costs as much as filling it several times.
    """
    restored, weight = _judged(plan, method, planes, tick)
    if not restored:
        return []
    first, changes = restored[0], []
    doubtful, spared = _beside_the_subject(planes[0], first)
    if first.lamps is not None:
        weight = beside(first.lamps) * (np.float32(1) if weight is None else weight)
    for step, plane in zip(restored, planes, strict=False):
        change = step.values[step.canvas.frame] - step.canvas.values[step.canvas.frame]
        if weight is not None:
            change *= reduce(weight, step.factor // first.factor)
        streaks = _streaks(plane, first, change) if step is first and step.factor > 1 and _is_path(method) else None
        changes.append(enlarge(change, step.factor, plane.shape, plane))
        if streaks is not None:
            changes[-1] -= streaks
        changes[-1][doubtful] *= spared
    if plan.blur_field.mixed:
        taken = first.canvas.known[first.canvas.frame] * (np.float32(1) if weight is None else weight)
        return [enlarge(ndimage.uniform_filter(taken, _LEAST_BAND + 1), first.factor, planes[0].shape), *changes]
    return changes


def _streaks(luminance: Floats, step: Restored, change: Floats) -> Floats:
    """The finest detail of the light that a `change` has moved away. It is too fine for the reduced copy."""
    photo = step.canvas.values[step.canvas.frame]
    gone = 1 - np.square(np.clip(1 + change / np.maximum(photo, 1), 0, 1))
    smooth, gone = (enlarge(x, step.factor, luminance.shape) for x in (photo, gone))
    return np.nan_to_num(luminance - smooth) * gone


def beside(lamps: Mask) -> Floats:
    """A weight that is 0 on the lamps, and soon rises to 1."""
    return 1 - ndimage.uniform_filter(grow(lamps, 1).astype(np.float32), 3)


def _judged(plan: Plan, method: Method, planes: Floats, tick: Tick) -> tuple[list[Restored], Floats | None]:
    """`restore_planes`, and how much of the change to take at each pixel; None if all of it.

    If pixels that contradict the blur have spoilt much of the rest, that is restored again without them.
    """
    sharp: Mask | None = None
    while (restored := restore_planes(plan, method, planes, tick, sharp)) and method.checked:
        first = restored[0]
        assert first.problem is not None
        restoration = first.problem, first.values, first.canvas.frame
        is_true = method.model.model_error < EXACT
        if not method.refined:
            return restored, trust(*restoration)
        if method.brief and is_true and sharp is None and (shares := undisputed(*restoration)) is not None:
            return restored, trust(*restoration, shares)
        shares, contrary = judge.verdict(*restoration, [reduce(plane, method.factor) for plane in planes[1:]])
        frame = first.canvas.frame
        energy = np.square(first.values[frame] - first.canvas.values[frame]) * first.canvas.known[frame]
        kept, whole = np.vdot(energy, shares), energy.sum()
        if sharp is None and is_true and kept <= _SOUND * whole:  # the judge overlooks what is very small
            residual = np.where(first.canvas.known, first.problem.residual(first.values), np.nan)[frame]
            contrary |= find_marks(residual)
        if (
            sharp is not None
            or kept > _SOUND * whole
            or not 0 < contrary.mean() < (1 - _SOUND if method.brief else _SOUND)
        ):
            if kept < (1 - _SOUND) * whole:  # what is left of a restoration that is refused is the judge's own errors
                return [], None
            return restored, trust(*restoration, shares if sharp is None else shares * ~sharp)
        sharp = shrink(grow(contrary, _LEAST_BAND), _LEAST_BAND) | contrary  # slivers between them cannot be restored
    return restored, None


def _beside_the_subject(luminance: Floats, step: Restored) -> tuple[tuple[Array, Array], Array]:
    """The pixels that SPA filled in, and a weight that changes only those that look as it predicted."""
    frame, factor = step.canvas.frame, step.factor
    filled = ~step.canvas.known[frame]
    if not filled.any():
        return places(filled), np.empty(0)
    cells = widen(bounds(filled), 3, filled.shape)
    window = tuple(slice(s.start * factor, s.stop * factor) for s in cells)
    seen = luminance[window]
    predicted = enlarge(step.canvas.values[frame][cells], factor, seen.shape)
    filled = filled[cells].repeat(factor, axis=0).repeat(factor, axis=1)[: seen.shape[0], : seen.shape[1]]
    rows, columns = doubtful = places(filled & ~np.isnan(seen))
    weight = np.interp(abs(seen[doubtful] - predicted[doubtful]), (_AGREES, _DISAGREES), (1, 0))
    return (rows + window[0].start, columns + window[1].start), weight
