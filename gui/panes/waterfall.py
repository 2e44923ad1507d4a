"""The spectrum's recent past, as an image that scrolls down."""

from typing import Any

import numpy as np
from PySide6.QtCore import QRectF

from dsp.arrays import Array
from gui import theme
from gui.panes.scope import Shading

ROW_S = 0.1
ROWS = 150
MAX_COLUMNS = 1024


class Waterfall:
    """The spectrum over the last seconds, as an image."""

    def __init__(self, plot: Any, frequency_hz: Array) -> None:
        self._frequency_hz = frequency_hz
        self._rows_db = np.full((ROWS, len(frequency_hz)), -np.inf, np.float32)
        """This ring buffer keeps the raw levels, so that zooming and new limits apply to the past too."""
        self._newest = 0
        self._number: int | None = None
        self._powers: list[Array] = []
        self._bins, self._levels_db = slice(0, len(frequency_hz)), (0.0, 1.0)
        self.pixels = self._shade(self._rows_db)
        self._image = Shading(theme.ramp(theme.WATERFALL))
        plot.addItem(self._image)
        plot.invertY()
        plot.setYRange(0, ROWS * ROW_S, padding=0)
        plot.showGrid(x=False, y=False)

    def add(self, time_s: float, power: Array) -> None:
        number = int(time_s / ROW_S)
        if self._number is not None and number != self._number:
            # Flat out, the window sees only some of the signal, and each look stands for several rows.
            rows = min(max(number - self._number, 1), ROWS // 10)
            self._push(decibels(np.mean(self._powers, axis=0)), rows)
            self._powers.clear()
        self._number = number
        self._powers.append(power)

    def frame(self, bins: slice, levels_db: tuple[float, float]) -> None:
        """Show these bins, with the colours spread between these levels."""
        self._bins, self._levels_db = bins, levels_db
        self.pixels = np.roll(self._shade(self._rows_db), -self._newest, axis=0)
        self._image.set_levels(self.pixels)
        hz, bin_hz = self._frequency_hz[bins], self._frequency_hz[1] - self._frequency_hz[0]
        group = -(-len(hz) // MAX_COLUMNS)
        self._image.set_area(
            QRectF(hz[0] - bin_hz / 2, 0, self.pixels.shape[1] * group * bin_hz, ROWS * ROW_S)
        )

    def _push(self, row_db: Array, rows: int) -> None:
        self._newest = (self._newest - rows) % ROWS
        self._rows_db[(self._newest + np.arange(rows)) % ROWS] = row_db
        self.pixels[rows:] = self.pixels[:-rows]
        self.pixels[:rows] = self._shade(row_db)
        self._image.set_levels(self.pixels)

    def _shade(self, rows_db: Array) -> Array:
        low_db, high_db = self._levels_db
        levels = (peaks(rows_db[..., self._bins], MAX_COLUMNS) - low_db) / (high_db - low_db)
        return (255 * levels.clip(0, 1)).astype(np.uint8)


def decibels(power: Array) -> Array:
    return (10 * np.log10(power + 1e-20)).astype(np.float32)


def peaks(values: Array, most: int) -> Array:
    """Return at most so many values along the last axis, each the greatest of its neighbours."""
    group = -(-values.shape[-1] // most)
    whole = values.shape[-1] // group * group
    return np.maximum.reduce([values[..., start:whole:group] for start in range(group)])
