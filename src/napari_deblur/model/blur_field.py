"""Which blur holds at each place of a photo."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..imaging.arrays import Array, Floats, Shape, Window, whole
from ..imaging.resample import interpolated, resize_kernel
from .noise import Noise, as_noise
from .psf import PSF, Disk, as_kernel, width


@dataclass(frozen=True, eq=False)
class Blur:
    """One blur, and where it holds. With neither `label` nor `weight`, that is everywhere.

    Attributes
    ----------
    noise
        In the image's units.
    label
        It holds on this one of the field's labels, and reads no other pixel.
    weight
        Its share of each of the field's cells, outside the labelled regions.
    """

    psf: PSF
    noise: float | Noise
    model_error: float
    label: int | None = None
    weight: Floats | None = field(default=None, repr=False)

    @property
    def diameter(self) -> float:
        """A disk's own, and else that of the disk which spreads light as far."""
        return self.psf.diameter if isinstance(self.psf, Disk) else width(as_kernel(self.psf))


@dataclass(frozen=True, eq=False)
class BlurField:
    """The blurs of one photo. Give it to `deblur` as `blur_field` to use them again.

    Attributes
    ----------
    shape
        The photo's height and width.
    main
        The blur that covers most of the photo. None if nothing is blurred.
    blurs
        Those that are undone one by one, by an extension and a restorer.
    labels
        The regions, for the blurs that have a label.
    depths
        The diameter of the defocus in each cell, if it changes across the photo.
    step
        The side of a cell in pixels.
    mixed
        Whether the depth network restores what the `blurs` leave.
    reads_foreground
        Whether it sees the foreground too. It does if that was found, and never if the user drew it.
    trust
        The share of the network's change that is taken.
    reduction
        The photo is restored reduced by this factor at least.

    Examples
    --------
    >>> from scipy import ndimage
    >>> from skimage import data
    >>> from napari_deblur import Disk, deblur
    >>> photo = ndimage.convolve(data.camera()[60:316, 140:396], Disk(9).kernel())
    >>> field = deblur(photo, None, Disk(9), restorer="wiener").blur_field
    >>> field.diameter.shape, float(field.diameter[0, 0])
    ((256, 256), 9.0)
    >>> deblur(photo, blur_field=field, restorer="wiener").psf.diameter
    9
    """

    shape: Shape
    main: Blur | None = None
    blurs: tuple[Blur, ...] = ()
    labels: Array | None = field(default=None, repr=False)
    depths: Floats | None = field(default=None, repr=False)
    step: int = 1
    mixed: bool = False
    reads_foreground: bool = False
    trust: float = 1.0
    reduction: int = 1

    @classmethod
    def uniform(cls, shape: Shape, blur: Blur) -> "BlurField":
        """One blur everywhere."""
        return cls(shape, blur, (blur,))

    @property
    def is_uniform(self) -> bool:
        """Whether `main` says all."""
        plain = self.labels is None and not self.mixed and self.reduction == 1
        return plain and len(self.blurs) == 1 and self.blurs[0].weight is None

    @cached_property
    def diameter(self) -> Floats:
        """The blur's width at each pixel, ``(H, W)``; 0 where it has none."""
        return self.diameter_in(whole(self.shape))

    def diameter_in(self, window: Window) -> Floats:
        """A window of `diameter`, without making the rest."""
        total = np.zeros(_shape_of(window), np.float32)
        if self.depths is not None:
            total += self.weighted(self.depths, window)
        for blur in self.blurs:
            if self.depths is None or blur.label is not None:
                total += np.float32(blur.diameter) * self.share(blur, window)
        return total

    def share(self, blur: Blur, window: Window) -> Array:
        """The weight of one of the `blurs` at each pixel of a window, or one number for them all."""
        if self.labels is not None and blur.label is not None:
            return self.labels[window] == blur.label
        return self._unlabelled(window) if blur.weight is None else self.weighted(blur.weight, window)

    def weighted(self, cells: Floats, window: Window) -> Floats:
        """A map of cells at the pixels of a window, and 0 in the labelled regions."""
        return self.sampled(cells, window) * self._unlabelled(window)

    def _unlabelled(self, window: Window) -> Array:
        return np.ones((), np.float32) if self.labels is None else self.labels[window] == 0

    def sampled(self, cells: Floats, window: Window) -> Floats:
        """A map of cells, interpolated at the pixels of a window."""
        return interpolated(cells, self.step, window)

    def thinned(self, window: Window) -> "BlurField":
        """The field of ``photo[window]``, whose slices share a step."""
        step = window[0].step

        def thin(blur: Blur) -> Blur:
            return replace(
                blur,
                psf=resize_kernel(as_kernel(blur.psf), 1 / step),
                noise=as_noise(blur.noise).reduced(step).times(step),
                weight=None if blur.weight is None else self.sampled(blur.weight, window),
            )

        return replace(
            self,
            shape=_shape_of(window),
            blurs=tuple(map(thin, self.blurs)),
            labels=None if self.labels is None else self.labels[window],
            depths=None if self.depths is None else self.sampled(self.depths, window) / step,
            step=1,
        )


def _shape_of(window: Window) -> Shape:
    return tuple(len(range(span.start, span.stop, span.step or 1)) for span in window)
