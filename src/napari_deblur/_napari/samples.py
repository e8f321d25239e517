"""Sample photos, put together from scikit-image's bundled pictures with the blur and noise of a real camera.

The launch pad is SpaceX's photo of Falcon 9 with DSCOVR, and the astronaut is NASA's portrait of Eileen Collins; both
are in the public domain. The cup is Rachel Michetti's photo, courtesy of Pikolo Espresso Bar (CC0). The page is the
opening of Newton's *Opticks* (1704), set in matplotlib's STIX font.
"""

import textwrap
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage, signal
from skimage import data

from ..imaging.arrays import Array, Floats, Mask
from ..model.psf import Disk

# Outlines as x, y, x, y... in the pixels of the pictures that they cut out.
# fmt: off
_ASTRONAUT = (
    25, 452, 23, 420, 21, 392, 27, 360, 29, 335, 36, 312, 41, 288, 56, 262, 68, 244, 90, 226, 113, 206, 114, 188,
    122, 183, 127, 170, 139, 158, 158, 151, 183, 149, 182, 135, 174, 131, 171, 120, 161, 110, 155, 92, 154, 72, 159, 57,
    170, 45, 183, 41, 190, 30, 208, 20, 233, 16, 256, 21, 275, 32, 288, 49, 297, 68, 300, 90, 295, 110, 282, 125,
    276, 134, 268, 137, 264, 153, 256, 167, 272, 180, 290, 198, 301, 218, 304, 234, 322, 245, 338, 260, 349, 285,
    357, 310, 361, 335, 365, 351, 384, 345, 404, 344, 428, 349, 452, 362, 473, 384, 487, 410, 494, 435, 495, 452,
)
_SPOON = (396, 72, 404, 68, 414, 67, 421, 72, 423, 78, 414, 110, 395, 120)
# fmt: on
_SAUCER, _RIM = (77, 62, 478, 388), (174, 19, 408, 208)
_FINE = 4  # outlines and letters are drawn this much larger and then reduced, to smooth their edges

_OPTICKS = """\
My Design in this Book is not to explain the Properties of Light by Hypotheses, but to propose and prove them by
Reason and Experiments: In order to which I shall premise the following Definitions and Axioms.

By the Rays of Light I understand its least Parts, and those as well Successive in the same Lines, as Contemporary in
several Lines. For it is manifest that Light consists of Parts, both Successive and Contemporary; because in the same
place you may stop that which comes one moment, and let pass that which comes presently after; and in the same time
you may stop it in any one place, and let it pass in any other. For that part of Light which is stopp'd cannot be the
same with that which is let pass. The least Light or part of Light, which may be stopp'd alone without the rest of the
Light, or propagated alone, or do or suffer any thing alone, which the rest of the Light doth not or suffers not, I
call a Ray of Light.

Refrangibility of the Rays of Light, is their Disposition to be refracted or turned out of their Way in passing out of
one transparent Body or Medium into another."""

SCENE_BLUR, TEXT_BLUR = Disk(9), Disk(13)
_GAMMA = 2.2
_NOISE = 0.7  # in 8-bit levels: a good camera in daylight


def scene() -> tuple[Array, Array, Mask]:
    """A portrait in front of a launch pad: the photo, the same with everything in focus, and the subject's mask."""
    portrait = Image.fromarray(data.astronaut()[:450])
    outline = Image.new("L", (512 * _FINE, 450 * _FINE))
    ImageDraw.Draw(outline).polygon([_FINE * n for n in _ASTRONAUT], fill=255)
    pad = _light(data.rocket()) ** 0.68  # taken at dusk; its shadows are lifted to match the portrait
    return _photograph(pad, SCENE_BLUR, _cut_out(portrait, outline, 0.56), (44, 167))


def text() -> tuple[Array, Array, Mask]:
    """A cup held over an open book; returns what `scene` does."""
    outline = Image.new("L", (600 * _FINE, 400 * _FINE))
    draw = ImageDraw.Draw(outline)
    for box in (_SAUCER, _RIM):
        draw.ellipse([_FINE * n for n in box], fill=255)
    draw.polygon([_FINE * n for n in _SPOON], fill=255)
    return _photograph(_page(), TEXT_BLUR, _cut_out(Image.fromarray(data.coffee()), outline, 0.8), (400, 265))


def scene_sample() -> list[tuple[Array, dict[str, Any], str]]:
    """`scene` for File > Open Sample."""
    return [(scene()[0], {"name": "Launch pad", "rgb": True, "interpolation2d": "linear"}, "image")]


def text_sample() -> list[tuple[Array, dict[str, Any], str]]:
    """`text` for File > Open Sample."""
    return [(text()[0], {"name": "Book", "rgb": True, "interpolation2d": "linear"}, "image")]


def _light(picture: Any) -> Floats:
    return (np.asarray(picture, np.float32) / 255) ** _GAMMA


def _page() -> Floats:
    """Printed paper, slightly askew under a lamp, as light."""
    width, height, margin, leading = 772, 572, 44, 29
    sheet = Image.new("L", (width * _FINE, height * _FINE), 255)
    draw = ImageDraw.Draw(sheet)
    face = Path(matplotlib.get_data_path(), "fonts", "ttf", "STIXGeneral.ttf")
    body, title = (ImageFont.truetype(face, size * _FINE) for size in (23, 34))
    draw.text((width * _FINE / 2, 52 * _FINE), "The First Book of Opticks", 0, title, anchor="mm")
    lines = [line for words in _OPTICKS.split("\n\n") for line in textwrap.wrap(words, 72, initial_indent="    ")]
    for number, line in enumerate(lines):
        draw.text((margin * _FINE, (88 + number * leading) * _FINE), line, 0, body)
    paper = np.asarray(sheet.rotate(2, Image.Resampling.BILINEAR, fillcolor=255).reduce(_FINE), np.float32) / 255
    rows, columns = np.ogrid[:height, :width]
    lamp = 1 - 0.3 * (np.hypot(rows - 120, columns - 220) / 700) ** 2
    fibres = 1 + 0.04 * ndimage.gaussian_filter(np.random.default_rng(1).normal(size=paper.shape), 1)
    return ((0.03 + 0.97 * paper) * lamp * fibres)[..., None] * np.array([0.68, 0.66, 0.58])


def _cut_out(picture: Image.Image, outline: Image.Image, scale: float) -> Image.Image:
    size = round(picture.width * scale), round(picture.height * scale)
    subject = picture.resize(size, Image.Resampling.LANCZOS)
    subject.putalpha(outline.resize(size, Image.Resampling.BOX))
    return subject


def _photograph(background: Floats, blur: Disk, subject: Image.Image, at: tuple[int, int]) -> tuple[Array, Array, Mask]:
    """Blur light as a lens does, with some from beyond the frame, and put `subject` in front with its corner `at`."""
    kernel = blur.kernel()
    reach = len(kernel) // 2
    blurred = signal.fftconvolve(background, kernel[..., None], "valid", axes=(0, 1))
    front = Image.new("RGBA", blurred.shape[1::-1])
    front.paste(subject, at)
    light, cover = _light(front)[..., :3], np.asarray(front)[..., 3:] / 255
    noise = np.random.default_rng(0).normal(0, _NOISE, blurred.shape)

    def developed(behind: Floats) -> Array:
        values = 255 * np.clip(cover * light + (1 - cover) * behind, 0, 1) ** (1 / _GAMMA)
        return np.clip(np.rint(values + noise), 0, 255).astype(np.uint8)

    return developed(blurred), developed(background[reach:-reach, reach:-reach]), cover[..., 0] > 0
