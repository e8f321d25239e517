"""Stand-ins for files, which have no name on the disk and so vanish with the process, however that ends.

A cluster's worker reads and writes these under the client's own names, by the very code that runs locally.
"""

import os
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from io import BufferedRandom, BufferedReader, FileIO
from pathlib import Path
from typing import IO

from ..model.photo import FilePath

_stand_ins: ContextVar[dict[Path, IO[bytes]] | None] = ContextVar("stand-ins", default=None)


@contextmanager
def standing_in(contents: Mapping[str, bytes]) -> Iterator[Callable[[FilePath], bytes]]:
    """Make these the only files that this thread reads or writes. Gives a function that returns what one holds."""

    def content(path: FilePath) -> bytes:
        with open_file(path) as file:
            return file.read()

    with ExitStack() as stack:
        files: dict[Path, IO[bytes]] = {}
        for name, data in contents.items():
            files[Path(name)] = file = stack.enter_context(tempfile.TemporaryFile())
            file.write(data)
            file.flush()
        stack.callback(_stand_ins.reset, _stand_ins.set(files))
        yield content


def stand_in(path: FilePath) -> BufferedRandom | None:
    """The stand-in for `path`, open at its start. None if this thread works on real files."""
    if (files := _stand_ins.get()) is None:
        return None
    raw = FileIO(os.dup(files[Path(path)].fileno()), "rb+")
    raw.name = os.fspath(path)  # a file of an OME set finds its own planes by its name
    raw.seek(0)
    return BufferedRandom(raw)


def open_file(path: FilePath) -> BufferedReader | BufferedRandom:
    """Open a file, or its stand-in, for reading."""
    return stand_in(path) or open(path, "rb")


def has_content(path: FilePath) -> bool:
    """Whether there is such a file, or stand-in, and it is not empty."""
    if (files := _stand_ins.get()) is None:
        return os.path.isfile(path) and os.path.getsize(path) > 0
    return Path(path) in files and os.fstat(files[Path(path)].fileno()).st_size > 0
