"""A picture that grows, drawn in strips so that a new line costs one strip and not the whole pass."""

import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QImage, QPainter

from tirosdr.products.enhance import to_bytes
from tirosdr.products.overlay import DARK, PENS
from tirosdr.products.preview.frame_store import FrameStore
from tirosdr.products.preview.views import Map, Preview, Renderer

TILE_ROWS = 32
BUDGET_S = 0.008  # For the strips of one display frame. The rest wait for the next.
SAMPLED_ROWS = 32
JOB_TILES = 4
_WORKER = ThreadPoolExecutor(1, "picture")

Result = TypeVar("Result")


@dataclass(frozen=True)
class StripMaker:
    """This class draws strips of the picture as images, in any thread."""

    preview: Preview
    renderer: Renderer
    shrink: int
    contrast: float
    brightness: float
    lines: Map | None

    def images(self, tiles: list[int]) -> dict[int, QImage]:
        return {tile: self.image(tile) for tile in tiles}

    def image(self, tile: int) -> QImage:
        step = max(self.shrink // 2, 1)
        levels = self.renderer.paint(np.arange(tile * TILE_ROWS, (tile + 1) * TILE_ROWS, step), step)
        height, width, _ = levels.shape
        pixels = np.empty((height, width, 4), np.uint8)
        pixels[..., :3] = to_bytes(np.nan_to_num(levels - 0.5) * self.contrast + (0.5 + self.brightness))
        pixels[..., 3] = 255
        pixels[np.isnan(levels[..., 0])] = 0
        image = QImage(pixels.data, width, height, QImage.Format.Format_RGBA8888_Premultiplied)
        size = max(self.preview.width // self.shrink, 1), TILE_ROWS // self.shrink
        image = image.convertToFormat(QImage.Format.Format_ARGB32_Premultiplied)
        image = image.scaled(*size, mode=Qt.TransformationMode.SmoothTransformation)
        if self.lines:
            self._draw_lines(image, tile * TILE_ROWS, self.lines, self.renderer.dark_lines)
        return image

    def _draw_lines(self, image: QImage, top: int, where: Map, dark: bool) -> None:
        """Draw the map's lines into the strip, so that they cost nothing while it stands still."""
        with QPainter(image) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setCompositionMode(QPainter.CompositionMode.CompositionMode_SourceAtop)
            for layer, steps in where.steps.items():
                rows = steps[:, :, 0] - (top - 0.5)
                near = (np.maximum(*rows.T) > -self.shrink) & (np.minimum(*rows.T) < TILE_ROWS + self.shrink)
                columns = self.preview.column_of(steps[near, :, 1].ravel(), where.geolocation.pixels)
                if columns is not None and len(columns):
                    x = (columns + 0.5) * image.width() / self.preview.width
                    y = rows[near].ravel() / self.shrink
                    pen = PENS[layer]
                    painter.setPen(QColor(*(DARK if dark else pen.colour), round(150 * pen.opacity)))
                    painter.drawPath(pg.arrayToQPath(x, y, connect="pairs"))


class Tiles(pg.GraphicsObject):  # type: ignore[misc]
    """The picture as strips. Only those in view are kept, at about the screen's resolution."""

    def __init__(self, store: FrameStore, preview: Preview) -> None:
        super().__init__()
        self._store, self.preview = store, preview
        self.rows = 0
        self.images: dict[int, QImage] = {}
        self._fresh: set[int] = set()
        self._shrink = 1
        self.renderer: Renderer | None = None
        self._map: Map | None = None
        self._lines_shown = True
        self._judged_frames, self._to_judge = 0, False
        self._job: tuple[Future[Any], Callable[[Any], None]] | None = None
        self._contrast, self._brightness = 1.0, 0.0

    def set_preview(self, preview: Preview) -> None:
        self.prepareGeometryChange()
        self.preview, self.renderer, self._judged_frames, self.rows = preview, None, 0, 0
        self._job, self._to_judge = None, False
        self.images.clear()
        self._fresh.clear()
        self._store.changed_rows.update(self._store.frames)

    def set_tone(self, contrast: float, brightness: float) -> None:
        self._contrast, self._brightness = contrast, brightness
        self._fresh.clear()

    def set_map(self, where: Map | None, lines_shown: bool) -> None:
        if where is not self._map or lines_shown != self._lines_shown:
            self._map, self._lines_shown = where, lines_shown
            self._fresh.clear()
            self._to_judge = bool(self._store.frames)

    def note_changes(self) -> None:
        if not (changed := self._store.changed_rows):
            return
        per_row = self.preview.frames_per_row
        # A row that is made of several frames may also draw on those of the row before.
        rows = {row // per_row + later for row in changed for later in range(1 + (per_row > 1))}
        self._fresh -= {row // TILE_ROWS for row in rows}
        if max(rows) >= self.rows:
            self.prepareGeometryChange()
            self.rows = max(rows) + 1
        changed.clear()
        count = len(self._store.frames) + self._store.in_sync
        if not self._judged_frames <= count <= 1.15 * self._judged_frames:
            self._to_judge = True

    def draw(self, first_row: float, last_row: float, rows_per_pixel: float) -> bool:
        """Bring some of the strips in view up to date, from the bottom. Returns whether all now are."""
        was_busy = self._job is not None
        if not self._is_idle():
            return False
        # After a job, strips go first, or a pass that comes fast would be judged and never drawn.
        if self._to_judge and not (was_busy and self.renderer and not self._fresh):
            self._judge()
        if self._job or self.renderer is None:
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
        maker = StripMaker(self.preview, self.renderer, shrink, self._contrast, self._brightness, lines)
        due_s = time.monotonic() + BUDGET_S
        while stale := sorted(set(wanted) - self._fresh, reverse=True)[
            : JOB_TILES if self.preview.slow else 1
        ]:
            if self._job or time.monotonic() > due_s:
                return False
            self._fresh.update(stale)
            self._start(partial(maker.images, stale), self._use_images)
        return not (self._job or self._to_judge)

    def boundingRect(self) -> QRectF:
        return QRectF(0, 0, self.preview.width, self.rows + TILE_ROWS)

    def paint(self, painter: QPainter, *_: Any) -> None:
        # Seen from near, pixels stay square, as they are.
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, abs(painter.transform().m11()) < 1.5)
        for tile, image in self.images.items():
            painter.drawImage(self._area(tile), image)

    def _area(self, tile: int) -> QRectF:
        return QRectF(0, tile * TILE_ROWS, self.preview.width, TILE_ROWS)

    def _start(self, work: Callable[[], Result], use: Callable[[Result], None]) -> None:
        if self.preview.slow:
            self._job = _WORKER.submit(work), use
        else:
            use(work())

    def _is_idle(self) -> bool:
        """Use the worker's result if it has one, and say whether the worker is free."""
        if self._job and self._job[0].done():
            (future, use), self._job = self._job, None
            use(future.result())
        return self._job is None

    def _judge(self) -> None:
        """Set the contrast from the better half of the rows, which leaves out the noisy ends."""
        self._judged_frames, self._to_judge = len(self._store.frames) + self._store.in_sync, False
        snr_db = self._store.readings["snr_db"]
        good = (
            np.flatnonzero(snr_db >= np.nanmedian(snr_db)) if self._store.in_sync else [*self._store.frames]
        )
        rows = np.unique(np.array(good) // self.preview.frames_per_row)
        rows = rows[:: len(rows) // SAMPLED_ROWS + 1]
        self._start(partial(self.preview.renderer, self._store, rows, self._map), self._use_renderer)

    def _use_renderer(self, renderer: Renderer | None) -> None:
        if not renderer:
            self._judged_frames = 0
        elif not (self.renderer and renderer.is_like(self.renderer)):
            self.renderer = renderer
            self._fresh.clear()

    def _use_images(self, images: dict[int, QImage]) -> None:
        self.images |= images
        for tile in images:
            self.update(self._area(tile))
