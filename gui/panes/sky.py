"""The sky from above, as on a map: north up, east to the right, the zenith in the middle."""

from datetime import datetime, timedelta

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QWidget

from gui import theme
from tirosdr.orbit.passes import POINTS, Pass

MARGIN_PIXELS = 30
TRACK_POINTS = 120


class SkyPlot(QWidget):
    """A polar plot of a pass across the sky."""

    def __init__(self) -> None:
        super().__init__()
        self.setMinimumSize(260, 260)
        self.setAccessibleName("Sky plot")
        self.shown: Pass | None = None
        self.satellite: tuple[float, float] | None = None  # Its azimuth and elevation, while it is up.

    def show_pass(self, shown: Pass | None, now: datetime) -> None:
        satellite = shown.position(now) if shown and shown.rise <= now <= shown.set else None
        if (shown, satellite) != (self.shown, self.satellite):
            self.shown, self.satellite = shown, satellite
            self.update()

    def point(self, azimuth_deg: float, elevation_deg: float, beyond_pixels: float = 0) -> QPointF:
        reach = (min(self.width(), self.height()) / 2 - MARGIN_PIXELS) * (1 - elevation_deg / 90)
        angle = np.radians(azimuth_deg)
        return QRectF(self.rect()).center() + QPointF(np.sin(angle), -np.cos(angle)) * (reach + beyond_pixels)

    def paintEvent(self, _event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            self._draw_grid(painter)
            if self.shown:
                self._draw_track(painter, self.shown)
            if self.satellite:
                _dot(painter, self.point(*self.satellite), theme.faded(theme.GOOD, 0.25), 11)
                _dot(painter, self.point(*self.satellite), QColor(theme.GOOD), 5)

    def _draw_grid(self, painter: QPainter) -> None:
        centre = self.point(0, 90)
        painter.setPen(QColor(theme.RULE))
        painter.setBrush(QColor(theme.PANEL))
        for elevation_deg in (0, 30, 60):
            radius = centre.y() - self.point(0, elevation_deg).y()
            painter.drawEllipse(centre, radius, radius)
        for azimuth_deg in (0, 90):
            painter.drawLine(self.point(azimuth_deg, 0), self.point(azimuth_deg + 180, 0))
        for number, name in enumerate(POINTS):
            is_main = len(name) == 1
            painter.setFont(theme.font(12 if is_main else 10))
            _write(painter, self.point(45 * number, 0, 16), name, theme.TEXT if is_main else theme.DIM)
        for elevation_deg in (30, 60):
            _write(painter, self.point(90, elevation_deg) + QPointF(12, 9), f"{elevation_deg}°", theme.DIM)

    def _draw_track(self, painter: QPainter, shown: Pass) -> None:
        angles = shown.look(shown.rise, np.linspace(0, shown.duration_s, TRACK_POINTS))
        track = [self.point(*each) for each in zip(*angles, strict=True)]
        painter.setPen(QPen(QColor(theme.SIGNAL), 2))
        painter.drawPolyline(track)
        back = _unit(track[-4] - track[-1]) * 11
        side = QPointF(-back.y(), back.x()) * 0.45
        painter.setBrush(QColor(theme.SIGNAL))
        painter.drawPolygon([track[-1], track[-1] + back + side, track[-1] + back - side])
        _dot(painter, track[0], QColor(theme.SIGNAL), 4)
        # The labels go on the side of the track that has more room.
        across = _unit(QPointF((track[0] - track[-1]).y(), (track[-1] - track[0]).x()))
        inward = 1 if QPointF.dotProduct(across, self.point(0, 90) - track[TRACK_POINTS // 2]) > 0 else -1
        time = shown.rise.replace(second=0) + timedelta(minutes=2)
        while time < shown.set - timedelta(seconds=45):
            place, is_named = self.point(*shown.position(time)), time.minute % 3 == 0
            _dot(painter, place, QColor(theme.SIGNAL), 3.2 if is_named else 2)
            if is_named:
                _write(painter, place + across * inward * 26, f"{time.astimezone():%H:%M}", theme.SIGNAL)
            time += timedelta(minutes=1)


def _unit(vector: QPointF) -> QPointF:
    return vector / (float(np.hypot(vector.x(), vector.y())) or 1)


def _dot(painter: QPainter, centre: QPointF, colour: QColor, radius: float) -> None:
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(colour)
    painter.drawEllipse(centre, radius, radius)


def _write(painter: QPainter, centre: QPointF, text: str, colour: str) -> None:
    painter.setPen(QColor(colour))
    painter.drawText(QRectF(centre.x() - 30, centre.y() - 10, 60, 20), Qt.AlignmentFlag.AlignCenter, text)
