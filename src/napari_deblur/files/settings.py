"""Settings as a small JSON file, which every later release must open.

A field may be added, with a default, without a new version. One that changes its meaning needs a new version, and
`load_settings` then converts the old.
"""

import json
import re
from dataclasses import asdict
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from ..engine import Recipe
from ..model.noise import Noise
from ..model.psf import PSF, Autoregressive, Disk, Gaussian, Motion, as_kernel
from . import FilePath, atomic_write, open_input
from .read import read_at_most

FORMAT, VERSION = "napari-deblur settings", 1

_MOST_MEGABYTES = 32  # holds a kernel of a million values
_PARAMETRIC: dict[str, Any] = {"disk": Disk, "motion": Motion, "gaussian": Gaussian, "autoregressive": Autoregressive}


class _Fields(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, protected_namespaces=())


class _Disk(_Fields):
    kind: Literal["disk"]
    diameter: float
    softness: float = 0
    rim: float = 0


class _Motion(_Fields):
    kind: Literal["motion"]
    length: float
    angle: float = 0


class _Gaussian(_Fields):
    kind: Literal["gaussian"]
    sigma: float


class _Autoregressive(_Fields):
    kind: Literal["autoregressive"]
    coefficients: tuple[float, ...]


class _Kernel(_Fields):
    kind: Literal["kernel"]
    values: list[list[float]]


class _NoiseShape(_Fields):
    colour: tuple[float, ...] = ()
    by_tone: tuple[float, ...] = ()


class _Noise(_NoiseShape):
    sigma: float


_Blur = Annotated[_Disk | _Motion | _Gaussian | _Autoregressive | _Kernel, Field(discriminator="kind")]


class _File(_Fields):
    format: str
    version: int
    psf: _Blur | None = None
    noise: float | _Noise | None = None
    model_error: float | None = None
    tone: str = Recipe.tone
    levels: tuple[float, float] | None = None
    guard: float | None = None
    value_range: tuple[float, float] | None = None
    prior: str = Recipe.prior
    extension: str = Recipe.extension
    solver: str = Recipe.solver
    restorer: str = "sparse"
    blur_field: str = "auto"
    strength: float = 1.0
    max_blur: float | None = Recipe.max_blur
    networks: bool = Recipe.networks
    set_aside: Literal["auto", "none"] = "auto"
    last_check: bool | None = None
    kind: str = Recipe.kind
    noise_gain: float = Recipe.noise_gain
    psfs: dict[Annotated[int, Field(gt=0)], _Blur] = {}


class _Estimate(_File):
    """What ``estimate --json`` prints. Scripts read its noise as one number, so the rest of that stands apart."""

    noise_shape: _NoiseShape | None = None
    diameter: float | None = None
    confidence: float | None = None
    foreground_share: float | None = None
    varies: bool = False


def psf_fields(psf: Any) -> dict[str, Any] | None:
    """A blur as JSON holds it."""
    for kind, model in _PARAMETRIC.items():
        if isinstance(psf, model):
            return {"kind": kind} | {name: np.asarray(value, float).tolist() for name, value in asdict(psf).items()}
    return None if psf is None else {"kind": "kernel", "values": np.asarray(psf, np.float64).tolist()}


def save_settings(path: FilePath, recipe: Recipe, *, overwrite: bool = False) -> None:
    """Write a recipe, which may be a `Result`. What is None is estimated afresh for each photo.

    What belongs to one photo alone is left out: its masks, its regions, its field and a painted strength.
    """
    if callable(recipe.restorer):
        raise ValueError("A file can hold only a restorer's name; give it one in the group napari_deblur.restorers.")
    values = {name: getattr(recipe, name) for name in _File.model_fields if name not in ("format", "version")}
    content = {"format": FORMAT, "version": VERSION, **values, "psf": psf_fields(recipe.psf)}
    content["psfs"] = {int(label): psf_fields(psf) for label, psf in sorted(recipe.psfs.items())}
    content["set_aside"] = "none" if recipe.keywords()["set_aside"] is None else "auto"
    if isinstance(recipe.noise, Noise):
        content["noise"] = asdict(recipe.noise)
    if not isinstance(recipe.blur_field, str):
        del content["blur_field"]
    if np.ndim(recipe.strength):
        del content["strength"]
    text = json.dumps(content, indent=2, default=float)
    text = re.sub(r"\[\s+([^\[\]]*?)\s+\]", lambda row: f"[{' '.join(row[1].split())}]", text)  # a line to a row
    with atomic_write(path, overwrite=overwrite) as file:
        file.write(f"{text}\n".encode())


