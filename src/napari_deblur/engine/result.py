"""What `deblur` and `deblur_regions` return."""

from dataclasses import dataclass, field

import numpy as np

from ..estimation import BlurEstimate
from ..imaging.arrays import Array, Floats, Mask, Progress, whole
from ..imaging.resample import enlarge, reduce
from ..model.psf import PSF, as_kernel
from .plan import Plan
from .planes import Restored, restore_planes
from .settings import Settings
from .units import cast, to_channels


@dataclass(frozen=True, eq=False)
class Stages:
    """The two steps' own results, in the image's type and units.

    Attributes
    ----------
    canvas
        The photo with its margin and its foreground filled by the extension.
    background
        That canvas restored.
    origin
        The row and column at which the photo's first pixel lies in both.
    """

    canvas: Array
    background: Array
    origin: tuple[int, int]


@dataclass(frozen=True, eq=False, kw_only=True)
class Result(Settings):
    """A deblurred photo, and every setting that made it.

    Each keyword of `deblur` is an attribute, with the value that was used;
    ``deblur(image, result.foreground, **result.keywords())`` repeats the run.

    Attributes
    ----------
    image
        In the input's shape, type and units.
    foreground
        The pixels that were left alone.
    estimate
        What was measured, if any of the blur, the noise and the model error had to be.
    regions, psfs
        From `deblur_regions`: the labels, and the blur of each that was restored.
    """

    image: Array = field(repr=False)
    foreground: Mask = field(repr=False)
    estimate: BlurEstimate | None = field(default=None, repr=False)
    regions: Array | None = field(default=None, repr=False)
    psfs: dict[int, PSF] = field(default_factory=dict)
    _plan: Plan | None = field(default=None, repr=False)

    @property
    def kernel(self) -> Floats | None:
        """`psf` as an array; None if nothing was restored, or each region has its own."""
        return None if self.psf is None else as_kernel(self.psf)

    def stages(self, progress: Progress | None = None) -> Stages:
        """Compute the extended canvas and the restored background, from the whole photo in one piece.

        `progress` is only called so that it can cancel, by raising.
        """
        plan = self._plan
        if plan is None:
            raise ValueError("There is no canvas to show: the photo was left alone, or restored region by region.")
        source, units = plan.scene.source, plan.scene.units
        planes = [reduce(plane, plan.factor) for plane in plan.scene.planes(whole(source.shape))]
        restored = restore_planes(plan, planes, lambda: progress and progress(0.5))
        if not restored:
            raise ValueError("There is no canvas to show: too little of the photo is background.")
        origin = _origin(restored[0])
        shape = tuple(n * plan.factor for n in restored[0].values.shape)

        def picture(planes: list[Floats]) -> Array:
            aligned = []
            for plane, step in zip(planes, restored, strict=True):
                large = enlarge(plane, step.factor, tuple(n * step.factor for n in plane.shape))
                # The colour planes have canvases of their own, with other margins.
                rows, columns = (
                    np.arange(n) - ours + theirs for n, ours, theirs in zip(shape, origin, _origin(step), strict=True)
                )
                aligned.append(large.take(rows, axis=0, mode="wrap").take(columns, axis=1, mode="wrap"))
            return cast(units.from_working(to_channels(aligned)), source.dtype)

        return Stages(picture([s.canvas.values for s in restored]), picture([s.values for s in restored]), origin)


def _origin(step: Restored) -> tuple[int, int]:
    return step.canvas.frame[0].start * step.factor, step.canvas.frame[1].start * step.factor
