"""Tell a batch's own results from the other files in their folder, by the record inside each."""

import hashlib
import os
import re
import warnings
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain, count
from pathlib import Path

from ..files import is_from_a_camera, open_input
from ..files.atomic import is_same
from ..files.results import Record, name_checksum, read_record
from .jobs import Job, bare_stem, tagged


def own_record(path: Path, source: Path) -> Record | None:
    """The record in a file, if that is a result of the photo at `source` as it is now."""
    if (record := read_record(path)) and record.name == name_checksum(source):
        with suppress(OSError, ValueError), open_input(source) as file:
            if record.sha256 == hashlib.file_digest(file, "sha256").hexdigest():  # type: ignore[call-overload]
                return record
    return None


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
    earlier = [_earlier(job, similar[bare_stem(job.source).casefold(), job.destination.suffix.lower()]) for job in jobs]
    used = {path.name.casefold() for path in earlier if path}
    planned, present = {job.destination.name.casefold() for job in jobs}, {name.casefold(): name for name in names}

    def free_place(job: Job) -> Path:
        if os.path.realpath(job.destination) == os.path.realpath(job.source):
            return job.destination  # it is refused: results among their photos would be photos to the next run
        tags = chain(["deblurred"], (f"deblurred-{n}" for n in count(2)))
        for name in chain([job.destination.name], (tagged(job.destination, tag) for tag in tags)):
            key = name.casefold()
            if key in used or (key in planned and name != job.destination.name):
                continue
            if key not in present or (overwrite and _may_replace(folder / present[key], job.source)):
                break
        used.add(key)
        return folder / name

    paths = (path or free_place(job) for job, path in zip(jobs, earlier, strict=True))
    return [
        replace(job, destination=path, placed=True, replaces=overwrite and path.name.casefold() in present)
        for job, path in zip(jobs, paths, strict=True)
    ]


def _earlier(job: Job, candidates: list[Path]) -> Path | None:
    """The job's result from an earlier run, which is then no candidate for another."""
    for path in sorted(candidates, key=lambda path: path != job.destination):
        if own_record(path, job.source):
            candidates.remove(path)
            return path
    return None


def _may_replace(path: Path, source: Path) -> bool:
    if record := read_record(path):
        return record.name == name_checksum(source)  # of an earlier version of the photo
    with suppress(OSError), warnings.catch_warnings(action="ignore"):
        return path.is_file() and not is_same(path.parent, source.parent) and not is_from_a_camera(path)
    return False
