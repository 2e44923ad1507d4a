"""Picking a narrow channel out of a wide recording."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from dsp.angles import oscillator
from dsp.arrays import Iq, Real
from dsp.block import Block
from dsp.filters import Response, low_pass, response_of
from dsp.kernel import kernel, whole_lanes
from dsp.settings import Setting

STEP_S = 0.05
QUICK_STEP_S = 0.01
TAPS_PER_OUTPUT = 24


class Tuner(Block):
    """Shifts ``offset_hz`` to zero, filters, and decimates by a whole number to ``least_rate_hz`` or more."""

    def __init__(self, rate_hz: float, least_rate_hz: float) -> None:
        self._input_rate_hz = rate_hz
        self._factor = max(1, int(rate_hz // least_rate_hz))
        self.rate_hz = rate_hz / self._factor
        margin = 2 * whole_lanes(TAPS_PER_OUTPUT * self._factor / 4)
        hop, quick_hop = (self._factor * round(time_s * self.rate_hz) for time_s in (STEP_S, QUICK_STEP_S))
        super().__init__(hop, margin, np.complex64, np.complex64, quick_hop)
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
        self._dc_steps = 0.0
        self._started = False
        self._given = 0
        self._tuned_hz = 0.0
        self.on_shift: Callable[[int, float], object] | None = None
        """Is told the first output sample at a new tuning, and how much higher that is."""

    @property
    def frequency_hz(self) -> float:
        """The tuning of the latest output."""
        return self._tuned_hz if self._given else self.offset.value

    def response(self) -> Response:
        """Of the channel filter, around the tuning."""
        return response_of(self._channel_taps(), self._input_rate_hz)

    def process(self, samples: Iq) -> Iq:
        idle = self._factor == 1 and not self.offset.value and not self.bandwidth.value
        # Until it is first needed, the tuner costs a fast link not even a copy.
        self._started = self._started or not idle
        if self._started:
            return super().process(samples)
        self._given += len(samples)
        return samples

    def _channel_taps(self) -> Real:
        if self._factor == 1 and not self.bandwidth.value:
            return _ALL_PASS
        return _taps((self.bandwidth.value or self.rate_hz) / 2 / self._input_rate_hz, self._margin)

    def _retune(self) -> None:
        offset_hz = self.offset.value
        if self.on_shift and self._given and offset_hz != self._tuned_hz:
            self.on_shift(self._given, offset_hz - self._tuned_hz)
        self._tuned_hz = offset_hz
        self._given += self._due // self._factor

    def _step(self, window: Iq) -> Iq:
        self._retune()
        window = window[self._hop - self._due :]
        shift = self._tuned_hz / self._input_rate_hz
        values, taps = window.view(np.float32), self._channel_taps()
        if shift or self._dc_steps:
            # Later blocks expect the DC spike at 0 Hz, so it must go before it is moved.
            total, count = sum_and_count(values)
            weight = self._news * count / len(window)
            self._dc_steps = min(self._dc_steps + weight, 1 / STEP_S)
            self._dc += (total / count - self._dc) * weight / self._dc_steps if count else 0
            # The phase runs on from the first output sample, so that a new tuning does not make it jump.
            start = np.complex64(np.exp(-2j * np.pi * (self._cycles - shift * self._margin)))
            values = _shift(
                values, np.complex64(self._dc), _oscillator(-shift, len(window)).view(np.float32), start
            )
            self._cycles = (self._cycles + shift * self._due) % 1
        elif taps is _ALL_PASS:
            values = values.copy()
        if taps is _ALL_PASS:
            return values.view(np.complex64)[self._margin : -self._margin]
        return _decimate(values, taps, self._factor, self._due // self._factor)


_ALL_PASS = np.ones(1, np.float32)
_oscillator = lru_cache(maxsize=4)(oscillator)


@lru_cache(maxsize=4)
def _taps(cutoff: float, half: int) -> Real:
    return np.append(0, low_pass(cutoff, 2 * half - 1)).astype(np.float32)


@kernel
def sum_and_count(values: Real) -> tuple[complex, int]:
    """Of the samples that are not silence."""
    real = imag = np.float32(0)
    count = np.int32(0)
    for n in range(len(values) // 2):
        real += values[2 * n]
        imag += values[2 * n + 1]
        count += np.int32((values[2 * n] != 0) | (values[2 * n + 1] != 0))
    return complex(real, imag), int(count)


@kernel
def _shift(values: Real, dc: np.complex64, turns: Real, start: np.complex64) -> Real:
    """(x − dc)·turn·start. A gap has no DC spike, and stays silent."""
    shifted = np.empty(len(values), np.float32)
    for n in range(len(values) // 2):
        heard = np.float32((values[2 * n] != 0) | (values[2 * n + 1] != 0))
        i, q = values[2 * n] - heard * dc.real, values[2 * n + 1] - heard * dc.imag
        i, q = i * start.real - q * start.imag, i * start.imag + q * start.real
        shifted[2 * n] = i * turns[2 * n] - q * turns[2 * n + 1]
        shifted[2 * n + 1] = i * turns[2 * n + 1] + q * turns[2 * n]
    return shifted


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
