"""The schema of a project, version 2: each key of the file, the attribute that it holds, and how that is written.

The keys are the format, and never change; the classes and attributes beside them may. A key may be added, if its
attribute's default means what its absence did. One that changes its meaning needs a new version, and a migration.
"""

from collections.abc import Callable, Collection, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..engine import Recipe, choices
from ..engine.choices import Marks
from ..model.blur_field import Blur, BlurField
from ..model.noise import Noise
from ..model.psf import Autoregressive, Disk, Gaussian, Motion
from .archive import NUMBER_TYPES, Archive, Packer
from .formats.decoding import TRUNCATED, Refusal


class Kind(NamedTuple):
    """How a value becomes an entry of the index, and back."""

    write: Callable[[Any, Packer], Any]
    read: Callable[[Any, Archive], Any]


def unknown(name: str) -> Refusal:
    """For what a later release may have written."""
    return Refusal(f"it holds {name!r}, which this release does not know, so upgrade napari-deblur")


def checked(entry: Any, *types: type) -> Any:
    """An entry, if it is of one of these types."""
    if not isinstance(entry, types):
        raise Refusal(TRUNCATED)
    return entry


def known(entry: Any, keys: Collection[str]) -> dict[str, Any]:
    """An object, if it has no other keys."""
    if others := sorted(checked(entry, dict).keys() - keys):
        raise unknown(others[0])
    return entry


def _write_number(value: Any, _: Packer) -> Any:
    # NumPy's numbers keep their type, as it sets the precision of whatever is computed from them.
    return {value.dtype.name: value.item()} if isinstance(value, np.generic | np.ndarray) else float(value)


def _read_number(entry: Any, _: Archive) -> Any:
    if not isinstance(entry, dict):
        return checked(entry, int, float)
    ((name, value),) = entry.items()
    return NUMBER_TYPES[name].type(checked(value, int, float))


def _write_text(value: Any, _: Packer) -> str:
    if not isinstance(value, str):
        raise ValueError("A project can hold only a restorer's name; give it one in the group napari_deblur.restorers.")
    return value


def _read_size(entry: Any, archive: Archive) -> Any:
    if tuple(entry) != archive.shape:
        raise archive.misfit(tuple(entry))
    return archive.shape


def listed(kind: Kind) -> Kind:
    """A list of one kind. It comes back as a tuple."""
    return Kind(
        lambda values, packer: [kind.write(value, packer) for value in values],
        lambda entries, archive: tuple(kind.read(entry, archive) for entry in checked(entries, list)),
    )


def word(meanings: Mapping[str, Any]) -> Kind:
    """One of these words."""
    words = {meaning: text for text, meaning in meanings.items()}
    return Kind(lambda value, _: words[value], lambda entry, _: meanings[next(iter(known({entry: 0}, meanings)))])


def _word_or(kind: Kind) -> Kind:
    return Kind(
        lambda value, packer: value if isinstance(value, str) else kind.write(value, packer),
        lambda entry, archive: entry if isinstance(entry, str) else kind.read(entry, archive),
    )


class Record:
    """An object with these keys, each given with its attribute and its kind. One that is left out has its default."""

    def __init__(self, model: Callable[..., Any], **keys: tuple[str, Kind]) -> None:
        self.model, self.keys, self.kind = model, keys, Kind(self.write, self.read)

    def write(self, value: Any, packer: Packer) -> dict[str, Any]:
        """The entry of an instance."""
        held = ((key, getattr(value, name), kind) for key, (name, kind) in self.keys.items())
        return {key: None if part is None else kind.write(part, packer) for key, part, kind in held}

    def read(self, entry: Any, archive: Archive) -> Any:
        """The instance of an entry."""
        held = ((*self.keys[key], part) for key, part in known(entry, self.keys).items())
        values = {name: None if part is None else kind.read(part, archive) for name, kind, part in held}
        try:
            return self.model(**values)
        except ValueError as error:
            raise Refusal(f"{str(error)[0].lower()}{str(error)[1:].rstrip('.')}") from None


def _array(read: Callable[[Archive, Any], Any]) -> Kind:
    return Kind(lambda value, packer: packer.array(value), lambda entry, archive: read(archive, entry))


TEXT = Kind(_write_text, lambda entry, _: checked(entry, str))
FLAG = Kind(lambda value, _: bool(value), lambda entry, _: checked(entry, bool))
WHOLE = Kind(lambda value, _: int(value), lambda entry, _: checked(entry, int))
NUMBER = Kind(_write_number, _read_number)
NUMBERS = listed(NUMBER)
SIZE = Kind(lambda value, _: [int(n) for n in value], _read_size)
MAP, CELLS, KERNEL = _array(Archive.map), _array(Archive.cells), _array(Archive.kernel)

PSFS = {
    "disk": Record(Disk, diameter=("diameter", NUMBER), softness=("softness", NUMBER), rim=("rim", NUMBER)),
    "motion": Record(Motion, length=("length", NUMBER), angle=("angle", NUMBER)),
    "gaussian": Record(Gaussian, sigma=("sigma", NUMBER)),
    "autoregressive": Record(Autoregressive, coefficients=("coefficients", NUMBERS)),
}


def _write_psf(psf: Any, packer: Packer) -> dict[str, Any]:
    for name, record in PSFS.items():
        if type(psf) is record.model:
            return {name: record.write(psf, packer)}
    return {"kernel": KERNEL.write(psf, packer)}


