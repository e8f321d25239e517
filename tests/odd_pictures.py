"""Blurred photos with something laid over them. Each function returns the picture, its truth and what was added."""

import io
from functools import cache

import numpy as np
from PIL import Image, ImageDraw, ImageFilter, ImageFont
from scenes import decode, encode, photographed
from scipy import ndimage
from skimage import data

from napari_deblur import Disk


@cache
def _shot(diameter):
    return photographed(data.chelsea()[10:266, 60:380] / 255, Disk(diameter))


def plain(diameter=7):
    photo, truth = _shot(diameter)
    return photo.copy(), truth, np.zeros(photo.shape[:2], bool)


def jpeg(photo, quality=85):
    file = io.BytesIO()
    Image.fromarray(photo).save(file, "JPEG", quality=quality)
    return np.array(Image.open(file))


def framed(rows, columns, colour, grain=0):
    photo, truth, frame = plain()
    frame[:] = True
    frame[rows : len(frame) - rows, columns : frame.shape[1] - columns] = False
    photo[frame] = np.random.default_rng(0).normal(colour, grain, photo.shape).clip(0, 255)[frame]
    return photo, truth, frame


def crooked(angle, level, expand):
    def turned(image, fill):
        return np.array(Image.fromarray(image).rotate(angle, Image.Resampling.BICUBIC, expand, fillcolor=fill))

    photo, truth, bed = plain()
    truth = turned(np.rint(255 * truth).astype(np.uint8), (level,) * 3) / 255
    return turned(photo, (level,) * 3), truth, turned(bed.astype(np.uint8), 255) > 0


def lettered(words, place, size, colour, outline):
    photo, truth, _ = plain()
    frame = Image.fromarray(photo)
    style = {"font": ImageFont.load_default(size), "anchor": "mm", "stroke_width": outline, "stroke_fill": "black"}
    ImageDraw.Draw(frame).text(place, words, colour, **style)
    return np.array(frame), truth, (np.array(frame) != photo).any(axis=2)


def _patches(shape):
    return ndimage.gaussian_filter(np.random.default_rng(1).normal(size=shape), 10) > 0.035


def cut_out():
    photo, truth, clear = plain()
    clear = _patches(clear.shape)
    return np.dstack([photo, np.full(clear.shape, 255, np.uint8)]) * ~clear[..., None], truth, clear


def no_data(value):
    photo, truth, missing = plain()
    photo[missing := _patches(missing.shape)] = value
    return photo, truth, missing


def dead_column():
    photo, truth, dead = plain()
    photo[:, 131], dead[:, 131] = 0, True
    return photo, truth, dead


def stuck():
    photo, truth, spots = plain()
    for n, (row, column) in enumerate(np.ndindex(6, 7)):
        photo[20 + 41 * row, 25 + 43 * column, n % 3], spots[20 + 41 * row, 25 + 43 * column] = 255, True
    return photo, truth, spots


def blotted(channels=3):
    """Hot photosites after demosaicing: each is a small tent in its own colour."""
    photo, truth, spots = plain()
    tent = np.outer([0.5, 1, 0.5], [0.5, 1, 0.5])
    for n, (row, column) in enumerate(np.ndindex(6, 7)):
        place = np.s_[19 + 41 * row : 22 + 41 * row, 24 + 43 * column : 27 + 43 * column]
        values = photo[place][..., n % channels]
        values[:], spots[place] = np.rint(values + tent * (255 - values)), True
    return photo, truth, spots


def halftone(period, angles, depth):
    """Each ink has a screen at its own angle, which is deepest in the middle tones."""
    photo, truth, nothing = plain()
    rows, columns = 2 * np.pi / period * np.indices(nothing.shape)[..., None]
    cos, sin = np.cos(np.radians(angles)), np.sin(np.radians(angles))
    screen = np.cos(columns * cos + rows * sin) + np.cos(rows * cos - columns * sin)
    return np.rint(photo * (1 + depth * (1 - photo / 255) * screen)).astype(np.uint8), truth, nothing


def interlaced(step):
    def woven(image):
        frame = image[:, :-step].copy()
        frame[1::2] = image[1::2, step:]
        return frame

    return tuple(map(woven, plain()))


def squares(zoom):
    def resized(image, size, how):
        return np.array(Image.fromarray(image).resize(size, how))

    truth = data.chelsea()[:288, 60:396]
    small = resized(truth, (round(336 / zoom), round(288 / zoom)), Image.Resampling.BOX)
    photo = resized(photographed(small / 255, Disk(6))[0], (336, 288), Image.Resampling.NEAREST)
    return photo, truth / 255, np.zeros(photo.shape[:2], bool)


def lit(colour):
    """Under a light of this colour."""
    photo, truth = photographed(encode(decode(data.chelsea()[10:266, 60:380] / 255) * colour), Disk(7))
    noisy = photo + np.random.default_rng(0).normal(0, 1, photo.shape)
    return np.rint(noisy).clip(0, 255).astype(np.uint8), truth


def watermarked():
    """Half transparent, so that it is of no one ink."""
    photo, truth, _ = plain()
    mark = Image.new("L", photo.shape[1::-1])
    ImageDraw.Draw(mark).text((235, 70), "©", 70, ImageFont.load_default(40), "mm")
    cover = np.asarray(mark)[..., None] / 255
    return np.rint(photo + cover * (255 - photo)).astype(np.uint8), truth + cover * (1 - truth)


def sharpened(radius, percent):
    photo, truth = photographed(data.camera()[60:300, 140:400] / 255, Disk(8))
    return np.array(Image.fromarray(photo).filter(ImageFilter.UnsharpMask(radius, percent, 0))), truth


def banded(axis):
    photo, truth, nothing = plain()
    offsets = np.expand_dims(np.random.default_rng(0).normal(0, 1.5, photo.shape[axis]), (1 - axis, 2))
    return np.rint(photo + offsets).clip(0, 255).astype(np.uint8), truth, nothing


def mosaic(picture, top=0):
    rows, columns = np.indices(picture.shape[:2])
    return np.take_along_axis(picture, ((rows + top) % 2 + columns % 2)[..., None], 2)[..., 0]
