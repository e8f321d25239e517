"""Synthetic pictures and outlines to build scenes from. The fonts come with matplotlib."""

import string
from functools import cache, partial
from itertools import pairwise
from pathlib import Path

import matplotlib
import numpy as np
from numpy.random import Generator
from PIL import Image, ImageDraw, ImageFont
from scipy import fft

from napari_deblur.imaging.arrays import Array, Floats

SIDE = 448
_FINE = 2  # drawn this many times larger, for anti-aliasing
_FINER = 4  # for outlines, whose steps would give their focus away
_FONTS = [
    "DejaVuSans",
    "DejaVuSans-Bold",
    "DejaVuSerif",
    "STIXGeneral",
    "STIXGeneralItalic",
    "STIXGeneralBol",
    "cmss10",
]


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def fractal(rng: Generator, side: int, slope: float, stretch: float = 1.0) -> Floats:
    """Noise of unit variance whose amplitude falls as ``frequency ** -slope``."""
    down, across, angle = fft.fftfreq(side)[:, None], fft.rfftfreq(side), rng.uniform(0, np.pi)
    along, aside = down * np.cos(angle) + across * np.sin(angle), across * np.cos(angle) - down * np.sin(angle)
    gain = ((along * stretch) ** 2 + aside**2 + log_uniform(rng, 1 / side, 8 / side) ** 2).astype(np.float32)
    noise = fft.irfft2(fft.rfft2(rng.standard_normal((side, side), np.float32)) * gain ** np.float32(-slope / 2))
    return (noise - noise.mean()) / noise.std()


def field(rng: Generator, side: int, slope: float, cells: int = 16) -> Floats:
    """Smooth noise of about unit variance, with detail down to `side` / `cells` pixels."""
    coarse = Image.fromarray(fractal(rng, cells, slope, log_uniform(rng, 1, 3)).astype(np.float32))
    return np.asarray(coarse.resize((side, side), Image.Resampling.BICUBIC))


def _finished(picture: Image.Image, factor: int = _FINER) -> Floats:
    return np.asarray(picture.reduce(factor)) / np.float32(255)


def _blob(rng: Generator, centre: Floats, radius: float) -> list[float]:
    corners = rng.choice([3, 4, 5, 7, 40, 40, 40])
    turn = (np.arange(corners) + rng.uniform(-0.3, 0.3, corners)) * 2 * np.pi / corners
    waves = np.arange(1, 9)[:, None]
    swell = rng.normal(size=(8, 1)) / waves * np.cos(waves * turn + rng.uniform(0, 7, (8, 1)))
    points = radius * np.exp(rng.uniform(0, 0.35) * swell.sum(0) + 1j * turn)
    points = (points.real + 1j * points.imag * rng.uniform(0.3, 1)) * np.exp(1j * rng.uniform(0, 7))
    return (np.c_[points.real, points.imag] + centre).ravel().tolist()


def _stroke(rng: Generator, centre: Floats, length: float, heading: float, bend: float) -> list[float]:
    points = np.cumsum(np.exp(1j * (heading + np.cumsum(np.cumsum(rng.normal(0, bend, 24))) / 6))) * length / 24
    points -= points.mean()
    return (np.c_[points.real, points.imag] + centre).ravel().tolist()


def _leaves(rng: Generator, draw: ImageDraw.ImageDraw, side: int) -> None:
    """Dead leaves: shapes of all sizes that hide one another."""
    least, boxes, lines = log_uniform(rng, 4, 60), rng.random() ** 0.5 * (rng.random() < 0.5), rng.random() ** 3
    light, spread = fractal(rng, 32, 1.5) * rng.uniform(0, 60) + rng.uniform(70, 170), rng.uniform(15, 70)
    radii = least * rng.uniform(1e-3, 1, int(min(2500, (side / least) ** 2 * log_uniform(rng, 0.03, 0.4)) + 8)) ** -0.5
    for radius in sorted(np.minimum(radii, side / 3), key=lambda r: -r * log_uniform(rng, 0.3, 3)):
        centre = rng.uniform(0, side, 2)
        shade = int(np.clip(light[tuple((centre * 32 / side).astype(int))] + rng.normal(0, spread), 5, 255))
        if rng.random() < boxes:
            half = radius * np.exp(rng.normal(0, 0.8) * np.array([1, -1]))
            draw.rectangle([*(centre - half), *(centre + half)], shade)
        elif rng.random() < lines:
            draw.line(_stroke(rng, centre, 8 * radius, rng.uniform(0, 7), 0.1), shade, int(radius / 5 + 1))
        else:
            draw.polygon(_blob(rng, centre, radius), shade)


