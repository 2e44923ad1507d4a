"""Averages that a wrong bit cannot move. Missing values are NaN."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dsp.arrays import Array

SIGMAS = 4
MAD_TO_SIGMA = 1.4826


def median(values: Array) -> Array:
    """Return the median along the last axis, without the NaNs. It is NaN if all values are."""
    ordered, count = np.sort(values, axis=-1), np.isfinite(values).sum(axis=-1, keepdims=True)
    low, high = (np.take_along_axis(ordered, np.maximum(n, 0), -1) for n in ((count - 1) // 2, count // 2))
    return (low[..., 0] + high[..., 0]) / 2


def clipped_mean(values: Array, min_tolerance: float) -> Array:
    """Average, along the last axis, the values within four sigmas or the tolerance of their median."""
    values = values.astype(float)
    distance = np.abs(values - median(values)[..., np.newaxis])
    tolerance = np.maximum(SIGMAS * MAD_TO_SIGMA * median(distance), min_tolerance)
    kept = distance <= tolerance[..., np.newaxis]
    with np.errstate(invalid="ignore"):
        return np.where(kept, values, 0).sum(axis=-1) / kept.sum(axis=-1)


def running(values: Array, lines: int, min_tolerance: float) -> Array:
    """Return for each line the clipped mean of so many lines around it, each with any number of values."""
    rows = values.reshape(len(values), -1).astype(float)
    padded = np.pad(rows, ((lines // 2, lines // 2), (0, 0)), constant_values=np.nan)
    windows = sliding_window_view(padded, lines // 2 * 2 + 1, axis=0).reshape(len(rows), -1)
    return clipped_mean(windows, min_tolerance)


def bridged(values: Array) -> Array:
    """Interpolate across the NaNs, and hold the end values. An array of only NaN stays so."""
    known = np.flatnonzero(np.isfinite(values))
    return np.interp(np.arange(len(values)), known, values[known]) if len(known) else values


def on_every_line(counts: Array, rows: Array, lines: int, smoothing_lines: int) -> Array:
    """Turn several readings on some rows into one smooth value on every line."""
    by_line = np.full(lines, np.nan)
    by_line[rows] = clipped_mean(counts, min_tolerance=2)
    return bridged(running(by_line, smoothing_lines, min_tolerance=1))
