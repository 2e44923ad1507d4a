"""Hiding what reception did to a band: wrong bits, lost packets and analogue noise. Only for pictures."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dsp.arrays import Array

STRIP_LINES = 64
CLICKS_ABOVE = 0.018
DARK_CLICK_COUNTS, BRIGHT_CLICK_COUNTS = 30, 110
"""Most clicks are dark, and most real specks are small, bright clouds."""
MIN_WEIGHT = 0.04
SCENE_STEP = 0.06
"""This is how much a video changes from one line to the next in cloud, as a share of its range."""


def despeckle(band: Array, lines: Array, tolerance: float) -> None:
    """On these lines, replace each outlier with the median of itself and its four neighbours."""
    last = len(band) - 1
    for _ in range(2):
        busy = []
        for first in range(0, len(lines), STRIP_LINES):
            rows = lines[first : first + STRIP_LINES]
            here, above, below = band[rows], band[np.abs(rows - 1).clip(0, last)], band[_below(rows, last)]
            left, right = _beside(here, 1)
            lower = np.fmax(np.fmin(above, below), np.fmin(left, right))
            upper = np.fmin(np.fmax(above, below), np.fmax(left, right))
            lower, upper = np.fmin(lower, upper), np.fmax(lower, upper)
            median = np.clip(here, lower, upper)
            wrong = np.abs(here - median) > tolerance + 0.5 * (upper - lower)
            band[rows] = np.where(wrong, median, here)
            busy.append(rows[wrong.mean(axis=1) > 0.02])
        lines = np.concatenate([lines[:0], *busy])  # Where specks are many, some hide each other.


def _below(rows: Array, last: int) -> Array:
    return np.abs(last - np.abs(last - rows - 1)).clip(0, last)


def _beside(image: Array, step: int) -> tuple[Array, Array]:
    padded = np.pad(image, ((0, 0), (step, step)), "reflect")
    return padded[:, : -2 * step], padded[:, 2 * step :]


def fill_gaps(band: Array, longest: int, guides: Sequence[Array] = ()) -> None:
    """Interpolate across gaps of up to so many lines, and add the detail of a similar band that has none."""
    holed = np.isnan(band)
    if not holed.any():
        return
    for first in range(0, len(band), STRIP_LINES):
        top = max(first - longest, 0)
        holes = holed[top : first + STRIP_LINES + longest]
        own = slice(first - top, first - top + STRIP_LINES)
        if holes.all() or not holes[own].any():
            continue
        numbers = np.arange(len(holes), dtype=np.int16)[:, np.newaxis]
        above = np.maximum.accumulate(np.where(holes, -1, numbers))
        below = np.minimum.accumulate(np.where(holes, len(holes), numbers)[::-1])[::-1]
        small = holes & (above >= 0) & (below < len(holes)) & (below - above <= longest + 1)
        row, column = np.nonzero(small[own])
        row += own.start
        gap = (top + row, top + above[row, column].astype(int), top + below[row, column].astype(int), column)
        values, detail = _bridged(band, *gap), np.full(len(row), np.nan, np.float32)
        for guide in guides:
            lines = slice(top, top + len(holes))
            if np.isnan(detail).any() and (slope := _slope(band[lines], guide[lines])):
                guessed = slope * (guide[top + row, column] - _bridged(guide, *gap))
                detail = np.where(np.isnan(detail), guessed, detail)
        band[top + row, column] = values + np.nan_to_num(detail)


def _bridged(band: Array, row: Array, above: Array, below: Array, column: Array) -> Array:
    return band[above, column] + (band[below, column] - band[above, column]) * (row - above) / (below - above)


def _slope(band: Array, guide: Array) -> float:
    """Return the regression slope of the band's detail on the guide's, or 0 if they are not alike."""
    ours, theirs = (each[3:, ::4] - each[:-3, ::4] for each in (band, guide))
    both = np.isfinite(ours + theirs)
    ours, theirs = ours[both], theirs[both]
    shared, power = float(ours @ theirs), float(theirs @ theirs)
    return shared / power if shared**2 > 0.25 * power * float(ours @ ours) else 0


def denoise(video: Array, noise: Array) -> Array:
    """Smooth the noise in analogue ten-bit counts. ``noise`` is each line's, as a share of the range.

    Each column is the likeliest random walk through its lines, so clean lines stay as they are, and a noisy
    one between them takes their place. Lines that are NaN stay so, and have no say.
    """
    absent = np.isnan(video).all(axis=1)
    video = np.where(np.isnan(video), np.nanmean(video), video)
    noise = np.where(absent, 1e3, np.maximum(noise, _noise_seen(video, noise)))
    video = _without_clicks(video, np.flatnonzero((noise > CLICKS_ABOVE) & ~absent))
    # Noise darkens a whole line, and the Earth's own mean changes very little from one to the next.
    means = video.mean(axis=1, keepdims=True)
    video += _smoothed(means, (0.03 / np.maximum(noise, 1e-3)) ** 4 + 1e-9) - means
    weights = (SCENE_STEP / np.maximum(noise - 0.012, 1e-3)) ** 2
    # In a long fade, grain is better than a fog that hides what little there is.
    weights *= np.maximum(MIN_WEIGHT / _around(weights), 1)
    video = _smoothed(video, weights)
    # As much along the lines as across them, or a fade would be drawn out into streaks.
    nearby = _around(weights)
    rows = np.flatnonzero(nearby < 2)
    video[rows] = _blurred(video[rows], 0.75 / np.sqrt(nearby[rows] + 0.01) - 0.5)
    video[absent] = np.nan
    return video


def _noise_seen(video: Array, measured: Array) -> Array:
    """Improve the receiver's noise estimate for each line, by its neighbours and its own roughness."""
    around = np.median(sliding_window_view(np.pad(measured, 4, "edge"), 9), axis=1)
    steps = np.abs(np.diff(np.pad(video[:, ::3], ((1, 1), (0, 0)), "edge"), axis=0))
    roughness = np.minimum(steps[:-1], steps[1:]).mean(axis=1) / 330 - 0.07
    return np.maximum(0.7 * around, np.minimum(roughness, 3 * measured))


