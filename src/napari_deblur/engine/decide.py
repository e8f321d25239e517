"""Step two: make every choice that the recipe leaves open. `fields` says which blur holds where, and this says how."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..estimation.blur import estimate_lens
from ..estimation.estimate import USUAL_MODEL_ERROR
from ..extension import Options
from ..imaging.arrays import Array, Shape, Window, is_large, size_text, whole
from ..imaging.resample import resize_kernel
from ..imaging.threads import cancellable
from ..model.blur_field import Blur, BlurField
from ..model.noise import as_noise
from ..model.psf import Parametric, as_kernel
from ..model.spectrum import Model, frequencies
from ..restoration import is_custom
from .analyse import Analysis
from .fields import find_field
from .mixing import mixings_for
from .plan import ColourMethod, Method, Mixing, Outcome, Plan
from .proposals import ALL_MOVED, Proposal, beyond_doubt, proposals, together
from .recipe import Recipe, is_auto
from .scene import Scene, survey
from .tiles import Tick, grid
from .trial import crops, looks_shaken, sample, tried

_SHOWS = 0.3  # the least squared change, in the parts that gain most, for which a photo is not left as it is
_NEARLY = 0.75  # of the gain, for a quarter of the wait
_CLOSE = 0.45  # of the depth network's gain: a disk with more is worth restoring beside it
# Frequencies at which the best linear filter recovers less than this share of the scene are not worth the pixels.
_WORTH_RESTORING = 0.12
_NARROWEST, _WIDEST = 5.5, 20  # the blur's width after reduction; 8 x 8 blocks are too small for a wider one
_LEAST_SIDE = 16
# Print and other fine patterns are far stronger than the prior. So a blur with less than the first model error keeps
# the second width, as long as the working copy then has no more than the third number of pixels.
_TRUSTED, _AMPLE, _CHEAP = 0.1, 9, 500_000
_UNSTEADY = 9.0  # noise per unit of model error, for the part of a real shake that is no convolution; from Levin's set
# Colour has less and coarser detail than luminance, and its errors show more.
_COLOUR_CONTRAST, _COLOUR_DOUBT = 0.3, 8.0
# SPA's, under model error. With a looser first one, what it guesses beyond the frame differs from tile to tile.
_PHOTO_TOLERANCE, _BRIEF_TOLERANCE, _COLOUR_TOLERANCE = 0.01, 0.03, 0.5
_TILE = 1050  # its side at working size; larger ones waste less on overlap but fall out of the cache
_MIXED_TILE = 620  # the depth network's layers fill more memory, and small tiles let it skip more of what is sharp
_QUICK_PIXELS = 300_000  # at working size, in the preview's first pass


def decide(recipe: Recipe, analysis: Analysis, tick: Tick = lambda: None) -> Plan:
    """The plan for a photo. `tick` is called now and then, and cancels by raising."""
    shape = analysis.source.shape
    if np.shape(recipe.strength) not in ((), shape):
        theirs = size_text(np.shape(recipe.strength))
        raise ValueError(f"The strength map (--only) is {theirs} px, but the image is {size_text(shape)} px.")
    with cancellable(tick):
        return plan_of(find_field(recipe, analysis, _chosen), recipe, analysis)


def _ranked(recipe: Recipe, analysis: Analysis) -> list[tuple[Proposal, Array]]:
    """The best reading of each name that gains anything to be seen, with a crop of it. No slider has a say in this."""
    plain, windows = Recipe(tone=recipe.tone, levels=recipe.levels, prior=recipe.prior), sample(analysis)
    found = [x for x in proposals(analysis, recipe.kind, varies=is_auto(recipe.blur_field)) if x.field.main]
    windows = windows[:1] if any(x.proven for x in found) else windows  # the others are then tried only to be shown
    plans = {x: plan_of(x, plain, analysis) for x in found if x.belief > 0 or x.name == "lens"}
    partner = next((x for x, plan in plans.items() if x.name == "lens" and not plan.methods[0].brief), None)
    trials = {x: tried(plan, analysis, windows) for x, plan in plans.items() if x.belief > 0 or x is partner}
    best: dict[str, Proposal] = {}
    for one in sorted(trials, key=lambda x: trials[x].gain * x.belief, reverse=True):
        best.setdefault(one.name, one)
    ranked = [x for x in best.values() if trials[x].gain * x.belief > _SHOWS]
    pictures = [trials[x].picture for x in ranked]
    if ranked and is_large(analysis.source.shape):
        first = plans[ranked[0]]
        if 1 in [x.factor for x in first.methods] + [x.factor for x in first.mixings]:
            ranked[0] = _halved(ranked[0], trials[ranked[0]].gain, plain, analysis, windows)
    if partner and "depths" in best and trials[partner].gain > _CLOSE * trials[best["depths"]].gain:
        ranked = [together(x, partner) if x.name == "depths" else x for x in ranked]
    if analysis.moved > ALL_MOVED:
        ranked = [
            replace(x, unsure=True, proven=False) if looks_shaken(seen) else x
            for x, seen in zip(ranked, pictures, strict=True)
        ]
    return list(zip(ranked, crops(pictures), strict=True)) if ranked else []


def _halved(found: Proposal, gain: float, plain: Recipe, analysis: Analysis, windows: list[Window]) -> Proposal:
    """At half the size, if that gains nearly as much. Few cameras' files hold detail at every pixel."""
    assert found.field.main is not None
    half = replace(found, field=replace(found.field, reduction=2))
    if found.field.main.model_error < USUAL_MODEL_ERROR:  # such deep ripples are fine detail's
        return found
    return half if tried(plan_of(half, plain, analysis), analysis, windows).gain > _NEARLY * gain else found


