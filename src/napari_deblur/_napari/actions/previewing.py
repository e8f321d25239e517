"""What the live preview needs, and the layer that it draws in."""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from napari.layers import Image

from ...engine import Frame, Preview, Settings
from ...imaging.arrays import Array, Mask, Progress
from ..layers import marks, owned
from ..layers.planes import Plane
from ..recipe import Recipe
from ..session import BLUR_REGIONS, PREVIEW, Session, Task
from . import masking, measuring


def prepare(session: Session) -> Task:
    """Find the subject and measure the blur, if that is still to do. Returns whether there is anything to preview."""
    state = session.state
    if state.by_region:
        if session.named(BLUR_REGIONS) is None:
            raise ValueError("There are no regions to preview yet: add one, or press Deblur to have them found.")
        return True
    if session.needs_finding(session.plane) and not (yield from masking.find(session)):
        return False
    if state.shown.psf is None:
        yield from measuring.estimate(session)
    if state.shown.psf is None:
        state.say("No blur could be measured. Set its size by hand to see a preview.")
        return False
    state.pinned = True  # so that Deblur repeats what the preview shows
    return True


def is_prepared(session: Session) -> bool:
    """Whether `prepare` has nothing left to do."""
    state = session.state
    if state.by_region:
        return session.named(BLUR_REGIONS) is not None
    return state.pinned and state.shown.psf is not None and not session.needs_finding(session.plane)


class _Measured(NamedTuple):
    """The settings that were `given` for a region, or for the whole background, and those that the library `used`."""

    label: int | None
    given: Settings
    used: Settings


class _Renderer:
    """The worker's side: the library's preview of one plane, and the mask that it last saw."""

    def __init__(self, plane: Plane) -> None:
        self.plane = plane
        self.preview = Preview(plane.image())
        self._version: Hashable = object()
        self._mask: Mask | None = None

    def mask(self, version: Hashable, read: Callable[[], Mask | None]) -> Mask | None:
        # The library reuses its work for as long as it is given the same array.
        if version != self._version:
            mask = read()
            if mask is None or self._mask is None or not np.array_equal(mask, self._mask):
                self._mask = mask
            if mask is not None and mask.all():
                raise ValueError("The mask leaves no background to preview.")
            self._version = version
        return self._mask


class PreviewLayer:
    """Turns the session's state into work for the library's `Preview`, and its frames into a layer."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._renderer: _Renderer | None = None
        self._source: Image | None = None
        self._edits = 0
        session.redrawn.connect(self._count_edit)

    def _count_edit(self, layer: object) -> None:
        self._edits += layer is self._session.state.mask or layer is self._session.named(BLUR_REGIONS)

    def _region(self) -> int | None:
        """With several regions, the preview shows the selected one."""
        session = self._session
        return int(session.named(BLUR_REGIONS).selected_label) if session.state.by_region else None

    def signature(self) -> object:
        """Equal from one call to the next unless the preview has gone out of date."""
        session, state = self._session, self._session.state
        plane = session.plane
        view = plane, plane.view(session.viewer), plane.zoomed_out(session.viewer)
        regions = self._region(), state.region_psfs, id(state.region_estimates)
        return view, regions, self._edits, state.mask, state.settings, state.automatic, state.noise_gain

    def work(self) -> Callable[[Progress], Iterator[Frame | _Measured]] | None:
        """A job that yields frames of what is on screen; None if the photo is not."""
        session, state, plane = self._session, self._session.state, self._session.plane
        view, zoomed_out = plane.view(session.viewer), plane.zoomed_out(session.viewer)
        if view is None:
            return None
        if self._renderer is None or self._renderer.plane != plane:
            self._renderer = _Renderer(plane)
        renderer, settings, read = self._renderer, state.shown, session.mask_reader(plane)
        if (label := self._region()) is not None:
            read = _outside(label, marks.reader(session.named(BLUR_REGIONS), plane), read)
            settings = replace(settings, psf=state.region_psfs.get(label, state.region_estimates.get(label)))
        complete = all(value is not None for value in (settings.psf, settings.noise, settings.model_error))
        if complete:
            settings = Recipe(settings, noise_gain=state.noise_gain).applied()
        version = self._edits, state.mask, label
        earlier = (
            session.result[1].image if label is not None and session.result and session.result[0] == plane else None
        )

        def frames(progress: Progress) -> Iterator[Frame | _Measured]:
            mask = renderer.mask(version, read)
            for frame in renderer.preview.render(view, mask, settings, lambda: progress(0), zoomed_out=zoomed_out):
                if not complete:  # measured once and kept, so that moving the size slider does not measure again
                    yield _Measured(label, settings, frame.settings)
                    return
                frame = _for_screen(frame, zoomed_out)
                yield frame if earlier is None or mask is None else _set_into(frame, earlier, mask)
            if not complete:
                raise ValueError("No blur could be measured there. Set its size by hand to see a preview.")

        return frames

    def show(self, frame: Frame | _Measured) -> None:
        """Take what the latest job yields."""
        state = self._session.state
        if isinstance(frame, _Measured):
            found = {
                name: getattr(frame.used, name)
                for name in ("noise", "model_error")
                if getattr(frame.given, name) is None
            }
            state.automatic = replace(state.automatic, **found)
            if frame.label is not None and frame.given.psf is None:
                state.region_estimates = state.region_estimates | {frame.label: frame.used.psf}
        elif self._renderer is not None:
            viewer, plane = self._session.viewer, self._renderer.plane
            self._source = plane.layer
            owned.show_picture(
                viewer, plane, PREVIEW, PREVIEW, frame.pixels, origin=frame.origin, step=frame.step, on_top=True
            )

    def forget(self) -> None:
        """Drop what was kept for speed, because the photo's pixels are no longer the same."""
        self._renderer = None

    def hide(self) -> None:
        """Stop showing a frame that no longer stands for the settings."""
        if (layer := self._session.own(PREVIEW)) is not None:
            layer.visible = False

    def close(self) -> None:
        """Remove the layer."""
        self.forget()
        source, self._source = self._source, None
        if source is not None:
            owned.remove(self._session.viewer, source, PREVIEW)


def _outside(label: int, regions: Callable[[], Array], kept: Callable[[], Mask | None]) -> Callable[[], Mask]:
    def read() -> Mask:
        outside = regions() != label
        if outside.all():
            raise ValueError(f"Region {label} has not been painted yet, so there is nothing to preview.")
        return outside if (mask := kept()) is None else outside | mask

    return read


def _for_screen(frame: Frame, zoomed_out: int) -> Frame:
    """Drop pixels that the screen cannot show, because handing them to the graphics card holds the GUI thread."""
    stride = max(1, zoomed_out // frame.step)
    return replace(frame, pixels=np.ascontiguousarray(frame.pixels[::stride, ::stride]), step=frame.step * stride)


def _set_into(frame: Frame, earlier: Array, outside: Mask) -> Frame:
    """One region's frame, with the other regions as the last run left them."""
    window = tuple(
        slice(at, at + n * frame.step, frame.step) for at, n in zip(frame.origin, frame.pixels.shape, strict=False)
    )
    pixels, others = frame.pixels.copy(), outside[window]
    pixels[: others.shape[0], : others.shape[1]][others] = earlier[window][others]
    return replace(frame, pixels=pixels)
