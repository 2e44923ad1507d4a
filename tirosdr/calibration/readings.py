"""Counts together with what the parity checks say about them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from dsp.arrays import Array
from tirosdr.calibration.robust import running


@dataclass(frozen=True)
class Readings:
    """Counts with the results of their checks. The first axis is the scan line."""

    counts: Array  # With NaN where missing.
    valid: Array

    @classmethod
    def of(cls, counts: Array, received: Array, valid: Array) -> "Readings":
        return cls(np.where(received, counts, np.nan), np.broadcast_to(received & valid, counts.shape))

    def __getitem__(self, index: Any) -> "Readings":
        return Readings(self.counts[index], self.valid[index])

    def where(self, wanted: Array) -> "Readings":
        return Readings.of(self.counts, wanted, self.valid)

    def best(self) -> Array:
        """Return the valid counts, or all counts if none is valid."""
        return np.where(self.valid, self.counts, np.nan) if self.valid.any() else self.counts

    def running_mean(self, lines: int, tolerance_counts: float) -> Array:
        """Average the best counts of so many lines around each line, without outliers."""
        return running(self.best(), lines, tolerance_counts)
