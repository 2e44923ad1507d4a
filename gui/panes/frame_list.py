"""The latest frames as text."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QPlainTextEdit

from frames.frame import Frame
from gui import theme
from gui.feed import Updates
from gui.widgets.parts import Elided, column, label, row
from gui.wording import clock

MAX_LINES = 300
MAX_AT_ONCE = 20


class FrameList(QFrame):
    """A list of the latest frames, with one line of text for each."""

    def __init__(self, heading: str, describe: Callable[[Frame], str]) -> None:
        super().__init__()
        self.setObjectName("card")
        self._describe = describe
        self.text = QPlainTextEdit(readOnly=True, maximumBlockCount=MAX_LINES)
        self.text.setLineWrapMode(QPlainTextEdit.LineWrapMode.NoWrap)
        self.text.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.text.setAcceptDrops(False)
        self.text.document().setDocumentMargin(0)
        self.text.setToolTip("The newest frame is last. The list stands still while the pointer is here.")
        columns = Elided("note")
        columns.setText(f"{'Time':>7}  {heading}")
        for widget in (self.text, columns):
            widget.setFont(theme.font(10, fixed=True))
        self.setLayout(column(row(label("Frames", "heading")), columns, self.text, margins=(8, 5), spacing=3))

    def show_updates(self, updates: Updates) -> None:
        latest = updates["frames"][-MAX_AT_ONCE:]
        lines = [f"{clock(a.start_s + a.frame.offset_s):>7}  {self._describe(a.frame)}" for a in latest]
        if lines:
            self.text.appendPlainText("\n".join(lines))
            if not self.text.underMouse():
                bar = self.text.verticalScrollBar()
                bar.setValue(bar.maximum())
