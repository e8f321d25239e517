"""The small parts from which the panel's steps are built. Each control is made with its tooltip."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from magicgui.widgets import CheckBox, ComboBox, FloatSpinBox, PushButton, Slider, Widget
from qtpy.QtCore import Qt
from qtpy.QtGui import QAction
from qtpy.QtWidgets import QBoxLayout, QFileDialog, QLabel, QMenu, QSizePolicy, QSlider, QWidget

from ..._napari.actions.files import source_path
from ..._napari.session import Session
from ..deblur.tasks import Tasks

GAP = 4
_CAPTION_WIDTH = 7.5  # in the widths of an "x"; room for the longest caption of a slider
_SLIDER_STEPS = 400  # more than a slider has pixels


def _wrapped(tip: str) -> str:
    return f"<qt>{tip}</qt>"  # Qt wraps a tooltip's lines only if it is rich text


def button(text: str, tip: str, action: Callable[[], object], *, checkable: bool = False) -> PushButton:
    """A button. It takes no keyboard focus on a click, so napari's keys go on working."""
    widget = PushButton(text=text, tooltip=_wrapped(tip))
    widget.native.setCheckable(checkable)
    widget.native.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    widget.changed.connect(lambda: action())
    return widget


def tick_box(text: str, tip: str, action: Callable[[bool], object]) -> CheckBox:
    """A check box."""
    widget = CheckBox(text=text, tooltip=_wrapped(tip))
    widget.native.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    widget.changed.connect(action)
    return widget


def drop_down(choices: Callable[[], Iterable[tuple[str, Any]]], tip: str, action: Callable[[Any], object]) -> ComboBox:
    """A list of (text, value) pairs, read again by `select`. Only the user's own choice calls `action`."""
    widget = ComboBox(choices=lambda _: list(choices()), tooltip=_wrapped(tip))
    widget.native.setSizeAdjustPolicy(widget.native.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    widget.native.setMinimumContentsLength(6)
    widget.native.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
    widget.native.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    widget.native.wheelEvent = lambda event: event.ignore()  # scrolling the panel must not change a setting
    widget.native.activated.connect(lambda _: action(widget.value))
    return widget


def select(widget: ComboBox, value: Any) -> None:
    """Bring a `drop_down` up to date, and show `value`."""
    widget.reset_choices()
    if value in widget.choices:
        widget.value = value


def number_box(
    low: float, high: float, step: float, suffix: str, tip: str, action: Callable[[float], object]
) -> FloatSpinBox:
    """A number to type."""
    widget = FloatSpinBox(min=low, max=high, step=step, tooltip=_wrapped(tip))
    widget.native.setSuffix(suffix)
    widget.native.setDecimals(0 if step >= 1 else 1)
    widget.native.setKeyboardTracking(False)
    widget.native.setButtonSymbols(widget.native.ButtonSymbols.NoButtons)
    widget.native.setAlignment(Qt.AlignmentFlag.AlignCenter)
    widget.changed.connect(action)
    return widget


def more_button(tip: str, entries: Sequence[tuple[str, str, Callable[[], object]]]) -> PushButton:
    """A small button that opens a menu of (text, tooltip, action)."""
    widget = button("•••", tip, lambda: menu.popup(widget.native.mapToGlobal(widget.native.rect().bottomLeft())))
    widget.native.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)
    widget.native.setObjectName("more")
    menu = QMenu(widget.native)
    menu.setToolTipsVisible(True)
    for text, entry_tip, action in entries:
        entry = QAction(text, menu)
        menu.addAction(entry)
        entry.setToolTip(_wrapped(entry_tip))
        entry.triggered.connect(lambda _=False, action=action: action())
    return widget


def label(text: str = "", name: str = "", *, wrap: bool = False) -> QLabel:
    """Plain text, whatever it holds. `name` is for the style sheet."""
    widget = QLabel(text)
    widget.setTextFormat(Qt.TextFormat.PlainText)
    widget.setObjectName(name)
    widget.setWordWrap(wrap)
    if wrap:  # a long file name must not widen the panel
        policy = widget.sizePolicy()
        policy.setHorizontalPolicy(QSizePolicy.Policy.Ignored)
        widget.setSizePolicy(policy)
    return widget


