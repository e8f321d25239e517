"""The Blur step's tasks."""

from typing import Any

import numpy as np
from napari.layers import Shapes

from ...api import estimate_blur
from ...engine import Recipe
from ...estimation import BlurEstimate
from ...estimation.blur_map import blur_map
from ...imaging.arrays import Mask, Progress
from ...model.psf import PSF
from .. import words
from ..layers import marks, owned
from ..layers.planes import transforms
from ..session import BLUR_REGIONS, RECTANGLE, Session, Step, Task
from ..state import KERNEL
from . import masking

BLUR_MAP = "Blur map"

_EDGES_ACROSS = 250  # the rectangle's line is this share of the photo: about three pixels on screen


def draw_rectangle(session: Session) -> None:
    """Hand over the rectangle tool, on an empty layer."""
    plane = session.plane
    owned.remove(session.viewer, plane.layer, RECTANGLE)
    look = {"face_color": "transparent", "edge_color": "#ffb300", "edge_width": max(plane.shape) / _EDGES_ACROSS}
    layer = Shapes(ndim=plane.layer.ndim, name=RECTANGLE, opacity=1, **look, **transforms(plane.layer))
    owned.add(session.viewer, plane.layer, RECTANGLE, layer)
    session.viewer.layers.selection.active = layer
    layer.mode = "add_rectangle"
    session.state.say("Drag a rectangle over blurred detail, such as text or leaves.")


def _rectangle(session: Session) -> Shapes | None:
    """The panel's rectangle, or else the topmost layer of rectangles that the user drew, unless it is the mask."""
    drawn = (
        x for x in reversed(session.masks()) if isinstance(x, Shapes) and x.visible and x is not session.state.mask
    )
    candidates = [session.own(RECTANGLE), *(x for x in drawn if set(x.shape_type) == {"rectangle"})]
    return next((layer for layer in candidates if layer is not None and layer.nshapes), None)


def _measure(recipe: Recipe, image: Any, known: Mask | None) -> BlurEstimate:
    return estimate_blur(
        image, known, kind=recipe.kind, tone=recipe.tone, levels=recipe.levels, networks=recipe.networks
    )


def estimate(session: Session) -> Task:
    """Measure the blur in the rectangle if there is one, else in all of the background."""
    state, plane, rectangle = session.state, session.plane, _rectangle(session)
    if state.by_region:
        yield from _estimate_regions(session)
        return
    if rectangle is None and session.needs_finding(plane) and not (yield from masking.find(session)):
        return
    image, recipe, read_mask = plane.image(), state.recipe(), session.mask_reader(plane)
    read_rectangle = None if rectangle is None else marks.reader(rectangle, plane)

    def work(_: object) -> BlurEstimate:
        known: Mask | None = None if (mask := read_mask()) is None else ~mask
        if known is not None and not known.any():
            raise ValueError("The mask covers the whole photo, so there is no background to measure.")
        if read_rectangle is not None:
            inside = read_rectangle() != 0
            known = inside if known is None else known & inside
            if not known.any():
                raise ValueError("The rectangle holds none of this picture's background; draw it on something blurred.")
        return _measure(recipe, image, known)

    found = yield Step("Measuring the blur", work)
    state.adopt(found, pinned=True)
    if found.psf is not None:
        state.change(psf=None)
        state.kind = "auto" if state.kind == KERNEL else state.kind
    state.say("Measured all of the background." if rectangle is None else "Measured inside the rectangle.")


def _estimate_regions(session: Session) -> Task:
    state, plane, layer = session.state, session.plane, session.named(BLUR_REGIONS)
    if layer is None:
        raise ValueError("There are no regions yet: add one, or press Deblur to have them found.")
    image, recipe = plane.image(), state.recipe()
    read, read_mask = marks.reader(layer, plane), session.mask_reader(plane)

    def work(progress: Progress) -> dict[int, PSF | None]:
        regions = read() if (mask := read_mask()) is None else read() * ~mask
        labels = np.unique(regions[regions > 0]).tolist()
        found: dict[int, PSF | None] = {}
        for number, label in enumerate(labels):
            progress(number / len(labels))
            found[label] = _measure(recipe, image, regions == label).psf
        return found

    state.region_estimates = yield Step("Measuring each region", work)
    state.region_psfs = {
        label: psf for label, psf in state.region_psfs.items() if not state.region_estimates.get(label)
    }
    state.say("Measured each region." + words.regions_left_alone(state.region_estimates))


def show_blur_map(session: Session) -> Task:
    """Add a layer that gives the blur's diameter at each place."""
    plane = session.plane
    pixels = plane.pixels()
    found = yield Step("Mapping the blur", lambda _: blur_map(np.asarray(pixels)))
    limits = (0, max(2.0, float(np.percentile(found.diameter, 99))))
    look: dict[str, Any] = {"colormap": "viridis", "contrast_limits": limits, "opacity": 0.7}
    layer = owned.show_picture(session.viewer, plane, BLUR_MAP, BLUR_MAP, found.diameter, step=found.step, **look)
    layer.colorbar.visible = True
    session.state.say("Purple is sharp and yellow is most blurred. The scale is the blur's diameter in pixels.")
