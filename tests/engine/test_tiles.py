"""Large photos, lazy arrays and the preview."""

import threading
from functools import partial

import dask.array
import numpy as np
import pytest
import zarr
from scenes import blob, blurred, gain, photographed, sharp

from napari_deblur import Disk, deblur
from napari_deblur.engine import Preview, Settings, preview, single, source, tiles

PHOTO, TRUTH = photographed(sharp(colour=True, side=400), Disk(9))
SUBJECT = blob(PHOTO.shape, 0.15)
GIVEN = {"psf": Disk(9), "noise": 0.8, "model_error": 0.03}


@pytest.fixture
def small_tiles(monkeypatch):
    monkeypatch.setattr(single, "tiles", partial(tiles.tiles, side=140))
    monkeypatch.setattr(source, "_BLOCK", 150)


# Under a large model error, the two runs' guesses beyond the photo's frame differ, and that is no seam.
@pytest.mark.parametrize(("model_error", "columns"), [(0, np.s_[:]), (0.03, np.s_[:]), (0.12, np.s_[9:-9])])
def test_tiles_match_the_whole(model_error, columns, request):
    photo = 255 * blurred(TRUTH, Disk(9), 0.8 / 255)
    whole = deblur(photo, SUBJECT, **GIVEN | {"model_error": model_error}).image
    request.getfixturevalue("small_tiles")
    tiled = deblur(photo, SUBJECT, **GIVEN | {"model_error": model_error}).image
    assert not np.array_equal(tiled, whole)
    assert gain(photo, tiled, 255 * TRUTH, ~SUBJECT) == pytest.approx(
        gain(photo, whole, 255 * TRUTH, ~SUBJECT), abs=0.1
    )
    by_column = abs(tiled - whole).mean(axis=(0, 2))[columns]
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


@pytest.mark.parametrize("zoomed_out", [1, 2])
def test_the_preview_is_quick_first_and_then_matches_the_result(zoomed_out):
    quick, final = Preview(PHOTO).render(VIEW, SUBJECT, Settings(), zoomed_out=zoomed_out)
    result = deblur(PHOTO, SUBJECT)
    assert (quick.final, final.final) == (False, True)
    assert final.settings.keywords() == result.keywords()
    assert final.pixels.shape[:2] == PHOTO[VIEW][::zoomed_out, ::zoomed_out].shape[:2]
    assert abs(final.pixels - shown(final, result.image).astype(int)).mean() < 1.3
    assert gain(shown(quick, PHOTO), quick.pixels, shown(quick, TRUTH), ~shown(quick, SUBJECT)) > 1


def test_the_preview_redoes_only_what_changed(monkeypatch):
    monkeypatch.setattr(preview, "_TILE", 100)
    live, everything = Preview(PHOTO), (slice(0, 400), slice(0, 400))

    def render(view, mask, **changes):
        ticks = []
        *_, final = live.render(view, mask, Settings(**GIVEN | changes), lambda: ticks.append(1))
        return len(ticks), final.pixels

    first, before = render(everything, SUBJECT)
    panned, part = render(VIEW, SUBJECT)
    assert np.array_equal(part, before[VIEW])
    painted = SUBJECT.copy()
    painted[5:25, 5:25] = True
    repainted, after = render(everything, painted)
    assert np.array_equal(after[painted], PHOTO[painted])
    assert panned < repainted < first / 2
    assert not np.array_equal(render(everything, painted, psf=Disk(8))[1], after)
