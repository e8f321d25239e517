"""Retouch the kernel, or trace one, in a Labels layer whose labels are weights."""

import numpy as np

from ...engine.choices import DRAWN_KERNEL
from ...imaging.arrays import Array
from ...model.psf import as_kernel
from ...work import tools
from ..session import Session, Step, Task
from . import masking

_FULL = 255
_VIEW = 2.5  # kernels across the canvas, for retouching


def retouch(session: Session) -> Task:
    """Lay the kernel in the middle of the view, at the photo's scale, and hand over the brush."""
    if (psf := session.state.shown.psf) is None:
        raise ValueError("There is no kernel to retouch: press Estimate or Deblur first.")
    plane, camera = session.plane, session.viewer.scene.camera
    kernel, shape = np.maximum(as_kernel(psf, plane.shape), 0), plane.shape
    middle = plane.at(session.viewer, camera.center)
    top, left = np.clip(np.rint(middle) - np.array(kernel.shape) // 2, 0, np.subtract(shape, kernel.shape)).astype(int)

    def laid() -> Array:
        weights = np.zeros(shape, np.uint8)
        weights[top : top + kernel.shape[0], left : left + kernel.shape[1]] = np.rint(_FULL * kernel / kernel.max())
        return weights

    yield from masking.write(session, DRAWN_KERNEL, "Drawing the kernel", laid)
    centre = plane.layer.data_to_world((*plane.index, top + kernel.shape[0] // 2, left + kernel.shape[1] // 2))
    camera.center = tuple(centre[-2:] * plane.to_viewer(session.viewer))
    camera.zoom *= min(session.viewer.canvas.size) / (_VIEW * max(kernel.shape) * plane.magnification(session.viewer))
    _take_pen(session, "Paint or erase the kernel. The label is the weight, up to 255.")


def trace(session: Session) -> Task:
    """Hand over the brush, on an empty layer."""
    shape = session.plane.shape
    yield from masking.write(session, DRAWN_KERNEL, "Drawing the kernel", lambda: np.zeros(shape, np.uint8))
    _take_pen(session, "Zoom in on what should have been one point of light, and paint over its streak.")


def _take_pen(session: Session, advice: str) -> None:
    session.easel.take_brush(DRAWN_KERNEL, _FULL)
    session.easel.own(DRAWN_KERNEL).brush_size = 1
    session.state.say(advice)


def use_drawn(session: Session) -> Task:
    """Take what the layer holds as the blur."""
    marks = session.work.marks(DRAWN_KERNEL, session.plane.page)
    kernel = (
        None
        if marks is None or marks.is_blank
        else (yield Step("Reading the kernel", lambda _: tools.drawn_kernel(marks.read())))
    )
    session.state.change(psf=kernel)
    session.state.say("" if kernel is None else "This is now the blur. Press Deblur, or go on painting.")
