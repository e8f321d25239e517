"""``napari-deblur compare``."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from ..api import find_foreground
from ..engine import Recipe
from ..engine.describe import describe_blur
from ..extension import EXTENSIONS
from ..files import read_mask, read_photo
from ..files.settings import load_settings
from ..restoration import RESTORERS
from . import options
from .options import BLUR, FILES, RESTORATION, SUBJECT, flag
from .reports import Destination, Folder, working
from .terminal import say, say_if_compiling

_METHODS, _TEST = "Methods: one name, several with commas, or all", "Scoring"


def compare(
    photo: Annotated[Path, typer.Argument(metavar="PHOTO", help="Blurred, or sharp with --simulate.")],
    extension: Annotated[str | None, flag("NAMES", _METHODS, "Extensions", [*EXTENSIONS, "oracle"])] = None,
    restorer: Annotated[str | None, flag("NAMES", _METHODS, "Restorers", RESTORERS)] = None,
    reference: Annotated[Path | None, flag("FILE", _TEST, "The sharp image, to score against.")] = None,
    simulated: Annotated[
        bool, typer.Option("--simulate", help="Blur the photo first, and score against it.", rich_help_panel=_TEST)
    ] = False,
    bsnr: Annotated[float | None, flag("DB", _TEST, "A simulation's noise, if not by --noise. By default 40.")] = None,
    foreground: Annotated[
        str | None,
        flag("FILE|auto|none", SUBJECT, "A mask of the subject. A simulation has none by default; auto draws one."),
    ] = None,
    diameter: Annotated[float | None, flag("PX", BLUR, "A disk. A simulation has one of 9 by default.")] = None,
    motion: Annotated[float | None, flag("PX", BLUR, "A straight movement.")] = None,
    angle: Annotated[float | None, flag("DEGREES", BLUR, "Its angle.")] = None,
    gaussian: Annotated[float | None, flag("PX", BLUR, "A Gaussian's sigma.")] = None,
    kernel: Annotated[Path | None, flag("FILE", BLUR, "Any kernel, as for run.")] = None,
    noise: Annotated[float | None, flag("SIGMA", RESTORATION, "The noise, in the photo's own units.")] = None,
    settings: Annotated[Path | None, flag("FILE", FILES, "Any other setting, as saved from the panel.")] = None,
    output: Folder = Path("comparison"),
    overwrite: options.Overwrite = False,
    max_megapixels: options.MaxMegapixels = None,
) -> None:
    """Run several extensions and restorers on one photo, and write a table and a contact sheet."""
    from .. import compare as comparing

    if simulated and reference:
        raise ValueError("A simulation is its own reference, so leave out --reference.")
    if bsnr is not None and not simulated:
        raise ValueError("--bsnr needs --simulate as well.")
    oracle = [comparing.ORACLE] if simulated else []
    extensions = _names(extension, [*comparing.USUAL_EXTENSIONS, *oracle], [*EXTENSIONS, *oracle])
    restorers = _names(restorer, list(comparing.USUAL_RESTORERS), list(RESTORERS))
    comparing.pairings(extensions, restorers)
    psf = options.given_blur(
        diameter=diameter,
        motion=motion,
        angle=angle,
        gaussian=gaussian,
        kernel=kernel,
        softness=None,
        rim=None,
        kind=None,
    )
    chosen = load_settings(settings) if settings else Recipe()
    chosen = replace(chosen, psf=chosen.psf if psf is None else psf, noise=chosen.noise if noise is None else noise)
    inputs = [photo, reference, foreground, kernel, settings]
    destination = Destination(output, f"{photo.stem}-comparison", overwrite, inputs)
    image = read_photo(photo, max_megapixels=max_megapixels)
    say_if_compiling()
    if foreground == "none" or (foreground is None and simulated):
        mask = None
    elif foreground is None or foreground == "auto":
        mask = comparing.blob(image.pixels.shape) if simulated else find_foreground(image)
    else:
        mask = read_mask(foreground, max_megapixels=max_megapixels)
    if simulated:
        case = comparing.simulate_with(image, chosen, bsnr, mask)
    else:
        case = comparing.settle(image, mask, chosen, reference and read_photo(reference, max_megapixels=max_megapixels))
    assert case.settings.psf is not None
    say(f"Blur: {describe_blur(case.settings.psf)}. Noise: {float(case.settings.noise or 0):.3g}.")
    with working(photo.name) as progress:
        trials = list(comparing.run_trials(case, extensions, restorers, progress))
    destination.publish(comparing.score_table(trials), comparing.trial_sheet(case, trials))


def _names(text: str | None, usual: list[str], every: list[str]) -> list[str]:
    if text is None:
        return usual
    return every if text == "all" else [name.strip() for name in text.split(",") if name.strip()]
