"""The spectrum of a whole recording over time, in a fixed amount of memory."""

from typing import NamedTuple

import numpy as np

from dsp.arrays import Array

BANDS = 1024
CUTS_PER_ROW = 64
MIN_FEATURE_DB = 3


class Feature(NamedTuple):
    """A signal that stands above the noise."""

    frequency_hz: float
    width_hz: float
    over_noise_db: float


class Spectrogram:
    """Power against time and frequency. When it has twice ``rows`` spectra, it averages them in pairs."""

    def __init__(self, rate_hz: float, audio: bool, samples: int | None, rows: int) -> None:
        self.rate_hz, self.audio = rate_hz, audio
        self._size = 2 * BANDS if audio else BANDS
        self.row_samples = max((samples or 0) // rows, self._size)
        self._most = 2 * rows
        self._rows: list[Array] = []
        self._end = 0
        self._wanted = self._size * min(self.row_samples // self._size, CUTS_PER_ROW)
        self._pieces: list[Array] = []

    def add(self, chunk: Array) -> None:
        first, self._end = self._end, self._end + len(chunk)
        while (start := len(self._rows) * self.row_samples) < self._end:
            self._pieces.append(chunk[max(start - first, 0) : start + self._wanted - first])
            if start + self._wanted > self._end:
                return
            cuts = np.concatenate(self._pieces).reshape(-1, self._size) * np.hanning(self._size)
            power = np.mean(np.abs(np.fft.fft(cuts)) ** 2, axis=0)
            self._rows.append(power[:BANDS] if self.audio else np.fft.fftshift(power))
            self._pieces = []
            if len(self._rows) == self._most:
                self._rows = [*np.reshape(self._rows, (-1, 2, BANDS)).mean(axis=1)]
                self.row_samples *= 2
                self._wanted = self._size * min(self.row_samples // self._size, CUTS_PER_ROW)

    @property
    def power(self) -> Array:
        """The power as (time, frequency)."""
        return np.reshape(self._rows, (-1, BANDS))

    @property
    def frequencies_hz(self) -> Array:
        return (np.arange(BANDS) - (0 if self.audio else BANDS // 2)) * self.rate_hz / self._size

    def strongest(self) -> Feature | None:
        """Find the signal with the most power above the noise, apart from the DC spike."""
        if not self.power.any():
            return None
        power = np.convolve(np.pad(self.power.mean(axis=0), 2, "edge"), np.ones(5) / 5, "valid")
        dc = np.flatnonzero(np.abs(self.frequencies_hz) < 5 * self.rate_hz / self._size)
        power[dc] = power[dc[-1] + 1]
        # The edges of the band are below the noise, where the radio's filter rolls off.
        floor = np.quantile(power[BANDS // 16 : -BANDS // 16], 0.1) + 1e-9 * power.max()
        edges = np.flatnonzero(
            np.diff(power > floor * 10 ** (MIN_FEATURE_DB / 10), prepend=False, append=False)
        )
        if not len(edges):
            return None
        start, stop = max(edges.reshape(-1, 2), key=lambda span: power[slice(*span)].sum())
        shares = np.cumsum(power[start:stop] - floor)
        low_hz, high_hz = self.frequencies_hz[start + np.searchsorted(shares / shares[-1], [0.02, 0.98])]
        width_hz = max(high_hz - low_hz, self.rate_hz / self._size)
        return Feature(
            *map(float, ((low_hz + high_hz) / 2, width_hz, 10 * np.log10(power[start:stop].max() / floor)))
        )
