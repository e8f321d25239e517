"""What `decide` hands to `render`: one set of decisions, which every tile and the preview follow."""

from dataclasses import dataclass, field
from typing import Literal, TypeAlias

import numpy as np

from ..artefacts import Artefacts
from ..estimation import BlurEstimate
from ..extension import Options
from ..imaging.arrays import Array, Floats, Mask, Window
from ..model.blur_field import Blur, BlurField
from ..model.spectrum import Model
from ..restoration import Restorer
from .recipe import Recipe
from .scene import Scene

# "unsure" may still be blurred. "unchanged" is sharp or featureless, or has no region whose blur can be measured.
Outcome: TypeAlias = Literal["deblurred", "unsure", "unchanged"]

_PATH = 2.0  # a kernel's sum of squares times its squared width: a disk has 4/π, and a thin path far more


@dataclass(frozen=True, eq=False)
class ColourMethod:
    """How the two colour differences are restored, at 1 / `factor` of the luminance's working size."""

    factor: int
    model: Model
    options: Options
    restorer: Restorer


@dataclass(frozen=True, eq=False)
class Method:
    """How one blur is undone.

    Attributes
    ----------
    factor
        Luminance is restored at 1 / `factor` of the photo's size.
    model, options
        Of the luminance and its extension, at that size.
    colour
        None leaves the colour as it is.
    overlap
        How far beyond a window, in the photo's pixels, its restoration still notices what is there.
    exact, refined, brief
        As in `Problem`.
    joint
        Whether the luminance and the colour are then refined together.
    drops_specks, bounds_highlights
        Whether hot pixels and dust count as unknown, and clipped pixels as lower bounds.
    by_channel
        Whether the restorer gets red, green and blue, in place of the luminance and the colour differences.
    checked
        Whether less is done where the result fails the last check.
    """

    blur: Blur
    factor: int
    model: Model
    options: Options
    colour: ColourMethod | None
    overlap: int
    exact: bool
    refined: bool
    brief: bool
    joint: bool
    drops_specks: bool
    bounds_highlights: bool
    by_channel: bool
    checked: bool

    @property
    def is_path(self) -> bool:
        """Whether the blur is thin, as a movement's is."""
        return bool(np.vdot(self.model.kernel, self.model.kernel) * self.model.width**2 > _PATH)

    @property
    def cell(self) -> int:
        """Windows that start at a multiple of this share the whole photo's reduced grid."""
        return self.factor * (self.colour.factor if self.colour else 1)


@dataclass(frozen=True, eq=False)
class Mixing:
    """One view of the photo for the depth network: reduced by `factor`, with a `weight` in each of the field's cells.

    `overlap` and `cell` are as in `Method`. The `noise` is that of the reduced view, in working units.
    """

    factor: int
    weight: Floats = field(repr=False)
    overlap: int
    cell: int
    noise: float
    model_error: float


@dataclass(frozen=True, eq=False)
class Plan:
    """A recipe with nothing left open. It holds no photo.

    Attributes
    ----------
    recipe
        With the field's main blur, the tone that was used, and no places: those are below.
    kept
        The pixels that come back bit for bit, besides those that the scene hides.
    methods
        One for each of the field's blurs.
    mixings
        Empty unless the field is mixed.
    estimate
        What was measured of the main blur, if anything had to be.
    remarks
        What the user should be told besides the outcome, in whole sentences.
    artefacts
        What is set aside, and what pattern is seen through.
    others
        A crop of each other reading that the photo has, by its name, with the best first.
    """

    recipe: Recipe
    scene: Scene
    blur_field: BlurField
    kept: Mask = field(repr=False)
    methods: tuple[Method, ...]
    tiles: tuple[Window, ...] = field(repr=False)
    outcome: Outcome = "deblurred"
    estimate: BlurEstimate | None = field(default=None, repr=False)
    remarks: tuple[str, ...] = ()
    artefacts: Artefacts = field(default_factory=Artefacts)
    mixings: tuple[Mixing, ...] = ()
    others: dict[str, Array] = field(default_factory=dict, repr=False)

    @property
    def reach(self) -> int:
        """How far beyond a tile its pixels may be read."""
        methods: tuple[Method | Mixing, ...] = (*self.methods, *self.mixings)
        return max((method.overlap + method.cell for method in methods), default=0)
