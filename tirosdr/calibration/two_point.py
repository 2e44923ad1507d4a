"""The line from counts to radiance, through views of space and a warm target (NESS 107 section 5)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tirosdr.calibration.planck import NarrowBand
from tirosdr.calibration.robust import bridged
from tirosdr.model import Array, Coefficients

MIN_SPAN_COUNTS = 5  # A channel that shows less between space and the target is dead.


@dataclass(frozen=True)
class TwoPoint:
    """Two-point calibration, N = space_radiance + slope·(C − space_counts), for each (line, channel)."""

    slope: Array
    space_counts: Array
    space_radiance: Array | float = 0.0

    @classmethod
    def through(
        cls,
        space_counts: Array,
        warm_counts: Array,
        warm_radiance: Array,
        space_radiance: Array | float = 0.0,
    ) -> "TwoPoint":
        """Fit the line to two views. Lines whose counts are NaN are interpolated in time."""
        space_counts = bridged_columns(space_counts)
        span = warm_counts - space_counts
        slope = (warm_radiance - space_radiance) / np.where(np.abs(span) >= MIN_SPAN_COUNTS, span, np.nan)
        return cls(bridged_columns(slope), space_counts, space_radiance)

    def radiance(self, counts: Array) -> Array:
        """Calibrate counts given as (line, pixel, channel)."""
        return self.space_radiance + self.slope[:, np.newaxis] * (counts - self.space_counts[:, np.newaxis])


def bridged_columns(values: Array) -> Array:
    return np.column_stack([bridged(column) for column in values.T])


def plain_bands(table: Coefficients, channels: int) -> list[NarrowBand]:
    """Make the bands of channels so narrow that one wavenumber describes each."""
    wavenumbers_per_cm = table.numbers("wavenumbers_per_cm", (channels,))
    if (wavenumbers_per_cm <= 0).any():
        raise table.wrong("wavenumbers_per_cm", "positive")
    return [NarrowBand(wavenumber) for wavenumber in wavenumbers_per_cm]


STRIP_LINES = 64


def by_strips(counts: Array, present: Array, convert: Callable[[Array, slice], Array]) -> Array:
    """Convert counts a few lines at a time, so that they stay in the processor's cache."""
    values = np.empty(counts.shape, np.float32)
    for start in range(0, len(counts), STRIP_LINES):
        lines = slice(start, start + STRIP_LINES)
        values[lines] = convert(counts[lines].astype(np.float32), lines)
    values[~present] = np.nan
    return values
