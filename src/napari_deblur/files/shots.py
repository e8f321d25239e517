"""The shots that some files hold, each read only when it is asked for."""

import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np

from ..model.photo import Photo
from .read import open_pictures, read_photo, within_limit
from .video import VIDEO_SUFFIXES, read_frames


class StoredShots:
    """A sequence of photos that holds none of their pixels, and their `names`."""

    def __init__(self, readers: dict[str, Callable[[], Photo]]) -> None:
        self.names, self._readers = list(readers), list(readers.values())

    def __len__(self) -> int:
        return len(self._readers)

    def __getitem__(self, number: int) -> Photo:
        return self._readers[number]()

    def __iter__(self) -> Iterator[Photo]:
        return (read() for read in self._readers)


@contextmanager
def open_shots(paths: Sequence[Path], frames: range | None, max_megapixels: float | None) -> Iterator[StoredShots]:
    """Every photo, page and frame of the files; or only some `frames` of the one video or stack."""
    if frames is not None and len(paths) > 1:
        raise ValueError(f"--frames chooses from one video or stack, but {len(paths)} files were given.")
    readers: dict[str, Callable[[], Photo]] = {}
    with ExitStack() as stack:
        for path in paths:
            if path.suffix.lower() not in VIDEO_SUFFIXES:
                readers |= _pages(path, frames, max_megapixels)
                continue
            # A video is decoded once, since going back in one is slow, and in some it cannot be done exactly.
            store = stack.enter_context(tempfile.TemporaryFile())
            decoded = read_frames(path, frames, within_limit(max_megapixels))
            for number, frame in enumerate(decoded, frames[0] if frames else 0):
                rest = replace(frame, pixels=np.empty(0))
                readers[f"{path}, frame {number}"] = partial(_stored, store, store.tell(), rest)
                np.save(store, frame.pixels)
        yield StoredShots(readers)


def _stored(store: IO[bytes], position: int, rest: Photo) -> Photo:
    store.seek(position)
    return replace(rest, pixels=np.load(store))


def _pages(path: Path, frames: range | None, max_megapixels: float | None) -> dict[str, Callable[[], Photo]]:
    with open_pictures(path, within_limit(max_megapixels)) as pictures:
        count, stack = len(pictures), pictures[0]().stack if len(pictures) > 1 else None
    if stack and ((axes := [a for a, n in zip(stack.axes, stack.shape, strict=False) if n > 1])[1:] or "C" in axes):
        raise ValueError(
            f"The planes of {path} run along {' and '.join(axes)}, so they are not shots of one scene; "
            "save those of one channel and one time as a stack of their own."
        )
    if frames is not None and frames[-1] >= count:
        held = f"its pages are numbered 0 to {count - 1}" if count > 1 else "it is one photo"
        raise ValueError(f"{path} has no frame {frames[-1]}: {held}.")
    read = partial(read_photo, path, max_megapixels=max_megapixels)
    return {f"{path}{f', page {n}' * (count > 1)}": partial(read, page=n) for n in frames or range(count)}
