"""A plot area in which the tuned channel is marked, and can be dragged."""

from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import Qt, Signal

from gui import theme

GRIP_PIXELS = 8


class TuningBox(pg.ViewBox):  # type: ignore[misc]
    """A plot area for tuning. Dragging the band or a double click tunes, and other drags pan."""

    tuned = Signal(float)

    def __init__(self, opacity: float) -> None:
        super().__init__(enableMenu=False)
        edge = pg.mkPen(theme.faded(theme.SET, 0.25))
        self._band = pg.LinearRegionItem(movable=False, brush=theme.faded(theme.SET, opacity), pen=edge)
        self._line = pg.InfiniteLine(pen=pg.mkPen(theme.faded(theme.SET, 0.8), dash=[2, 4]))
        for item in (self._band, self._line):
            item.setZValue(5)
            item.hide()
            self.addItem(item, ignoreBounds=True)
        self.centre_hz: float | None = None
        self._search_hz = 0.0
        self._grip_hz: float | None = None  # How far from the centre the band was taken hold of.

    def mark(self, centre_hz: float, search_hz: float) -> None:
        if (centre_hz, search_hz) != (self.centre_hz, self._search_hz):
            self.centre_hz, self._search_hz = centre_hz, search_hz
            self._band.setRegion((centre_hz - search_hz, centre_hz + search_hz))
            self._line.setValue(centre_hz)
            self._band.show()
            self._line.show()

    def mouseDragEvent(self, event: Any, axis: int | None = None) -> None:
        if event.isStart():
            self._grip_hz = None
            if self.centre_hz is not None and event.button() == Qt.MouseButton.LeftButton and axis is None:
                grip_hz = self.mapToView(event.buttonDownPos()).x() - self.centre_hz
                if abs(grip_hz) <= self._search_hz + GRIP_PIXELS * self.viewPixelSize()[0]:
                    self._grip_hz = grip_hz
        if self._grip_hz is None:
            super().mouseDragEvent(event, axis)
        else:
            event.accept()
            self.tuned.emit(self.mapToView(event.pos()).x() - self._grip_hz)

    def mouseClickEvent(self, event: Any) -> None:
        if event.double() and self.centre_hz is not None:
            event.accept()
            self.tuned.emit(self.mapToView(event.pos()).x())
