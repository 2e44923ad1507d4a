"""A picture that grows, drawn in strips so that a new line costs one strip and not the whole pass."""

import time
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QImage, QPainter

from dsp.arrays import Array
from gui.log import Log
from gui.looks import Look
from tirosdr.products.enhance import to_bytes

TILE_ROWS = 32
BUDGET_S = 0.008
"""For the strips of one display frame. The rest wait for the next."""
SAMPLED_ROWS = 32


class Tiles(pg.GraphicsObject):  # type: ignore[misc]
    """Only the strips in view are kept, and at about the screen's resolution. The log holds the data."""

    def __init__(self, log: Log, look: Look) -> None:
        super().__init__()
        self._log, self.look = log, look
        self.rows = 0
        self.images: dict[int, QImage] = {}
        self._fresh: set[int] = set()
        self._shrink = 1
        self._limits: Array | None = None
        self._judged_frames = 0
        self._contrast, self._brightness = 1.0, 0.0

    def set_look(self, look: Look) -> None:
        self.prepareGeometryChange()
        self.look, self._limits, self._judged_frames, self.rows = look, None, 0, 0
        self.images.clear()
        self._fresh.clear()
        self._log.changed_rows.update(self._log.frames)

    def set_tone(self, contrast: float, brightness: float) -> None:
        self._contrast, self._brightness = contrast, brightness
        self._fresh.clear()

    def note_changes(self) -> None:
        if not (changed := self._log.changed_rows):
            return
        per_row = self.look.frames_per_row
        # A row that is made of several frames may also draw on those of the row before.
        rows = {row // per_row + later for row in changed for later in range(1 + (per_row > 1))}
        self._fresh -= {row // TILE_ROWS for row in rows}
        if max(rows) >= self.rows:
            self.prepareGeometryChange()
            self.rows = max(rows) + 1
        changed.clear()
        if not self._judged_frames <= len(self._log.frames) + self._log.in_sync <= 1.15 * self._judged_frames:
            self._judge_limits()

    def draw(self, first_row: float, last_row: float, rows_per_pixel: float) -> bool:
        """Bring some of the strips in view up to date, from the bottom. Returns whether all now are."""
        if self._limits is None:
            return True
        shrink = min(1 << max(int(rows_per_pixel).bit_length() - 1, 0), TILE_ROWS)
        if shrink != self._shrink:
            self._shrink = shrink
            self._fresh.clear()
        wanted = range(
            int(max(first_row, 0)) // TILE_ROWS, int(min(last_row, self.rows - 1)) // TILE_ROWS + 1
        )
        self.images = {tile: image for tile, image in self.images.items() if tile in wanted}
        self._fresh.intersection_update(wanted)
        due_s = time.monotonic() + BUDGET_S
        for tile in sorted(set(wanted) - self._fresh, reverse=True):
            if time.monotonic() > due_s:
                return False
            self.images[tile] = self._render(tile, self._limits)
            self._fresh.add(tile)
            self.update(self._area(tile))
        return True

    def boundingRect(self) -> QRectF:
        return QRectF(0, 0, self.look.width, self.rows + TILE_ROWS)

    def paint(self, painter: QPainter, *_: Any) -> None:
        # Seen from near, pixels stay square, as they are.
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, abs(painter.transform().m11()) < 1.5)
        for tile, image in self.images.items():
            painter.drawImage(self._area(tile), image)

    def _area(self, tile: int) -> QRectF:
        return QRectF(0, tile * TILE_ROWS, self.look.width, TILE_ROWS)

    def _judge_limits(self) -> None:
        """From the better half of the rows, so that noise at the ends of a pass does not set the contrast."""
        self._judged_frames = len(self._log.frames) + self._log.in_sync
        snr_db = self._log.readings["snr_db"]
        good = np.flatnonzero(snr_db >= np.nanmedian(snr_db)) if self._log.in_sync else [*self._log.frames]
        rows = np.unique(np.array(good) // self.look.frames_per_row)
        planes = self.look.planes(self._log, rows[:: len(rows) // SAMPLED_ROWS + 1])
        if np.isnan(planes).all():
            self._judged_frames = 0
            return
        limits = self.look.limits(planes).astype(np.float32)
        limits += np.array([[-1], [1]]) * (1e-5 * np.abs(limits) + 1e-12)  # A dead channel comes out grey.
        if self._limits is None or (np.abs(limits - self._limits) > 0.04 * (limits[1] - limits[0])).any():
            self._limits = limits
            self._fresh.clear()

    def _render(self, tile: int, limits: Array) -> QImage:
        rows = np.arange(tile * TILE_ROWS, (tile + 1) * TILE_ROWS, max(self._shrink // 2, 1))
        planes = self.look.planes(self._log, rows)
        missing = np.isnan(planes[..., 0])
        levels = self.look.mix(np.nan_to_num((planes - limits[0]) / (limits[1] - limits[0])))
        pixels = np.empty((len(rows), self.look.width, 4), np.uint8)
        pixels[..., :3] = to_bytes((levels - 0.5) * self._contrast + (0.5 + self._brightness))
        pixels[..., 3] = 255
        pixels[missing if missing.shape == pixels.shape[:2] else missing.all(axis=1)] = 0
        image = QImage(pixels.data, self.look.width, len(rows), QImage.Format.Format_RGBA8888_Premultiplied)
        return image.convertToFormat(QImage.Format.Format_ARGB32_Premultiplied).scaled(
            max(self.look.width // self._shrink, 1),
            TILE_ROWS // self._shrink,
            Qt.AspectRatioMode.IgnoreAspectRatio,
            Qt.TransformationMode.SmoothTransformation,
        )
