"""The Restore step's tasks. Layers change only once all the work is done, so a cancelled run leaves nothing."""

import math
import tempfile
from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from napari.layers import Image

from ...engine import Recipe, Result, process
from ...imaging.arrays import Array, Progress, Shape
from .. import words
from ..layers import marks, owned
from ..layers.planes import Plane, full_data
from ..session import BLUR_REGIONS, DEBLURRED, KEEP_SHARP, RECTANGLE, SCRIBBLES, Session, Step, Task
from . import masking
from .measuring import BLUR_MAP

_CANVAS, _BACKGROUND = "Extended canvas", "Restored background"
_MOST_BYTES_IN_MEMORY = 2 << 30  # a restored stack larger than this is kept in a temporary file


def _role(session: Session, plane: Plane) -> Hashable:
    """Each plane of a stack keeps its own result, and the whole stack has another."""
    return DEBLURRED, () if session.state.all_planes else plane.index


def result_layer(session: Session) -> Image | None:
    """The deblurred version of what is being worked on, if there is one."""
    return None if session.state.photo is None else session.own(_role(session, session.plane))


def recipe_reader(session: Session, plane: Plane) -> Callable[[], Recipe]:
    """Everything that the controls and the layers say about one plane's run, gathered for another thread."""
    state = session.state
    recipe, read_mask, by_region = state.recipe(), session.mask_reader(plane), state.by_region
    find, read_regions = session.needs_finding(plane), None
    if by_region and not state.regions_found and (layer := session.named(BLUR_REGIONS)) is not None:
        read_regions = marks.reader(layer, plane)

    def read() -> Recipe:
        regions = None if read_regions is None else read_regions().copy()
        if regions is not None and regions.any():  # they already say what to leave alone
            return replace(recipe, foreground=None if find else read_mask(), regions=regions)
        masked = replace(recipe, foreground="auto" if find else read_mask())
        return replace(masked, psf=None, psfs={}, regions="auto") if by_region else masked

    return read


def _job(session: Session, plane: Plane) -> Callable[[Progress], Result]:
    image, read = plane.image(), recipe_reader(session, plane)
    return lambda progress: process(image, read(), progress)


def deblur(session: Session) -> Task:
    """Restore the photo, the current plane or the whole stack."""
    state, plane = session.state, session.plane
    restored = yield from (_deblur_stack if plane.index and state.all_planes else _deblur_plane)(session, plane)
    if restored:
        state.preview, state.before = False, False
        session.put_tool_down()
        session.viewer.layers.selection.active = result_layer(session)
        for role in (KEEP_SHARP, SCRIBBLES, BLUR_REGIONS, RECTANGLE, BLUR_MAP, _CANVAS, _BACKGROUND):  # they cover it
            if (layer := session.named(role)) is not None:
                layer.visible = False
    return restored


def _deblur_plane(session: Session, plane: Plane) -> Task:
    state = session.state
    role, find, measures = _role(session, plane), session.needs_finding(plane), state.recipe().psf is None
    result = yield Step("Deblurring", _job(session, plane))
    found = find and not result.foreground.all()
    if state.by_region and result.regions is not None:
        yield from _show_regions(session, plane, result)
    elif found:
        yield from masking.write(session, plane, KEEP_SHARP, "Deblurring", lambda: result.foreground)
    if result.estimate is not None and not state.by_region and (measures or state.automatic.noise is None):
        state.adopt(result.estimate, pinned=False)
    if result.outcome == "unchanged":
        sharp = result.foreground.all() and not state.by_region
        state.say(masking.ALL_SHARP if sharp else "No blur could be measured, so the photo was left as it is.")
        return False
    name = f"{plane.layer.name} deblurred" + (f" (plane {', '.join(map(str, plane.index))})" if plane.index else "")
    owned.show_picture(session.viewer, plane, role, name, result.image)
    session.result = plane, result
    if state.by_region:
        count = len(result.psfs)
        state.say(f"Deblurred {count} region{'s' * (count != 1)}." + words.regions_left_alone(state.region_estimates))
    else:
        kept = "all but the subject" if result.foreground.any() else "the whole photo"
        state.say(f"Deblurred {kept}. Compare with Before, or move a slider to refine it.")
    return True


def _show_regions(session: Session, plane: Plane, result: Result) -> Task:
    state, regions, layer = session.state, np.asarray(result.regions), session.named(BLUR_REGIONS)
    labels = yield Step("Deblurring", lambda _: np.unique(regions[regions > 0]).tolist())
    if layer is None or state.regions_found or not np.any(layer.data[plane.index]):
        yield from masking.write(session, plane, BLUR_REGIONS, "Deblurring", lambda: regions)
        state.regions_found, state.region_psfs = True, {}
    state.region_estimates = {label: result.psfs.get(label) for label in labels}


def _empty_stack(shape: Shape, dtype: Any) -> Array:
    """Room for a restored stack, which may be larger than memory."""
    if math.prod(shape) * np.dtype(dtype).itemsize <= _MOST_BYTES_IN_MEMORY:
        return np.empty(shape, dtype)
    with tempfile.TemporaryFile() as file:  # the mapping outlives the handle
        return np.memmap(file, dtype, "w+", shape=shape)


def _deblur_stack(session: Session, plane: Plane) -> Task:
    planes, data, role = plane.siblings(), full_data(plane.layer), _role(session, plane)
    jobs = [_job(session, each) for each in planes]

    def work(progress: Progress) -> tuple[Array, int]:
        stack, restored = _empty_stack(tuple(data.shape), data.dtype), 0
        for number, (each, job) in enumerate(zip(planes, jobs, strict=True)):
            try:
                result = job(partial(lambda before, done: progress((before + done) / len(jobs)), number))
            except ValueError as error:
                raise ValueError(f"Plane {', '.join(map(str, each.index))}: {error}") from error
            stack[each.index] = result.image
            restored += result.outcome != "unchanged"
        return stack, restored

    stack, restored = yield Step(f"Deblurring {len(planes)} planes", work)
    if restored:
        owned.show_stack(session.viewer, plane.layer, role, f"{plane.layer.name} deblurred", stack)
    rest = "" if restored == len(planes) else " The others look sharp or featureless, and are unchanged."
    session.state.say(f"Deblurred {restored} of {len(planes)} planes.{rest}")
    return bool(restored)


def show_stages(session: Session) -> Task:
    """Add the extended canvas and the restored background, of the last run if that was of this plane."""
    plane = session.plane
    result: Any = session.result[1] if session.result and session.result[0] == plane else None
    if result is None or session.state.preview:
        result = yield Step("Deblurring", _job(session, plane))
    stages = yield Step("Extending the whole photo", result.stages)
    origin = (-stages.origin[0], -stages.origin[1])
    for name, picture in ((_BACKGROUND, stages.background), (_CANVAS, stages.canvas)):
        owned.show_picture(session.viewer, plane, name, name, picture, origin=origin)
    session.state.say("Hide the extended canvas to see the restored background under it.")
