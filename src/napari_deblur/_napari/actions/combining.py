"""Combine several shots into a new photo."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from napari.layers import Image

from ...files import Photo
from ...files.shots import open_shots
from ...imaging.arrays import Progress
from ...shots import combined
from ..layers import owned
from ..layers.planes import transforms
from ..reader import layer_data
from ..session import Session, Step, Task


def combine(session: Session, paths: Sequence[Path] = ()) -> Task:
    """Take these files, or else the planes of the stack in hand. Only the settings that suit any shot hold."""
    planes, settings = [] if paths else session.plane.siblings(), session.state.settings
    keywords = {name: getattr(settings, name) for name in ("restorer", "networks", "tone", "levels")}
    axes = (
        [x for x, n in zip(planes[0].layer.axis_labels, planes[0].stack_shape, strict=False) if n > 1] if planes else []
    )
    if axes[1:] or "C" in axes:
        raise ValueError("This stack has channels or several axes, so it is not shots of one scene; split it first.")
    images, names = [plane.image() for plane in planes], [f"Plane {plane.name}" for plane in planes]

    def work(progress: Progress) -> tuple[Any, ...]:
        with open_shots(paths, None, None) as files:
            shots: Any = images or files
            result, first, sentence = combined(shots, names or [Path(x).name for x in files.names], progress, keywords)
            return result.image, shots[first], " ".join([sentence, *result.remarks])

    pixels, first, sentence = yield Step("Combining", work)
    if planes:
        source = planes[0].layer
        look = {name: transforms(source)[name][-2:] for name in ("scale", "translate", "units")}
        look |= owned.appearance(source) | {"name": source.name, "rgb": source.rgb}
    else:
        look = layer_data([first], first.path.stem)[1] | {"interpolation2d": "linear"}
    look |= {"name": f"{look['name']} combined", "metadata": {"photo": first} if isinstance(first, Photo) else {}}
    session.bring_forward(session.viewer.add_layer(Image(pixels, **look)))
    session.work.is_result = True
    session.state.say(f"{sentence} Press Save to keep it.")
