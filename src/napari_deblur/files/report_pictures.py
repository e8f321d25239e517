"""The pictures of a report: before and after, what the result leaves unexplained, the masks and the kernels."""

from collections.abc import Iterator

import numpy as np

from ..engine import Recipe, Result
from ..engine.describe import describe_blur
from ..engine.reblur import residual
from ..engine.setting_words import describe_value
from ..imaging.arrays import Array, Window, size_text
from ..imaging.resample import reduce
from ..imaging.thumbnail import colour_planes, factor_for
from ..model.blur_field import BlurField
from ..model.photo import Photo, needs_curve
from ..model.psf import as_kernel
from .formats import colour, depth
from .page import element, figures, table

_OVERVIEW_PIXELS = 1e6
_DETAIL = 512  # the side of what is shown at 100%; two fit the page side by side
_KERNEL_SIDE = 160  # at least, on the page
_MOST_KERNELS = 24
_RESIDUAL_SPAN = 8  # levels of 255 that show as black or white; about four times a JPEG's noise
_FILLED = 0.25  # of its range; a photo that spans less is stretched
_TAILS = 0.1  # per cent of the values at each end, so that hot pixels do not set the stretch
_HEADROOM = 0.1  # of the photo's span, for the contrast that restoring adds
_MAPS = {"strength": "The strength", "regions": "The regions' labels", "set_aside": "What was set aside"}


def before_and_after(photo: Photo, result: Result, crop: Window | None) -> Iterator[str]:
    """Whole and in detail, and likewise the difference. The detail is the `crop`, or where most changed."""
    curve, stretch = colour.srgb_curve if needs_curve(photo) else None, _stretch(photo)
    span = stretch or depth.levels(photo.pixels)

    def shown(pixels: Array) -> Array:
        return depth.requantise(pixels, span, np.uint8, curve=curve, flatten=True)

    before, after = shown(photo.pixels), shown(np.asarray(result.image))
    rows, columns = detail = crop or _most_changed(before, after)
    size = before[detail].shape[:2]
    zoom, has_detail = max(_DETAIL // max(size), 1) if crop else 1, crop is not None or size != before.shape[:2]
    where = f"{size_text(size)} px from column {columns.start}, row {rows.start}"
    where += f", with each pixel enlarged {zoom} times" if zoom > 1 else ", pixel for pixel"

    def pair(pixels: Array, name: str) -> tuple[tuple[Array, str], tuple[Array, str]]:
        return (_overview(pixels), name), (_enlarged(pixels[detail], zoom), f"{name}: {where}")

    yield element("h2", "Before and after")
    if stretch:
        yield element(
            "p", f"The photo fills little of its range, so {span[0]:g} is shown as black and {span[1]:g} as white."
        )
    overviews, details = zip(pair(before, "Before"), pair(after, "After"), strict=True)
    yield figures(*overviews)
    if has_detail:
        yield figures(*details)
    yield element("h2", "The result blurred again, and subtracted from the photo")
    difference = residual(result)
    if not (values := difference[np.isfinite(difference)]).size:
        yield element("p", "Nothing was restored, so there is no difference.")
        return
    yield element(
        "p",
        f"The difference in brightness is {np.sqrt(np.mean(values**2)):.2f} levels of 255, RMS. Grey is none, and "
        f"black and white are {_RESIDUAL_SPAN} levels. Noise alone means that the result explains the photo. Outlines "
        "show where it does not: the blur is wrong there, or was not wholly removed. What was left alone is flat grey.",
    )
    grey = depth.requantise(np.nan_to_num(difference, copy=False), (-_RESIDUAL_SPAN, _RESIDUAL_SPAN), np.uint8)
    yield figures(*pair(grey, "The difference")[: 1 + has_detail])


def _stretch(photo: Photo) -> tuple[float, float] | None:
    """The range to show, if the usual one would leave nothing to see: as with a sensor's 12 bits stored in 16."""
    if photo.pixels.dtype == np.uint8 or needs_curve(photo):
        return None
    step = factor_for(photo.pixels.shape, _OVERVIEW_PIXELS)
    values = np.atleast_3d(photo.pixels[::step, ::step])[..., :3].astype(np.float64)
    if not (values := values[np.isfinite(values)]).size:
        return None
    (low, high), (black, white) = np.percentile(values, (_TAILS, 100 - _TAILS)), depth.levels(photo.pixels)
    room = (high - low) * _HEADROOM
    return (max(low - room, black), high + room) if 0 < high - low < _FILLED * (white - black) else None


def _enlarged(pixels: Array, zoom: int) -> Array:
    return pixels.repeat(zoom, 0).repeat(zoom, 1)


def _overview(pixels: Array) -> Array:
    return np.rint(reduce(pixels, factor_for(pixels.shape, _OVERVIEW_PIXELS))).astype(np.uint8)


def _most_changed(before: Array, after: Array) -> Window:
    change = colour_planes(np.maximum(before, after) - np.minimum(before, after))[..., 0]
    cells = reduce(change, side := _DETAIL // 2)
    centre = (np.array(np.unravel_index(cells.argmax(), cells.shape)) + 0.5) * side
    top, left = np.maximum(np.minimum(centre - side, np.array(change.shape) - _DETAIL), 0).astype(int).tolist()
    return slice(top, top + _DETAIL), slice(left, left + _DETAIL)


def masks(recipe: Recipe, result: Result) -> Iterator[str]:
    """What was left alone, and any other map that had a say."""
    kept, field = result.foreground, result.blur_field
    maps: list[tuple[Array, str]] = [
        (kept, f"The mask: white was left alone, bit for bit ({np.count_nonzero(kept) / kept.size:.1%})")
    ]
    for name, title in _MAPS.items():
        for values in (getattr(result, name), getattr(recipe, name)):
            if np.ndim(values) == 2 and np.any(values):
                maps.append((np.asarray(values), f"{title}: black is 0 and white is {np.max(values):g}"))
                break
    if isinstance(field, BlurField) and field.main is not None and not field.is_uniform:
        maps.append((field.diameter, f"The blur's width: black is 0 and white is {field.diameter.max():.1f} px"))
    yield element("h2", "The mask")
    yield figures(*((_overview(_stretched(values)), caption) for values, caption in maps))


def _stretched(values: Array) -> Array:
    return np.rint(np.maximum(values, 0) * np.float32(255 / (float(values.max()) or 1))).astype(np.uint8)


def kernels(result: Result) -> Iterator[str]:
    """Each blur, as a picture and in figures."""
    field, pictures = result.blur_field, []
    yield element("h2", "The kernel")
    if not isinstance(field, BlurField) or field.main is None:
        yield element("p", "None was used.")
        return
    for blur in (blurs := field.blurs or (field.main,))[:_MOST_KERNELS]:
        kernel = as_kernel(blur.psf)
        zoom = -(-_KERNEL_SIDE // max(kernel.shape))
        caption = f"{describe_blur(blur.psf)}, enlarged {zoom} times"
        region = f"Region {blur.label}: " if blur.label else ""
        pictures.append((_enlarged(_stretched(kernel), zoom), region + caption))
    yield figures(*pictures)
    names = "psf", "noise", "model_error"
    rows = [(str(x.label or ""), *(describe_value(name, getattr(x, name)) for name in names)) for x in blurs]
    yield table(rows, ("Region", "Blur", "Noise", "Model error"))
