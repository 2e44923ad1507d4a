"""Picking a narrow channel out of a wide recording."""

from functools import lru_cache

import numpy as np

from dsp.angles import oscillator
from dsp.arrays import Iq, Real
from dsp.block import Block
from dsp.filters import low_pass
from dsp.kernel import kernel, whole_lanes
from dsp.settings import Setting

STEP_S = 0.05
TAPS_PER_OUTPUT = 24


class Tuner(Block):
    """Shifts ``offset_hz`` to zero, filters, and decimates by a whole number to ``least_rate_hz`` or more."""

    def __init__(self, rate_hz: float, least_rate_hz: float) -> None:
        self._input_rate_hz = rate_hz
        self._factor = max(1, int(rate_hz // least_rate_hz))
        self.rate_hz = rate_hz / self._factor
        margin = 2 * whole_lanes(TAPS_PER_OUTPUT * self._factor / 4)
        hop = self._factor * round(STEP_S * self.rate_hz)
        super().__init__(hop, margin, np.complex64, np.complex64)
        self.offset = Setting(
            "offset_hz",
            "Hz",
            0,
            -rate_hz / 2,
            rate_hz / 2,
            "Where the signal lies from the centre of the band",
        )
        self.bandwidth = Setting(
            "bandwidth_hz",
            "Hz",
            0,
            self.rate_hz / 8,
            self.rate_hz,
            "Width of the channel filter",
            automatic=True,
        )
        self._cycles = 0.0
        self._dc = 0j
        self._steps = 0
        self._started = False

    @property
    def frequency_hz(self) -> float:
        return self.offset.value

    def process(self, samples: Iq) -> Iq:
        idle = self._factor == 1 and not self.offset.value and not self.bandwidth.value
        # Until it is first needed, the tuner costs a fast link not even a copy.
        self._started = self._started or not idle
        return super().process(samples) if self._started else samples

    def _step(self, window: Iq) -> Iq:
        shift = self.offset.value / self._input_rate_hz
        if shift:
            # Later blocks expect the DC spike at 0 Hz, so it must go before it is moved.
            self._steps = min(self._steps + 1, round(1 / STEP_S))
            self._dc += (complex(window.mean()) - self._dc) / self._steps
            start = np.complex64(np.exp(-2j * np.pi * self._cycles))
            window = (window - np.complex64(self._dc)) * _oscillator(-shift, len(window)) * start
            self._cycles = (self._cycles + shift * self._hop) % 1
        if self._factor == 1 and not self.bandwidth.value:
            return window[self._margin : -self._margin].copy()
        cutoff = (self.bandwidth.value or self.rate_hz) / 2 / self._input_rate_hz
        taps = _taps(cutoff, self._margin)
        return _decimate(window.view(np.float32), taps, self._factor, self._hop // self._factor)


_oscillator = lru_cache(maxsize=4)(oscillator)


@lru_cache(maxsize=4)
def _taps(cutoff: float, half: int) -> Real:
    return np.append(0, low_pass(cutoff, 2 * half - 1)).astype(np.float32)


@kernel
def _decimate(values: Real, taps: Real, factor: int, count: int) -> Iq:
    real, imag = np.empty(len(values) // 2, np.float32), np.empty(len(values) // 2, np.float32)
    for n in range(len(real)):
        real[n], imag[n] = values[2 * n], values[2 * n + 1]
    output = np.empty(count, np.complex64)
    for n in range(count):
        some_real, some_imag = real[n * factor :], imag[n * factor :]
        x = y = np.float32(0)
        for k in range(len(taps)):
            x += some_real[k] * taps[k]
            y += some_imag[k] * taps[k]
        output[n] = complex(x, y)
    return output
