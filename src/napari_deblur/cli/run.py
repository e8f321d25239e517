"""``napari-deblur run``."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from . import options
from .names import EXTENSIONS, FORMATS, PRIORS, RESTORERS, SOLVERS
from .options import BLUR, FILES, RESTORATION, SUBJECT, flag

_RECORD = "Projects and reports"


def run(
    photos: Annotated[
        list[Path], typer.Argument(metavar="PHOTO", help="Photos, folders, or a project.", readable=False)
    ],
    output: Annotated[
        str,
        typer.Option("--output", "-o", metavar="OUT", help="A .jpg, .png or .tif file, or a folder for the results."),
    ],
    foreground: options.Foreground = None,
    regions: Annotated[
        str | None, flag("FILE|auto|none", SUBJECT, "Labels that each have their own blur; 0 is left alone.")
    ] = None,
    set_aside: Annotated[
        str | None, flag("FILE|auto|none", SUBJECT, "A mask of bars, captions and the like. By default they are found.")
    ] = None,
    guard: Annotated[int | None, flag("PX", SUBJECT, "Pixels beside the mask that are not trusted.")] = None,
    diameter: Annotated[float | None, flag("PX", BLUR, "An out-of-focus disk of this diameter.")] = None,
    softness: Annotated[float | None, flag("X", BLUR, "The disk's soft edge, as a fraction of its diameter.")] = None,
    rim: Annotated[float | None, flag("X", BLUR, "The disk's edge's brightness over its centre's, less 1.")] = None,
    motion: Annotated[float | None, flag("PX", BLUR, "A straight movement of this length.")] = None,
    angle: Annotated[float | None, flag("DEGREES", BLUR, "The movement's angle, anticlockwise from level.")] = None,
    gaussian: Annotated[float | None, flag("PX", BLUR, "A Gaussian of this sigma.")] = None,
    kernel: Annotated[Path | None, flag("FILE", BLUR, "A kernel: a picture, a .npy file or rows of numbers.")] = None,
    kind: options.Kind = None,
    blur_field: Annotated[
        str | None, flag("auto|uniform", BLUR, "Whether it may change across the photo, or is one blur.")
    ] = None,
    noise: Annotated[float | None, flag("SIGMA", RESTORATION, "The noise, in the photo's own units.")] = None,
    model_error: Annotated[
        float | None, flag("X", RESTORATION, "Lower for more detail, higher for less ringing: about 0.02 to 0.15.")
    ] = None,
    value_range: Annotated[
        tuple[float, float] | None, flag("LOW HIGH", RESTORATION, "Keep the restored background in this range.")
    ] = None,
    prior: Annotated[str | None, flag("NAME", RESTORATION, "The sharp image's spectrum", PRIORS)] = None,
    extension: Annotated[str | None, flag("NAME", RESTORATION, "What fills borders and subject", EXTENSIONS)] = None,
    solver: Annotated[str | None, flag("NAME", RESTORATION, "SPA's solver", SOLVERS)] = None,
    restorer: Annotated[str | None, flag("NAME", RESTORATION, "The deconvolution", RESTORERS)] = None,
    strength: Annotated[float | None, flag("X", RESTORATION, "From 0 (the photo) to 1 (restored), up to 1.5.")] = None,
    only: Annotated[Path | None, flag("FILE", RESTORATION, "A map: white is restored, and black is left.")] = None,
    max_blur: Annotated[float | None, flag("PX", RESTORATION, "Leave soft what is blurred more widely.")] = None,
    networks: options.Networks = None,
    last_check: options.LastCheck = None,
    settings: Annotated[Path | None, flag("FILE", FILES, "Settings saved from the panel. Flags override them.")] = None,
    tone: options.Tone = None,
    levels: options.Levels = None,
    format: Annotated[str | None, flag("NAME", FILES, "The format of results in a folder", FORMATS)] = None,
    quality: Annotated[int | None, flag("N", FILES, "A JPEG's quality, from 1 to 100. By default 95.")] = None,
    bits: Annotated[int | None, flag("8|16", FILES, "The results' depth. By default the photo's own.")] = None,
    overwrite: options.Overwrite = False,
    max_megapixels: options.MaxMegapixels = None,
    scheduler: Annotated[str | None, flag("ADDRESS", FILES, "Send the photos to a dask.distributed cluster.")] = None,
    save_project: Annotated[
        Path | None, flag("FILE.deblur", _RECORD, "Save the project, to go on or to rerun.")
    ] = None,
    photo: Annotated[Path | None, flag("FILE", _RECORD, "Where a project's photo is, if it has moved.")] = None,
    report: Annotated[Path | None, flag("FILE.html", _RECORD, "Write a record that a colleague can verify.")] = None,
    case: Annotated[str | None, flag("TEXT", _RECORD, "The case's name, for the report.")] = None,
    author: Annotated[str | None, flag("TEXT", _RECORD, "The report's author.")] = None,
    notes: Annotated[str | None, flag("TEXT", _RECORD, "Notes for the report.")] = None,
    crop: Annotated[
        tuple[int, int, int, int] | None,
        flag("X Y W H", _RECORD, "The part that the report shows in detail. By default, where most changed."),
    ] = None,
) -> None:
    """Deblur photos, with no screen. A batch goes on past a bad file, and skips results that are finished."""
    from ..batch.running import Request
    from ..engine import Recipe
    from ..files.labels import read_mask, read_regions, read_strength
    from ..files.report import Particulars
    from ..files.settings import load_settings
    from .batches import run_batch
    from .records import Records, chosen_strength, given_project, stored_recipes

    psf = options.given_blur(
        diameter=diameter,
        softness=softness,
        rim=rim,
        motion=motion,
        angle=angle,
        gaussian=gaussian,
        kernel=kernel,
        kind=kind,
    )
    given = options.those_given(psf=psf, kind=kind, blur_field=blur_field, noise=noise, model_error=model_error)
    given |= options.those_given(tone=tone, levels=levels, guard=guard, value_range=value_range, max_blur=max_blur)
    given |= options.those_given(prior=prior, extension=extension, solver=solver, restorer=restorer)
    given |= options.those_given(networks=networks, last_check=last_check)
    inputs = [path for path in (kernel, settings, only) if path]
    for name, text in {"foreground": foreground, "regions": regions, "set_aside": set_aside}.items():
        if text is not None:
            given[name] = options.selection(text, read_regions if name == "regions" else read_mask, max_megapixels)
            inputs += [] if text in ("auto", "none") else [Path(text)]
    if project := given_project(photos, photo, settings, max_megapixels):
        stored, inputs, photos = stored_recipes(project, max_megapixels), [*inputs, *photos], [project.photo]
    else:
        labelled = regions not in (None, "auto", "none")  # then the labels already say what to leave alone
        stored = [replace(load_settings(settings) if settings else Recipe(), foreground=None if labelled else "auto")]
    painted = read_strength(only, max_megapixels=max_megapixels) if only else None
    recipes = [
        options.overridden(x, given | {"strength": chosen_strength(x.strength, strength, painted)}) for x in stored
    ]
    recipe = recipes if project else recipes[0]
    request = Request(recipe, quality=quality, bits=bits, overwrite=overwrite, max_megapixels=max_megapixels)
    records = Records(
        project, save_project, report, Particulars(case or "", author or "", notes or "", crop), overwrite
    )
    if not run_batch(photos, output, request, records, inputs=inputs, format=format, scheduler=scheduler):
        raise typer.Exit(1)
