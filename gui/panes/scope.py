"""The plots of a link's own waveforms, and the afterglow that lets thousands of points be drawn at once."""

from typing import Any

import numpy as np
from PySide6.QtCore import QRectF

from dsp.arrays import Array
from gui import theme
from gui.feed import News
from gui.panes.card import Card
from gui.panes.shading import Shading


class Scope(Card):
    share = 1
    """Of the row's width."""

    def show_news(self, news: News) -> None:
        raise NotImplementedError


class Phosphor:
    """An image of where points have fallen lately. It fades by ``1/e`` for every ``memory`` points."""

    def __init__(self, plot: Any, area: QRectF, cells: tuple[int, int], memory: int) -> None:
        self._area, self._memory = area, memory
        self.glow = np.zeros(cells[::-1], np.float32)
        self._image = Shading(theme.ramp(theme.PHOSPHOR))
        self._image.set_area(area)
        plot.addItem(self._image)
        plot.setRange(area, padding=0)

    def add(self, x: Array, y: Array) -> None:
        rows, columns = self.glow.shape
        across = np.floor((x - self._area.left()) * (columns / self._area.width()))
        up = np.floor((y - self._area.top()) * (rows / self._area.height()))
        cells = (up * columns + across)[(across >= 0) & (across < columns) & (up >= 0) & (up < rows)]
        self.glow *= np.exp(-y.size / self._memory)
        self.glow += np.bincount(cells.astype(np.intp), minlength=self.glow.size).reshape(rows, columns)
        # The mean that a point sees, so that a tight cluster and a wide cloud are both well exposed.
        typical = float(np.vdot(self.glow, self.glow)) / (float(self.glow.sum()) + 1e-9)
        levels = np.sqrt(np.minimum(self.glow / (2.5 * typical + 1e-9), 1))
        self._image.set_levels((255 * levels).astype(np.uint8))
