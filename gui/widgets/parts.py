"""Small pieces that the other widgets are built from."""

from PySide6 import QtWidgets
from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QPainter, QPaintEvent
from PySide6.QtWidgets import QBoxLayout, QComboBox, QFrame, QLabel, QSlider, QToolButton, QWidget

Part = QWidget | QtWidgets.QLayout | int | None  # A number is a gap in pixels, and None a gap that stretches.


def label(text: str = "", style: str = "", tip: str = "") -> QLabel:
    """Make a label of plain text, since the text may hold a file's name."""
    result = QLabel(text.upper() if style == "heading" else text)
    result.setTextFormat(Qt.TextFormat.PlainText)
    result.setObjectName(style)
    result.setToolTip(tip)
    return result


class Elided(QLabel):
    """A plain label that loses the middle of its text when there is no room."""

    def __init__(self, style: str = "") -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setObjectName(style)
        self.setSizePolicy(QtWidgets.QSizePolicy.Policy.Ignored, QtWidgets.QSizePolicy.Policy.Preferred)

    def paintEvent(self, _event: QPaintEvent) -> None:
        text = self.fontMetrics().elidedText(self.text(), Qt.TextElideMode.ElideMiddle, self.width())
        with QPainter(self) as painter:
            painter.drawText(self.rect(), self.alignment(), text)


def button(action: QAction) -> QToolButton:
    result = QToolButton()
    result.setDefaultAction(action)
    result.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    if action.menu():
        result.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
    return result


def small_button(text: str, tip: str, checkable: bool = False) -> QToolButton:
    result = QToolButton()
    result.setText(text)
    result.setToolTip(tip)
    result.setCheckable(checkable)
    result.setObjectName("small")
    result.setFocusPolicy(Qt.FocusPolicy.TabFocus)  # After a click, the space bar still plays and pauses.
    return result


def chooser(tip: str) -> QComboBox:
    result = QComboBox()
    result.setToolTip(tip)
    result.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
    result.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    return result


def slider(low: int, high: int, tip: str = "") -> QSlider:
    result = QSlider(Qt.Orientation.Horizontal)
    result.setRange(low, high)
    result.setSingleStep(5)
    result.setPageStep(50)
    result.setToolTip(tip)
    return result


class Bar(QFrame):
    """A panel at an edge of the window."""

    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("bar")


def row(*parts: Part, margins: tuple[int, int] = (0, 0), spacing: int = 6) -> QBoxLayout:
    return _fill(QtWidgets.QHBoxLayout(), parts, margins, spacing)


def column(*parts: Part, margins: tuple[int, int] = (0, 0), spacing: int = 0) -> QBoxLayout:
    return _fill(QtWidgets.QVBoxLayout(), parts, margins, spacing)


def mark(widget: QWidget, name: str, value: bool) -> None:
    """Set a property that the style sheet tests."""
    if widget.property(name) != value:
        widget.setProperty(name, value)
        widget.style().unpolish(widget)
        widget.style().polish(widget)


def discard(widget: QWidget) -> None:
    widget.hide()
    widget.setParent(None)
    widget.deleteLater()


def _fill(layout: QBoxLayout, parts: tuple[Part, ...], margins: tuple[int, int], spacing: int) -> QBoxLayout:
    layout.setContentsMargins(*margins, *margins)
    layout.setSpacing(spacing)
    for part in parts:
        if part is None:
            layout.addStretch()
        elif isinstance(part, int):
            layout.addSpacing(part)
        elif isinstance(part, QtWidgets.QLayout):
            layout.addLayout(part)
        else:
            layout.addWidget(part)
    return layout
