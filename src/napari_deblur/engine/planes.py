"""The two steps on the working planes of one window, at their reduced sizes."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from ..estimation.observation import NEAR_CEILING
from ..estimation.outliers import find_specks
from ..extension import EXTENSIONS, Canvas, Options
from ..imaging.arrays import Floats, Mask
from ..imaging.resample import reduce
from ..masks.repair import peel, repair
from ..model.spectrum import Model
from ..model.tone import slope, to_display, to_light
from ..restoration import HANDLE_UNKNOWN_PIXELS, RESTORERS, Problem
from .plan import Plan
from .units import brightest

State = TypeVar("State")
Tick = Callable[[], object]

_PHOTO_TOLERANCE, _COLOUR_TOLERANCE = 0.03, 0.5  # SPA's, under model error; tighter ones gain under 0.02 dB
_BAND, _LEAST_BAND = 6, 4  # how far a mask may fall short of its subject: in the photo's pixels, and in reduced ones
_MID_GREY = 110.0  # the tone whose noise SPA assumes, when it works in light


@dataclass(frozen=True)
class Restored:
    """One plane's two steps, on a canvas at 1 / `factor` of the photo's size."""

    canvas: Canvas
    values: Floats
    factor: int


def finish(states: Iterator[State], tick: Tick = lambda: None) -> State:
    """Run a solver to its end, calling `tick` after every step."""
    for state in states:  # noqa: B007 - the last one is the result
        tick()
    return state


def trusted(plan: Plan, luminance: Floats) -> Mask:
    """The pixels that are blurred background beyond doubt."""
    known, guard, sigma = np.isfinite(luminance), plan.settings.guard, plan.model.sigma
    if guard is None:
        known = repair(luminance, known, max(_BAND // plan.factor, _LEAST_BAND), sigma)
        # Subject and background mix along the outline. Reducing has already dropped the cells that it crosses.
        known = peel(known, 1 if plan.factor == 1 else 0)
    else:
        known = peel(known, -(-guard // plan.factor))
    if not plan.exact:
        known &= peel(~find_specks(luminance, sigma, plan.model.kernel), 1)
    # Where the background is all slivers, nothing is left to test them against.
    return known if known.any() else np.isfinite(luminance)


def _extend(plan: Plan, plane: Floats, known: Mask, model: Model, tick: Tick, start: Floats | None = None) -> Canvas:
    settings = plan.settings
    options = Options(solver="cg" if plan.steps else settings.solver, iterations=plan.steps, start=start)
    if not plan.exact:
        options = replace(options, tolerance=_PHOTO_TOLERANCE if model is plan.model else _COLOUR_TOLERANCE)
    method = "smooth" if settings.restorer in HANDLE_UNKNOWN_PIXELS and model is plan.model else settings.extension
    return finish(EXTENSIONS[method](plane, known, model, options), tick)


def _extend_in_light(plan: Plan, plane: Floats, known: Mask, tick: Tick, start: Floats | None) -> Canvas:
    """The spectrum's zeros are those of the light, so that is what is extended."""
    gain = 1 / slope(_MID_GREY)
    canvas = _extend(
        plan, gain * to_light(plane), known, plan.model, tick, None if start is None else gain * to_light(start)
    )
    return replace(canvas, values=to_display(canvas.values / gain))


def luminance_problem(
    plan: Plan, planes: list[Floats], known: Mask, tick: Tick, start: Floats | None = None
) -> tuple[Canvas, Problem]:
    """Step one for the luminance, and what it leaves for step two."""
    scene = plan.scene
    if scene.srgb:
        canvas = _extend_in_light(plan, planes[0], known, tick, start)
    else:
        canvas = _extend(plan, planes[0], known, plan.model, tick, start)
    value_range, bounded = scene.units.interval(plan.settings.value_range), None
    if (
        scene.ceiling is not None
        and not plan.exact
        and (clipped := known & (brightest(planes) > scene.ceiling - NEAR_CEILING)).any()
    ):
        bounded = np.zeros_like(canvas.known)
        bounded[canvas.frame] = clipped
    return canvas, Problem(canvas.values, canvas.known, plan.model, value_range, plan.steps, scene.srgb, bounded)


def restore_planes(plan: Plan, planes: list[Floats], tick: Tick, start: Floats | None = None) -> list[Restored]:
    """Both steps for each of a window's planes, already reduced by ``plan.factor``; empty if none of it is known.

    `start` is an earlier luminance canvas of the same window.
    """
    settings, known = plan.settings, trusted(plan, planes[0])
    if not known.any():
        return []
    canvas, problem = luminance_problem(plan, planes, known, tick, start)
    restored = [Restored(canvas, finish(RESTORERS[settings.restorer](problem), tick), plan.factor)]
    for plane in planes[1:]:
        small = reduce(np.where(known, plane, np.float32(np.nan)), plan.colour_factor)
        if not (usable := np.isfinite(small)).any():
            break
        canvas = _extend(plan, small, usable, plan.colour_model, tick)
        restorer = RESTORERS[settings.restorer if plan.exact else "wiener"]
        restored.append(
            Restored(canvas, finish(restorer(Problem(canvas.values, canvas.known, plan.colour_model)), tick), plan.cell)
        )
    return restored
