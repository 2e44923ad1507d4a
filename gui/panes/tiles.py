"""A picture that grows, drawn in strips so that a new line costs one strip and not the whole pass."""

import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import Any, TypeVar

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF
from PySide6.QtGui import QImage, QPainter

from gui.panes.strip import TILE_ROWS, StripMaker
from tirosdr.products.preview.frame_store import Log
from tirosdr.products.preview.map import Map
from tirosdr.products.preview.views import Brush, Look

BUDGET_S = 0.008
"""For the strips of one display frame. The rest wait for the next."""
SAMPLED_ROWS = 32
JOB_TILES = 4
_WORKER = ThreadPoolExecutor(1, "picture")

Result = TypeVar("Result")


class Tiles(pg.GraphicsObject):  # type: ignore[misc]
    """Only the strips in view are kept, and at about the screen's resolution. The log holds the data."""

    def __init__(self, log: Log, look: Look) -> None:
        super().__init__()
        self._log, self.look = log, look
        self.rows = 0
        self.images: dict[int, QImage] = {}
        self._fresh: set[int] = set()
        self._shrink = 1
        self.brush: Brush | None = None
        self._map: Map | None = None
        self._lines_shown = True
        self._judged_frames, self._to_judge = 0, False
        self._job: tuple[Future[Any], Callable[[Any], None]] | None = None
        self._contrast, self._brightness = 1.0, 0.0

    def set_look(self, look: Look) -> None:
        self.prepareGeometryChange()
        self.look, self.brush, self._judged_frames, self.rows = look, None, 0, 0
        self._job, self._to_judge = None, False
        self.images.clear()
        self._fresh.clear()
        self._log.changed_rows.update(self._log.frames)

    def set_tone(self, contrast: float, brightness: float) -> None:
        self._contrast, self._brightness = contrast, brightness
        self._fresh.clear()

    def set_map(self, where: Map | None, lines_shown: bool) -> None:
        if where is not self._map or lines_shown != self._lines_shown:
            self._map, self._lines_shown = where, lines_shown
            self._fresh.clear()
            self._to_judge = bool(self._log.frames)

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
            self._to_judge = True

    def draw(self, first_row: float, last_row: float, rows_per_pixel: float) -> bool:
        """Bring some of the strips in view up to date, from the bottom. Returns whether all now are."""
        was_busy = self._job is not None
        if not self._is_idle():
            return False
        # After a job, strips go first, or a pass that comes fast would be judged and never drawn.
        if self._to_judge and not (was_busy and self.brush and not self._fresh):
            self._judge()
        if self._job or self.brush is None:
            return self._job is None
        shrink = min(1 << max(int(rows_per_pixel).bit_length() - 1, 0), TILE_ROWS)
        if shrink != self._shrink:
            self._shrink = shrink
            self._fresh.clear()
        wanted = range(
            int(max(first_row, 0)) // TILE_ROWS, int(min(last_row, self.rows - 1)) // TILE_ROWS + 1
        )
        self.images = {tile: image for tile, image in self.images.items() if tile in wanted}
        self._fresh.intersection_update(wanted)
        lines = self._map if self._lines_shown else None
        maker = StripMaker(self.look, self.brush, shrink, self._contrast, self._brightness, lines)
        due_s = time.monotonic() + BUDGET_S
        while stale := sorted(set(wanted) - self._fresh, reverse=True)[: JOB_TILES if self.look.slow else 1]:
            if self._job or time.monotonic() > due_s:
                return False
            self._fresh.update(stale)
            self._start(partial(maker.images, stale), self._use_images)
        return not (self._job or self._to_judge)

    def boundingRect(self) -> QRectF:
        return QRectF(0, 0, self.look.width, self.rows + TILE_ROWS)

    def paint(self, painter: QPainter, *_: Any) -> None:
        # Seen from near, pixels stay square, as they are.
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, abs(painter.transform().m11()) < 1.5)
        for tile, image in self.images.items():
            painter.drawImage(self._area(tile), image)

    def _area(self, tile: int) -> QRectF:
        return QRectF(0, tile * TILE_ROWS, self.look.width, TILE_ROWS)

    def _start(self, work: Callable[[], Result], use: Callable[[Result], None]) -> None:
        if self.look.slow:
            self._job = _WORKER.submit(work), use
        else:
            use(work())

    def _is_idle(self) -> bool:
        """Takes in the worker's result, if it has one."""
        if self._job and self._job[0].done():
            (future, use), self._job = self._job, None
            use(future.result())
        return self._job is None

    def _judge(self) -> None:
        """From the better half of the rows, so that noise at the ends of a pass does not set the contrast."""
        self._judged_frames, self._to_judge = len(self._log.frames) + self._log.in_sync, False
        snr_db = self._log.readings["snr_db"]
        good = np.flatnonzero(snr_db >= np.nanmedian(snr_db)) if self._log.in_sync else [*self._log.frames]
        rows = np.unique(np.array(good) // self.look.frames_per_row)
        rows = rows[:: len(rows) // SAMPLED_ROWS + 1]
        self._start(partial(self.look.brush, self._log, rows, self._map), self._use_brush)

    def _use_brush(self, brush: Brush | None) -> None:
        if not brush:
            self._judged_frames = 0
        elif not (self.brush and brush.is_like(self.brush)):
            self.brush = brush
            self._fresh.clear()

    def _use_images(self, images: dict[int, QImage]) -> None:
        self.images |= images
        for tile in images:
            self.update(self._area(tile))
