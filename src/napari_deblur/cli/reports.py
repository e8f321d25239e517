"""How ``compare`` and ``reproduce`` hand over a table and its picture."""

import io
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..files import FilePath, atomic_write, check_destination
from ..imaging.arrays import Progress
from .options import FILES
from .terminal import progress_bar, say

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ..compare import Table

Folder = Annotated[
    Path, typer.Option("--output", "-o", metavar="DIR", help="Where the CSV and the PNG go.", rich_help_panel=FILES)
]


class Destination:
    """``NAME.csv`` and ``NAME.png`` in a folder. What cannot be written is refused now, before the work."""

    def __init__(self, folder: Path, name: str, overwrite: bool, inputs: Iterable[FilePath | None] = ()) -> None:
        self._paths = [folder / f"{name}{suffix}" for suffix in (".csv", ".png")]
        self._overwrite, self._inputs = overwrite, list(inputs)
        nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        if not nearest.is_dir():
            raise NotADirectoryError(f"Cannot write to {folder}: {nearest} is a file, not a folder.")
        for path in self._paths:
            check_destination(path, overwrite=overwrite, inputs=self._inputs)

    def publish(self, table: "Table", figure: "Figure", notes: Iterable[str] = ()) -> None:
        """Print the table and the notes, and write both files."""
        for line in (*table.lines(), *notes):
            say(line)
        picture = io.BytesIO()
        figure.savefig(picture, format="png")
        self._paths[0].parent.mkdir(parents=True, exist_ok=True)
        for path, content in zip(self._paths, (table.csv(), picture.getvalue()), strict=True):
            with atomic_write(path, overwrite=self._overwrite, inputs=self._inputs) as file:
                file.write(content)
        say("Wrote {} and {}.".format(*self._paths))


@contextmanager
def working(name: str) -> Iterator[Progress]:
    """A progress bar, as the function that moves it."""
    with progress_bar() as bar:
        task = bar.add_task(name, total=1)
        yield lambda fraction: bar.update(task, completed=fraction)