@cache
def _font(name: str, size: int) -> ImageFont.FreeTypeFont:
    return ImageFont.truetype(Path(matplotlib.get_data_path(), "fonts", "ttf", f"{name}.ttf"), size)


def _print(rng: Generator, draw: ImageDraw.ImageDraw, side: int, *, small: bool = False) -> None:
    """A page of text, or packaging with type of many sizes."""
    top, size, mixed, font = 0.0, log_uniform(rng, 22, 200), rng.random() < 0.5, rng.choice(_FONTS)
    if small:
        size, mixed = log_uniform(rng, 22, 64), False
    letters = list(2 * string.ascii_lowercase + "eeeaaoottnnis" + 14 * " " + string.ascii_uppercase[::2])
    while top < side:
        if mixed and rng.random() < 0.4:
            size, font = log_uniform(rng, 22, 260), rng.choice(_FONTS)
            top += rng.uniform(0, 80)
        words = "".join(rng.choice(letters, int(2.4 * side / size)))
        left = rng.uniform(0, side / 2) if mixed else 0
        draw.text((left, top), words.upper() if size > 120 else words, 10, _font(font, int(size)))
        top += size * rng.uniform(1.1, 1.5)


def _drawing(rng: Generator, draw: ImageDraw.ImageDraw, side: int) -> None:
    """Pen lines, stripes or a few marks on a plain surface."""
    width, heading, aligned = log_uniform(rng, 2, 40), rng.uniform(0, 7), rng.random() < 0.35
    for _ in range(int(log_uniform(rng, 3, 600 / width))):
        centre, shade = rng.uniform(0, side, 2), int(rng.uniform(0, 255))
        if aligned:
            draw.line(_stroke(rng, centre, 2 * side, heading, 0.003), shade, int(width))
        elif rng.random() < 0.25:
            draw.polygon(_blob(rng, centre, log_uniform(rng, 6, 150)), shade)
        else:
            draw.line(_stroke(rng, centre, log_uniform(rng, 40, 700), rng.uniform(0, 7), 0.2), shade, int(width))


def _pattern(rng: Generator, draw: ImageDraw.ImageDraw, side: int) -> None:
    """Bricks, tiles, slats or dots: things that repeat, and so put rings and gaps in the spectrum as a blur does."""
    tall = log_uniform(rng, 14, 170)
    wide = side if rng.random() < 0.3 else tall * rng.choice([1, rng.uniform(1, 4)])
    gap, stagger = tall * log_uniform(rng, 0.05, 0.5), rng.choice([0, 0.5])
    shade, spread = rng.uniform(10, 245), log_uniform(rng, 2, 40)
    shape = draw.ellipse if wide == tall and rng.random() < 0.3 else draw.rectangle
    draw.rectangle([0, 0, side, side], int(rng.uniform(0, 255)))
    for row, top in enumerate(np.arange(0, side, tall)):
        for left in np.arange(-wide * (row * stagger % 1), side, wide):
            shape([left, top, left + wide - gap, top + tall - gap], int(np.clip(rng.normal(shade, spread), 0, 255)))


def _ribs(rng: Generator, draw: ImageDraw.ImageDraw, side: int) -> None:
    """Pipes, folds or corrugation: shaded smoothly, so that they look blurred though they are in focus."""
    period, wave = log_uniform(rng, 10, 160), rng.choice([0, 1, rng.random()])
    turn = np.arange(side) / period
    whole, part = turn.astype(int), turn % 1
    profile = wave * np.sin(np.pi * part) ** 2 + (1 - wave) * np.sin(part * rng.uniform(1, 3.1) + rng.uniform(0, 1))
    profile = profile * (part < rng.uniform(0.6, 1.4)) + rng.normal(0, rng.uniform(0, 0.2), whole[-1] + 1)[whole]
    for top, shade in enumerate(np.clip(rng.uniform(10, 110) + rng.uniform(30, 150) * profile, 0, 255)):
        draw.line([0, top, side, top], int(shade))


