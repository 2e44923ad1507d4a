"""The bar that shows where in the recording the receiver is, what it has received, and the loop."""

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPolygonF
from PySide6.QtWidgets import QWidget

from gui import theme
from gui.session import Session

INSET_PIXELS = 7
MIN_OPEN_SPAN_S = 60
MAX_PATCHES = 400


class SeekBar(QWidget):
    """A bar that shows the position in the source, and lets the user seek and loop."""

    def __init__(self) -> None:
        super().__init__()
        self.setMinimumWidth(120)
        self.setFixedHeight(26)
        self.session: Session | None = None
        self._held_s: float | None = None  # Where the mouse went down, while it is down.
        self._pointer_s = 0.0
        self._looping = False

    def follow(self, session: Session) -> None:
        self.session = session
        seekable = session.source.seekable
        self.setCursor(Qt.CursorShape.PointingHandCursor if seekable else Qt.CursorShape.ArrowCursor)
        tip = "Aqua has been received in sync. A wedge is where the signal was first seen."
        how = "Click to go there. Drag with Shift, or with the right button, to loop a stretch."
        self.setToolTip(f"{tip}\n{how}" if seekable else tip)

    @property
    def span_s(self) -> float:
        """The length of the bar. If the end is not known, it is somewhat more than has been played."""
        if not self.session:
            return 1
        player, store = self.session.player, self.session.store
        reached_s = max(player.position_s, len(store.readings) * store.period_s)
        return player.duration_s or MIN_OPEN_SPAN_S * (1.25 * reached_s // MIN_OPEN_SPAN_S + 1)

    def x_of(self, time_s: float) -> float:
        return INSET_PIXELS + min(time_s / self.span_s, 1) * (self.width() - 2 * INSET_PIXELS)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if self.session and self.session.source.seekable:
            self._held_s = self._pointer_s = self._time_at(event)
            shifted = event.modifiers() & Qt.KeyboardModifier.ShiftModifier
            self._looping = bool(shifted) or event.button() == Qt.MouseButton.RightButton

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self._pointer_s = self._time_at(event)
        self.update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        held_s, self._held_s, time_s = self._held_s, None, self._time_at(event)
        if held_s is None or not self.session:
            return
        player = self.session.player
        if self._looping:
            player.set_loop((min(held_s, time_s), max(held_s, time_s)))
        else:
            player.seek(time_s)

    def paintEvent(self, _event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.fillRect(self._stretch(0, self.span_s, 6), QColor(theme.RULE))
            if self.session:
                self._paint_pass(painter, self.session)

    def _paint_pass(self, painter: QPainter, session: Session) -> None:
        player, store = session.player, session.store
        group = int(self.span_s / store.period_s) // MAX_PATCHES + 1
        good = np.unique(np.flatnonzero(store.readings["in_sync"] == 1) // group)
        for run in np.split(good, np.flatnonzero(np.diff(good) > 1) + 1) if len(good) else ():
            first_s, last_s = (group * store.period_s * float(patch) for patch in (run[0], run[-1] + 1))
            painter.fillRect(self._stretch(first_s, last_s, 6), theme.faded(theme.SIGNAL, 0.75))
        loop_s, position_s = player.loop_s, player.position_s
        if self._held_s is not None and self._looping:
            loop_s = min(self._held_s, self._pointer_s), max(self._held_s, self._pointer_s)
        elif self._held_s is not None:
            position_s = self._pointer_s
        if loop_s:
            painter.setPen(QColor(theme.SET))
            painter.setBrush(theme.faded(theme.SET, 0.15))
            painter.drawRoundedRect(self._stretch(*loop_s, 18), 2, 2)
        painter.setPen(Qt.PenStyle.NoPen)
        if session.tuning.seen_s > 0.02 * self.span_s > 1:
            x = self.x_of(session.tuning.seen_s)
            painter.setBrush(QColor(theme.SIGNAL))
            painter.drawPolygon(QPolygonF([QPointF(x - 4, 1), QPointF(x + 4, 1), QPointF(x, 7)]))
        painter.setBrush(QColor(theme.TEXT))
        painter.drawEllipse(QPointF(self.x_of(position_s), self.height() / 2), 6, 6)

    def _stretch(self, first_s: float, last_s: float, height: float) -> QRectF:
        left = self.x_of(first_s)
        return QRectF(left, (self.height() - height) / 2, self.x_of(last_s) - left, height)

    def _time_at(self, event: QMouseEvent) -> float:
        share = (event.position().x() - INSET_PIXELS) / (self.width() - 2 * INSET_PIXELS)
        return min(max(share, 0), 1) * self.span_s
