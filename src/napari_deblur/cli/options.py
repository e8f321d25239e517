"""The flags that several commands share, and what their values mean."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .names import ESTIMATORS, TONES
from .terminal import tell

if TYPE_CHECKING:
    from ..engine import Recipe
    from ..imaging.arrays import Array
    from ..model.psf import PSF

SUBJECT, BLUR, RESTORATION, FILES = "What to leave alone", "The blur, estimated unless given", "Restoration", "Files"


def flag(metavar: str, panel: str, text: str, choices: Iterable[str] = ()) -> Any:
    """An option that is None unless it is given, so that a settings file can fill it."""
    names = ", ".join(choices)
    text = f"{text}: {names}." if names else text
    return typer.Option(metavar=metavar, help=text, rich_help_panel=panel, show_default=False)


Foreground = Annotated[
    str | None, flag("FILE|auto|none", SUBJECT, "A mask in which the sharp subject is white. By default it is found.")
]
Kind = Annotated[str | None, flag("NAME", BLUR, "The kind of blur to estimate", ESTIMATORS)]
Tone = Annotated[str | None, flag("NAME", FILES, "How the values relate to light", TONES)]
Levels = Annotated[tuple[float, float] | None, flag("BLACK WHITE", FILES, "The values of black and of white.")]
MaxMegapixels = Annotated[float | None, flag("N", FILES, "Refuse a larger image. By default 500.")]
Networks = Annotated[
    bool | None,
    typer.Option(help="Whether trained networks take part.", rich_help_panel=RESTORATION, show_default=False),
]
LastCheck = Annotated[
    bool | None,
    typer.Option(
        help="Whether to do less where the result rings. By default, unless the blur is given.",
        rich_help_panel=RESTORATION,
        show_default=False,
    ),
]
Overwrite = Annotated[
    bool, typer.Option("--overwrite", help="Replace files that exist, though never an input.", rich_help_panel=FILES)
]


def selection(text: str, read: Callable[..., "Array"], max_megapixels: float | None) -> "Array | str | None":
    """The value of ``FILE|auto|none``, as a `Recipe` takes it."""
    if text in ("auto", "none"):
        return None if text == "none" else text
    return read(Path(text), max_megapixels=max_megapixels)


def given_blur(
    *,
    diameter: float | None,
    softness: float | None,
    rim: float | None,
    motion: float | None,
    angle: float | None,
    gaussian: float | None,
    kernel: Path | None,
    kind: str | None,
) -> "PSF | None":
    """The blur that the flags describe, if they do."""
    from ..files import read_kernel
    from ..model.psf import Disk, Gaussian, Motion

    ways = {"--diameter": diameter, "--motion": motion, "--gaussian": gaussian, "--kernel": kernel, "--kind": kind}
    if len(used := [name for name, value in ways.items() if value is not None]) > 1:
        raise ValueError(f"Give the blur in one way only, not by {' and '.join(used)}.")
    for name, value, owner in (
        ("--softness", softness, "--diameter"),
        ("--rim", rim, "--diameter"),
        ("--angle", angle, "--motion"),
    ):
        if value is not None and owner not in used:
            raise ValueError(f"{name} needs {owner} as well.")
    if diameter is not None:
        return Disk(diameter, softness or 0, rim or 0)
    if motion is not None:
        return Motion(motion, angle or 0)
    if gaussian is not None:
        return Gaussian(gaussian)
    return None if kernel is None else read_kernel(kernel)


def those_given(**flags: Any) -> dict[str, Any]:
    """The flags that are not None."""
    return {name: value for name, value in flags.items() if value is not None}


def overridden(stored: "Recipe", given: dict[str, Any]) -> "Recipe":
    """Stored settings under the flags that are `given`. Each replaces all that the settings say on its subject."""
    from ..engine.recipe import Recipe, is_auto

    one_blur, forgotten = "psf" in given or "kind" in given, set()
    if one_blur or is_auto(given.get("regions")):
        forgotten |= {"psf", "kind", "psfs"}
        if stored.psf is not None or "psf" in given:  # settings ask for the check only for the blur that they hold
            forgotten.add("last_check")
        if not (one_blur and isinstance(stored.blur_field, str)):
            forgotten.add("blur_field")
    if is_auto(stored.regions) and (one_blur or given.get("blur_field") == "uniform"):
        forgotten.add("regions")
    if "regions" in given:
        forgotten |= {"corrects"} if given["regions"] is not None else {"corrects", "psfs"}
    if "noise" in given:
        forgotten.add("noise_gain")
    recipe = replace(stored, **{name: getattr(Recipe(), name) for name in forgotten} | given)
    if is_auto(given.get("set_aside")) and recipe.model_error == 0:
        tell("Warning: --set-aside auto finds nothing at a model error of 0, which is the papers' method alone.")
    return recipe
