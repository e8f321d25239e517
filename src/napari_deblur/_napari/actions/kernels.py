"""Retouch the kernel, or trace one, in a Labels layer whose labels are weights."""

import numpy as np
from scipy import ndimage

from ...imaging.arrays import Array, bounds
from ...model.psf import as_kernel
from ..session import DRAWN_KERNEL, Session, Step, Task
from . import masking

_FULL = 255
_VIEW = 2.5  # kernels across the canvas, for retouching
_WIDEST = 401  # pixels; strokes that lie further apart are a slip, and would take minutes to undo


def retouch(session: Session) -> Task:
    """Lay the kernel in the middle of the view, at the photo's scale, and hand over the brush."""
    if (psf := session.state.shown.psf) is None:
        raise ValueError("There is no kernel to retouch: press Estimate or Deblur first.")
    plane, camera = session.plane, session.viewer.scene.camera
    kernel, shape = np.maximum(as_kernel(psf, plane.shape), 0), plane.shape
    middle = plane.from_world([camera.center[-2:]])[0]
    top, left = np.clip(np.rint(middle) - np.array(kernel.shape) // 2, 0, np.subtract(shape, kernel.shape)).astype(int)

    def laid() -> Array:
        weights = np.zeros(shape, np.uint8)
        weights[top : top + kernel.shape[0], left : left + kernel.shape[1]] = np.rint(_FULL * kernel / kernel.max())
        return weights

    yield from masking.write(session, plane, DRAWN_KERNEL, "Drawing the kernel", laid)
    centre = plane.layer.data_to_world((*plane.index, top + kernel.shape[0] // 2, left + kernel.shape[1] // 2))
    camera.center, camera.zoom = (
        centre[-2:],
        min(session.viewer.canvas.size) / (_VIEW * max(kernel.shape) * plane.pixel_size),
    )
    _take_pen(session, "Paint or erase the kernel. The label is the weight, up to 255.")


def trace(session: Session) -> Task:
    """Hand over the brush, on an empty layer."""
    plane, shape = session.plane, session.plane.shape
    yield from masking.write(session, plane, DRAWN_KERNEL, "Drawing the kernel", lambda: np.zeros(shape, np.uint8))
    _take_pen(session, "Zoom in on what should have been one point of light, and paint over its streak.")


def _take_pen(session: Session, advice: str) -> None:
    session.take_brush(DRAWN_KERNEL, _FULL)
    session.labels(DRAWN_KERNEL).brush_size = 1
    session.state.say(advice)


def use_drawn(session: Session) -> Task:
    """Take what the layer holds as the blur."""
    marks = session.tracker.of(session.labels(DRAWN_KERNEL), session.plane)
    kernel = None if marks is None else (yield Step("Reading the kernel", lambda _: _centred(marks.read())))
    session.state.change(psf=kernel)
    session.state.say("" if kernel is None else "This is now the blur. Press Deblur, or go on painting.")


def _centred(weights: Array) -> Array:
    """On its centre of mass, so that restoring does not shift the picture."""
    part = weights[bounds(weights > 0)].astype(float)
    if max(part.shape) > _WIDEST:
        raise ValueError(f"The kernel's strokes lie {max(part.shape)} px apart; undo the stray one.")
    centre = np.rint(ndimage.center_of_mass(part)).astype(int).tolist()
    ends = [(at, length - 1 - at) for at, length in zip(centre, part.shape, strict=True)]
    return as_kernel(np.pad(part, [(max(end) - end[0], max(end) - end[1]) for end in ends]))
