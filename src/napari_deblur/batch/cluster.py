"""Run a batch on a dask.distributed cluster.

Files travel as bytes, so the workers need no shared disk, and only this process writes a result: a worker that dies
leaves no copy of its photo, and the scheduler hands that to another.
"""

import time
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import CancelledError
from contextlib import nullcontext, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from ..files import atomic_write, open_input, sidecar, size_limit
from ..files.nameless import standing_in
from ..imaging.threads import on_one_core
from .jobs import Job
from .running import Outcome, Request, attempted, failure, restore_file, save, settled

Value = TypeVar("Value")

_CONNECT_SECONDS = 10
_SILENT_SECONDS = 60  # after which a scheduler that does not answer counts as gone
_JOBS_PER_THREAD = 2  # one running and one on its way; more would only fill the scheduler's memory with files
_POLL_SECONDS = 0.1  # between looks for finished photos, and for workers that have joined
# A file is sent inside its task on purpose: data scattered to a worker is lost with that worker.
_CONFIG = {"distributed.admin.large-graph-warning-threshold": "1 TB"}


def run_on_cluster(address: str, jobs: Iterable[Job], request: Request) -> Generator[Outcome, None, None]:
    """Run the jobs on the scheduler at `address`, and yield their outcomes as they finish."""
    request = replace(request, max_megapixels=size_limit(request.max_megapixels))  # not a worker's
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
    threads = partial(client.nthreads, callback_timeout=_SILENT_SECONDS)

    def ask(question: Callable[[], Value]) -> Value:
        with suppress(OSError, RuntimeError, CancelledError):  # by the moment at which it went
            if client.status == "running":
                return question()
        raise ConnectionError(f"The scheduler at {address} has gone; run the same command again to finish the batch.")

    try:
        while waiting or running:
            room = _JOBS_PER_THREAD * max(1, sum(ask(threads).values()))
            while waiting and len(running) < room:
                if outcome := settled(job := waiting.popleft(), request):
                    yield outcome
                    continue
                try:
                    files = _files(job)
                except (ValueError, OSError) as error:
                    yield failure(job, error)
                else:
                    running[ask(partial(_submit, client, job, files, request))] = job
            time.sleep(_POLL_SECONDS)
            for future in [future for future in running if future.done()]:
                outcome = _save(running.pop(future), future, request)
                if outcome.status == "failed":
                    ask(threads)  # the photo is not to blame for a scheduler that has gone
                yield outcome
    finally:
        with suppress(Exception):
            client.close(timeout=_CONNECT_SECONDS)


def _files(job: Job) -> dict[str, bytes]:
    """The photo and its sidecar. Names travel as text, since a path of one system cannot be made on another."""
    files = {}
    for path in filter(None, (job.source, sidecar(job.source))):
        with open_input(path) as file:
            files[path.as_posix()] = file.read()
    return files


def _submit(client: Any, job: Job, files: dict[str, bytes], request: Request) -> Any:
    import dask  # slow, and no local run needs it

    with dask.config.set(_CONFIG):
        return client.submit(_deblur_file, files, job.destination.as_posix(), request, pure=False)


def _deblur_file(files: dict[str, bytes], result: str, request: Request) -> tuple[dict[str, Any], bytes]:
    """On a worker: the outcome less its job, and the bytes of its `result`."""
    from distributed import get_worker

    job = Job(Path(next(iter(files))), Path(result))

    def work() -> Outcome:
        outcome, write = restore_file(job, request)
        write(job.destination)
        return outcome

    crowded = get_worker().state.nthreads > 1  # then its other threads fill the other cores
    with standing_in(files | {result: b""}) as content, on_one_core() if crowded else nullcontext():
        outcome = attempted(job, work)
        return {name: value for name, value in vars(outcome).items() if name != "job"}, content(result)


def _save(job: Job, future: Any, request: Request) -> Outcome:
    from distributed import KilledWorker

    def write(path: Path, overwrite: bool) -> None:
        with atomic_write(path, overwrite=overwrite) as file:
            file.write(data)

    try:
        told, data = future.result()
        outcome = Outcome(job, **told)
        return save(outcome, request, write) if outcome.is_new else outcome
    except KilledWorker:
        return failure(job, OSError("Every worker that tried it died, perhaps for lack of memory."))
    except CancelledError:
        return failure(job, OSError("The cluster dropped it before it was done."))
    except Exception as error:
        return failure(job, error)
