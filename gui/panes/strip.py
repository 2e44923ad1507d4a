"""One strip of the picture as an image. Any thread may make it."""

from dataclasses import dataclass

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QImage, QPainter

from tirosdr.products.enhance import to_bytes
from tirosdr.products.overlay import DARK, PENS
from tirosdr.products.preview.map import Map
from tirosdr.products.preview.views import Brush, Look

TILE_ROWS = 32


@dataclass(frozen=True)
class StripMaker:
    look: Look
    brush: Brush
    shrink: int
    contrast: float
    brightness: float
    lines: Map | None

    def images(self, tiles: list[int]) -> dict[int, QImage]:
        return {tile: self.image(tile) for tile in tiles}

    def image(self, tile: int) -> QImage:
        step = max(self.shrink // 2, 1)
        levels = self.brush.paint(np.arange(tile * TILE_ROWS, (tile + 1) * TILE_ROWS, step), step)
        height, width, _ = levels.shape
        pixels = np.empty((height, width, 4), np.uint8)
        pixels[..., :3] = to_bytes(np.nan_to_num(levels - 0.5) * self.contrast + (0.5 + self.brightness))
        pixels[..., 3] = 255
        pixels[np.isnan(levels[..., 0])] = 0
        image = QImage(pixels.data, width, height, QImage.Format.Format_RGBA8888_Premultiplied)
        image = image.convertToFormat(QImage.Format.Format_ARGB32_Premultiplied).scaled(
            max(self.look.width // self.shrink, 1),
            TILE_ROWS // self.shrink,
            Qt.AspectRatioMode.IgnoreAspectRatio,
            Qt.TransformationMode.SmoothTransformation,
        )
        if self.lines:
            self._draw_lines(image, tile * TILE_ROWS, self.lines, self.brush.dark_lines)
        return image

    def _draw_lines(self, image: QImage, top: int, where: Map, dark: bool) -> None:
        """Into the strip, so that they cost nothing while it stands still."""
        with QPainter(image) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setCompositionMode(QPainter.CompositionMode.CompositionMode_SourceAtop)
            for layer, steps in where.steps.items():
                rows = steps[:, :, 0] - (top - 0.5)
                near = (np.maximum(*rows.T) > -self.shrink) & (np.minimum(*rows.T) < TILE_ROWS + self.shrink)
                columns = self.look.column_of(steps[near, :, 1].ravel(), where.ground.pixels)
                if columns is not None and len(columns):
                    x, y = (
                        (columns + 0.5) * image.width() / self.look.width,
                        rows[near].ravel() / self.shrink,
                    )
                    pen = PENS[layer]
                    painter.setPen(QColor(*(DARK if dark else pen.colour), round(150 * pen.opacity)))
                    painter.drawPath(pg.arrayToQPath(x, y, connect="pairs"))
