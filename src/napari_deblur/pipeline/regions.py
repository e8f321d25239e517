"""Deblur a photo whose regions each have their own blur."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._arrays import Progress, whole
from ..psf import PSF
from .result import Result
from .settings import Settings
from .single import deblur
from .source import Source


def deblur_regions(
    image: Any, regions: Any = "auto", psfs: Mapping[int, PSF] | None = None, *, foreground: Any = None,
    progress: Progress | None = None, **keywords: Any
) -> Result:
    """Restore each label of `regions` with its own blur."""
    source = Source(image)
    if isinstance(regions, str):
        first = deblur(image, "auto" if foreground is None else foreground, progress=progress, **keywords)
        used = {} if first.psf is None else {1: first.psf}
        return Result(**keywords, image=first.image, foreground=first.foreground, regions=(~first.foreground).astype(np.uint8), psfs=used)
    pixels, used = np.array(source.read(whole(source.shape))), {}
    for label in np.unique(regions[regions > 0]).tolist():
        result = deblur(image, regions != label, (psfs or {}).get(label), progress=progress, **keywords)
        pixels[regions == label] = result.image[regions == label]
        if result.psf is not None:
            used[label] = result.psf
    return Result(**keywords, image=pixels, foreground=regions == 0, regions=regions, psfs=used)