def _chosen(recipe: Recipe, analysis: Analysis) -> Proposal:
    """The reading that the recipe asks for, or else the best."""
    if recipe.kind == "auto" and (exact := beyond_doubt(analysis)):
        return exact
    if (key := (recipe.kind, is_auto(recipe.blur_field))) not in analysis.readings:
        analysis.readings[key] = _ranked(recipe, analysis)
    if not (ranked := analysis.readings[key]):
        return Proposal(BlurField(analysis.source.shape), analysis.subject, analysis.blurred.measured(estimate_lens))
    found: Proposal = next((x for x, _ in ranked if x.name == recipe.reading), ranked[0][0])
    return replace(found, others={x.name: crop for x, crop in ranked if x is not found})


def plan_of(found: Proposal, recipe: Recipe, analysis: Analysis) -> Plan:
    """How to restore one reading of a photo."""
    shape = analysis.source.shape
    field, main, scene = found.field, found.field.main, _scene(found, recipe, analysis)
    places: dict[str, Any] = {"foreground": None, "regions": None, "psfs": {}, "corrects": False}
    places |= {"kind": "auto", "reading": "auto"}
    checked = recipe.is_checked and bool(recipe.last_check or not found.proven)
    settled = replace(recipe, **places, tone=scene.tone, blur_field=field, last_check=checked)
    if main is not None:
        settled = replace(settled, psf=main.psf, noise=main.noise, model_error=main.model_error, noise_gain=1.0)
    methods = tuple(method_for(blur, settled, scene, shape, field.reduction) for blur in field.blurs)
    kept = np.zeros(shape, bool) if found.kept is None else found.kept
    outcome: Outcome = "unchanged" if main is None else "unsure" if found.unsure else "deblurred"
    mixings = mixings_for(field, scene.units.gain)
    tiles, artefacts = _tiles(settled, field, (*methods, *mixings)), analysis.source.artefacts
    notes = outcome, found.estimate, found.remarks
    return Plan(settled, scene, field, kept, methods, tiles, *notes, artefacts, mixings, found.others)


def _scene(found: Proposal, recipe: Recipe, analysis: Analysis) -> Scene:
    tone = recipe.tone if found.estimate is None else found.estimate.tone
    if found.field.reads_foreground or found.kept is None or found.kept.all():
        return analysis.everything.scene_under(tone)
    if found.kept is analysis.subject:
        return analysis.background.scene_under(tone)
    return survey(analysis.source, found.kept, tone, recipe.levels, recipe.prior)


def _tiles(recipe: Recipe, field: BlurField, methods: tuple[Method | Mixing, ...]) -> tuple[Window, ...]:
    if recipe.extension != "spa" or not methods:
        return (whole(field.shape),)  # the other extensions would ring at every tile's border
    finest = min(methods, key=lambda method: method.factor)
    side = _MIXED_TILE if field.mixed and is_large(field.shape) else _TILE
    most = math.ceil(max(field.shape) / 2) if is_large(field.shape) else math.inf  # two keep two cores busy
    return grid(field.shape, int(max(min(side * finest.factor, most), 6 * finest.overlap)), finest.cell)


def is_exact(model_error: float) -> bool:
    """A model error of 0 asks for the papers' method and nothing more: no reduction, and no guard against misfit."""
    return model_error == 0


