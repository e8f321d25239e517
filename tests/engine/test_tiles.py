"""Large photos, lazy arrays and the preview."""

import sys
import threading
from functools import partial

import dask.array
import numpy as np
import pytest
import zarr
from dask.callbacks import Callback
from scenes import blob, blurred, gain, photographed, sharp

from napari_deblur import Disk, deblur
from napari_deblur.engine import Preview, Recipe, process, source, tiles

PHOTO, TRUTH = photographed(sharp(colour=True, side=400), Disk(9))
SUBJECT = blob(PHOTO.shape, 0.15)
GIVEN = {"psf": Disk(9), "noise": 0.8, "model_error": 0.03}


@pytest.fixture
def small_tiles(monkeypatch):
    monkeypatch.setattr(sys.modules["napari_deblur.engine.decide"], "_TILE", 140)
    monkeypatch.setattr(source, "_BLOCK", 150)


@pytest.mark.parametrize("model_error", [0, 0.03, 0.12])
def test_tiles_match_the_whole(model_error, request):
    photo = 255 * blurred(TRUTH, Disk(9), 0.8 / 255)
    whole = deblur(photo, SUBJECT, **GIVEN | {"model_error": model_error}).image
    request.getfixturevalue("small_tiles")
    tiled = deblur(photo, SUBJECT, **GIVEN | {"model_error": model_error}).image
    assert not np.array_equal(tiled, whole)
    assert gain(photo, tiled, 255 * TRUTH, ~SUBJECT) == pytest.approx(
        gain(photo, whole, 255 * TRUTH, ~SUBJECT), abs=0.1
    )
    by_column = abs(tiled - whole).mean(axis=(0, 2))
    assert by_column.max() < 2  # a seam would stand out here


class Watched:
    """An array that notes the size of each read."""

    def __init__(self, array):
        self.array, self.shape, self.dtype, self.reads = array, array.shape, array.dtype, []

    def __getitem__(self, key):
        self.reads.append(self.array[key].size)
        return self.array[key]


@pytest.mark.usefixtures("small_tiles")
def test_lazy_arrays_are_read_a_tile_at_a_time():
    expected, watched = deblur(PHOTO, SUBJECT).image, Watched(PHOTO)
    for lazy in (dask.array.from_array(PHOTO, (90, 90, 3)), zarr.array(PHOTO, chunks=(90, 90, 3)), watched):
        assert np.array_equal(deblur(lazy, SUBJECT).image, expected)
    assert max(watched.reads) < PHOTO.size / 3


def test_a_failure_stops_every_tile_before_it_is_raised():
    steps, running = [], threading.Semaphore(0)

    def job(number, tick):
        try:
            for _ in range(1000):
                steps.append(number)
                tick()
        finally:
            running.release()

    def cancel(done):
        if len(steps) > 10:
            raise InterruptedError

    with pytest.raises(InterruptedError):
        tiles.run([partial(job, number) for number in range(6)], cancel)
    assert len(steps) < 100
    assert all(running.acquire(blocking=False) for _ in set(steps))


VIEW = slice(37, 301), slice(101, 390)


def shown(frame, image):
    return image[frame.origin[0] :: frame.step, frame.origin[1] :: frame.step][
        : len(frame.pixels), : frame.pixels.shape[1]
    ]


HALVES = 1 + (np.indices(SUBJECT.shape)[1] > 190)
RECIPES = {
    "one blur": Recipe(foreground=SUBJECT),
    "drawn regions": Recipe(regions=HALVES * ~SUBJECT, psfs={1: Disk(8)}),
    "half strength": Recipe(**GIVEN, foreground=SUBJECT, strength=0.5),
}


@pytest.mark.usefixtures("small_tiles")
@pytest.mark.parametrize(("name", "zoomed_out"), [("one blur", 1), ("drawn regions", 2), ("half strength", 2)])
def test_the_preview_is_quick_first_and_then_is_the_result(name, zoomed_out):
    quick, final = Preview(PHOTO).render(VIEW, RECIPES[name], zoomed_out=zoomed_out)
    assert (quick.final, final.final) == (False, True)
    assert np.array_equal(final.pixels, process(PHOTO, RECIPES[name]).image[VIEW][::zoomed_out, ::zoomed_out])
    assert gain(shown(quick, PHOTO), quick.pixels, shown(quick, TRUTH), ~shown(quick, SUBJECT)) > 1


@pytest.mark.usefixtures("small_tiles")
def test_the_preview_redoes_only_what_changed_and_forgets_what_came_before():
    live, everything = Preview(PHOTO), (slice(0, 400), slice(0, 400))

    def render(view, mask, **changes):
        ticks = []
        for frame in live.render(view, Recipe(**GIVEN | changes, foreground=mask), lambda: ticks.append(1)):
            if frame.final:
                return len(ticks), frame.pixels
            ticks.clear()

    first, before = render(everything, SUBJECT)
    panned, part = render(VIEW, SUBJECT)
    assert np.array_equal(part, before[VIEW])
    painted = SUBJECT.copy()
    painted[5:25, 5:25] = True
    repainted, after = render(everything, painted)
    assert np.array_equal(after, deblur(PHOTO, painted, **GIVEN).image)
    assert panned < repainted < first / 2
    narrower = deblur(PHOTO, painted, **GIVEN | {"psf": Disk(8)}).image
    assert np.array_equal(render(everything, painted, psf=Disk(8))[1], narrower)


@pytest.mark.usefixtures("small_tiles")
def test_a_dask_cache_skips_no_tile():
    """napari turns one on for the whole process while it slices a lazy layer."""
    seen, expected = {}, deblur(255 - PHOTO, **GIVEN).image
    with Callback(start=lambda graph: graph.update(seen), posttask=lambda key, value, *_: seen.update({key: value})):
        deblur(PHOTO, **GIVEN)
        assert np.array_equal(deblur(255 - PHOTO, **GIVEN).image, expected)
