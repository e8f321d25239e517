"""Tell a batch's own results from the other files in their folder.

Each result carries a mark, made from its photo's name and content. So nothing else has to be kept in step with the
folder, and a result that an editor has saved again is the user's file from then on.
"""

import hashlib
import os
import re
import warnings
import zlib
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain, count
from pathlib import Path

from ..files import is_from_a_camera, open_input
from .jobs import Job, bare_stem, tagged

_PREFIX = b"napari-deblur result of "
_MARK = re.compile(_PREFIX + rb"[0-9a-f]{8}:[0-9a-f]{64}")
_HEAD_BYTES = (2**17, 2**26)  # the mark comes after the metadata, which is nearly always within the first


def mark_for(source: Path) -> bytes:
    """What the results of this photo carry."""
    with open_input(source) as file:
        return _named(source) + hashlib.file_digest(file, "sha256").hexdigest().encode()  # type: ignore[call-overload]


def _named(source: Path) -> bytes:
    return _PREFIX + f"{zlib.crc32(os.fsencode(source.name)):08x}:".encode()


def _mark_in(path: Path) -> bytes:
    """Empty if it has none."""
    with suppress(OSError, ValueError), open_input(path) as file:
        for length in _HEAD_BYTES:
            file.seek(0)
            if found := _MARK.search(file.read(length)):
                return found[0]
    return b""


def place(jobs: Sequence[Job], *, overwrite: bool) -> list[Job]:
    """The jobs of one folder, each at its own earlier result if it has one, or else under a name that is free.

    With `overwrite` a name is free unless its file is another photo's result, lies among the photos, or is a camera's.
    """
    folder = jobs[0].destination.parent
    names = sorted(os.listdir(folder)) if os.path.isdir(folder) else []
    similar = defaultdict(list)  # by each stem that a name may have been made from
    for path in (folder / name for name in names):
        for end in (*(dash.start() for dash in re.finditer("-", bare_stem(path))), None):
            similar[bare_stem(path)[:end].casefold(), path.suffix.lower()].append(path)
    placed = [_resumed(job, similar[bare_stem(job.source).casefold(), job.destination.suffix.lower()]) for job in jobs]
    used = {job.destination.name.casefold() for job in placed if job.finished}
    planned, present = {job.destination.name.casefold() for job in jobs}, {name.casefold(): name for name in names}
    for number, job in enumerate(placed):
        if job.finished or os.path.realpath(job.destination) == os.path.realpath(job.source):
            continue  # the second is refused: results among their photos would be photos to the next run
        tags = chain(["deblurred"], (f"deblurred-{n}" for n in count(2)))
        for name in chain([job.destination.name], (tagged(job.destination, tag) for tag in tags)):
            key = name.casefold()
            if key in used or (key in planned and name != job.destination.name):
                continue
            if key not in present or (overwrite and _may_replace(folder / present[key], job.source)):
                break
        used.add(key)
        placed[number] = replace(job, destination=folder / name)
    return placed


def _resumed(job: Job, candidates: list[Path]) -> Job:
    """The job at its finished result, which is then no candidate for another."""
    for path in sorted(candidates, key=lambda path: path != job.destination):
        with suppress(OSError, ValueError):
            if (mark := _mark_in(path)).startswith(_named(job.source)) and mark == mark_for(job.source):
                candidates.remove(path)
                return replace(job, destination=path, finished=True)
    return job


def _may_replace(path: Path, source: Path) -> bool:
    if mark := _mark_in(path):
        return mark.startswith(_named(source))  # of an earlier version of the photo
    with suppress(OSError), warnings.catch_warnings(action="ignore"):
        return path.is_file() and not path.parent.samefile(source.parent) and not is_from_a_camera(path)
    return False