def _mouldings(rng: Generator, draw: ImageDraw.ImageDraw, side: int) -> None:
    """Sills, frames and skirting: straight faces, of which some meet in a crisp line and some in a rounded edge."""
    places, profile, width = np.arange(side), np.full(side, rng.uniform(20, 240)), log_uniform(rng, 25, 130)
    for top in np.cumsum(rng.exponential(width, int(side / width))):
        radius = log_uniform(rng, 4, 50) if rng.random() < 0.55 else 0.5
        turned = np.sin(np.pi / 2 * np.clip((places - top) / radius + 1, 0, 1)) ** rng.uniform(1, 2.5)
        profile += turned * (np.clip(profile[-1] + rng.normal(0, 90), 10, 250) - profile)
        if rng.random() < 0.3:  # a groove
            profile *= 1 - rng.uniform(0.2, 0.8) * (abs(places - top) < rng.uniform(1, 5))
    corner, shadow = rng.uniform(0.5, 2) * side, rng.uniform(0.6, 1)
    for top, shade in enumerate(profile):
        draw.line([0, top, corner - (side - top) / 2, top], int(shade))
        draw.line([corner - (side - top) / 2, top, corner - (side - top) / 2, 0], int(shade * shadow), 2)


def _panels(rng: Generator, draw: ImageDraw.ImageDraw, side: int) -> None:
    """Doors, shelves, windows and notices: rectangles within rectangles, with frames and seams."""
    boxes, least, spread = [(np.array([0.0, 0, side, side]), rng.uniform(40, 220))], log_uniform(rng, 30, 300), 60
    while boxes:
        box, shade = boxes.pop()
        seam = int(np.clip(shade + rng.normal(-20, spread), 0, 255))
        draw.rectangle(box.tolist(), int(shade), seam, int(log_uniform(rng, 0.5, 12)))
        axis, size = rng.integers(2), box[2:] - box[:2]
        if size[axis] < least:
            continue
        cuts = np.linspace(0, 1, rng.integers(3, 7)) if rng.random() < 0.3 else [0, rng.uniform(0.1, 0.9), 1]
        for start, end in pairwise(box[axis] + size[axis] * np.array(cuts)):
            part = box + np.array([1, 1, -1, -1]) * min(end - start, *size) * rng.choice([0, rng.uniform(0, 0.2)])
            part[axis], part[axis + 2] = start, end
            boxes.append((part, np.clip(shade + rng.normal(0, spread * rng.random() ** 2), 5, 250)))


def _in_perspective(rng: Generator, picture: Image.Image) -> Image.Image:
    across, down = rng.uniform(0, 0.8, 2) * rng.permutation([1, rng.random()]) / (2 * picture.width)
    slant = 1 - (across + down) * picture.width
    terms = slant, 0, 0, 0, slant, 0, -across, -down
    return picture.transform(picture.size, Image.Transform.PERSPECTIVE, terms, Image.Resampling.BILINEAR)


def drawn(rng: Generator, *, page: bool = False) -> Floats:
    """A synthetic picture, sharp at its full size; a page of small print if asked."""
    if not page and rng.random() < 0.14:
        clouds = fractal(rng, SIDE, rng.uniform(0.9, 1.6), log_uniform(rng, 1, 4))
        return 0.5 + 0.45 * np.tanh(clouds * log_uniform(rng, 0.4, 4))
    side = int(1.42 * SIDE * _FINE)
    picture = Image.new("L", (side, side), int(rng.uniform(110, 240)))
    kinds = _leaves, _print, _drawing, _pattern, _ribs, _panels, _mouldings
    kind = kinds[rng.choice(len(kinds), p=[0.16, 0.15, 0.08, 0.2, 0.08, 0.15, 0.18])]
    fill = partial(_print, small=True) if page else kind
    fill(rng, ImageDraw.Draw(picture), side)
    if fill in (_pattern, _ribs, _panels, _mouldings) and rng.random() < 0.6:
        picture = _in_perspective(rng, picture)
    picture = picture.rotate(rng.uniform(0, 90) if rng.random() < 0.35 else rng.normal(0, 4), Image.Resampling.BILINEAR)
    start = (side - SIDE * _FINE) // 2
    return _finished(picture.crop((start, start, start + SIDE * _FINE, start + SIDE * _FINE)), _FINE)


