import errno
import json
import os
import pickle
import re
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import product
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import tifffile
from files.pictures import camera_exif, chunk, png_with, write_dng
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from napari_deblur import Disk, deblur, read_photo, write_photo
from napari_deblur.batch import cluster
from napari_deblur.batch.jobs import plan_jobs
from napari_deblur.batch.listening import recorded
from napari_deblur.batch.running import Request
from napari_deblur.cli import records
from napari_deblur.engine import Recipe, process
from napari_deblur.files import atomic_write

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
    finished = os.stat("out/a.png")
    second = command(f"run in -o out {FLAGS}")
    assert (second.status, listing("out"), os.stat("out/a.png").st_ino) == (0, names, finished.st_ino)
    assert "1 deblurred, 2 skipped" in second.out

    np.testing.assert_array_equal(read_photo("out/a.png").pixels, deblur(read_photo("in/a.png"), psf=Disk(9)).image)


def test_the_last_line_counts_unsure_photos_apart(command, folder, monkeypatch):
    outcomes = iter(["deblurred", "unsure", "deblurred"])
    monkeypatch.setattr(records, "process", lambda *given, bits: replace(process(*given), outcome=next(outcomes)))
    *each, last = command(f"run in -o out {FLAGS} --restorer wiener").out.splitlines()[-4:]
    assert last == "3 photos: 2 deblurred, 1 unsure."
    assert ["unsure" in line for line in each] == [False, True, False]


def test_a_result_never_lands_on_another_photo_of_the_batch(command, folder):
    Path("out").mkdir()
    os.link(folder / "B.JPG", "out/a.jpg")
    before = (folder / "B.JPG").read_bytes()
    reply = command(f"run in -o out --format jpg --overwrite {FLAGS}")
    assert "is an input" in reply.err
    assert (Path("out/a.jpg").read_bytes(), listing("out")) == (before, ["B.jpg", "a.jpg", "c [red]é.jpg"])


def test_a_photo_is_not_skipped_for_another_photos_result(command, blurred):
    Path("in").mkdir()
    Image.fromarray(blurred[:64, :64]).save("in/IMG_1.webp")
    command(f"run in -o out {FLAGS}")
    first = Path("out/IMG_1.png").read_bytes()
    write_photo("in/IMG_1.png", ~blurred[:64, :64])
    assert "1 deblurred, 1 skipped" in command(f"run in -o out {FLAGS}").out
    assert "2 skipped" in command(f"run in -o out {FLAGS}").out
    assert "2 deblurred" in command(f"run in -o out {FLAGS} --overwrite --strength 0.5").out
    assert "2 deblurred" in command(f"run in -o out {FLAGS} --overwrite").out
    assert (listing("out"), Path("out/IMG_1.png").read_bytes()) == (["IMG_1-deblurred.png", "IMG_1.png"], first)


@pytest.mark.parametrize("suffix", ["jpg", "png", "tif"])
def test_another_card_with_the_same_names_is_not_taken_for_done(command, blurred, suffix):
    for number in range(3):
        write_photo(f"a.{suffix}", blurred[60 * number :][:64, :64], overwrite=True)
        assert "Skipped" not in command(f"run a.{suffix} -o out {FLAGS}").out
        assert "Skipped 1" in command(f"run a.{suffix} -o out {FLAGS}").out
    assert listing("out") == [f"a-deblurred-2.{suffix}", f"a-deblurred.{suffix}", f"a.{suffix}"]


@pytest.mark.parametrize("overwrite", ["", "--overwrite"])
@pytest.mark.parametrize(("out", "exif"), [(".", b""), ("jpegs", camera_exif().tobytes())])
def test_the_cameras_jpeg_is_no_result(command, blurred, out, exif, overwrite):
    write_dng("a.dng", blurred[:64, :64] / 400)
    Path(out).mkdir(exist_ok=True)
    Image.fromarray(blurred).save(jpeg := Path(out, "a.jpg"), exif=exif)
    before = jpeg.read_bytes()
    reply = command(f"run a.dng -o {out} --format jpg {FLAGS} {overwrite}")
    assert (reply.status, jpeg.read_bytes(), Path(out, "a-deblurred.jpg").exists()) == (0, before, True)
    assert "overwrite" not in reply.out + reply.err


