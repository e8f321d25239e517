"""What the user asked for and did not get, or can hardly have meant. No setting is passed over in silence."""

import math
from collections.abc import Iterator

import numpy as np

from ..model.blur_field import BlurField
from ..restoration import HANDLE_UNKNOWN_PIXELS
from .analyse import Analysis
from .plan import Plan
from .recipe import Recipe, is_auto
from .source import channels

_USUAL_NOISE = 0.02, 32.0  # in working units; a given noise outside these is checked against the photo's own
_OTHER_DEPTH = 30  # times: 8 and 16 bits differ by 257, and no honest guess is this far off
_SAMPLES = 256  # along each side, to judge the photo's range by
_DOUBT = "is it for another bit depth?"


def remarks_on(recipe: Recipe, analysis: Analysis, plan: Plan) -> tuple[str, ...]:
    """The plan's own remarks, and those on how it follows the recipe."""
    if plan.blur_field.main is None:
        return plan.remarks
    found = *_unused(recipe, analysis, plan), *_noise(recipe, analysis, plan), *_ranges(recipe, analysis)
    return *plan.remarks, *found


def _unused(recipe: Recipe, analysis: Analysis, plan: Plan) -> Iterator[str]:
    def chosen(name: str) -> bool:
        return bool(getattr(recipe, name) != getattr(Recipe, name))

    if is_auto(recipe.regions):
        causes = {
            "without trained networks": not analysis.uses_networks,
            "at a model error of 0": recipe.model_error == 0,
            "for a uniform blur field": isinstance(recipe.blur_field, str) and not is_auto(recipe.blur_field),
        }
        if cause := next((text for text, holds in causes.items() if holds), None):
            yield f"Automatic regions cannot be found {cause}, so the photo was given one blur."
    if plan.blur_field.mixed and (names := [name for name in ("guard", "prior", "solver") if chosen(name)]):
        yield (
            f"The {' and the '.join(names)} had no say in what the network for many depths restored; "
            "automatic regions or a uniform blur field do without that network."
        )
    elif recipe.guard and recipe.foreground is None and recipe.regions is None and plan.scene.hidden is None:
        yield "The guard band lies beside a mask, and there is none."
    if recipe.restorer in HANDLE_UNKNOWN_PIXELS:
        if names := [name for name in ("extension", "solver") if chosen(name)]:
            yield f"The {' and the '.join(names)} had no say in the brightness: {recipe.restorer} needs no extension."
    elif recipe.extension != "spa" and chosen("solver"):
        yield f"The solver was not used: it is SPA's, and the extension is {recipe.extension}."
    repeated = isinstance(recipe.blur_field, BlurField)  # then the check was never the user's choice
    if recipe.last_check and not repeated and not any(method.checked for method in plan.methods):
        yield "The last check was not made: many depths are restored without it."


def _noise(recipe: Recipe, analysis: Analysis, plan: Plan) -> Iterator[str]:
    """Noise is stored in a photo's own units, so one from another bit depth is wrong by a factor of hundreds."""
    given, main = float(recipe.noise or 0), plan.blur_field.main
    if not given or main is None or _USUAL_NOISE[0] < given * plan.scene.units.gain < _USUAL_NOISE[1]:
        return
    own = float(analysis.blurred.estimate(recipe.kind, main.psf).noise)
    if own and abs(math.log(given / own)) > math.log(_OTHER_DEPTH):
        yield f"The noise is set to {given:.3g}, but measures {own:.3g}: {_DOUBT}"


def _ranges(recipe: Recipe, analysis: Analysis) -> Iterator[str]:
    """So are the levels and the value range."""
    if not (recipe.levels or recipe.value_range):
        return
    rows, columns = (slice(0, length, -(-length // _SAMPLES)) for length in analysis.given.shape)
    values = channels(analysis.given.read((rows, columns))).astype(np.float64)
    if not (values := values[np.isfinite(values)]).size:
        return
    low, middle, high = np.percentile(values, (0, 50, 100))
    for what, given in ("Black and white are", recipe.levels), ("The value range is", recipe.value_range):
        if given is None:
            continue
        span = given[1] - given[0]
        too_wide = given is recipe.levels and span > _OTHER_DEPTH * (high - given[0])
        if too_wide or not given[0] - span <= middle <= given[1] + span:
            yield f"{what} set to {given[0]:g} to {given[1]:g}, but the photo runs from {low:g} to {high:g}: {_DOUBT}"
