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
from dataclasses import replace
from pathlib import Path
from typing import Any

import dask

from ..engine.recipe import Recipe
from ..files import atomic_write, open_input
from ..imaging.threads import on_one_core
from .jobs import Job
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
                    running[_submit(client, job, recipe, max_megapixels)] = job
                except (ValueError, OSError) as error:
                    yield failure(job, error)
            time.sleep(_POLL_SECONDS)
            for future in [future for future in running if future.done()]:
                yield _save(running.pop(future), future, overwrite)


def _submit(client: Any, job: Job, recipe: Recipe, max_megapixels: float | None) -> Any:
    with open_input(job.source) as file:
        data = file.read()
    with dask.config.set(_CONFIG):
        return client.submit(_deblur_file, job, data, recipe, max_megapixels, pure=False)


def _deblur_file(job: Job, data: bytes, recipe: Recipe, max_megapixels: float | None) -> tuple[Outcome, bytes | None]:
    """On a worker: the outcome, and the result's bytes unless it failed."""
    from distributed import get_worker

    crowded = get_worker().state.nthreads > 1  # then its other threads fill the other cores
    with tempfile.TemporaryDirectory() as folder, on_one_core() if crowded else nullcontext():
        here = Job(Path(folder, f"source{job.source.suffix}"), Path(folder, f"result{job.destination.suffix}"))
        here.source.write_bytes(data)
        outcome = run_job(here, recipe, max_megapixels=max_megapixels)
        message = outcome.message.replace(str(here.source), str(job.source))
        outcome = replace(outcome, job=job, message=message.replace(str(here.destination), str(job.destination)))
        return outcome, None if outcome.status == "failed" else here.destination.read_bytes()


def _save(job: Job, future: Any, overwrite: bool) -> Outcome:
    from distributed import KilledWorker

    try:
        outcome, data = future.result()
        if data is not None:
            with atomic_write(job.destination, overwrite=overwrite) as file:
                file.write(data)
    except KilledWorker:
        return failure(job, OSError("Every worker that tried it died, perhaps for lack of memory."))
    except CancelledError:
        return failure(job, OSError("The cluster dropped it before it was done."))
    except Exception as error:
        return failure(job, error)
    return outcome