def test_overwrite_replaces_another_programs_file(command, folder):
    Path("out").mkdir()
    write_photo("out/a.png", np.zeros((4, 4)))
    command(f"run in -o out {FLAGS} --overwrite")
    assert (listing("out"), read_photo("out/a.png").pixels.shape) == (listing(folder), (64, 80))


@pytest.mark.skipif(os.name == "nt", reason="needs a named pipe")
def test_a_batch_ignores_pipes_and_goes_on_past_what_it_may_not_read(command, folder, monkeypatch):
    def denied(function, name):
        def guarded(path, *more, **keywords):
            if str(path).endswith(name):
                raise PermissionError(errno.EACCES, "Permission denied")
            return function(path, *more, **keywords)

        return guarded

    os.mkfifo(folder / "pipe.png")
    Path("locked").mkdir()
    monkeypatch.setattr(os, "access", lambda path, _: "a.png" not in str(path))  # the tests may run as root
    monkeypatch.setattr("builtins.open", denied(open, "a.png"))
    monkeypatch.setattr(Path, "iterdir", denied(Path.iterdir, "locked"))
    reply = command(f"run in/a.png in/pipe.png locked in -o out {FLAGS}")
    assert (reply.status, "3 photos: 2 deblurred, 1 failed" in reply.out) == (1, True)
    assert (reply.err.count("permission denied"), reply.err.count("\n")) == (2, 2)


def test_each_thread_hears_its_own_warnings():
    together, before = threading.Barrier(2), warnings.showwarning

    def job(text):
        with recorded() as said:
            together.wait()
            warnings.warn(text, stacklevel=1)
            together.wait()
        return said

    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(job, "ab")) == [["a"], ["b"]]
    assert warnings.showwarning is before


def python(script, *words):
    # A shell starts background jobs with Ctrl+C ignored, and their children inherit that.
    start = "import os, sys, signal as s; s.signal(s.SIGINT, s.default_int_handler)"
    return [sys.executable, "-c", f"{start}\n{script}\nimport napari_deblur.cli as c; sys.exit(c.main())", *words]


@pytest.mark.skipif(os.name == "nt", reason="needs signals")
@pytest.mark.parametrize("closing", ["sys.stdout = None", "r, w = os.pipe(); os.close(r); os.dup2(w, 1)"])
def test_a_batch_survives_a_closed_standard_output(folder, closing):
    done = subprocess.run(python(closing, *f"run in -o out {FLAGS}".split()), cwd=folder.parent, stderr=subprocess.PIPE)
    assert (done.returncode, done.stderr, listing(folder.parent / "out")) == (0, b"", listing(folder))


