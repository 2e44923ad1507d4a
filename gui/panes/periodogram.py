"""The power spectrum of the latest samples."""

import numpy as np

from dsp.arrays import Array
from gui.feed import SHOWN_SAMPLES

LEAST_BINS, MOST_BINS = 1024, 16384
MOST_SEGMENTS = 12
MOST_S = 0.06


class Periodogram:
    """Power per hertz, where a complex tone at full scale has 1 in all."""

    def __init__(self, rate_hz: float, resolution_hz: float) -> None:
        self._size = int(np.clip(1 << int(rate_hz / resolution_hz).bit_length(), LEAST_BINS, MOST_BINS))
        self._keep = int(min(max(MOST_S * rate_hz, self._size), MOST_SEGMENTS * self._size, SHOWN_SAMPLES))
        taper = np.blackman(self._size)
        self._taper = (taper / np.sqrt(rate_hz * (taper @ taper))).astype(np.float32)
        self._samples = np.zeros(self._size, np.complex64)
        self.frequency_hz = np.fft.fftshift(np.fft.fftfreq(self._size, 1 / rate_hz))

    def add(self, samples: Array) -> Array:
        self._samples = np.append(self._samples, samples[-self._keep :])[-self._keep :]
        windows = np.lib.stride_tricks.sliding_window_view(self._samples, self._size)
        with np.errstate(all="ignore"):  # A damaged file may hold anything.
            spectra = np.fft.fft(windows[:: -self._size // 2] * self._taper)
            power = np.square(np.abs(spectra), dtype=np.float64).mean(axis=0)
        return np.fft.fftshift(np.nan_to_num(power, posinf=0))


def decibels(power: Array) -> Array:
    return (10 * np.log10(power + 1e-20)).astype(np.float32)


def peaks(values: Array, most: int) -> Array:
    """At most so many values along the last axis, each the greatest of its neighbours."""
    group = -(-values.shape[-1] // most)
    whole = values.shape[-1] // group * group
    return np.maximum.reduce([values[..., start:whole:group] for start in range(group)])