def _around(weights: Array) -> Array:
    return np.convolve(np.pad(np.minimum(weights, 10), 4, "edge"), np.hanning(9) / 4, "valid")


def _blurred(lines: Array, sigmas: Array) -> Array:
    width = lines.shape[1]
    size = 1 << (width + 64).bit_length()
    margin = (size - width) // 2
    spectra = np.fft.rfft(np.pad(lines, ((0, 0), (margin, size - width - margin)), "reflect"))
    spectra *= np.exp(-2 * np.square(np.pi * np.outer(sigmas, np.fft.rfftfreq(size))))
    return np.fft.irfft(spectra)[:, margin : margin + width]


def _without_clicks(video: Array, rows: Array) -> Array:
    """Remove FM clicks, which are dashes a few words long that differ from the lines above and below."""
    padded = np.pad(video, ((2, 2), (0, 0)), "reflect" if len(video) > 1 else "edge")
    for step in (2, 1):  # Two dashes, one on the other, show only against lines further off.
        here, above, below = (padded[rows + 2 + shift] for shift in (0, -step, step))
        median = np.clip(here, np.minimum(above, below), np.maximum(above, below))
        excess = np.abs(here - median) - 0.5 * np.abs(above - below)
        least = np.where(here < median, np.float32(DARK_CLICK_COUNTS), np.float32(BRIGHT_CLICK_COUNTS))
        doubt = np.clip(excess / (step**2 * least) - 1, 0, 1)
        padded[rows + 2] = here + doubt * (median - here)
    return padded[2:-2]


def _smoothed(values: Array, weights: Array) -> Array:
    """Find the x that minimises Σ weight·(x − value)² + Σ (x[n] − x[n−1])², by Thomas's algorithm."""
    count = len(values)
    if count < 2 or weights.min() > 50:
        return values
    diagonal = (weights + np.minimum(np.arange(count), 1) + np.minimum(np.arange(count)[::-1], 1)).tolist()
    for n in range(1, count):
        diagonal[n] -= 1 / diagonal[n - 1]
    result = values * weights.astype(np.float32)[:, np.newaxis]
    result[0] /= diagonal[0]
    for n in range(1, count):
        result[n] = (result[n] + result[n - 1]) / diagonal[n]
    for n in reversed(range(count - 1)):
        result[n] += result[n + 1] / diagonal[n]
    return result
