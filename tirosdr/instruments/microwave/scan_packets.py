"""A microwave sounder's packets, whichever link brought them, with what is known against each byte."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from dsp.arrays import Array
from tirosdr.model import Quality

LOST, DAMAGED = np.uint8(Quality.MISSING), np.uint8(Quality.BIT_ERRORS)


@dataclass(frozen=True)
class Readings:
    """Bytes or words, a scan to a row. Indexing picks from both arrays alike."""

    values: Array
    faults: Array
    """For each value: 0, or ``LOST``, ``DAMAGED`` or both."""

    @classmethod
    def lost(cls, shape: tuple[int, ...], dtype: type = np.uint8) -> "Readings":
        return cls(np.zeros(shape, dtype), np.full(shape, LOST))

    def __getitem__(self, index: Any) -> "Readings":
        return Readings(self.values[index], self.faults[index])

    def __setitem__(self, index: Any, other: "Readings") -> None:
        self.values[index], self.faults[index] = other.values, other.faults

    def reshape(self, *shape: int) -> "Readings":
        return Readings(self.values.reshape(shape), self.faults.reshape(shape))

    def words(self, offsets: Array, bits: int = 16) -> "Readings":
        """The top bits of the big-endian words at these byte offsets, as (scan, *offsets.shape)."""
        high, low = self[:, offsets], self[:, offsets + 1]
        return Readings(
            (high.values.astype(np.uint16) << 8 | low.values) >> 16 - bits, high.faults | low.faults
        )

    @property
    def present(self) -> Array:
        return self.faults & LOST == 0

    @property
    def sound(self) -> Array:
        """The values, with NaN for all that have a fault."""
        return np.where(self.faults == 0, self.values, np.nan)
