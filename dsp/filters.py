"""Filters. SciPy has these, but importing it takes as long as decoding a minute of HRPT."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dsp.arrays import Array, Real
from dsp.kernel import kernel

TILE = 1024  # Outputs worked on together, which stay in the fastest cache.


@lru_cache(maxsize=64)
def hann(length: float) -> Real:
    """Return a centred Hann window of any real length, with sum 1 and noise bandwidth 0.75/length."""
    half = int(length / 2)
    taps = np.cos(np.pi * np.arange(-half, half + 1) / length) ** 2
    return (taps / taps.sum()).astype(np.float32)


def low_pass(cutoff: float, count: int) -> Array:
    """Return taps of unit gain that fall to one half at ``cutoff`` cycles per sample and then to −70 dB."""
    taps = np.sinc(2 * cutoff * (np.arange(count) - (count - 1) / 2)) * np.kaiser(count, 7)
    return taps / taps.sum()


def roll_off(frequency_hz: Array, edge_hz: float, width_hz: float) -> Array:
    """Return a raised cosine that is 1 well inside ±edge, ½ at it, and 0 half a width beyond it."""
    return 0.5 - 0.5 * np.sin(np.pi * np.clip((np.abs(frequency_hz) - edge_hz) / width_hz, -0.5, 0.5))


@lru_cache(maxsize=16)
def roll_off_taps(rate_hz: float, edge_hz: float, width_hz: float) -> Real:
    """Return taps of unit gain with that response."""
    half = round(1.5 * rate_hz / width_hz)
    taps = np.fft.irfft(roll_off(np.fft.rfftfreq(16 * half, 1 / rate_hz), edge_hz, width_hz))
    taps = taps[np.arange(-half, half + 1)]
    return (taps / taps.sum()).astype(np.float32)


class Response(NamedTuple):
    """A filter's gain against frequency."""

    frequency_hz: Array  # Rising.
    gain: Array  # In amplitude.


def response_of(taps: Array, rate_hz: float) -> Response:
    size = fast_size(max(512, 8 * len(taps)))
    spectrum = np.abs(np.fft.fft(taps, size))
    return Response(np.fft.fftshift(np.fft.fftfreq(size, 1 / rate_hz)), np.fft.fftshift(spectrum))


def smooth(values: Array, taps: Real) -> Array:
    """Convolve with symmetric taps, odd in number, in single precision. The length and timing are kept."""
    kind, parts = (np.complex64, 2) if values.dtype.kind == "c" else (np.float32, 1)
    return _convolve(np.ascontiguousarray(values, kind).view(np.float32), taps, parts).view(kind)


@kernel
def read_at(values: Array, positions: Array) -> Array:
    """Interpolate linearly, and hold the end values. This is faster than ``np.interp``, which searches."""
    result = np.empty(len(positions), values.dtype)
    for n in range(len(positions)):
        position = min(max(positions[n], 0), len(values) - 1)
        left = min(int(position), len(values) - 2)
        result[n] = values[left] + (position - left) * (values[left + 1] - values[left])
    return result


def peak_offset(left: float, middle: float, right: float) -> float:
    """Return how far from the middle point, in steps, the parabola through three points peaks."""
    curve = left - 2 * middle + right
    return min(max(float(0.5 * (left - right) / curve), -1), 1) if curve < 0 else 0.0


def fast_size(least: float) -> int:
    """Return the first length from ``least`` on that transforms quickly."""
    return min(odd << max(math.ceil(math.log2(least / odd)), 0) for odd in (1, 3, 5, 9, 15, 25))


@kernel
def _convolve(values: Real, taps: Real, stride: int) -> Real:
    half = len(taps) // 2
    padded = np.zeros(len(values) + 2 * half * stride, np.float32)
    middle, result = padded[half * stride :], np.empty(len(values), np.float32)
    for n in range(len(values)):
        middle[n], result[n] = values[n], taps[half] * values[n]
    for start in range(0, len(values), TILE):
        tile = result[start : start + TILE]
        for k in range(half):
            tap, early = taps[k], padded[start + k * stride :]
            late = padded[start + (2 * half - k) * stride :]
            for n in range(len(tile)):
                tile[n] += tap * (early[n] + late[n])
    return result
