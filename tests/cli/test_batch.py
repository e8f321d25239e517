import os
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from napari_deblur import Disk, deblur, read_photo, write_photo
from napari_deblur.batch import cluster
from napari_deblur.batch.jobs import plan_jobs
from napari_deblur.engine import Recipe, process

FLAGS = "--diameter 9 --foreground none"


def listing(folder):
    return sorted(os.listdir(folder))


def test_a_batch_goes_on_lists_failures_and_resumes(command, folder):
    names = listing(folder)
    (folder / "0 cut.png").write_bytes((folder / "a.png").read_bytes()[:300])
    (folder / "notes.txt").write_text("not a photo")
    (folder / "._a.png").write_text("a Mac's")
    first = command(f"run in -o out {FLAGS}")
    assert first.status == 1
    assert "4 photos: 3 deblurred, 1 failed" in first.out
    assert "c [red]é.tif" in first.out
    assert first.err == f"Error: Cannot read {Path('in', '0 cut.png')}: it is truncated or damaged.\n"
    assert listing("out") == names

    (folder / "0 cut.png").unlink()
    Path("out/B.JPG").unlink()
    Path("out/a.png").write_text("finished")
    second = command(f"run in -o out {FLAGS}")
    assert (second.status, listing("out"), Path("out/a.png").read_text()) == (0, names, "finished")
    assert "1 deblurred, 2 skipped" in second.out

    assert "3 deblurred" in command(f"run in -o out {FLAGS} --overwrite").out
    np.testing.assert_array_equal(read_photo("out/a.png").pixels, deblur(read_photo("in/a.png"), psf=Disk(9)).image)


def test_a_result_never_lands_on_another_photo_of_the_batch(command, folder):
    Path("out").mkdir()
    os.link(folder / "B.JPG", "out/a.jpg")
    before = (folder / "B.JPG").read_bytes()
    reply = command(f"run in -o out --format jpg --overwrite {FLAGS}")
    assert "is an input" in reply.err
    assert (Path("out/a.jpg").read_bytes(), listing("out")) == (before, ["B.jpg", "a.jpg", "c [red]é.jpg"])


def test_results_are_named_after_their_photos():
    sources = ["x/a.JPG", "x/b.heic", "x/b.png", "x/c.NEF", "x/d.jpg", "y/d.jpg"]
    names = [job.destination.name for job in plan_jobs([Path(name) for name in sources], Path("out"))]
    assert names == ["a.JPG", "b-heic.png", "b.png", "c.tif", "d-x.jpg", "d-y.jpg"]


NAMES = ["".join(parts) for parts in product(["x/", "y/", "y/x/"], ["a", "A", "a-x", "a-heic"], [".png", ".heic"])]


@given(st.lists(st.sampled_from(NAMES), min_size=6, unique=True))
def test_no_two_results_share_a_name(sources):
    jobs = plan_jobs([Path(name) for name in sources], Path("out"))
    assert len({job.destination.name.lower() for job in jobs}) == len(sources)


@pytest.mark.skipif(os.name == "nt", reason="needs signals")
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_stopping_leaves_only_finished_files(tmp_path, blurred, stop):
    write_photo(tmp_path / "1.png", blurred[:64, :64])
    write_photo(tmp_path / "2.png", np.tile(blurred, (10, 10)))
    # A shell starts background jobs with Ctrl+C ignored, and their children inherit that.
    script = (
        "import signal as s; s.signal(s.SIGINT, s.default_int_handler); import napari_deblur.cli as c; exit(c.main())"
    )
    line = [sys.executable, "-c", script, *f"run . -o out {FLAGS}".split()]
    with subprocess.Popen(line, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        assert any(said.startswith("[1/2]") for said in process.stdout)
        process.send_signal(stop)
        errors = process.communicate(timeout=120)[1]
    assert (process.returncode, listing(tmp_path / "out")) == (130, ["1.png"])
    assert errors.startswith("Stopped.")


@pytest.fixture
def two_workers():
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
    ) as local:
        yield local


def test_a_cluster_finishes_though_a_worker_is_killed(command, two_workers, blurred):
    Path("in").mkdir()
    Path("out").mkdir()
    for number in range(6):
        write_photo(f"in/{number}.png", blurred[20 * number :][:128])
    jobs = plan_jobs(sorted(Path("in").iterdir()), Path("out"))
    nannies = {nanny.worker_address: nanny for nanny in two_workers.workers.values()}
    victims = []

    def kill_a_busy_worker():
        deadline = time.monotonic() + 120
        while not victims and time.monotonic() < deadline:
            victims.extend([address for address, w in list(two_workers.scheduler.workers.items()) if w.processing][:1])
            time.sleep(0.005)
        os.kill(nannies[victims[0]].pid, getattr(signal, "SIGKILL", signal.SIGTERM))

    with ThreadPoolExecutor() as pool:
        killing = pool.submit(kill_a_busy_worker)
        recipe = Recipe(Disk(9))
        outcomes = list(cluster.run_on_cluster(two_workers.scheduler_address, jobs, recipe, overwrite=False))
        killing.result()
    assert victims[0] not in two_workers.scheduler.workers
    assert [outcome.status for outcome in outcomes] == ["deblurred"] * 6
    assert listing("out") == listing("in")
    for job in jobs:
        expected = process(read_photo(job.source), recipe).image
        np.testing.assert_allclose(read_photo(job.destination).pixels, expected, atol=1)

    Path("in/bad.png").write_text("not a photo")
    Path("out/0.png").unlink()
    reply = command(f"run in -o out {FLAGS} --scheduler", two_workers.scheduler_address)
    assert "1 deblurred, 1 failed, 5 skipped" in reply.out
    assert f"Cannot read {Path('in', 'bad.png')}: it is not an image" in reply.err


@pytest.mark.usefixtures("folder")
def test_a_cluster_that_is_not_there(command, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as reserved:  # bound, so that nothing else has the port, but not listening
        reserved.bind(("127.0.0.1", 0))
        line = f"run in -o out --scheduler tcp://127.0.0.1:{reserved.getsockname()[1]}"
        assert "No dask scheduler answers" in command(line).err
        monkeypatch.setitem(sys.modules, "distributed", None)
        assert "pip install distributed" in command(line).err