def method_for(blur: Blur, recipe: Recipe, scene: Scene, shape: Shape, least_factor: int = 1) -> Method:
    """How to undo a blur in a photo of `shape`."""
    exact, options = is_exact(blur.model_error), Options(solver=recipe.solver)
    noise = as_noise(blur.noise).times(scene.units.gain)
    if not isinstance(blur.psf, Parametric):
        noise = replace(noise, sigma=math.hypot(noise.sigma, _UNSTEADY * blur.model_error))
    full = Model(as_kernel(blur.psf, shape), noise, blur.model_error, recipe.prior)

    def reduced(factor: int) -> Model:
        return replace(full, kernel=resize_kernel(full.kernel, 1 / factor), noise=full.noise.reduced(factor))

    custom = is_custom(recipe.restorer)  # nothing is known of such a method, so no short cut is taken round it
    factor = least_factor if exact or custom else max(_reduction(full, shape), least_factor)
    model = reduced(factor)
    brief = is_large(shape, max(factor / 2, 1))
    if exact or custom:
        colour, reach = ColourMethod(1, model, options, recipe.restorer), 4.0 * max(model.kernel.shape) + 24
    else:
        further = int(np.clip(full.width / factor // 3, 1, 3))
        doubted = replace(
            reduced(factor * further), contrast=_COLOUR_CONTRAST, model_error=_COLOUR_DOUBT * blur.model_error
        )
        roughly = replace(options, tolerance=_COLOUR_TOLERANCE, iterations=0 if brief else None)
        colour = ColourMethod(further, doubted, roughly, "wiener")
        tolerance = _BRIEF_TOLERANCE if brief else _PHOTO_TOLERANCE
        options = replace(options, tolerance=tolerance, in_pieces=recipe.solver == "cg")
        reach = 2 * model.width + 10
    overlap = math.ceil(reach / colour.factor) * colour.factor * factor
    refined = not exact and recipe.networks
    field = recipe.blur_field
    is_ladder = isinstance(field, BlurField) and field.depths is not None and not field.mixed
    return Method(
        blur,
        factor,
        model,
        options,
        colour,
        overlap,
        exact,
        refined,
        brief=brief,
        joint=refined and not is_large(shape) and recipe.restorer == Recipe.restorer,
        drops_specks=not exact,
        bounds_highlights=not exact,
        by_channel=custom,
        checked=bool(recipe.last_check) and not is_ladder,
    )


def _reduction(model: Model, shape: tuple[int, ...]) -> int:
    """The largest factor that drops only frequencies where the scene has sunk under the noise and the model error."""
    coarse = max(1, int(model.width // _WIDEST))
    probe = replace(model, kernel=resize_kernel(model.kernel, 1 / coarse), noise=model.noise.reduced(coarse)).on(
        (128, 128)
    )
    vertical, horizontal = frequencies(probe.shape)
    useful = probe.gain * probe.prior > _WORTH_RESTORING * probe.observed
    highest = float(np.max(np.maximum(abs(vertical), horizontal), where=useful, initial=1e-3))
    factor = min(coarse * 0.5 / highest, model.width / _NARROWEST)
    if model.model_error < _TRUSTED:
        factor = min(factor, max(model.width / _AMPLE, math.ceil(math.sqrt(math.prod(shape) / _CHEAP))))
    return max(
        1,
        min(
            max(int(factor), math.ceil(model.width / _WIDEST) if highest < 0.45 else coarse), min(shape) // _LEAST_SIDE
        ),
    )


def draft(plan: Plan, window: Window) -> Plan:
    """A plan for ``photo[window]``, whose slices share a step: at a fixed cost, in one step and without the colour."""
    field, hidden = plan.blur_field.thinned(window), plan.scene.hidden
    scene = replace(plan.scene, hidden=None if hidden is None else hidden[window])
    least = math.ceil(math.sqrt(math.prod(field.shape) / _QUICK_PIXELS) - 0.1)
    fitting = (blur for blur in field.blurs if min(field.shape) > max(*np.shape(blur.psf), 8))
    methods = (method_for(blur, plan.recipe, scene, field.shape, max(least, 1)) for blur in fitting)
    quick = tuple(
        replace(
            x,
            options=replace(x.options, solver="cg", iterations=1),
            colour=None,
            refined=False,
            joint=False,
            checked=False,
            bounds_highlights=False,
            drops_specks=False,
        )
        for x in methods
    )
    plan = replace(plan, scene=scene, blur_field=field, kept=plan.kept[window], tiles=(whole(field.shape),))
    return replace(plan, methods=quick, mixings=mixings_for(field, scene.units.gain, least))
