"""How ``compare`` and ``reproduce`` hand over a table and its picture."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .options import FILES
from .terminal import progress_bar, say

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ..compare import Table
    from ..files import FilePath
    from ..imaging.arrays import Progress

Folder = Annotated[
    Path,
    typer.Option("--output", "-o", metavar="DIR", help="Where the table and the figure go.", rich_help_panel=FILES),
]


class Destination:
    """``NAME.csv``, a figure and perhaps ``NAME-means.csv`` in a folder. What cannot be written is refused now."""

    def __init__(
        self,
        folder: Path,
        name: str,
        overwrite: bool,
        inputs: Iterable["FilePath | None"] = (),
        format: str = "png",
        *,
        means: bool = False,
    ) -> None:
        from ..compare.sheet import FORMATS
        from ..engine.recipe import require_choice
        from ..files import check_destination

        self._format = format.lower().removeprefix(".")
        require_choice("format", self._format, FORMATS)
        self._paths = [folder / f"{name}{end}" for end in (".csv", f".{self._format}", *["-means.csv"] * means)]
        self._overwrite, self._inputs = overwrite, list(inputs)
        nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        if not nearest.is_dir():
            raise NotADirectoryError(f"Cannot write to {folder}: {nearest} is a file, not a folder.")
        for path in self._paths:
            check_destination(path, overwrite=overwrite, inputs=self._inputs)

    def publish(
        self, table: "Table", figure: "Figure", notes: Iterable[str] = (), shown: "Table | None" = None
    ) -> None:
        """Print the table, or what is `shown` in its place, and the notes. Write the files."""
        from ..compare.sheet import encoded
        from ..files import atomic_write

        shown = shown or table
        for line in (*shown.lines(), *notes):
            say(line)
        contents = table.csv(), encoded(figure, self._format), shown.csv()
        self._paths[0].parent.mkdir(parents=True, exist_ok=True)
        for path, content in zip(self._paths, contents, strict=False):
            with atomic_write(path, overwrite=self._overwrite, inputs=self._inputs) as file:
                file.write(content)
        say(f"Wrote {', '.join(map(str, self._paths[:-1]))} and {self._paths[-1]}.")


@contextmanager
def working(name: str) -> Iterator["Progress"]:
    """A progress bar, as the function that moves it."""
    with progress_bar() as bar:
        task = bar.add_task(name, total=1)
        yield lambda fraction: bar.update(task, completed=fraction)
