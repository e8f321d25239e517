"""The small parts from which the panel's steps are built. Each control is made with its tooltip."""

import html
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any, TypeAlias

from magicgui.widgets import CheckBox, ComboBox, FloatSpinBox, PushButton, Slider, Widget
from qtpy.QtCore import Qt
from qtpy.QtGui import QAction
from qtpy.QtWidgets import QBoxLayout, QLabel, QMenu, QSizePolicy, QSlider, QWidget

Entry: TypeAlias = tuple[str, str, Callable[[], object]]  # of a menu: its text, its tooltip and its action

GAP = 4
_CAPTION_WIDTH = 8.5  # in the widths of an "x"; room for the longest caption of a slider
_SLIDER_STEPS = 600  # more than a slider has pixels, and a whole number to each hundredth of 1 or of 1.5
_NUMBER_WIDTH = 6.5  # in the same widths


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
    widget.native.setDecimals(max(0, math.ceil(-math.log10(step))))
    widget.native.setKeyboardTracking(False)
    widget.native.setButtonSymbols(widget.native.ButtonSymbols.NoButtons)
    widget.native.setAlignment(Qt.AlignmentFlag.AlignCenter)
    widget.changed.connect(action)
    return widget


def menu_button(text: str, tip: str, entries: Callable[[], Iterable[Entry]]) -> PushButton:
    """A button that opens a menu, whose entries are read each time."""

    def pop_up() -> None:
        menu.clear()
        for name, entry_tip, action in entries():
            entry = QAction(name.replace("&", "&&"), menu)
            menu.addAction(entry)
            entry.setToolTip(_wrapped(html.escape(entry_tip)))
            entry.triggered.connect(lambda _=False, action=action: action())
        menu.popup(widget.native.mapToGlobal(widget.native.rect().bottomLeft()))

    widget = button(text, tip, pop_up)
    menu = QMenu(widget.native)
    menu.setToolTipsVisible(True)
    return widget


def more_button(tip: str, entries: Sequence[Entry]) -> PushButton:
    """A small `menu_button`."""
    return small(menu_button("•••", tip, lambda: entries))


def small(widget: PushButton) -> PushButton:
    """A button that is no wider than its text."""
    widget.native.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)
    widget.native.setObjectName("more")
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
    """A captioned slider from `left` to `right`, evenly or by ratios, with any further widgets after it.

    It shows its `number`, in that format, unless one of those is a box for it. The arrow keys move it by `nudge` of
    its length.
    """

    def __init__(
        self,
        caption: str,
        ends: tuple[float, float],
        tip: str,
        action: Callable[[float], object],
        *after: Widget,
        ratios: bool = False,
        number: str = "{:.0%}",
        nudge: float = 0.01,
    ) -> None:
        super().__init__(QBoxLayout.Direction.LeftToRight)
        self.ends, self._ratios, self._format = ends, ratios, number
        self.slider = Slider(min=0, max=_SLIDER_STEPS, readout=False, tooltip=_wrapped(tip))
        self.number = label()
        self.number.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.number.setMinimumWidth(round(_NUMBER_WIDTH * self.fontMetrics().horizontalAdvance("x")))
        self.slider.changed.connect(lambda: self.number.setText(self._format.format(self.value)))
        self.slider.changed.connect(lambda: action(self.value))
        self.handle = self.slider.native.findChild(QSlider)
        self.handle.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.handle.setSingleStep(round(nudge * _SLIDER_STEPS))
        self.handle.setPageStep(10 * self.handle.singleStep())
        self.handle.wheelEvent = lambda event: event.ignore()
        self.caption = label(caption)
        self.caption.setMinimumWidth(round(_CAPTION_WIDTH * self.fontMetrics().horizontalAdvance("x")))
        self.setToolTip(_wrapped(tip))
        self.stack(self.caption, self.slider, self.number, *after)
        self.number.setVisible(not any(isinstance(widget, FloatSpinBox) for widget in after))
        self.display(ends[0])

    @property
    def value(self) -> float:
        """Where the handle is."""
        (left, right), share = self.ends, self.slider.value / _SLIDER_STEPS
        return left * (right / left) ** share if self._ratios else left + (right - left) * share

    def display(self, value: float) -> None:
        """Move the handle as near as it goes to `value`, unless the user is holding it."""
        left, right = self.ends
        self.number.setText(self._format.format(value))
        value = min(max(value, min(self.ends)), max(self.ends))
        share = math.log(value / left, right / left) if self._ratios else (value - left) / ((right - left) or 1)
        if not self.handle.isSliderDown():
            with quietly(self.slider):
                self.slider.value = round(share * _SLIDER_STEPS)