@pytest.mark.skipif(os.name == "nt", reason="needs signals")
def test_ctrl_c_during_the_imports_gives_no_traceback():
    script = (
        "sys.addaudithook(lambda event, what: event == 'import' and what[0] == 'numpy' and os.kill(os.getpid(), 2))"
    )
    done = subprocess.run(python(script, "estimate", "photo.png"), capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (130, "Stopped.\n")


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
    line = python("", *f"run . -o out {FLAGS}".split())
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
        outcomes = list(cluster.run_on_cluster(two_workers.scheduler_address, jobs, Request(recipe)))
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


def test_a_cluster_works_by_the_clients_limit_and_needs_none_of_its_paths(command, two_workers, blurred, monkeypatch):
    Path("in").mkdir()
    Path("out").mkdir()
    write_photo("in/large.png", blurred)
    Path("in/small.png").write_bytes(png_with(chunk(b"tEXt", b"Mood\0calm"), pixels=blurred[:64, :64]))
    with atomic_write("out/small.jpg") as file:
        leftover = Path(file.name)
    os.rename("out/small.jpg", leftover)
    client, sent = pytest.importorskip("distributed").Client, []
    submit = client.submit
    monkeypatch.setattr(client, "submit", lambda *task, **how: sent.append(task[2:]) or submit(*task, **how))
    monkeypatch.setenv("NAPARI_DEBLUR_MAX_MEGAPIXELS", "0.01")  # after the workers have started
    reply = command(f"run in -o out --format jpg {FLAGS} --scheduler", two_workers.scheduler_address)
    assert (listing("out"), len(sent), b"pathlib" in pickle.dumps(sent)) == (["small.jpg"], 2, False)
    assert f"Cannot read {Path('in', 'large.png')}: it is too large" in reply.err
    assert "without the text called 'Mood'" in reply.err


@pytest.mark.usefixtures("folder")
def test_a_cluster_that_is_not_there(command, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as reserved:  # bound, so that nothing else has the port, but not listening
        reserved.bind(("127.0.0.1", 0))
        line = f"run in -o out --scheduler tcp://127.0.0.1:{reserved.getsockname()[1]}"
        assert "No dask scheduler answers" in command(line).err
        monkeypatch.setitem(sys.modules, "distributed", None)
        assert "pip install distributed" in command(line).err


def test_a_stack_and_a_raw_file_come_back_from_a_cluster_as_from_a_local_run(command, two_workers, blurred):
    Path("in").mkdir()
    planes = np.stack([blurred[:64, :64], blurred[64:128, :64]] * 2).reshape(2, 2, 64, 64) * np.uint16(16)
    notes = {"axes": "ZCYX", "unit": "um", "spacing": 0.3}
    tifffile.imwrite("in/cells.tif", planes, imagej=True, resolution=(5, 5), metadata=notes)
    tifffile.imwrite("in/cells.ome.tif", planes, metadata={"axes": "ZCYX", "PhysicalSizeZ": 0.3})
    write_dng("in/a.dng", blurred[:64, :64] / 400)
    subject = '<rdf:Description xmlns:dc="http://purl.org/dc/elements/1.1/" dc:source="harbour"/>'
    Path("in/a.xmp").write_text(
        f'<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">{subject}'
        "</rdf:RDF></x:xmpmeta>"
    )
    line = f"run in {FLAGS} --restorer wiener --bits 16"
    assert command(f"{line} -o here").status == 0
    assert command(f"{line} -o there --scheduler", two_workers.scheduler_address).status == 0
    assert listing("here") == listing("there") == ["a.tif", "cells.ome.tif", "cells.tif"]
    for name in listing("here"):
        here, there = (re.sub(b"urn:uuid:.{36}", b"", Path(folder, name).read_bytes()) for folder in ("here", "there"))
        assert here == there
    assert b"harbour" in read_photo("there/a.tif").xmp
    assert "3 skipped" in command(f"{line} -o there").out


def test_a_worker_keeps_no_file_that_could_outlive_it(tmp_path, photo, monkeypatch):
    distributed = pytest.importorskip("distributed")
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.chdir(scratch)
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    monkeypatch.setattr(distributed, "get_worker", lambda: SimpleNamespace(state=SimpleNamespace(nthreads=1)))
    seen = []
    recipe = Recipe(Disk(9), restorer=lambda canvas, *_: seen.append(listing(scratch)) or canvas)
    told, data = cluster._deblur_file({"a.png": photo.read_bytes()}, "b.png", Request(recipe))
    assert (told["status"] != "failed", data[1:4], listing(scratch)) == (True, b"PNG", [])
    assert seen == [[]] or os.name == "nt"  # which lists such a file, and deletes it when the process ends


@pytest.mark.parametrize("stop", ["kill", "terminate"])
@pytest.mark.usefixtures("folder")
def test_a_scheduler_that_goes_gets_one_line(command, monkeypatch, stop):
    def then_it_goes(*given):
        future = submit(*given)
        getattr(scheduler, stop)()
        return future

    pytest.importorskip("distributed")
    submit, notes = cluster._submit, Path("scheduler.json")
    monkeypatch.setattr(cluster, "_submit", then_it_goes)
    flags = f"--host 127.0.0.1 --port 0 --no-dashboard --dashboard-address 127.0.0.1:0 --scheduler-file {notes}"
    line = [sys.executable, "-m", "dask", "scheduler", *flags.split()]
    with subprocess.Popen(line, stderr=subprocess.DEVNULL) as scheduler:
        try:
            while not (notes.exists() and notes.read_text().endswith("}")):
                assert scheduler.poll() is None
                time.sleep(0.1)
            reply = command(f"run in -o out {FLAGS} --scheduler", json.loads(notes.read_text())["address"])
        finally:
            scheduler.kill()
    assert (reply.status, reply.err.count("\n"), "has gone; run the same command again" in reply.err) == (1, 1, True)
