"""``napari-deblur reproduce``."""

from pathlib import Path
from typing import Annotated

import typer

from . import options
from .reports import Destination, Folder, working
from .terminal import say, say_if_compiling

_NAMES = "2014, 2017, liu-jia, bishop-hopgood or all; or one part, such as 2014-table1 or 2017-figure2."


def reproduce(
    name: Annotated[str, typer.Argument(metavar="NAME", help=_NAMES)],
    data: Annotated[
        Path | None, options.flag("DIR", options.FILES, "The papers' images. Without them, stand-ins are used.")
    ] = None,
    output: Folder = Path("reproductions"),
    overwrite: options.Overwrite = False,
) -> None:
    """Rerun a paper's experiments, and write our figures beside the published ones."""
    from ..compare.papers import REPRODUCTIONS, SELECTIONS, Pictures
    from ..engine.recipe import require_choice

    require_choice("reproduction", name, SELECTIONS)
    destinations = {part: Destination(output, part, overwrite) for part in SELECTIONS[name]}
    if data is None:
        say("Using stand-in images, so the numbers will differ from the papers'. Give theirs with --data DIR.")
    say_if_compiling()
    for part, destination in destinations.items():
        with working(part) as progress:
            report = REPRODUCTIONS[part](Pictures(data), progress)
        say("")
        destination.publish(report.table, report.figure, report.notes)
