"""``napari-deblur compare``."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from . import names, options
from .options import BLUR, FILES, RESTORATION, SUBJECT, flag
from .reports import Destination, Folder, working
from .terminal import say, say_if_compiling, tell

if TYPE_CHECKING:
    from ..compare import Case

_METHODS, _TEST = "Methods: one name, several with commas, or all", "Scoring"


def compare(
    photo: Annotated[
        Path, typer.Argument(metavar="PHOTO", help="Blurred, or sharp with --simulate. Or a folder of pairs.")
    ],
    extension: Annotated[
        str | None, flag("NAMES", _METHODS, "Extensions", [*names.EXTENSIONS, "mask-ignored", "oracle"])
    ] = None,
    restorer: Annotated[str | None, flag("NAMES", _METHODS, "Restorers", [*names.RESTORERS, "deblur"])] = None,
    reference: Annotated[
        Path | None, flag("FILE", _TEST, "The sharp image to score against, or a folder of them.")
    ] = None,
    align: Annotated[
        bool, typer.Option(help="Move the reference on to each result before scoring it.", rich_help_panel=_TEST)
    ] = True,
    result: Annotated[
        list[Path] | None, flag("FILE", _TEST, "Another program's result, as one more row. It may be repeated.")
    ] = None,
    sweep: Annotated[
        str | None, flag("NAME=A,B,C", _TEST, "Run at several values of the diameter, the noise or the iterations.")
    ] = None,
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
    tone: options.Tone = None,
    settings: Annotated[Path | None, flag("FILE", FILES, "Any other setting, as saved from the panel.")] = None,
    output: Folder = Path("comparison"),
    format: Annotated[str, flag("png|pdf", FILES, "The figure's format. By default png.")] = "png",
    zoom: Annotated[
        tuple[int, int, int, int] | None,
        flag("X Y W H", FILES, "What the figure's insets enlarge. By default, where the results differ most."),
    ] = None,
    overwrite: options.Overwrite = False,
    max_megapixels: options.MaxMegapixels = None,
) -> None:
    """Run several extensions and restorers on a photo or a folder, and write a table and a figure."""
    from ..compare import DEBLUR, ORACLE, UNMASKED, Table, failures
    from ..compare.pairs import Pair, files_of, find_pairs
    from ..compare.study import Study
    from ..compare.trials import ERROR
    from ..engine import Recipe
    from ..extension import EXTENSIONS
    from ..files.settings import load_settings
    from ..restoration import RESTORERS

    if simulated and reference:
        raise ValueError("A simulation is its own reference, so leave out --reference.")
    if bsnr is not None and not simulated:
        raise ValueError("--bsnr needs --simulate as well.")
    if zoom is not None and (photo.is_dir() or min(zoom[:2]) < 0 or min(zoom[2:]) < 1):
        raise ValueError("--zoom takes the left, the top, the width and the height of a part of one photo.")
    if zoom is not None and sweep and (reference or simulated):
        tell("Warning: --zoom is not used: the figure of a sweep that is scored is a plot.")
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
    stored = load_settings(settings) if settings else Recipe()
    chosen = options.overridden(stored, options.those_given(psf=psf, noise=noise, tone=tone))
    mask = foreground or ("none" if simulated else "auto")
    extensions = _names(extension, [*EXTENSIONS, *[UNMASKED] * (mask != "none"), *[ORACLE] * simulated])
    restorers = _names(restorer, [*RESTORERS, DEBLUR])
    study = Study(chosen, extensions, restorers, align, simulated, bsnr, _sweep(sweep), max_megapixels)
    given = Pair(photo, None if mask == "none" else mask, reference, _by_name(result or []))
    pairs = find_pairs(given) if photo.is_dir() else None
    inputs = [kernel, settings, *files_of(pairs.values() if pairs else [given])]
    name = Path(os.path.abspath(photo)).name if pairs else photo.stem
    destination = Destination(output, f"{name}-comparison", overwrite, inputs, format, means=bool(pairs))
    with working(name) as progress:
        rows = study.of_folder(pairs, progress) if pairs else study.of_photo(given, progress, _announce)
    if means := rows.means():
        figure = rows.figure(None if zoom is None else _window(*zoom))
        table = Table.of(rows)
        destination.publish(table, figure, shown=Table.of(means) if pairs else table.without(ERROR))
    for failure in failures(rows):
        tell(f"Error: {failure}")
    if failures(rows):
        raise typer.Exit(1)


def _announce(case: "Case") -> None:
    from ..engine.describe import describe_blur

    assert case.settings.psf is not None
    say(f"Blur: {describe_blur(case.settings.psf)}. Noise: {float(case.settings.noise or 0):.3g}.")
    if case.foreground.any():
        say(f"The foreground, {max(case.foreground.mean(), 0.01):.0%} of the photo, is neither used nor scored.")
    say_if_compiling()


def _names(text: str | None, every: list[str]) -> list[str] | None:
    if text is None:
        return None
    return every if text == "all" else [name.strip() for name in text.split(",") if name.strip()]


def _by_name(results: list[Path]) -> dict[str, Path]:
    """Each under its short name, unless two share that."""
    short = [path.name if path.is_dir() else path.stem for path in results]
    return {
        name if name and short.count(name) == 1 else str(path): path for name, path in zip(short, results, strict=True)
    }


def _sweep(text: str | None) -> tuple[str, list[float]] | None:
    if text is None:
        return None
    setting, _, values = text.partition("=")
    try:
        return setting, [float(value) for value in values.split(",")]
    except ValueError:
        raise ValueError(f"--sweep takes a setting and its values, such as diameter=8,9,10, not {text!r}.") from None


def _window(left: int, top: int, width: int, height: int) -> tuple[slice, slice]:
    return slice(top, top + height), slice(left, left + width)