def load_settings(path: FilePath) -> Recipe:
    """Read what `save_settings` wrote. A field that is left out keeps its default."""
    with open_input(path, pipe=True) as file:
        data = read_at_most(file, _MOST_MEGABYTES, "settings")
    try:
        return _settings(_Estimate.model_validate_json(json.dumps(_parsed(data))))
    except ValidationError as error:
        cause = _complaint(error)
    except ValueError as error:
        cause = f"{str(error)[0].lower()}{str(error)[1:].rstrip('.')}"
    raise ValueError(f"Cannot use the settings in {path}: {cause}.")


def _parsed(data: bytes) -> dict[str, Any]:
    try:
        content = json.loads(data, object_pairs_hook=_once_each)
    except json.JSONDecodeError as error:
        raise ValueError(f"it is not valid JSON, at line {error.lineno}, column {error.colno}") from None
    except (UnicodeError, RecursionError):
        raise ValueError("it is not JSON") from None
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise ValueError(f'it is not a settings file, which has "format": "{FORMAT}"')
    version = content.get("version")
    if not isinstance(version, int | float) or version < 1 or version % 1:
        raise ValueError('the field "version" must be a whole number, 1 or more')
    if version > VERSION:
        raise ValueError(f"it has version {version}, and this release reads up to {VERSION}, so upgrade napari-deblur")
    return content | {"version": int(version)}


def _once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    content: dict[str, Any] = {}
    for name, value in pairs:
        if content.setdefault(name, value) != value and value == value:  # NaN is refused later, by name
            raise ValueError(f'the field "{name}" is given twice')
    return {name: value for name, value in content.items() if value is not None}  # null is as good as left out


def _complaint(error: ValidationError) -> str:
    # Each member of a union complains; the one that got furthest is the one that was meant.
    problem = max(error.errors(), key=lambda problem: len(problem["loc"]))
    name = ".".join(str(part) for part in problem["loc"] if part not in (*_PARAMETRIC, "kernel", "_Noise", "float"))
    if problem["type"] == "extra_forbidden":
        return f'there is no field called "{name}"'
    if problem["type"] == "missing":
        return f'the field "{name}" is missing'
    if problem["type"].startswith("union_tag"):
        return f'the field "{name}.kind" must be one of {", ".join(_PARAMETRIC)}, kernel'
    return f'the field "{name}" is wrong ({problem["msg"].lower()})'


def _settings(file: _Estimate) -> Recipe:
    fields = file.model_dump(include=set(_File.model_fields) - {"format", "version"})
    fields["psf"] = fields["psf"] and _psf(fields["psf"])
    fields["psfs"] = {label: _psf(blur) for label, blur in fields["psfs"].items()}
    fields["set_aside"] = None if file.set_aside == "none" else "auto"
    if isinstance(fields["noise"], dict):
        fields["noise"] = Noise(**fields["noise"])
    elif fields["noise"] is not None and file.noise_shape:
        fields["noise"] = Noise(fields["noise"], **file.noise_shape.model_dump())
    return Recipe(**fields)


def _psf(fields: dict[str, Any]) -> PSF:
    kind = fields.pop("kind")
    if kind in _PARAMETRIC:
        return _PARAMETRIC[kind](**fields)
    if len({len(row) for row in fields["values"]}) > 1:
        raise ValueError("the rows of the kernel differ in length")
    kernel = np.array(fields["values"])
    as_kernel(kernel)
    return kernel
