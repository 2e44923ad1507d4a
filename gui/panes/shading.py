"""An image of levels in false colour, for what changes with every display frame."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF
from PySide6.QtGui import QImage, QPainter

from dsp.arrays import Array


class Shading(pg.GraphicsObject):  # type: ignore[misc]
    """pyqtgraph's image item builds its table of colours afresh for each change, and draws more slowly."""

    def __init__(self, colours: Array) -> None:
        """256 of them, as red, green and blue."""
        super().__init__()
        self._colours = (colours @ [1 << 16, 1 << 8, 1] + (255 << 24)).astype(np.uint32)
        self._area, self._image = QRectF(), QImage()

    def set_area(self, area: QRectF) -> None:
        self.prepareGeometryChange()
        self._area = area

    def set_levels(self, levels: Array) -> None:
        """Bytes, with row 0 at the least y."""
        self._pixels = self._colours.take(levels)  # The image does not own them.
        height, width = levels.shape
        self._image = QImage(self._pixels.data, width, height, QImage.Format.Format_RGB32)
        self.update()

    def boundingRect(self) -> QRectF:
        return self._area

    def paint(self, painter: QPainter, *_: Any) -> None:
        painter.drawImage(self._area, self._image)
