"""A way in which a link's frames can be shown as a picture. It is a quick look, and not a product."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dsp.arrays import Array
from tirosdr.products.preview.frame_store import Log
from tirosdr.products.preview.map import Map

Planes = Callable[[Log, Array], Array]


@dataclass(frozen=True)
class Brush:
    """A look whose contrast has been judged."""

    paint: Callable[[Array, int], Array]
    """From rows, and how many columns may be taken as one, to levels as (row, column, 1 or 3), or NaN."""
    limits: Array | None = None
    """Black and white, if that is all that was judged."""
    note: str = ""
    dark_lines: bool = False

    def is_like(self, other: "Brush") -> bool:
        if self.limits is None or other.limits is None:
            return False
        return bool((np.abs(self.limits - other.limits) <= 0.04 * (self.limits[1] - self.limits[0])).all())


@dataclass(frozen=True)
class Look:
    name: str
    across: str
    """The label of the axis along a line."""
    width: int
    planes: Planes | None = None
    """Some rows of the picture, as (rows, columns, 1 or 3), with NaN where there is nothing."""
    frames_per_row: int = 1
    slow: bool = False
    """Whether to draw it in another thread. Each of NumPy's calls can wait a millisecond for a busy one."""

    def brush(self, log: Log, rows: Array, where: Map | None) -> Brush | None:
        """Judged from a sample of good rows. None if they hold nothing."""
        planes = self.planes
        assert planes
        sample = planes(log, rows)[:, :: self.width // 256 + 1]
        if np.isnan(sample).all(axis=(0, 1)).any():
            return None
        limits = np.nanpercentile(sample, [0.5, 99.5], axis=(0, 1)).astype(np.float32)
        limits += np.array([[-1], [1]]) * (1e-5 * np.abs(limits) + 1e-12)  # A dead channel comes out grey.
        return Brush(lambda rows, _: (planes(log, rows) - limits[0]) / (limits[1] - limits[0]), limits)

    def column_of(self, pixel: Array, pixels: int) -> Array | None:
        """Where the pixels of a scan of so many are shown. None if the look is not of that scan."""
        return pixel if pixels == self.width else None
