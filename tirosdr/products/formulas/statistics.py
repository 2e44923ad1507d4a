"""What is usual in a pass, or in each part of it, judged from a sample that may have holes."""

import numpy as np

from dsp.arrays import Array
from tirosdr.products.enhance import between

LEAST_SHARE = 0.02
"""Of a region's sample. With less, its neighbours speak for it."""


def percentile(values: Array, percent: float) -> Array:
    """Along the last axis, of the finite values. NaN where there are none."""
    finite = np.isfinite(values)
    places = np.rint((finite.sum(axis=-1, keepdims=True) - 1).clip(0) * percent / 100).astype(int)
    return np.take_along_axis(np.sort(np.where(finite, values, np.nan)), places, -1)[..., 0]


class Regional:
    """A percentile in each region, smoothed so that no region's edge shows."""

    def __init__(
        self, values: Array, lines: Array, pixels: Array, region: tuple[int, int], percent: float
    ) -> None:
        self._region = region
        rows, columns = lines // region[0], pixels // region[1]
        levels, weights = np.zeros((2, rows.max() + 1, columns.max() + 1))
        places = np.arange(len(columns)) - np.searchsorted(columns, columns)
        blocks = np.full((levels.shape[1], places.max() + 1, len(rows)), np.nan, np.float32)
        blocks[columns, places] = values.T
        for row in np.unique(rows):
            some = blocks[..., rows == row].reshape(len(blocks), -1)
            shares = np.isfinite(some).mean(axis=1)
            levels[row] = np.nan_to_num(percentile(some, percent))
            weights[row] = np.sqrt(shares) * (shares >= LEAST_SHARE)
        down, across = (_nearness(count) for count in levels.shape)
        self._levels = (down @ (levels * weights) @ across / (down @ weights @ across)).astype(np.float32)

    def at(self, lines: Array, pixels: Array) -> Array:
        return between(self._levels, (lines + 0.5) / self._region[0] - 0.5, pixels / self._region[1] - 0.5)


def _nearness(count: int) -> Array:
    """Its tail is long, so that regions with nothing to say are filled from however far away."""
    distances = np.arange(count) - np.arange(count)[:, np.newaxis]
    return (1 + 0.4 * distances**2) ** -3.0
