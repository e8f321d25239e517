"""Write a file whole or not at all."""

import errno
import os
import secrets
import shutil
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from ..model.photo import FilePath

_CAUSES = {
    errno.ENOSPC: "the disk is full",
    errno.EDQUOT: "the disk quota is used up",
    errno.EROFS: "its folder is read-only",
    errno.EACCES: "its folder is read-only",
    errno.ENOENT: "its folder does not exist",
    errno.ENOTDIR: "its folder does not exist",
}


def check_not_input(path: FilePath, inputs: Iterable[FilePath | None]) -> None:
    """Refuse a `path` that is one of the `inputs` under any name."""
    for source in inputs:
        if source is not None and os.path.exists(source) and os.path.exists(path) and os.path.samefile(source, path):
            raise FileExistsError(f"{path} is an input, which is never overwritten; choose another name.")


def check_destination(path: FilePath, *, overwrite: bool = False, inputs: Iterable[FilePath | None] = ()) -> None:
    """Refuse at once a `path` that `atomic_write` would refuse, so that no work is done in vain."""
    check_not_input(path, inputs)
    folder = os.path.dirname(os.path.realpath(path))
    if os.path.isdir(folder) and not os.access(folder, os.W_OK):
        raise PermissionError(f"Cannot write {path}: {_CAUSES[errno.EACCES]}.")
    if not os.path.exists(path):
        return
    if not os.path.isfile(path):
        raise FileExistsError(f"Cannot write {path}: it is a folder or a device, not a file.")
    if not overwrite:
        raise FileExistsError(
            f"{path} already exists; choose another name, or overwrite it (--overwrite, overwrite=True)."
        )
    if not os.access(path, os.W_OK):
        raise PermissionError(f"Cannot write {path}: it is read-only.")


@contextmanager
def atomic_write(
    path: FilePath, *, overwrite: bool = False, inputs: Iterable[FilePath | None] = ()
) -> Iterator[BinaryIO]:
    """Open a hidden binary file that takes the name `path` when the block ends well, and vanishes otherwise.

    Parameters
    ----------
    overwrite
        Whether a file that is already there may be replaced.
    inputs
        Files that are never replaced, whatever `overwrite` says.
    """
    inputs = list(inputs)
    check_destination(path, overwrite=overwrite, inputs=inputs)
    target = Path(os.path.realpath(path))  # a link stays a link
    partial = target.with_name(f"{_prefix(target)}{secrets.token_hex(4)}.part")
    try:
        with partial.open("xb+") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        check_destination(path, overwrite=overwrite, inputs=inputs)  # writing can take a while
        with suppress(OSError):
            shutil.copymode(target, partial)
        try:
            os.replace(partial, target)
        except PermissionError as error:  # the folder has just taken a file, so it is not to blame
            raise PermissionError(f"Cannot write {path}: it is open in another program, or is protected.") from error
    except OSError as error:
        if error.errno is None:
            raise
        cause = _CAUSES.get(error.errno, os.strerror(error.errno).lower())
        raise type(error)(f"Cannot write {path}: {cause}.") from error
    finally:
        with suppress(OSError):
            partial.unlink()


def remove_leftovers(path: FilePath) -> None:
    """Delete what a process that was killed while it wrote `path` left behind."""
    target = Path(os.path.realpath(path))
    with suppress(OSError):
        for partial in target.parent.glob(f"{_prefix(target)}*.part"):
            partial.unlink(missing_ok=True)


def _prefix(target: Path) -> str:
    # A checksum, because the name itself may be as long as a name can be.
    return f".napari-deblur-{zlib.crc32(os.fsencode(target.name)):08x}-"
