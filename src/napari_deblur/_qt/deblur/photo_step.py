"""Which photo, and its files."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

from qtpy.QtWidgets import QFileDialog

from ..._napari.actions import folders, opening, projects, saving
from ..._napari.layers.planes import path_of
from ..._napari.session import Session, Task
from ...engine import Recipe
from ...files import READ_SUFFIXES, WRITE_SUFFIXES
from ...files.project import PROJECT_SUFFIX, REPORT_SUFFIXES, is_project
from ..widgets.controls import Entry, button, drop_down, label, menu_button, more_button, quietly, row, select, tick_box
from .folder_bar import FolderBar
from .section import Section, preferences
from .tasks import Tasks

_MOST_RECENT = 10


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
            "Open…",
            "Open a JPEG, PNG, TIFF, HEIC or raw file, upright and at its full depth, or a project.",
            lambda: self.open_paths(self.ask_for_files("photo", (*READ_SUFFIXES, PROJECT_SUFFIX), many=True)),
        )
        self.recent = menu_button("Recent", "Photos, folders and projects that you have had open.", self._recent)
        self.save = button(
            "Save…", "Save the deblurred photo at full size, with its colour profile and EXIF data.", self._save
        )
        self.more = more_button("Folders, projects, the report and settings.", self._menu())
        self.locate = button("Find the photo…", "Say where the project's photo is now.", self._locate)
        self.all_planes = tick_box(
            "All planes of the stack",
            "Deblur every plane, one by one, and not only the one on screen.",
            partial(setattr, self.state, "all_planes"),
        )
        self.folder_bar = FolderBar(session, tasks)
        self.stack(
            row(label("Photo", "heading"), self.photo),
            row(self.open, self.recent, self.save, self.more),
            self.locate,
            self.folder_bar,
            self.all_planes,
        )
        session.file_used.connect(_note_recent)

    def _menu(self) -> list[Entry]:
        def settings(task: Callable[..., Task]) -> None:
            self.ask_to_save("settings", [".json"], task, "-settings.json")

        return [
            ("Open folder…", "Step through a folder of photos, or deblur all of them.", self._open_folder),
            ("Save project…", "Keep the settings, masks and strokes, to go on later.", self.save_project),
            (
                "Export report…",
                "One page that records this run, and the command that repeats it.",
                self._export_report,
            ),
            (
                "Open settings…",
                "Use settings that were saved earlier.",
                lambda: self.ask_to_open("settings", [".json"], opening.open_settings),
            ),
            (
                "Save settings…",
                "For this panel or napari-deblur run --settings. What is automatic stays so, and suits any photo.",
                lambda: settings(saving.save_choices),
            ),
            (
                "Save settings, frozen as measured…",
                "With this photo's blur and noise in place of automatic ones, for photos taken in just the same way.",
                lambda: settings(saving.save_measured),
            ),
            ("Reset settings", "Make every setting automatic again. Masks and strokes stay.", self._reset),
        ]

    def open_paths(self, paths: Sequence[Path]) -> None:
        """Open photos, projects and folders."""
        for path in paths:
            if path.is_dir():
                self.tasks.submit(folders.open_folder, path)
            elif is_project(path):
                self.tasks.submit(projects.open_project, path)
        if photos := [path for path in paths if not (path.is_dir() or is_project(path))]:
            self.tasks.submit(opening.open_photos, photos)

    def save_project(self) -> None:
        """Ask where, and save it."""
        self.ask_to_save("project", [PROJECT_SUFFIX], projects.save, PROJECT_SUFFIX)

    def _open_folder(self) -> None:
        if chosen := QFileDialog.getExistingDirectory(self, "Open folder", str(self.folder())):
            self.open_paths([Path(chosen)])

    def _locate(self) -> None:
        for photo in self.ask_for_files("the project's photo", READ_SUFFIXES):
            self.tasks.submit(projects.open_project, self.state.missing, photo)

    def _recent(self) -> Iterator[Entry]:
        for path in map(Path, _recent_names()):
            yield path.name, str(path), partial(self.open_paths, [path])

    def _choose(self, key: object) -> None:
        if not self.tasks.promised:  # a file that has been asked for is written first
            self.tasks.cancel()
        self.tasks.submit(_switch, key)

    def _save(self) -> bool:
        plane, source = self.session.plane, path_of(self.state.photo)
        suffix = ".png" if plane.layer.dtype == "uint8" else ".tif"
        if plane.index and self.state.all_planes:
            suffix = ".tif"
        elif source is not None and source.suffix.lower() in WRITE_SUFFIXES:
            suffix = source.suffix.lower()
        return self.ask_to_save("result", WRITE_SUFFIXES, saving.save_result, f"-deblurred{suffix}")

    def _export_report(self) -> None:
        if self.state.photo is None:
            self.state.say("Open a photo first.", problem=True)
        elif saving.saved_file(self.session) or self._save():  # it records the saved file
            self.ask_to_save("report", REPORT_SUFFIXES, projects.export_report, "-report.html")

    def _reset(self) -> None:
        self.state.preview, self.state.settings = False, Recipe(corrects=self.state.settings.corrects)
        self.state.say("Every setting is automatic again.")

    def refresh(self) -> None:
        photo = self.state.photo
        select(self.photo, getattr(photo, "unique_id", None))
        if photo is None:
            self.photo.native.setCurrentIndex(-1)
        self.photo.enabled = bool(self.session.photos())
        self.save.enabled = photo is not None
        self.locate.native.setVisible(self.state.missing is not None and self.state.problem)
        self.all_planes.native.setVisible(photo is not None and photo.ndim > 2)
        with quietly(self.all_planes):
            self.all_planes.value = self.state.all_planes
        self.folder_bar.refresh()


def _switch(session: Session, key: object) -> None:
    for layer in session.photos():
        if layer.unique_id == key:
            session.bring_forward(layer)


def _recent_names() -> list[str]:
    return preferences().value("recent", [], list)


def _note_recent(path: Path) -> None:
    names = dict.fromkeys([str(path.absolute()), *_recent_names()])
    preferences().setValue("recent", list(names)[:_MOST_RECENT])
