"""``napari-deblur estimate``."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from . import options
from .names import KERNEL_SUFFIXES
from .terminal import say

if TYPE_CHECKING:
    from ..engine import Plan
    from ..model.psf import PSF


def estimate(
    photo: Annotated[Path, typer.Argument(metavar="PHOTO", help="Of a TIFF, the first page is measured.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, for a script or for run --settings.")] = False,
    foreground: options.Foreground = None,
    kind: options.Kind = None,
    save_kernel: Annotated[
        Path | None, options.flag("FILE", options.FILES, "Save the kernel, for run --kernel", KERNEL_SUFFIXES)
    ] = None,
    networks: options.Networks = None,
    tone: options.Tone = None,
    levels: options.Levels = None,
    overwrite: options.Overwrite = False,
    max_megapixels: options.MaxMegapixels = None,
) -> None:
    """Report what run would choose for a photo: the blur, the tone curve, the noise and the subject."""
    from ..engine import Recipe, analyse, decide
    from ..files import check_destination, check_format, read_mask, read_photo, write_kernel
    from ..model.psf import as_kernel

    if save_kernel:
        check_format(save_kernel, KERNEL_SUFFIXES)
        check_destination(save_kernel, overwrite=overwrite, inputs=[photo, foreground])
    mask = options.selection(foreground or "auto", read_mask, max_megapixels)
    recipe = Recipe(
        tone=tone or "auto", levels=levels, foreground=mask, kind=kind or "auto", networks=networks is not False
    )
    plan = decide(recipe, analyse(read_photo(photo, max_megapixels=max_megapixels), recipe))
    if save_kernel:
        if plan.recipe.psf is None:
            raise ValueError(f"{photo} is sharp or featureless, so there is no kernel to save.")
        write_kernel(save_kernel, as_kernel(plan.recipe.psf), overwrite=overwrite)
    found = _fields(plan)
    for line in [json.dumps(found)] if as_json else _lines(plan.recipe.psf, found):
        say(line)


def _fields(plan: "Plan") -> dict[str, Any]:
    """A settings file, with a few more fields that are only to be read."""
    from ..files.settings import FORMAT, VERSION, psf_fields
    from ..model.noise import as_noise
    from ..model.psf import Disk

    chosen = plan.recipe
    noise = None if chosen.noise is None else as_noise(chosen.noise)
    return {
        "format": FORMAT,
        "version": VERSION,
        "psf": psf_fields(chosen.psf),
        "diameter": float(chosen.psf.diameter) if isinstance(chosen.psf, Disk) else None,
        "noise": noise and float(noise),
        "noise_shape": noise and {"colour": noise.colour, "by_tone": noise.by_tone},
        "model_error": chosen.model_error,
        "tone": chosen.tone,
        "levels": chosen.levels,
        "last_check": chosen.last_check,
        "confidence": 0.0 if plan.estimate is None else float(plan.estimate.confidence),
        "foreground_share": float(plan.kept.mean()),
        "varies": chosen.psf is not None and not plan.blur_field.is_uniform,
    }


def _lines(psf: "PSF | None", found: dict[str, Any]) -> list[str]:
    from ..engine.describe import describe_blur
    from ..model.psf import Disk

    if psf is None:
        return ["The photo is sharp or featureless: there is no blur to measure."]
    shape = f" in diameter, softness {psf.softness:.2f}, rim {psf.rim:.2f}" if isinstance(psf, Disk) else ""
    return [
        f"Blur:        {describe_blur(psf)}{shape}{'; it changes across the photo' * found['varies']}",
        f"Tone:        {found['tone']}",
        f"Foreground:  {found['foreground_share']:.0%}",
        f"Noise:       {found['noise']:.3g}",
        f"Model error: {found['model_error']:.2g}",
        f"Confidence:  {found['confidence']:.0%}",
    ]
