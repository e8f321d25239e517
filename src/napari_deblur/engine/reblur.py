"""A check on a result: blurred again, it should give back the photo, short of the noise."""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from scipy import fft

from ..imaging.arrays import Array, Floats, Window, widen, within
from ..imaging.threads import in_parallel
from ..model.blur_field import BlurField
from ..model.psf import Disk, as_kernel
from ..model.spectrum import transfer
from ..model.tone import to_display, to_light
from .result import Result
from .source import Source

_RATIO = 1.2  # between the disks that stand for a map of depths; blending two errs by less than the map does
_LEAST_SEEN = 1e-3  # of a kernel's light; only keeps the division finite


def residual(result: Result) -> Floats:
    """The photo's luminance less that of the result blurred again, from -255 to 255; NaN where it was left alone.

    Beside the frame and the mask, the kernel is cut to the pixels that were restored.
    """
    plan, source, field = result._plan, result._source, result.blur_field
    if plan is None or source is None or not isinstance(field, BlurField):
        raise ValueError("This result does not hold the photo that it was made from.")
    scene, restored, linear = plan.scene, Source(result.image), plan.scene.tone == "linear"
    difference = np.full(source.shape, np.nan, np.float32)

    def fill(block: Window) -> None:
        pieces = [piece for piece in _pieces(field, block) if piece[1].any()]
        reach = max((max(kernel.shape) // 2 for kernel, _, _ in pieces), default=0)
        outer = widen(block, reach, source.shape)
        inner, values = within(block, outer), scene.planes(restored, outer, 1)[0]
        known = np.isfinite(values) & ~(result.foreground[outer] | result.set_aside[outer])
        light = np.where(known, values if linear else to_light(values, scene.tone), np.float32(0))
        again, shape = light[inner].copy(), tuple(fft.next_fast_len(n + 2 * reach, real=True) for n in light.shape)

        @lru_cache(1)
        def spectra(label: int) -> Array:
            read = known if field.labels is None else known & (field.labels[outer] == label)
            return np.asarray(fft.rfft2(np.stack([light * read, read]), shape))

        for kernel, share, label in pieces:
            blurred, seen = fft.irfft2(spectra(label) * transfer(kernel, shape), shape)[:, *inner]
            again += share * (blurred / np.maximum(seen, _LEAST_SEEN) - light[inner])
        change = scene.planes(source, block, 1)[0] - (again if linear else to_display(again, scene.tone))
        np.copyto(difference[block], change, where=known[inner])

    if field.main is not None:
        in_parallel(fill, source.blocks())
    return difference


def _pieces(field: BlurField, window: Window) -> Iterator[tuple[Floats, Array, int]]:
    """Each kernel, its weight in a window, and the label of the pixels that it reads."""
    rest: Array = np.ones((), np.float32)
    for blur in field.blurs:
        share = field.share(blur, window)
        rest = rest - share
        yield as_kernel(blur.psf), share, blur.label or 0
    if field.mixed and field.depths is not None:
        rung = np.log(np.maximum(field.sampled(field.depths, window), 1)) / math.log(_RATIO)
        for number in range(math.floor(rung.min()), math.ceil(rung.max()) + 1):
            yield Disk(_RATIO**number).kernel(), rest * np.maximum(1 - abs(rung - number), 0), 0
