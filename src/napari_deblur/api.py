"""The public functions. Each puts its arguments in a `Recipe`, and hands that to the engine."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from .engine import Recipe, Result, analyse, process
from .engine.source import Source
from .estimation import BlurEstimate
from .estimation.estimate import SURE
from .estimation.parts import holds_in
from .imaging.arrays import Array, Mask, Progress
from .model.blur_field import BlurField
from .model.noise import Noise
from .model.photo import Photo
from .model.psf import PSF
from .restoration import Restorer
from .shots import combined

_FOR_SHOTS = ("tone", "levels", "networks", "restorer", "extension", "solver", "prior", "model_error")


def deblur(
    image: Any,
    foreground: Any = None,
    psf: PSF | None = None,
    *,
    noise: float | Noise | None = None,
    model_error: float | None = None,
    tone: str = "auto",
    levels: tuple[float, float] | None = None,
    guard: int | None = None,
    value_range: tuple[float, float] | None = None,
    prior: str = "auto",
    extension: str = "spa",
    solver: str = "cg",
    restorer: Restorer = "sparse",
    blur_field: str | BlurField = "auto",
    strength: float | Array = 1.0,
    max_blur: float | None = None,
    networks: bool = True,
    set_aside: Any = "auto",
    last_check: bool | None = None,
    progress: Progress | None = None,
) -> Result:
    """Bring the background of a photo into focus, and leave its foreground alone.

    With ``tone="linear", model_error=0, guard=0, prior="ar1"`` and a given `psf` and `noise`, this is the two-step
    method of Dong and Portilla (2017) and nothing more. Every statistic comes from background pixels only.

    Parameters
    ----------
    image
        A `Photo`, or a numpy, dask or zarr array ``(H, W)``, ``(H, W, 3)`` or ``(H, W, 4)`` of any integer or float
        type. It is never modified. Alpha passes through. NaN, infinite, masked and fully transparent pixels are
        unknown, and come back as they were.
    foreground
        A mask of the sharp pixels, which come back bit for bit and have no effect on the rest. None if there are none;
        ``"auto"`` to find them.
    psf
        A `Disk`, `Motion` or `Gaussian`, or a convolution kernel centred on index ``n // 2``. None estimates it.
    noise
        The standard deviation in the image's units, or a `Noise`, which may have a colour and depend on tone. None
        estimates it.
    model_error
        How far the real blur may be from `psf`: about 0.02 for a clean raw file and 0.12 for a phone's JPEG.
        0 trusts it fully. None estimates it.
    tone
        How values relate to light: ``"linear"``, ``"gamma-1.4"``, ``"gamma-1.8"``, ``"srgb"``, ``"gamma-3"``,
        or HDR's ``"pq"`` or ``"hlg"``.
        ``"auto"`` lets a clear blur choose. Failing that, it takes a `Photo`'s own; else sRGB for 8-bit
        and for integer RGB, and linear for the rest.
    levels
        ``(black, white)``, for the tone curve and for clipped highlights. By default the type's range under sRGB (0 to
        1 for floats), and the range of the values under linear.
    guard
        How many pixels beside the mask are not trusted. None tests them, and keeps those that are background.
    value_range
        ``(low, high)``, imposed on the background inside the restorer's loop.
    prior
        The sharp image's spectrum: ``"auto"``, a power law; or the papers' ``"ar1"``, whose strength is 30/255 of
        `levels`. Without `levels`, that range is the 1, 255, 4095 or 65535 of which the picture fills a quarter.
    extension
        ``"spa"``, ``"none"``, ``"mirror"``, ``"mirror-tile"``, ``"anti-reflective"``, ``"edgetaper"``, ``"smooth"``,
        ``"liu-jia"`` or ``"liu-jia-small"``.
    solver
        SPA's: ``"cg"``, ``"neumann"`` (2014) or ``"mpe"`` (2017).
    restorer
        ``"sparse"``, ``"wiener"``, ``"richardson-lucy"``, ``"tv"``, ``"admm"``, ``"ubc-admm"``, or a name that a
        package has added to the entry-point group ``napari_deblur.restorers``. Or your own function
        ``f(canvas, kernel, noise) -> canvas``. It gets each channel of each tile at full size, as a float plane that
        wraps round, with black at 0 and white at 1; `noise` is a standard deviation in those units. If it has a
        parameter called `known`, it also gets the mask of the canvas's observed pixels.
    blur_field
        ``"auto"``: unless `psf` is given, the blur may change across the photo, and a network then helps to restore it.
        ``"uniform"``: one blur. Or the `BlurField` of an earlier result, which holds if the photo has its size and
        `psf` is None or its main blur.
    strength
        From 0 (the photo) to 1 (the restoration), and up to 1.5. One number, or an array ``(H, W)``.
    max_blur
        What is blurred more widely than this many pixels is left soft, with a gradual change-over.
    networks
        False loads no trained network: the subject is found by its fine detail, one blur from the spectrum alone, and
        the result is not refined by the network.
    set_aside
        A mask of the pixels that never went through the lens, which are unknown and come back as they were. ``"auto"``
        finds bars, margins, captions, stuck pixels and the like, unless `model_error` is 0. None takes the picture as
        it is, and does not look for a halftone, interlacing or square pixels either.
    last_check
        Whether to do less where the result of one blur rings or is overdone. None checks a blur that is estimated,
        and never one that is given.
    progress
        Called with the fraction done, perhaps from another thread. An exception from it cancels the run.

    Warns
    -----
    UserWarning
        If the photo is sharp or featureless. It then comes back unchanged. And for each of the result's `remarks`.

    Examples
    --------
    >>> import numpy as np
    >>> from scipy import ndimage
    >>> from skimage import data
    >>> from napari_deblur import Disk, deblur
    >>> sharp = data.camera()[60:316, 140:396]
    >>> photo = ndimage.convolve(sharp, Disk(9).kernel())
    >>> result = deblur(photo, tone="linear")
    >>> bool(np.std(result.image / 255 - sharp / 255) < np.std(photo / 255 - sharp / 255))
    True
    """
    return _processed(**locals())


def deblur_regions(
    image: Any,
    regions: Any = "auto",
    psfs: Mapping[int, PSF] | None = None,
    *,
    foreground: Any = None,
    noise: float | Noise | None = None,
    model_error: float | None = None,
    tone: str = "auto",
    levels: tuple[float, float] | None = None,
    guard: int | None = None,
    value_range: tuple[float, float] | None = None,
    prior: str = "auto",
    extension: str = "spa",
    solver: str = "cg",
    restorer: Restorer = "sparse",
    strength: float | Array = 1.0,
    max_blur: float | None = None,
    networks: bool = True,
    set_aside: Any = "auto",
    last_check: bool | None = None,
    progress: Progress | None = None,
) -> Result:
    """Restore each region of a photo with its own blur. The keywords are those of `deblur`.

    Each region is extended with all the others unknown, so none rings into another.

    Parameters
    ----------
    regions
        Integers ``(H, W)``: 0 is left alone, and each other label has its own blur. ``"auto"`` follows the blur map
        instead, and blends between diameters where the depth changes gradually.
    psfs
        The blur of each label. Those that are missing are estimated.

    Returns
    -------
    Result
        With `regions`, and with `psfs` for the labels that were restored.

    Warns
    -----
    UserWarning
        For regions that are left alone because they are sharp, featureless or too small to estimate.

    Examples
    --------
    >>> import numpy as np
    >>> from scipy import ndimage
    >>> from skimage import data
    >>> from napari_deblur import Disk, deblur_regions
    >>> photo = ndimage.convolve(data.camera()[60:316, 140:396], Disk(9).kernel())
    >>> regions = np.zeros(photo.shape, int)
    >>> regions[:, :100] = 1
    >>> result = deblur_regions(photo, regions, {1: Disk(9)})
    >>> np.array_equal(result.image[:, 100:], photo[:, 100:])
    True
    """
    psfs = dict(psfs or {})
    return _processed(**locals())


def _processed(image: Any, progress: Progress | None, **choices: Any) -> Result:
    result = process(image, Recipe(**choices), progress)
    for remark in result.remarks:
        warnings.warn(remark, stacklevel=3)
    if result.outcome == "unchanged" and not result.remarks:
        warnings.warn("The photo is sharp or featureless, so it was left as it is.", stacklevel=3)
    return result


def combine(
    shots: Iterable[Any], *, names: Sequence[str] | None = None, progress: Progress | None = None, **keywords: Any
) -> Result:
    """Make one sharp photo from several shots of one scene: a shaken burst, or shots focused at different distances.

    The result lies on the first shot's grid, with its type, its exposure and whatever moved. Its `remarks`, which are
    also warnings, name any shot of another scene. It has no `stages`, and `deblur` cannot repeat it.

    Parameters
    ----------
    shots
        Two or more images of one size, each as for `deblur`. A sequence is read one shot at a time, several times
        over, so it may load them as it is indexed.
    names
        What to call each shot in errors and remarks.
    progress, **keywords
        As for `deblur`: `tone`, `levels`, `networks`, `restorer`, `extension`, `solver`, `prior` and `model_error`.

    Examples
    --------
    >>> import numpy as np
    >>> from scipy import ndimage
    >>> from skimage import data
    >>> from napari_deblur import combine
    >>> sharp = data.gravel()[:128, :128]
    >>> soft, left = ndimage.gaussian_filter(sharp, 2), np.arange(128) < 64
    >>> result = combine([np.where(left, sharp, soft), np.where(left, soft, sharp)])
    >>> bool(np.std(1.0 * result.image - sharp) < np.std(1.0 * soft - sharp) / 4)
    True
    """
    if unknown := keywords.keys() - _FOR_SHOTS:
        raise TypeError(f"combine() takes no keyword {min(unknown)!r}; of deblur's it takes {', '.join(_FOR_SHOTS)}.")
    shots = [shots] if isinstance(shots, Photo) else shots
    result = combined(shots if hasattr(shots, "__getitem__") else list(shots), names, progress, keywords)[0]
    for remark in result.remarks:
        warnings.warn(remark, stacklevel=2)
    return result


def estimate_blur(
    image: Any,
    known: Any = None,
    *,
    kind: str = "disk",
    tone: str = "auto",
    levels: tuple[float, float] | None = None,
    networks: bool = True,
) -> BlurEstimate:
    """Measure a photo's blur and noise, with no hint.

    Parameters
    ----------
    image, tone, levels, networks
        As for `deblur`.
    known
        A mask of the blurred pixels to measure, of any shape. None takes all of them. If they are too few to be sure
        of, the whole photo's blur is taken where it predicts them better than their own.
    kind
        ``"disk"``, ``"motion"``, ``"shake"``, ``"auto"`` to choose among those three, ``"gaussian"`` or
        ``"autoregressive"``.

    Examples
    --------
    >>> from scipy import ndimage
    >>> from skimage import data
    >>> from napari_deblur import Disk, estimate_blur
    >>> photo = ndimage.convolve(data.camera()[60:316, 140:396], Disk(9).kernel())
    >>> 8 < estimate_blur(photo, tone="linear").psf.diameter < 10
    True
    """
    source = Source(image)
    hidden = None if known is None else ~source.mask(known)
    if hidden is not None and hidden.all():
        raise ValueError("The mask of known pixels is empty, so there is nothing to measure.")
    recipe = Recipe(tone=tone, levels=levels, foreground=hidden, kind=kind, networks=networks)
    analysis = analyse(source, recipe)
    own = analysis.background.estimate(kind)
    if hidden is None or own.confidence >= SURE or kind in ("gaussian", "autoregressive"):
        return own
    whole = analysis.everything.estimate(kind)
    return whole if holds_in(analysis.background.observation, whole, own) else own


def find_foreground(image: Any, *, networks: bool = True) -> Mask:
    """The mask of a photo's in-focus subject: empty if nothing is sharp, and full if everything is.

    With ``networks=False`` it is the part that has fine detail.

    Examples
    --------
    >>> from scipy import ndimage
    >>> from skimage import data
    >>> from napari_deblur import Disk, find_foreground
    >>> photo = ndimage.convolve(data.camera()[60:316, 140:396], Disk(9).kernel())
    >>> photo[64:192, 64:192] = data.grass()[:128, :128]
    >>> subject = find_foreground(photo)
    >>> bool(subject[128, 128]), bool(subject[10, 10])
    (True, False)
    """
    subject = analyse(image, Recipe(foreground="auto", networks=networks)).subject
    assert subject is not None
    return subject
