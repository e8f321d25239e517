"""The public ways to measure a photo without restoring it."""

from typing import Any

from ..estimation import ESTIMATORS, BlurEstimate
from ..imaging.arrays import Mask
from ..masks import find_subject
from .plan import in_image_units
from .scene import survey
from .settings import Settings, require_choice
from .source import Source


def estimate_blur(
    image: Any,
    known: Any = None,
    *,
    kind: str = "disk",
    tone: str = "auto",
    levels: tuple[float, float] | None = None,
) -> BlurEstimate:
    """Measure a photo's blur and noise, with no hint.

    Parameters
    ----------
    image, tone, levels
        As for `deblur`.
    known
        A mask of the blurred pixels to measure, of any shape. None takes all of them.
    kind
        ``"disk"``, ``"motion"``, ``"auto"`` to choose between those two, or ``"autoregressive"``.
    """
    require_choice("kind of blur", kind, ESTIMATORS)
    settings = Settings(tone=tone, levels=levels)
    source = Source(image)
    hidden = None if known is None else ~source.mask(known)
    if hidden is not None and hidden.all():
        raise ValueError("The mask of known pixels is empty, so there is nothing to measure.")
    scene = survey(source, hidden, tone, settings.levels)
    return in_image_units(ESTIMATORS[kind](scene.observation()), scene)


def find_foreground(image: Any) -> Mask:
    """The mask of a photo's in-focus subject: empty if nothing is sharp, and full if everything is."""
    return find_subject(Source(image).pixels)
