"""What the commands print. Users' file names pass through here as plain text."""

import errno
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, TextIO

if TYPE_CHECKING:
    from rich.progress import Progress

_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]")
_NO_READER = (errno.EPIPE, errno.EBADF, errno.EIO, errno.EINVAL)  # the last is how Windows tells of a broken pipe


def plain(text: str) -> str:
    """`text` on one line, with nothing that a terminal would obey or could not encode."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return _CONTROLS.sub("?", text).encode(encoding, "backslashreplace").decode(encoding)


def say(text: str) -> None:
    """Print a result."""
    _print(text, sys.stdout)


def tell(text: str) -> None:
    """Print an error or a remark, which a pipe does not get."""
    _print(text, sys.stderr)


def _print(text: str, stream: TextIO | None) -> None:
    """The work goes on when nobody reads any more, as after ``| head``."""
    if stream is None or stream.closed:
        return
    try:
        print(plain(text), file=stream, flush=True)
    except OSError as error:
        if error.errno not in _NO_READER:
            raise
        with open(os.devnull, "wb") as nowhere:  # or Python fails again on leaving, with what is still to flush
            os.dup2(nowhere.fileno(), stream.fileno())


def say_if_compiling() -> None:
    """Explain the wait of the first run."""
    from ..imaging.threads import nothing_kept

    if nothing_kept():
        say("Compiling for this computer, which takes a few seconds after installing.")


@contextmanager
def progress_bar() -> Iterator["Progress"]:
    """A bar that shows on a terminal only, and vanishes at the end."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn
    from rich.table import Column

    console = Console(stderr=True, soft_wrap=True)
    name = TextColumn("{task.description}", markup=False, table_column=Column(no_wrap=True, max_width=40))
    columns = name, BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    shown, both = console.is_terminal, sys.stdout is not None and sys.stdout.isatty()
    with Progress(*columns, console=console, transient=True, disable=not shown, redirect_stdout=both) as bar:
        yield bar
