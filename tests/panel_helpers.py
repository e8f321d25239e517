"""What the tests of the panel and of its layers share."""

from functools import cache

import numpy as np

from napari_deblur import write_photo
from napari_deblur._napari import samples

QUICK = {"psf": samples.TEXT_BLUR, "noise": 1.0, "model_error": 0.03, "restorer": "wiener"}
CROP = np.s_[180:436, 290:610]  # the cup's edge, and some lines of text


@cache
def _book():
    return samples.text()


def book():
    """A corner of the text sample: the photo, the truth and the cup's mask."""
    return tuple(np.array(array[CROP]) for array in _book())


def error(picture, truth, where):
    return float(np.sqrt(np.mean((np.asarray(picture, float) - truth)[where] ** 2)))


def finish(task):
    """Run a task to its end on this thread."""
    value = None
    try:
        while True:
            value = task.send(value).work(lambda fraction: None)
    except StopIteration as stop:
        return stop.value


def write_shoot(folder, count=6, shape=(72, 96)):
    """Parts of the book's page as a.png, b.png and so on. Returns their pixels by name."""
    folder.mkdir()
    photos = {}
    for number, name in enumerate("abcdefghij"[:count]):
        photos[name] = book()[0][9 * number :, 5 * number :][: shape[0], : shape[1]]
        write_photo(folder / f"{name}.png", photos[name])
    return photos
