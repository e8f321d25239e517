"""Which photo, and its files."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

from qtpy.QtWidgets import QFileDialog

from ..._napari.actions import combining, history, opening, projects, saving, shoots, showing
from ..._napari.layers.planes import path_of
from ..._napari.session import Session, Task
from ...engine import Recipe
from ...files import READ_SUFFIXES, WRITE_SUFFIXES
from ...files.project import PROJECT_SUFFIX, REPORT_SUFFIXES, is_project
from ...files.report import Particulars
from ...imaging.arrays import whole
from ...work.exports import Encoding
from ...work.model import Work
from ..widgets.controls import (
    Entry,
    button,
    drop_down,
    label,
    menu_button,
    more_button,
    quietly,
    row,
    select,
    small,
    tick_box,
)
from .dialogs import ReportDialog, SaveDialog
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
            "Open JPEG, PNG, TIFF, HEIC or raw files, upright and at their full depth, or a project.",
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
            lambda on: session.work.choose(all_planes=on),
        )
        tip = "Make one sharp photo of all the planes, as of a focus stack or a burst."
        self.combine = small(button("Combine", tip, lambda: tasks.submit(combining.combine, latest=True)))
        self._stack_row = row(self.all_planes, self.combine)
        self.stack(
            row(label("Photo", "heading"), self.photo),
            row(self.open, self.recent, self.save, self.more),
            self.locate,
            self._stack_row,
        )
        session.file_used.connect(_note_recent)

    def _menu(self) -> list[Entry]:
        def settings(task: Callable[..., Task]) -> None:
            self.ask_to_save("settings", [".json"], task, "-settings.json")

        return [
            ("Open folder…", "Put a folder's photos in the filmstrip.", self._open_folder),
            (
                "Save project…",
                "The settings, masks and strokes as a file, to archive or to pass on.",
                self.save_project,
            ),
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
            (
                "Reset this photo",
                "Forget its settings, masks and strokes, and what is kept of them.",
                lambda: self.tasks.turn_to(history.reset),
            ),
        ]

    def open_paths(self, paths: Sequence[Path]) -> None:
        """Open photos, projects and folders."""
        for path in paths:
            if path.is_dir():
                self.tasks.submit(shoots.open_folder, path)
            elif is_project(path):
                self.tasks.submit(projects.open_project, path)
        if photos := [path for path in paths if not (path.is_dir() or is_project(path))]:
            self.tasks.submit(shoots.open_photos, photos)

    def save_project(self, work: Work | None = None) -> bool:
        """Ask where, and save the work in hand, or go to another and save that. Returns whether the user said where."""

        def save(session: Session, path: Path) -> Task:
            if work is not None:
                yield from shoots.visit(session, work)
            yield from projects.save(session, path)

        return self.ask_to_save("project", [PROJECT_SUFFIX], save, PROJECT_SUFFIX, work)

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
        self.tasks.turn_to(_switch, key)

    def _save(self, then: Callable[[], object] = lambda: None) -> None:
        source, suffix = path_of(self.state.photo), ".png" if self.session.plane.layer.dtype == "uint8" else ".tif"
        if source is not None and source.suffix.lower() in WRITE_SUFFIXES:
            suffix = source.suffix.lower()

        def save(path: Path, encoding: Encoding) -> None:
            self.tasks.submit(saving.save_result, path, encoding, otherwise=f"{path.name} was not saved.")
            then()

        SaveDialog(self, self.suggestion(f"-deblurred{suffix}"), save, stack=showing.is_whole_stack(self.session))

    def _export_report(self) -> None:
        if self.state.photo is None:
            self.state.say("Open a photo first.", problem=True)
        elif saving.saved_file(self.session):
            self._ask_about_report()
        else:  # it records the saved file
            self._save(self._ask_about_report)

    def _ask_about_report(self) -> None:
        def export(particulars: Particulars) -> None:
            task = partial(projects.export_report, particulars=particulars)
            self.ask_to_save("report", REPORT_SUFFIXES, task, "-report.html")

        view = self.session.plane.view(self.session.viewer)
        ReportDialog(self, None if view == whole(self.session.plane.shape) else view, export)

    def _reset(self) -> None:
        self.state.preview = False
        self.session.work.choose(settings=Recipe(corrects=self.state.settings.corrects))
        self.state.say("Every setting is automatic again.")

    def refresh(self) -> None:
        photo = self.state.photo
        select(self.photo, getattr(photo, "unique_id", None))
        if photo is None:
            self.photo.native.setCurrentIndex(-1)
        self.photo.enabled = bool(self.session.photos())
        self.save.enabled = photo is not None
        self.locate.native.setVisible(self.state.missing is not None and self.state.problem)
        self._stack_row.setVisible(photo is not None and photo.ndim > 2)
        with quietly(self.all_planes):
            self.all_planes.value = self.state.work.choices.all_planes


def _switch(session: Session, key: object) -> None:
    for layer in session.photos():
        if layer.unique_id == key:
            session.bring_forward(layer)


def _recent_names() -> list[str]:
    return preferences().value("recent", [], list)


def _note_recent(path: Path) -> None:
    names = dict.fromkeys([str(path.absolute()), *_recent_names()])
    preferences().setValue("recent", list(names)[:_MOST_RECENT])
