"""Step 1: which photo, and its files."""

from ..._napari.actions import files
from ..._napari.session import Session
from ..._napari.state import Choices
from ...files import READ_SUFFIXES, WRITE_SUFFIXES
from ..widgets.controls import Section, button, drop_down, label, more_button, quietly, row, select, tick_box
from .tasks import Tasks


class PhotoStep(Section):
    """Choose, open and save."""

    def __init__(self, session: Session, tasks: Tasks) -> None:
        super().__init__(session, tasks)
        self.photo = drop_down(
            lambda: [(layer.name, layer.unique_id) for layer in session.photos()],
            "The layer to deblur. It is never changed.",
            self._choose,
        )
        self.open = button(
            "Open photo…",
            "Open a JPEG, PNG, TIFF, HEIC or raw file, upright and at its full depth.",
            lambda: self.ask_to_open("photo", READ_SUFFIXES, files.open_photos, many=True),
        )
        self.save = button(
            "Save result…", "Save the deblurred photo at full size, with its colour profile and EXIF data.", self._save
        )
        self.more = more_button(
            "Open, save or reset the settings.",
            [
                (
                    "Open settings…",
                    "Use settings that were saved earlier.",
                    lambda: self.ask_to_open("settings", [".json"], files.open_settings),
                ),
                (
                    "Save settings…",
                    "Keep these settings, for this panel or for napari-deblur run --settings.",
                    lambda: self.ask_to_save("settings", [".json"], files.save_choices, "-settings.json"),
                ),
                ("Reset settings", "Make every setting automatic again. The mask stays.", self._reset),
            ],
        )
        self.all_planes = tick_box(
            "All planes of the stack",
            "Deblur every plane, one by one, and not only the one on screen.",
            lambda on: setattr(self.state, "all_planes", on),
        )
        self.stack(row(label("1  Photo", "heading"), self.photo), row(self.open, self.save, self.more), self.all_planes)

    def _choose(self, key: object) -> None:
        for layer in self.session.photos():
            if layer.unique_id == key:
                self.session.bring_forward(layer)

    def _save(self) -> None:
        plane, source = self.session.plane, files.source_path(self.session)
        suffix = ".png" if plane.layer.dtype == "uint8" else ".tif"
        if plane.index and self.state.all_planes:
            suffix = ".tif"
        elif source is not None and source.suffix.lower() in WRITE_SUFFIXES:
            suffix = source.suffix.lower()
        self.ask_to_save("result", WRITE_SUFFIXES, files.save_result, f"-deblurred{suffix}")

    def _reset(self) -> None:
        self.tasks.cancel()
        self.state.preview = False
        self.state.restore(Choices(mask=self.state.mask, searched=self.state.searched))
        self.state.say("Every setting is automatic again.")

    def refresh(self) -> None:
        photo = self.state.photo
        select(self.photo, getattr(photo, "unique_id", None))
        if photo is None:
            self.photo.native.setCurrentIndex(-1)
        self.photo.enabled = bool(self.session.photos())
        self.save.enabled = self.more.enabled = photo is not None
        self.all_planes.native.setVisible(photo is not None and photo.ndim > 2)
        with quietly(self.all_planes):
            self.all_planes.value = self.state.all_planes
