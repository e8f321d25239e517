"""The choices that the help lists. They are repeated here, as their own modules take seconds to import."""

from importlib.metadata import entry_points

ESTIMATORS = ("disk", "motion", "shake", "auto", "gaussian", "autoregressive")
EXTENSIONS = (
    "spa", "none", "mirror", "mirror-tile", "anti-reflective", "edgetaper", "smooth", "liu-jia", "liu-jia-small"
)  # fmt: skip
KERNEL_SUFFIXES = (".tif", ".tiff", ".npy", ".csv", ".txt")
PRIORS = ("auto", "ar1")
SOLVERS = ("cg", "neumann", "mpe")
TONES = ("auto", "linear", "gamma-1.4", "gamma-1.8", "srgb", "gamma-3", "pq", "hlg")
FORMATS = ("jpg", "jpeg", "png", "tif", "tiff")

_OURS = ("sparse", "wiener", "richardson-lucy", "tv", "ubc-admm", "admm")
RESTORERS = (*_OURS, *sorted(entry_points(group="napari_deblur.restorers").names - set(_OURS)))
