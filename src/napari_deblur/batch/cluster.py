"""Run a batch on a dask.distributed cluster.

Files travel as bytes, so the workers need no shared disk, and only this process writes a result: a worker that dies
leaves nothing behind, and the scheduler hands its photo to another.
"""

import tempfile
import time
from collections import deque
from collections.abc import Generator, Iterable
from concurrent.futures import CancelledError
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import dask

from ..engine.recipe import Recipe
from ..files import atomic_write, open_input, remove_leftovers, sidecar, size_limit
from ..imaging.threads import on_one_core
from .jobs import Job, bare_stem
from .results import mark_for
from .running import Outcome, failure, run_job

_CONNECT_SECONDS = 10
_JOBS_PER_THREAD = 2  # one running and one on its way; more would only fill the scheduler's memory with files
_POLL_SECONDS = 0.1  # between looks for finished photos, and for workers that have joined
# A file is sent inside its task on purpose: data scattered to a worker is lost with that worker.
_CONFIG = {"distributed.admin.large-graph-warning-threshold": "1 TB"}


def run_on_cluster(
    address: str, jobs: Iterable[Job], recipe: Recipe, *, overwrite: bool, max_megapixels: float | None = None
) -> Generator[Outcome, None, None]:
    """Run the jobs on the scheduler at `address`, and yield their outcomes as they finish."""
    limit = size_limit(max_megapixels)  # this machine's, and not a worker's
    try:
        import distributed
    except ImportError:
        raise ValueError(
            "A cluster needs the cluster extra; add it with `python -m pip install distributed`."
        ) from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ConnectionError(f"No dask scheduler answers at {address}.") from error
    waiting = deque(jobs)
    running: dict[Any, Job] = {}
    with client:
        while waiting or running:
            if client.status != "running":
                raise ConnectionError(f"The scheduler at {address} has gone; run again to finish the batch.")
            room = _JOBS_PER_THREAD * max(1, sum(client.nthreads().values()))
            while waiting and len(running) < room:
                job = waiting.popleft()
                try:
                    running[_submit(client, job, recipe, limit)] = job
                except (ValueError, OSError) as error:
                    yield failure(job, error)
            time.sleep(_POLL_SECONDS)
            for future in [future for future in running if future.done()]:
                yield _save(running.pop(future), future, overwrite)


def _submit(client: Any, job: Job, recipe: Recipe, limit: float) -> Any:
    """Names travel as text, since a path of one operating system cannot be made on another."""
    remove_leftovers(job.destination)
    sources = {f"source{job.source.suffix}": job.source, "source.xmp": sidecar(job.source)}
    files = {}
    for name, path in sources.items():
        if path is not None:
            with open_input(path) as file:
                files[name] = file.read()
    result = "result" + job.destination.name.removeprefix(bare_stem(job.destination))
    names = {next(iter(sources)): str(job.source), result: str(job.destination)}
    with dask.config.set(_CONFIG):
        return client.submit(_deblur_file, files, names, mark_for(job.source), recipe, limit, pure=False)


def _deblur_file(
    files: dict[str, bytes], names: dict[str, str], mark: bytes, recipe: Recipe, limit: float
) -> tuple[dict[str, Any], bytes | None]:
    """On a worker: the outcome less its job, and the result's bytes unless it failed.

    `names` has those of the photo and of its result, here and on the client.
    """
    from distributed import get_worker

    crowded = get_worker().state.nthreads > 1  # then its other threads fill the other cores
    with tempfile.TemporaryDirectory() as folder, on_one_core() if crowded else nullcontext():
        for name, data in files.items():
            Path(folder, name).write_bytes(data)
        source, result = (Path(folder, name) for name in names)
        outcome = run_job(Job(source, result), recipe, max_megapixels=limit, mark=mark)
        told = {name: value for name, value in vars(outcome).items() if name != "job"}
        for name, theirs in names.items():
            told["message"] = told["message"].replace(str(Path(folder, name)), theirs)
        return told, None if outcome.status == "failed" else result.read_bytes()


def _save(job: Job, future: Any, overwrite: bool) -> Outcome:
    from distributed import KilledWorker

    try:
        told, data = future.result()
        if data is not None:
            with atomic_write(job.destination, overwrite=overwrite) as file:
                file.write(data)
    except KilledWorker:
        return failure(job, OSError("Every worker that tried it died, perhaps for lack of memory."))
    except CancelledError:
        return failure(job, OSError("The cluster dropped it before it was done."))
    except Exception as error:
        return failure(job, error)
    return Outcome(job, **told)
