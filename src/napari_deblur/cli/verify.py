"""``napari-deblur verify``."""

from pathlib import Path
from typing import Annotated

import typer

from . import options
from .options import FILES, flag
from .reports import working
from .terminal import say


def verify(
    report: Annotated[Path, typer.Argument(metavar="REPORT", help="A report, from the panel or from run --report.")],
    photo: Annotated[Path | None, flag("FILE", FILES, "The file that should be its photo.")] = None,
    result: Annotated[Path | None, flag("FILE", FILES, "The file that should be its result.")] = None,
    rerun: Annotated[
        bool, typer.Option("--rerun", help="Also repeat the run, and check its pixels.", rich_help_panel=FILES)
    ] = False,
    max_megapixels: options.MaxMegapixels = None,
) -> None:
    """Check that files are a report's photo and result, by their bytes or pixels. The status is 1 if one is not."""
    from ..files.checksums import Checksums

    if photo is None and (rerun or result is None):
        raise ValueError(
            "--rerun needs --photo as well." if rerun else "Give --photo and --result, the files to check."
        )
    listed = Checksums(report, max_megapixels)
    verdicts = [check(path) for check, path in ((listed.of_photo, photo), (listed.of_result, result)) if path]
    for verdict in verdicts:
        say(verdict.sentence)
    if rerun and photo and verdicts[0].holds:
        with working("Repeating the run") as progress:
            verdicts.append(listed.of_rerun(photo, progress))
        say(verdicts[-1].sentence)
    if not all(verdict.holds for verdict in verdicts):
        say("Not verified.")
        raise typer.Exit(1)
    say(
        "Verified."
        if photo and result
        else f"Verified, but for the {'result' if photo else 'photo'}, which was not given."
    )
