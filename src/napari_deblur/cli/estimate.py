"""``napari-deblur estimate``."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from ..engine import Recipe, analyse
from ..engine.describe import describe_blur
from ..estimation import BlurEstimate
from ..files import KERNEL_SUFFIXES, check_destination, check_format, read_mask, read_photo, write_kernel
from ..files.settings import psf_fields
from ..model.noise import Noise
from ..model.psf import Disk
from . import options
from .terminal import say


def estimate(
    photo: Annotated[Path, typer.Argument(metavar="PHOTO", help="Of a TIFF, the first page is measured.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, for a script.")] = False,
    foreground: options.Foreground = None,
    kind: options.Kind = None,
    save_kernel: Annotated[
        Path | None, options.flag("FILE", options.FILES, "Save the kernel, for run --kernel", KERNEL_SUFFIXES)
    ] = None,
    tone: options.Tone = None,
    levels: options.Levels = None,
    overwrite: options.Overwrite = False,
    max_megapixels: options.MaxMegapixels = None,
) -> None:
    """Measure the blur and the noise of a photo's background."""
    if save_kernel:
        check_format(save_kernel, KERNEL_SUFFIXES)
        check_destination(save_kernel, overwrite=overwrite, inputs=[photo, foreground])
    mask = options.selection(foreground or "auto", read_mask, max_megapixels)
    recipe = Recipe(tone=tone or "auto", levels=levels, foreground=mask, kind=kind or "auto")
    analysis = analyse(read_photo(photo, max_megapixels=max_megapixels), recipe)
    if analysis.subject is not None and analysis.subject.all():
        found = BlurEstimate(psf=None, kernel=None, noise=Noise(0), confidence=0)
    else:
        found = analysis.background.estimate(recipe.kind)
    if save_kernel:
        if found.kernel is None:
            raise ValueError(f"{photo} is sharp or featureless, so there is no kernel to save.")
        write_kernel(save_kernel, found.kernel, overwrite=overwrite)
    for line in [json.dumps(_fields(found))] if as_json else _lines(found):
        say(line)


def _fields(found: BlurEstimate) -> dict[str, Any]:
    psf = found.kernel if found.psf is None else found.psf
    measured = psf is not None
    return {
        "psf": psf_fields(psf),
        "diameter": float(psf.diameter) if isinstance(psf, Disk) else None,
        "noise": float(found.noise) if measured else None,
        "model_error": float(found.model_error) if measured else None,
        "confidence": float(found.confidence),
    }


def _lines(found: BlurEstimate) -> list[str]:
    psf = found.kernel if found.psf is None else found.psf
    if psf is None:
        return ["The photo is sharp or featureless: there is no blur to measure."]
    shape = f" in diameter, softness {psf.softness:.2f}, rim {psf.rim:.2f}" if isinstance(psf, Disk) else ""
    return [
        f"Blur:        {describe_blur(psf)}{shape}",
        f"Noise:       {float(found.noise):.3g}",
        f"Model error: {found.model_error:.2g}",
        f"Confidence:  {found.confidence:.0%}",
    ]
