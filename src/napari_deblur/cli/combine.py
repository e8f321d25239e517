"""``napari-deblur combine``."""

import os
import re
from pathlib import Path
from typing import Annotated, Any

import typer

from . import options
from .names import RESTORERS
from .options import FILES, RESTORATION, flag
from .terminal import plain, progress_bar, say, say_if_compiling, tell


def combine(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE", help="Photos, a folder of them, a stack or a video.", readable=False)
    ],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="OUT", help="A .jpg, .png or .tif file.", readable=False)
    ],
    frames: Annotated[
        str | None, flag("FIRST-LAST", FILES, "Which frames of a video or pages of a stack, counted from 0.")
    ] = None,
    restorer: Annotated[str | None, flag("NAME", RESTORATION, "The deconvolution", RESTORERS)] = None,
    networks: options.Networks = None,
    tone: options.Tone = None,
    levels: options.Levels = None,
    quality: Annotated[int | None, flag("N", FILES, "A JPEG's quality, from 1 to 100. By default 95.")] = None,
    overwrite: options.Overwrite = False,
    max_megapixels: options.MaxMegapixels = None,
) -> None:
    """Make one sharp photo from several shots of one scene. It takes a shaken burst, a focus stack or a video."""
    from ..batch.listening import recorded
    from ..files import check_destination, check_encoding, check_format, write_pages
    from ..files.shots import open_shots
    from ..shots import combined

    chosen, paths = _frames(frames), _without_folders(files)
    given: dict[str, Any] = {"restorer": restorer, "networks": networks, "tone": tone, "levels": levels}
    given = {name: value for name, value in given.items() if value is not None}
    check_format(output)
    check_encoding(output, quality=quality)
    check_destination(output, overwrite=overwrite, inputs=paths)
    if not os.path.isdir(output.absolute().parent):
        raise FileNotFoundError(f"Cannot write {output}: its folder does not exist.")
    with recorded() as said, open_shots(paths, chosen, max_megapixels) as shots, progress_bar() as bar:
        task = bar.add_task(plain(output.name), total=1)
        say_if_compiling()
        result, first, sentence = combined(shots, shots.names, lambda done: bar.update(task, completed=done), given)
        write_pages(output, [result.image], like=[shots[first]], overwrite=overwrite, inputs=paths, quality=quality)
    say(f"{output}: {sentence}")
    for warning in dict.fromkeys((*result.remarks, *said)):
        tell(f"Warning: {warning}")


def _frames(text: str | None) -> range | None:
    if text is None:
        return None
    found = re.fullmatch(r"\s*([0-9]{1,9})\s*[-–]\s*([0-9]{1,9})\s*", text)
    if not found or int(found[1]) >= int(found[2]):
        raise ValueError(f"--frames takes the first frame and a later one, such as 120-127, not {text!r}.")
    return range(int(found[1]), int(found[2]) + 1)


def _without_folders(files: list[Path]) -> list[Path]:
    from ..batch.jobs import find_photos

    paths: list[Path] = []
    for path in files:
        photos, problems = find_photos([path]) if os.path.isdir(path) else ([path], [])
        if problems:
            raise ValueError(problems[0])
        paths += photos
    return paths
