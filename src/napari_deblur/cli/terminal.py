"""What the commands print. Users' file names pass through here as plain text."""

import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.table import Column

from ..imaging import threads

_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]")


def plain(text: str) -> str:
    """`text` on one line, with nothing that a terminal would obey or could not encode."""
    encoding = sys.stdout.encoding or "utf-8"
    return _CONTROLS.sub("?", text).encode(encoding, "backslashreplace").decode(encoding)


def say(text: str) -> None:
    """Print a result."""
    print(plain(text), flush=True)


def tell(text: str) -> None:
    """Print an error or a remark, which a pipe does not get."""
    print(plain(text), file=sys.stderr, flush=True)


def say_if_compiling() -> None:
    """Explain the wait of the first run."""
    if threads.first_run():
        say("Compiling for this computer; only the first run after installing does this.")


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """A bar that shows on a terminal only, and vanishes at the end."""
    console = Console(stderr=True, soft_wrap=True)
    name = TextColumn("{task.description}", markup=False, table_column=Column(no_wrap=True, max_width=40))
    columns = name, BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    shown = console.is_terminal
    with Progress(
        *columns, console=console, transient=True, disable=not shown, redirect_stdout=sys.stdout.isatty()
    ) as bar:
        yield bar