class Box(QWidget):
    """Widgets in a line, with no margin."""

    def __init__(self, direction: QBoxLayout.Direction, *parts: Widget | QWidget) -> None:
        super().__init__()
        self.line = QBoxLayout(direction, self)
        self.line.setContentsMargins(0, 0, 0, 0)
        self.line.setSpacing(GAP)
        self.stack(*parts)

    def stack(self, *parts: Widget | QWidget) -> None:
        """Add to the end of the line."""
        for part in parts:
            self.line.addWidget(part if isinstance(part, QWidget) else part.native)


row = partial(Box, QBoxLayout.Direction.LeftToRight)
column = partial(Box, QBoxLayout.Direction.TopToBottom)


@contextmanager
def quietly(*widgets: Any) -> Iterator[None]:
    """Set controls from the state without their reporting a change."""
    with ExitStack() as stack:
        for widget in widgets:
            stack.enter_context(widget.changed.blocked())
        yield


class Scale(Box):
    """A captioned slider from `left` to `right`, evenly or by ratios, with any further widgets after it."""

    def __init__(
        self,
        caption: str,
        ends: tuple[float, float],
        tip: str,
        action: Callable[[float], object],
        *after: Widget,
        ratios: bool = False,
    ) -> None:
        super().__init__(QBoxLayout.Direction.LeftToRight)
        self.ends, self._ratios = ends, ratios
        self.slider = Slider(min=0, max=_SLIDER_STEPS, readout=False, tooltip=_wrapped(tip))
        self.slider.changed.connect(lambda: action(self.value))
        self.handle = self.slider.native.findChild(QSlider)
        self.handle.setPageStep(_SLIDER_STEPS // 20)
        self.handle.wheelEvent = lambda event: event.ignore()
        self.caption = label(caption)
        self.caption.setMinimumWidth(round(_CAPTION_WIDTH * self.fontMetrics().horizontalAdvance("x")))
        self.setToolTip(_wrapped(tip))
        self.stack(self.caption, self.slider, *after)

    @property
    def value(self) -> float:
        """Where the handle is."""
        (left, right), share = self.ends, self.slider.value / _SLIDER_STEPS
        return left * (right / left) ** share if self._ratios else left + (right - left) * share

    def display(self, value: float) -> None:
        """Move the handle as near as it goes to `value`, unless the user is holding it."""
        left, right = self.ends
        value = min(max(value, min(self.ends)), max(self.ends))
        share = math.log(value / left, right / left) if self._ratios else (value - left) / ((right - left) or 1)
        if not self.handle.isSliderDown():
            with quietly(self.slider):
                self.slider.value = round(share * _SLIDER_STEPS)


class Section(Box):
    """One part of the panel. It edits the session's state, and `refresh` shows that state."""

    def __init__(self, session: Session, tasks: Tasks) -> None:
        super().__init__(QBoxLayout.Direction.TopToBottom)
        self.session, self.state, self.tasks = session, session.state, tasks

    def refresh(self) -> None:
        """Show the state."""
        raise NotImplementedError

    def _folder(self) -> Path:
        path = source_path(self.session)
        return Path.cwd() if path is None else path.parent

    def ask_to_open(self, what: str, suffixes: Iterable[str], task: Callable[..., Any], *, many: bool = False) -> None:
        """Ask for a file, or `many`, and queue ``task(session, path)``."""
        patterns = " ".join(f"*{case}" for suffix in suffixes for case in (suffix, suffix.upper()))
        dialog: Any = QFileDialog.getOpenFileNames if many else QFileDialog.getOpenFileName
        chosen, _ = dialog(self, f"Open {what}", str(self._folder()), f"Suitable files ({patterns});;All files (*)")
        if chosen:
            self.tasks.submit(task, [Path(name) for name in chosen] if many else Path(chosen))

    def ask_to_save(self, what: str, suffixes: Sequence[str], task: Callable[..., Any], ending: str) -> None:
        """Ask where to save, suggesting the photo's name with `ending`, and queue ``task(session, path)``."""
        source = source_path(self.session)
        stem = re.sub(r"[^\w .-]", "_", getattr(self.state.photo, "name", "photo")) if source is None else source.stem
        patterns = " ".join(f"*{suffix}" for suffix in suffixes)
        suggestion = self._folder() / f"{stem}{ending}"
        chosen, _ = QFileDialog.getSaveFileName(self, f"Save {what}", str(suggestion), f"Suitable files ({patterns})")
        if not chosen:
            return
        path = Path(chosen)
        if not path.suffix:
            path = path.with_suffix(suggestion.suffix)
            if path.exists():  # the dialog asked about another name
                self.state.say(f"{path.name} already exists; type its full name to replace it.", problem=True)
                return
        self.tasks.submit(task, path)