def cropped(rng: Generator, picture: Array, side: int) -> Array:
    """A square from anywhere in a square picture, turned and flipped at random. A small picture is mirrored first."""
    short = max(side - picture.shape[-1], 0)
    picture = np.pad(picture, [(0, 0)] * (picture.ndim - 2) + 2 * [(short // 2, short - short // 2)], "reflect")
    top, left = rng.integers(picture.shape[-1] - side + 1, size=2)
    square = picture[..., top : top + side, left : left + side]
    return np.ascontiguousarray(np.rot90(square, rng.integers(4), (-2, -1))[..., :: rng.choice([-1, 1])])


def bars(rng: Generator, side: int) -> Floats:
    """How much of each pixel is covered by railings, the slats of a blind, or wire mesh."""
    large = side * _FINER
    picture = Image.new("L", (large, large))
    draw, pitch = ImageDraw.Draw(picture), log_uniform(rng, 48, 840)
    heading = rng.choice([0, np.pi / 2]) + rng.normal(0, 0.05) if rng.random() < 0.5 else rng.uniform(0, np.pi)
    width = int(pitch * (log_uniform(rng, 0.04, 0.2) if rng.random() < 0.6 else rng.uniform(0.2, 0.75))) + 1
    bend, fan = rng.choice([0, 0.01]), rng.normal(0, 0.15) / large
    for angle in [heading, heading + rng.uniform(1, 2)][: 1 + (width < pitch / 5 and rng.random() < 0.7)]:
        for offset in np.arange(-0.75 * large, 0.75 * large, pitch) + rng.uniform(0, pitch):
            centre = large / 2 + offset * np.array([-np.sin(angle), np.cos(angle)])
            draw.line(_stroke(rng, centre, 1.6 * large, angle + fan * offset, bend), 255, width)
    return _finished(picture)


def screen(rng: Generator, side: int) -> Floats:
    """The light that a fly screen or a net curtain passes. Its threads show only as faint stripes."""
    rows, columns = np.indices((side, side), np.float32)
    heading = rng.choice([0, np.pi / 2]) + rng.normal(0, 0.1) if rng.random() < 0.7 else rng.uniform(0, np.pi)
    period, depth, sag = log_uniform(rng, 2.2, 12), log_uniform(rng, 0.01, 0.2), log_uniform(rng, 0.3, 6)
    passed = np.ones((side, side), np.float32)
    for angle, share in ((heading, 1), (heading + np.pi / 2, rng.random() ** 2)):
        across = rows * np.sin(angle) + columns * np.cos(angle) + sag * field(rng, side, 3)
        threads = np.sin(2 * np.pi * across / (period * rng.lognormal(0, 0.2)))
        passed -= depth * share * threads * np.exp(0.3 * field(rng, side, 2))
    return passed if rng.random() < 0.6 else 1 + (passed - 1) * outline(rng, side)


def dust(rng: Generator, side: int) -> Floats:
    """How much of each pixel is covered by specks and hairs."""
    large = side * _FINER
    picture = Image.new("L", (large, large))
    draw = ImageDraw.Draw(picture)
    for centre in rng.uniform(0, large, (int(log_uniform(rng, 3, 60)), 2)):
        if rng.random() < 0.8:
            draw.polygon(_blob(rng, centre, log_uniform(rng, 3, 16)), 255)
        else:
            draw.line(_stroke(rng, centre, log_uniform(rng, 40, 400), rng.uniform(0, 7), 0.3), 255, rng.integers(2, 8))
    return _finished(picture)


def outline(rng: Generator, side: int) -> Floats:
    """How much of each pixel an object covers: a body, perhaps with limbs or hair; or a box."""
    large = side * _FINER
    picture = Image.new("L", (large, large))
    draw, kind = ImageDraw.Draw(picture), rng.random()
    centre, radius = rng.uniform(0.1, 0.9, 2) * large, large * log_uniform(rng, 0.15, 0.6)
    if kind > 0.6:  # a box, or an object so large that only one side of it shows
        half = radius * rng.uniform(0.5, 2, 2)
        draw.rectangle([*(centre - half), *(centre + half)], 255)
        return _finished(picture.rotate(rng.normal(0, rng.choice([2, 20]))))
    draw.polygon(_blob(rng, centre, radius), 255)
    for _ in range(rng.integers(4)):
        draw.polygon(_blob(rng, centre + rng.normal(0, 0.6 * radius, 2), radius * rng.uniform(0.2, 0.8)), 255)
    for _ in range(rng.integers(8) if kind < 0.2 else 0):
        limb = _stroke(rng, centre + rng.normal(0, radius / 2, 2), 2 * radius, rng.uniform(0, 7), 0.08)
        draw.line(limb, 255, int(log_uniform(rng, 6, 100)), "curve")
    return _finished(picture)
