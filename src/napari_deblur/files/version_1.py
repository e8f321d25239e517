"""Projects of version 1, which stored classes by name and the panel's notes by the names of its layers."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..engine import Recipe, choices
from ..engine.choices import Choices, Marks
from . import schema
from .archive import Archive

_PSFS = {"Disk": "disk", "Motion": "motion", "Gaussian": "gaussian", "Autoregressive": "autoregressive"}
_RECORDS = ("Project", "Recipe", "BlurField", "Blur", "Noise")  # their fields had the names that are now the keys
_FIELDS = ("photo", "sha256", "recipe", "frozen", "outcome", "remarks", "release", "weights", "notes")
_NOTED = {
    "Keep sharp": choices.KEEP_SHARP,
    "Subject": choices.CHOSEN,
    "painted": choices.PAINTED_IN,
    "erased": choices.PAINTED_OUT,
}
_MODES = {"subject": choices.SUBJECT, "background": choices.BACKGROUND, "painted": choices.PAINTED}


def upgraded(index: dict[str, Any]) -> dict[str, Any]:
    """The index as version 2 has it, but for its work, which is for `read_work`."""
    old = schema.known(_plain(index["project"]), _FIELDS)
    new = {"photo": {"file": old["photo"], "sha256": old["sha256"]}, "work": old, "result": None}
    if frozen := old.get("frozen"):
        told = {name: old[name] for name in ("outcome", "remarks", "release", "weights") if name in old}
        new["result"] = told | {"recipe": frozen | {"strength": 1.0, "max_blur": None}}
    return new


def _plain(entry: Any, name: str = "") -> Any:
    if isinstance(entry, list):
        return [_plain(item) for item in entry]
    if not isinstance(entry, dict):
        return entry
    if (kind := entry["type"]) == "dict":
        return {str(key): _plain(value, "psf" if name == "psfs" else "") for key, value in entry["items"]}
    if kind == "array":
        return {"kernel": entry} if name == "psf" else entry
    if "value" in entry:
        return entry["value"] if name in ("label", "step", "networks", "mixed") else {kind: entry["value"]}
    if kind not in (*_RECORDS, *_PSFS):
        raise schema.unknown(kind)
    fields = {key: _plain(value, key) for key, value in entry["fields"].items()}
    return {_PSFS[kind]: fields} if kind in _PSFS else fields


def read_work(old: dict[str, Any], archive: Archive) -> Choices:
    """The recipe, with what the notes add to it. The recipe has the last word, since it is what the command ran."""
    entry, notes = dict(old["recipe"]), old.get("notes", {})
    maps = {name: archive.map(entry.pop(name)) for name in ("strength", "regions") if _is_array(entry.get(name))}
    recipe: Recipe = replace(schema.RECIPE.read(entry, archive), **maps)
    plain = Choices.of(recipe)
    fitting = {
        x: role for x, role in _NOTED.items() if _is_array(notes.get(x)) and notes[x]["shape"] == [*archive.shape]
    }
    marks = {(role, 0): Marks.of(archive.map(notes[name])) for name, role in fitting.items()}
    marks |= {spot: x for spot, x in plain.marks.items() if spot[0] != choices.PAINTED_OUT}
    noted = replace(plain, sharpen=_MODES.get(notes.get("sharpen"), choices.EVERYTHING), marks=marks)
    if noted.sharpen == choices.SUBJECT and plain.mask == choices.KEEP_SHARP:
        spare = Marks.of(archive.map(notes["Keep sharp"])) if "Keep sharp" in fitting else None
        noted = noted.drawn({(choices.CHOSEN, 0): Marks.of(recipe.foreground == 0), (choices.KEEP_SHARP, 0): spare})
        noted = replace(noted, mask=choices.FIND)
    elif noted.sharpen == choices.SUBJECT:
        noted = replace(noted, sharpen=choices.EVERYTHING)
    slider = replace(plain.settings, strength=schema.NUMBER.read(notes.get("strength", 1.0), archive))
    if np.array_equal((slid := replace(noted, settings=slider)).finish(0).weights(), recipe.strength):
        return slid
    painted = {(choices.PAINTED_OUT, 0): plain.marks.get((choices.PAINTED_OUT, 0))}
    return replace(noted, sharpen=choices.EVERYTHING if noted.sharpen == choices.PAINTED else noted.sharpen).drawn(
        painted
    )


def _is_array(entry: Any) -> bool:
    return isinstance(entry, dict) and "png" in entry
