"""Filter shapes. SciPy has these, but importing it takes as long as decoding a minute of HRPT."""

import math
from functools import lru_cache

import numpy as np

from dsp.arrays import Array


@lru_cache(maxsize=64)
def hann(length: float) -> Array:
    """A centred Hann window of any real length in samples, summing to 1. Its noise bandwidth is 0.75/length."""
    half = int(length / 2)
    taps = np.cos(np.pi * np.arange(-half, half + 1) / length) ** 2
    return taps / taps.sum()


def low_pass(cutoff: float, count: int) -> Array:
    """Taps of unit gain that fall to one half at ``cutoff`` cycles per sample and then to −70 dB."""
    taps = np.sinc(2 * cutoff * (np.arange(count) - (count - 1) / 2)) * np.kaiser(count, 7)
    return taps / taps.sum()


def roll_off(frequency_hz: Array, edge_hz: float, width_hz: float) -> Array:
    """A raised-cosine response: 1 well inside ±edge, ½ at it, and 0 from half the width beyond it."""
    return 0.5 - 0.5 * np.sin(np.pi * np.clip((np.abs(frequency_hz) - edge_hz) / width_hz, -0.5, 0.5))


def smooth(values: Array, taps: Array) -> Array:
    """Convolve with an odd number of taps, keeping the length and adding no delay."""
    return np.convolve(values, taps)[len(taps) // 2 :][: len(values)]


def unit(values: Array) -> Array:
    """Complex values scaled to length 1; zeros stay zero."""
    return values * (1 / (np.abs(values) + 1e-30))


def phasors(cycles: Array) -> Array:
    """exp(2πj·cycles) in single precision, where sine and cosine are vectorised."""
    radians = (2 * np.pi * (cycles - np.rint(cycles))).astype(np.float32)
    result = np.empty(radians.shape, np.complex64)
    result.real, result.imag = np.cos(radians), np.sin(radians)
    return result


def peak_offset(left: float, middle: float, right: float) -> float:
    """How far from the middle point, in steps, the parabola through three points peaks."""
    curve = left - 2 * middle + right
    return float(np.clip(0.5 * (left - right) / curve, -1, 1)) if curve < 0 else 0.0


def fast_size(least: float) -> int:
    """The first length from ``least`` on that transforms quickly."""
    return min(odd << max(math.ceil(math.log2(least / odd)), 0) for odd in (1, 3, 5, 9, 15, 25))
