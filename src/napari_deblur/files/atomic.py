"""Write a file whole or not at all."""

import errno
import os
import secrets
import shutil
import sys
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from ..model.photo import FilePath
from .nameless import stand_in

_CAUSES = {
    errno.ENOSPC: "the disk is full",
    errno.EDQUOT: "the disk quota is used up",
    errno.EROFS: "its folder is read-only",
    errno.EACCES: "its folder is read-only",
    errno.ENOENT: "its folder does not exist",
    errno.ENOTDIR: "its folder does not exist",
}


def is_same(one: FilePath, other: FilePath) -> bool:
    """Whether two names are of one file or folder. Some network drives give them all the number 0."""
    if os.stat(one).st_ino:
        return os.path.samefile(one, other)
    return os.path.normcase(os.path.realpath(one)) == os.path.normcase(os.path.realpath(other))


def check_not_input(path: FilePath, inputs: Iterable[FilePath | None]) -> None:
    """Refuse a `path` that is one of the `inputs` under any name."""
    for source in inputs:
        if source is not None and os.path.exists(source) and os.path.exists(path) and is_same(source, path):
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
    if nameless := stand_in(path):
        with nameless:
            yield nameless
        return
    inputs = list(inputs)
    check_destination(path, overwrite=overwrite, inputs=inputs)
    target = Path(os.path.realpath(path))  # a link stays a link
    try:
        with _partial_file(target) as (partial, file):
            with file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            with suppress(OSError):
                shutil.copymode(target, partial)
            if not overwrite:
                with suppress(OSError):  # a link never replaces what another process has just put there
                    os.link(partial, target)
                    return
            check_destination(path, overwrite=overwrite, inputs=inputs)  # writing can take a while
            try:
                os.replace(partial, target)
            except PermissionError as error:  # the folder has just taken a file, so it is not to blame
                cause = "it is open in another program, or is protected"
                raise PermissionError(f"Cannot write {path}: {cause}.") from error
    except OSError as error:
        if error.errno is None:
            raise
        cause = _CAUSES.get(error.errno, os.strerror(error.errno).lower())
        raise type(error)(f"Cannot write {path}: {cause}.") from error


@contextmanager
def _partial_file(target: Path) -> Iterator[tuple[Path, BinaryIO]]:
    """A new hidden file beside `target`, which `remove_leftovers` spares until the block ends and deletes it."""
    while True:
        partial = target.with_name(f"{_prefix(target)}{secrets.token_hex(4)}.part")
        try:
            with partial.open("xb+") as file, _claim(file) as ours:
                if ours and partial.exists():  # or it was taken for a leftover in the instant before the claim
                    yield partial, file
                    return
        finally:
            with suppress(OSError):
                partial.unlink()


@contextmanager
def _claim(file: BinaryIO) -> Iterator[bool]:
    """Whether no living writer holds this file. It is then held for the block, even if it is closed meanwhile."""
    if sys.platform == "win32":  # which deletes no file that is open
        yield True
        return
    import fcntl

    with open(os.dup(file.fileno()), "rb") as holder:
        try:
            fcntl.flock(holder, fcntl.LOCK_EX | fcntl.LOCK_NB)
            free = True
        except OSError as error:
            free = not isinstance(error, BlockingIOError)  # some network disks have no locks
        yield free


def remove_leftovers(path: FilePath) -> None:
    """Delete what a process that was killed while it wrote `path` left behind, and nothing that is being written."""
    target = Path(os.path.realpath(path))
    for partial in target.parent.glob(f"{_prefix(target)}*.part"):
        with suppress(OSError), partial.open("rb+") as file, _claim(file) as dead:
            file.close()
            if dead:
                partial.unlink()


def _prefix(target: Path) -> str:
    # A checksum, because the name itself may be as long as a name can be.
    return f".napari-deblur-{zlib.crc32(os.fsencode(target.name)):08x}-"
