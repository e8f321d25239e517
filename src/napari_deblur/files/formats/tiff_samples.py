"""Turn the samples of a TIFF page into grey or RGB, by what its tags say they mean."""

import warnings
from typing import Any

import imagecodecs
import numpy as np
import tifffile
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC

from ...imaging.arrays import Array
from . import colour
from .decoding import Refusal, fill_type, straightened, turned, unsupported

_JPEG = (COMPRESSION.OJPEG, COMPRESSION.JPEG, COMPRESSION.ALT_JPEG, COMPRESSION.JPEG_LOSSY)
_LUMA = (0.299, 0.587, 0.114)
_CMYK_INKS = 1


def count(page: tifffile.TiffPage, *, apart: bool) -> int:
    """How many planes a page holds; `apart` if each of its samples is one."""
    return page.imagedepth * (page.samplesperpixel if apart else 1)


def decoded(page: Any) -> Array:
    """The samples as they are stored."""
    first = page.keyframe
    if first.compression not in tifffile.TIFF.DECOMPRESSORS:
        raise unsupported(f"TIFF compression {getattr(first.compression, 'name', first.compression)}")
    if first.dtype is None:
        raise unsupported(f"TIFF with {first.bitspersample}-bit samples of this type")
    if _by_libtiff(first):
        page.parent.filehandle.seek(0)
        pixels = imagecodecs.tiff_decode(page.parent.filehandle.read(), page.index, asrgb=True)[..., :3]
        return turned(pixels, (first.tags.valueof("Orientation", 1) - 1) % 4 + 1)  # it has flipped, but not transposed
    try:
        return page.asarray()
    except (NotImplementedError, ImportError):
        raise unsupported(f"TIFF with {first.bitspersample} bits and compression {first.compression.name}") from None


def _by_libtiff(page: tifffile.TiffPage) -> bool:
    """tifffile leaves chroma that is stored at a lower resolution to a JPEG decoder."""
    coarse = page.photometric == PHOTOMETRIC.YCBCR and page.subsampling not in (None, (1, 1))
    return coarse and page.compression not in _JPEG and page.planarconfig == 1


def plane(page: tifffile.TiffPage, stored: Array, number: int, *, apart: bool, measured: bool) -> Array:
    """One of a page's planes, with one to four channels along the last axis.

    If its values are `measured`, a palette or an inversion is only a way to show them.
    """
    if stored.dtype.kind == "c":
        raise Refusal("it holds complex numbers, not a picture")
    volume = np.moveaxis(stored.reshape(page.shaped), 0, -1).reshape(*page.shaped[1:4], -1)
    depth, channel = divmod(number, volume.shape[3]) if apart else (number, None)
    samples = volume[depth] if channel is None else volume[depth, ..., channel, None]
    kind, bits, extra = page.photometric, page.bitspersample, () if apart else page.extrasamples
    if kind == PHOTOMETRIC.PALETTE and page.colormap is not None and not measured:
        colours = _palette(page.colormap)[samples[..., 0].astype(np.uint16)]
        cover = fill_type(samples[..., 1:].astype(colours.dtype), bits if isinstance(bits, int) else 8)
        return _without_spare_channels(np.dstack([colours, cover]), extra)
    samples = fill_type(samples, bits) if isinstance(bits, int) else samples
    if measured or apart:
        pass
    elif kind == PHOTOMETRIC.SEPARATED and samples.dtype.kind == "u" and samples.shape[2] - len(extra) == 4:
        if page.tags.valueof("InkSet", _CMYK_INKS) != _CMYK_INKS:
            raise unsupported("TIFF with other inks than CMYK")
        if extra[:1] == (EXTRASAMPLE.ASSOCALPHA,):
            samples, extra = straightened(samples[..., :5]), (EXTRASAMPLE.UNASSALPHA,)
        samples = np.dstack([colour.from_inks(samples[..., :4], page.iccprofile), samples[..., 4:]])
    elif kind == PHOTOMETRIC.MINISWHITE:
        samples[..., 0] = 1 - samples[..., 0] if samples.dtype.kind == "f" else ~samples[..., 0]
    elif kind == PHOTOMETRIC.YCBCR and samples.dtype.kind == "u" and samples.shape[2] >= 3:
        if not (_by_libtiff(page) or (page.compression in _JPEG and page.planarconfig == 1)):  # those are RGB by now
            weights = _fractions(page, "YCbCrCoefficients")
            weights = np.array(_LUMA) if weights is None else weights
            samples = colour.from_ycbcr(samples, weights, _fractions(page, "ReferenceBlackWhite"))
    elif kind not in (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.RGB) and samples.shape[2:] != (1,):
        raise unsupported(f"its colour space, {getattr(kind, 'name', kind)},")
    return _without_spare_channels(samples, extra)


def _palette(colormap: Array) -> Array:
    """At 8 bits, unless the entries need their 16."""
    high, low = np.divmod(colormap.T, 256)
    if not high.any():  # some programs write 8-bit entries
        return low.astype(np.uint8)
    return high.astype(np.uint8) if ((low == 0) | (low == high)).all() else colormap.T.astype(np.uint16)


def _fractions(page: tifffile.TiffPage, name: str) -> Array | None:
    tag = page.tags.get(name)
    if tag is None:
        return None
    values = np.array(tag.value, float)
    return values[::2] / values[1::2] if tag.dtype == tifffile.DATATYPE.RATIONAL else values


def _without_spare_channels(samples: Array, extra: tuple[int, ...]) -> Array:
    has_alpha = bool(extra) and extra[0] != EXTRASAMPLE.UNSPECIFIED
    colours = samples.shape[2] - len(extra)
    kept = colours + 1 if has_alpha else 4 if colours == 4 else 3
    if samples.shape[2] > kept:
        warnings.warn(f"The file has {samples.shape[2] - kept} spare channels, which are left out.", stacklevel=2)
    samples = samples[..., :kept]
    return straightened(samples) if has_alpha and extra[0] == EXTRASAMPLE.ASSOCALPHA else samples