def _read_psf(entry: Any, archive: Archive) -> Any:
    ((name, part),) = known(entry, [*PSFS, "kernel"]).items()
    return PSFS.get(name, KERNEL).read(part, archive)


PSF = Kind(_write_psf, _read_psf)
PSFS_BY_LABEL = Kind(
    lambda psfs, packer: {str(label): _write_psf(psf, packer) for label, psf in sorted(psfs.items())},
    lambda entry, archive: {int(label): _read_psf(psf, archive) for label, psf in entry.items()},
)

NOISE_MODEL = Record(Noise, sigma=("sigma", NUMBER), colour=("colour", NUMBERS), by_tone=("by_tone", NUMBERS))
NOISE = Kind(
    lambda noise, packer: (NOISE_MODEL if isinstance(noise, Noise) else NUMBER).write(noise, packer),
    lambda entry, archive: (NOISE_MODEL if isinstance(entry, dict) and "sigma" in entry else NUMBER).read(
        entry, archive
    ),
)

BLUR = Record(
    Blur,
    psf=("psf", PSF),
    noise=("noise", NOISE),
    model_error=("model_error", NUMBER),
    label=("label", WHOLE),
    weight=("weight", CELLS),
)

BLUR_FIELD = Record(
    BlurField,
    shape=("shape", SIZE),
    main=("main", BLUR.kind),
    blurs=("blurs", listed(BLUR.kind)),
    labels=("labels", MAP),
    depths=("depths", CELLS),
    step=("step", WHOLE),
    mixed=("mixed", FLAG),
    reads_foreground=("reads_foreground", FLAG),
    trust=("trust", NUMBER),
    reduction=("reduction", WHOLE),
)

RECIPE = Record(
    Recipe,
    psf=("psf", PSF),
    noise=("noise", NOISE),
    model_error=("model_error", NUMBER),
    tone=("tone", TEXT),
    levels=("levels", NUMBERS),
    guard=("guard", WHOLE),
    value_range=("value_range", NUMBERS),
    prior=("prior", TEXT),
    extension=("extension", TEXT),
    solver=("solver", TEXT),
    restorer=("restorer", TEXT),
    blur_field=("blur_field", _word_or(BLUR_FIELD.kind)),
    strength=("strength", NUMBER),
    max_blur=("max_blur", NUMBER),
    networks=("networks", FLAG),
    set_aside=("set_aside", _word_or(MAP)),
    last_check=("last_check", FLAG),
    foreground=("foreground", _word_or(MAP)),
    regions=("regions", TEXT),
    psfs=("psfs", PSFS_BY_LABEL),
    kind=("kind", TEXT),
    reading=("reading", TEXT),
    noise_gain=("noise_gain", NUMBER),
    corrects=("corrects", FLAG),
)


def _read_marks(entry: Any, archive: Archive) -> Marks:
    return Marks.of(archive.map(entry))


_MASK = Kind(lambda marks, packer: packer.array(marks.read() != 0), _read_marks)
_VALUES = Kind(lambda marks, packer: packer.array(marks.read()), _read_marks)
_CLICKS = listed(listed(WHOLE))


def _by_plane(**keys: tuple[str, Kind]) -> Kind:
    """Values by role and plane, as an object of planes, each an object with these keys."""
    by_role = {role: (key, kind) for key, (role, kind) in keys.items()}

    def write(values: Mapping[choices.Spot, Any], packer: Packer) -> dict[str, Any]:
        planes: dict[str, Any] = {}
        for role, page in sorted(values):
            key, kind = by_role[role]
            planes.setdefault(str(page), {})[key] = kind.write(values[role, page], packer)
        return planes

    def read(planes: Any, archive: Archive) -> dict[choices.Spot, Any]:
        held = ((int(page), *keys[key], x) for page, plane in planes.items() for key, x in known(plane, keys).items())
        return {(role, page): kind.read(entry, archive) for page, role, kind, entry in held}

    return Kind(write, read)


_SHARPEN = {
    "everything": choices.EVERYTHING,
    "subject": choices.SUBJECT,
    "background": choices.BACKGROUND,
    "painted": choices.PAINTED,
}
_KEEP = {"find": choices.FIND, "nothing": choices.NOTHING, "mask": choices.KEEP_SHARP, "borrowed": choices.BORROWED}

CHOICES = Record(
    choices.Choices,
    settings=("settings", RECIPE.kind),
    sharpen=("sharpen", word(_SHARPEN)),
    keep=("mask", word(_KEEP)),
    all_planes=("all_planes", FLAG),
    planes=(
        "marks",
        _by_plane(
            mask=(choices.KEEP_SHARP, _MASK),
            borrowed=(choices.BORROWED, _MASK),
            subject=(choices.CHOSEN, _MASK),
            set_aside=(choices.SET_ASIDE, _MASK),
            scribbles=(choices.SCRIBBLES, _VALUES),
            regions=(choices.BLUR_REGIONS, _VALUES),
            kernel=(choices.DRAWN_KERNEL, _VALUES),
            painted_in=(choices.PAINTED_IN, _VALUES),
            painted_out=(choices.PAINTED_OUT, _VALUES),
        ),
    ),
    clicks=("clicks", _by_plane(mask=(choices.KEEP_SHARP, _CLICKS), subject=(choices.CHOSEN, _CLICKS))),
)
