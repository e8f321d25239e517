"""Point spread functions: what the blur makes of one point of light.

Sizes are in pixels. A kernel is a convolution kernel that sums to one, centred on index ``n // 2``.
"""

import math
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import scipy  # which loads its slow `signal` only when that is used
from scipy import fft, ndimage

from ..imaging.arrays import Array, Floats, Shape, size_text

_GAUSSIAN_REACH = 3.0  # in sigmas; 0.3% of the light lies beyond
_RECURSION_TAIL = 1e-3  # the share of an autoregressive blur's light that its kernel leaves out, along each axis


def _require(value: float, name: str, low: float = 0.0, *, inclusive: bool = False) -> None:
    if not math.isfinite(value) or value < low or (value == low and not inclusive):
        limit = f"at least {low:g}" if inclusive else f"more than {low:g}"
        raise ValueError(f"The {name} must be a finite number, {limit}, not {value:g}.")


def _normalised(kernel: Array) -> Floats:
    return (kernel / kernel.sum()).astype(np.float32)


@dataclass(frozen=True)
class Disk:
    """The blur of a lens that is out of focus.

    Parameters
    ----------
    diameter
        In pixels; fractions count.
    softness
        The sigma of a Gaussian that softens the disk, as a fraction of the diameter.
    rim
        The edge's brightness over the centre's, less 1. Brightness changes with the square of the radius.

    Examples
    --------
    >>> from napari_deblur import Disk
    >>> Disk(9).kernel().shape
    (9, 9)
    """

    diameter: float
    softness: float = 0.0
    rim: float = 0.0

    def __post_init__(self) -> None:
        _require(self.diameter, "disk's diameter")
        _require(self.softness, "disk's softness", inclusive=True)
        _require(self.rim, "disk's rim", -1.0, inclusive=True)

    @property
    def shape(self) -> Shape:
        """The kernel's shape, known without making it."""
        half = math.ceil(self.diameter / 2 - 0.5) + round(_GAUSSIAN_REACH * self.softness * self.diameter)
        return 2 * half + 1, 2 * half + 1

    def kernel(self) -> Floats:
        """The disk on the pixel grid: each pixel holds the light that falls on its area."""
        side, radius = self.shape[0], self.diameter / 2
        fine = int(np.clip(256 // side, 1, 16))
        axis = (np.arange(side * fine) + 0.5) / fine - side / 2
        distance = np.hypot(axis[:, None], axis)
        covered = np.clip((radius - distance) * fine + 0.5, 0, 1)
        if side == 1 or not covered.any():
            return np.pad(np.ones((1, 1), np.float32), side // 2)
        light = covered * (1 + self.rim * np.minimum(distance / radius, 0.999) ** 2)
        kernel = light.reshape(side, fine, side, fine).sum(axis=(1, 3))
        if self.softness:
            kernel = ndimage.gaussian_filter(kernel, self.softness * self.diameter, mode="constant")
        return _normalised(kernel)

    def scaled(self, factor: float) -> "Disk":
        """The same blur in a photo resized by `factor`."""
        return replace(self, diameter=self.diameter * factor)


@dataclass(frozen=True)
class Motion:
    """The blur of a steady, straight movement.

    Parameters
    ----------
    length
        In pixels.
    angle
        In degrees, anticlockwise on screen from horizontal.

    Examples
    --------
    >>> from napari_deblur import Motion
    >>> Motion(7, angle=90).kernel().shape
    (7, 1)
    """

    length: float
    angle: float = 0.0

    def __post_init__(self) -> None:
        _require(self.length, "motion's length")
        if not math.isfinite(self.angle):
            raise ValueError(f"The motion's angle must be a finite number of degrees, not {self.angle}.")

    @property
    def _direction(self) -> tuple[float, float]:
        return -math.sin(math.radians(self.angle)), math.cos(math.radians(self.angle))

    @property
    def shape(self) -> Shape:
        """The kernel's shape, known without making it."""
        return tuple(2 * math.ceil(max(self.length - 1, 0) / 2 * abs(d) - 1e-6) + 1 for d in self._direction)

    def kernel(self) -> Floats:
        """The line on the pixel grid. A whole, odd length along an axis gives a plain box."""
        # Points one pixel apart, shared between the pixels round them; the two at the ends carry the fraction.
        half = math.ceil(max(self.length - 1, 0) / 2)
        along = np.arange(-half, half + 1.0)
        weight = np.clip(self.length / 2 + 0.5 - abs(along), 0, 1)
        rows, columns = (
            np.maximum(1 - abs(np.clip(along * d, -(n // 2), n // 2)[:, None] - (np.arange(n) - n // 2)), 0)
            for d, n in zip(self._direction, self.shape, strict=True)
        )
        return _normalised((rows * weight[:, None]).T @ columns)

    def scaled(self, factor: float) -> "Motion":
        """The same blur in a photo resized by `factor`."""
        return replace(self, length=self.length * factor)


@dataclass(frozen=True)
class Gaussian:
    """A Gaussian blur of standard deviation `sigma` pixels.

    Examples
    --------
    >>> from napari_deblur import Gaussian
    >>> Gaussian(2).scaled(0.5)
    Gaussian(sigma=1.0)
    """

    sigma: float

    def __post_init__(self) -> None:
        _require(self.sigma, "Gaussian's sigma")

    @property
    def shape(self) -> Shape:
        """The kernel's shape, known without making it."""
        side = 2 * math.ceil((_GAUSSIAN_REACH + 1) * self.sigma) + 1
        return side, side

    def kernel(self) -> Floats:
        """The Gaussian sampled at the pixels' centres."""
        line = np.exp(-(((np.arange(self.shape[0]) - self.shape[0] // 2) / self.sigma) ** 2) / 2)
        return _normalised(np.outer(line, line))

    def scaled(self, factor: float) -> "Gaussian":
        """The same blur in a photo resized by `factor`."""
        return replace(self, sigma=self.sigma * factor)


def is_stable(left: float, above: float, diagonal: float) -> bool:
    """Whether a first-order quarter-plane recursion with these coefficients dies away."""
    return abs(left + diagonal) < 1 - above and abs(left - diagonal) < 1 + above


@dataclass(frozen=True)
class Autoregressive:
    """The causal blur of Bishop and Hopgood, which smears light to the right and downwards.

    Parameters
    ----------
    coefficients
        How much of its blurred neighbours each pixel takes: the one to its left, the one above, and the one between.
    """

    coefficients: tuple[float, ...]

    def __post_init__(self) -> None:
        values = tuple(float(value) for value in np.ravel(self.coefficients))
        if len(values) != 3:
            raise ValueError(f"An autoregressive blur has 3 coefficients, not {len(values)}.")
        if not is_stable(*values):
            raise ValueError(f"The autoregressive coefficients {values} are unstable: their blur never dies away.")
        object.__setattr__(self, "coefficients", values)

    @property
    def shape(self) -> Shape:
        """The kernel's shape, known without making it. The light starts at its centre."""
        left, above, diagonal = self.coefficients
        decays = (
            max(abs(along + diagonal) / (1 - across), abs(along - diagonal) / (1 + across), _RECURSION_TAIL)
            for along, across in ((above, left), (left, above))
        )
        return tuple(2 * math.ceil(math.log(_RECURSION_TAIL, decay)) - 1 for decay in decays)

    def kernel(self) -> Floats:
        """The recursion's response to one point."""
        return _normalised(self.blur(scipy.signal.unit_impulse(self.shape, "mid")))

    def blur(self, sharp: Array) -> Array:
        """Run the recursion over a plane with zeros beyond its edges. It gains ``1 / (1 − Σ coefficients)``."""
        left, above, diagonal = self.coefficients
        rows = [np.zeros(sharp.shape[1])]
        for row in sharp:
            rows.append(
                scipy.signal.lfilter([1], [1, -left], row + scipy.signal.lfilter([above, diagonal], [1], rows[-1]))
            )
        return np.array(rows[1:])

    def scaled(self, factor: float) -> "Autoregressive":
        """The nearest such blur in a photo resized by `factor`: its centroid moves in proportion."""
        left, above, diagonal = self.coefficients
        kept = 1 - left - above - diagonal
        across, down, both = factor * (left + diagonal), factor * (above + diagonal), factor**2 * diagonal
        total = kept + across + down - both
        return Autoregressive(((across - both) / total, (down - both) / total, both / total))


Parametric: TypeAlias = Disk | Motion | Gaussian | Autoregressive
PSF: TypeAlias = Parametric | Array


def as_kernel(psf: Any, image_shape: Shape | None = None) -> Floats:
    """Any PSF as a kernel of odd sides that sums to one; refused if it is larger than `image_shape`."""
    if not isinstance(psf, Parametric):
        psf = _checked_array(psf)
    if image_shape is not None and (psf.shape[0] > image_shape[0] or psf.shape[1] > image_shape[1]):
        raise ValueError(
            f"The blur's kernel ({size_text(psf.shape)} px) is larger than the image ({size_text(image_shape)} px)."
        )
    if isinstance(psf, Parametric):
        return psf.kernel()
    # An even side's centre, n // 2, becomes the middle when one more row or column follows.
    return _normalised(np.pad(psf, [(0, 1 - n % 2) for n in psf.shape]))


def _checked_array(psf: Any) -> Array:
    kernel = np.asarray(psf)
    if kernel.dtype.kind not in "biuf":
        raise ValueError(f"A PSF is a Disk, Motion, Gaussian or 2-D array of numbers, not {type(psf).__name__}.")
    if kernel.size == 0:
        raise ValueError("The kernel is empty.")
    if kernel.ndim != 2:
        raise ValueError(f"A kernel has 2 dimensions, but this one has {kernel.ndim}.")
    kernel = kernel.astype(np.float64)
    if not np.isfinite(kernel).all():
        raise ValueError("The kernel holds NaN or infinite values.")
    if abs(kernel.sum()) <= 1e-6 * abs(kernel).sum():
        raise ValueError("The kernel sums to zero, so it cannot be a blur.")
    return kernel


def likeness(one: Floats, other: Floats) -> float:
    """The correlation of two kernels where it is highest."""
    shape = np.add(one.shape, other.shape)
    correlation = fft.irfft2(fft.rfft2(one, shape) * fft.rfft2(other, shape).conj(), shape)
    return float(correlation.max() / (np.linalg.norm(one) * np.linalg.norm(other)))


def width(kernel: Floats) -> float:
    """The diameter of the disk that spreads light as far as `kernel` does, in the mean square."""
    light = np.maximum(kernel, 0) / np.maximum(kernel, 0).sum()
    variance = 0.0
    for profile in (light.sum(axis=1), light.sum(axis=0)):
        position = np.arange(len(profile))
        variance += float(profile @ (position - profile @ position) ** 2)
    return max(1.0, math.sqrt(8 * variance))


def identity(psf: PSF | None) -> Hashable:
    """Equal for equal blurs, arrays included."""
    if psf is None or isinstance(psf, Parametric):
        return psf
    kernel = as_kernel(psf)
    return kernel.shape, kernel.tobytes()
