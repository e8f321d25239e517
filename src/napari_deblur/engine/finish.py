"""How much of the restoration is taken at each pixel. This follows `render`, so changing it costs next to nothing."""

import numpy as np

from ..imaging.arrays import Array, Window, blocks, whole
from ..imaging.threads import in_parallel
from ..model.blur_field import BlurField
from .source import Source
from .units import cast

FADE = 1.0, 1.4  # multiples of `max_blur` between which the effect fades out
_BLOCK = 512


def finish(
    source: Source,
    restored: Array,
    field: BlurField,
    strength: float | Array,
    max_blur: float | None,
    window: Window | None = None,
) -> Array:
    """Blend the photo with its restoration, linearly in their values. `restored` covers `window`, or all the photo."""
    if max_blur is None and np.ndim(strength) == 0 and strength == 1:
        return restored
    area, blended = window or whole(source.shape), np.empty_like(restored)

    def blend(block: Window) -> None:
        rows, columns = (slice(b.start + a.start, b.stop + a.start) for b, a in zip(block, area, strict=True))
        before, after = source.read((rows, columns)), restored[block]
        weight = np.asarray(strength[rows, columns] if isinstance(strength, np.ndarray) and strength.ndim else strength)
        if max_blur is not None:
            weight = weight * np.interp(field.diameter_in((rows, columns)) / max_blur, FADE, (1, 0))
        weight = weight[..., None] if before.ndim == 3 else weight
        with np.errstate(invalid="ignore"):
            mixed = cast(before + weight * (after.astype(np.float64) - before), before.dtype)
        # What is not changed stays bit for bit, though it be infinite or too large for a float.
        same = (weight == 0) | (after == before)
        blended[block] = np.where(same, before, np.where(weight == 1, after, mixed))

    in_parallel(blend, blocks(restored.shape, _BLOCK))
    return blended
