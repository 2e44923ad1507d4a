"""Picking a narrow channel out of a wide recording."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from dsp.angles import oscillator
from dsp.arrays import Iq, Real
from dsp.block import Block
from dsp.filters import Response, low_pass, response_of
from dsp.kernel import kernel, whole_lanes
from dsp.stage import Setting

STEP_S = 0.125
"""Each step must take the GIL again. A longer step would delay slow links' frames by over a second."""
MAX_STEP_SAMPLES = 1 << 18
QUICK_STEP_S = 0.01
DC_MEMORY_S = 1.0
TILE_SAMPLES = 1 << 13  # So many are shifted and filtered at a time, while they are in the processor's cache.
TAPS_PER_OUTPUT = 24


class Tuner(Block):
    """A digital downconverter. It shifts ``offset_hz`` to zero, filters, and decimates by an integer."""

    def __init__(self, rate_hz: float, min_rate_hz: float) -> None:
        self._input_rate_hz = rate_hz
        self._factor = max(1, int(rate_hz // min_rate_hz))
        self.rate_hz = rate_hz / self._factor
        margin = 2 * whole_lanes(TAPS_PER_OUTPUT * self._factor / 4)
        step_s = min(STEP_S, MAX_STEP_SAMPLES / rate_hz)
        steps_s = step_s, min(step_s, QUICK_STEP_S)
        hop, quick_hop = (self._factor * round(time_s * self.rate_hz) for time_s in steps_s)
        self._max_dc_steps = DC_MEMORY_S / step_s
        super().__init__(hop, margin, np.complex64, np.complex64, quick_hop)
        about = "Where the signal lies from the centre of the band"
        self.offset = Setting("offset_hz", "Hz", 0, -rate_hz / 2, rate_hz / 2, about)
        about, widest_hz = "Width of the channel filter", self.rate_hz
        self.bandwidth = Setting("bandwidth_hz", "Hz", 0, widest_hz / 8, widest_hz, about, automatic=True)
        self._cycles = 0.0
        self._dc = 0j
        self._dc_steps = 0.0
        self._started = False
        self._given = 0
        self._tuned_hz = 0.0
        self.on_shift: Callable[[int, float], object] | None = None
        """This function is given the first output sample at a new tuning, and the change in hertz."""

    @property
    def frequency_hz(self) -> float:
        """The tuning of the latest output."""
        return self._tuned_hz if self._given else self.offset.value

    def response(self) -> Response:
        """Return the response of the channel filter, around the tuning."""
        return response_of(self._channel_taps(), self._input_rate_hz)

    def process(self, samples: Iq) -> Iq:
        idle = self._factor == 1 and not self.offset.value and not self.bandwidth.value
        # Until it is first needed, the tuner costs a fast link not even a copy.
        if not (self._started or idle):
            self._started = True
            if self.quick:  # A control has woken it, and must not wait for a long first step.
                self._due = self._quick_hop
                self._filled += self._hop - self._due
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
            self._dc_steps = min(self._dc_steps + weight, self._max_dc_steps)
            self._dc += (total / count - self._dc) * weight / self._dc_steps if count else 0
        # The phase runs on from the first output sample, so that a new tuning does not make it jump.
        start, dc = np.exp(-2j * np.pi * (self._cycles - shift * self._margin)), np.complex64(self._dc)
        self._cycles = (self._cycles + shift * self._due) % 1
        if taps is _ALL_PASS:
            turns = _oscillator(-shift, len(window)).view(np.float32)
            return _shift(values, dc, turns, np.complex64(start)).view(np.complex64)[
                self._margin : -self._margin
            ]
        count, tile = self._due // self._factor, whole_lanes(max(TILE_SAMPLES / self._factor, 128))
        turns = _oscillator(-shift, tile * self._factor + len(taps)).view(np.float32)
        starts = start * np.exp(-2j * np.pi * shift * self._factor * np.arange(0, count, tile))
        return _tune(values, dc, turns, starts.astype(np.complex64), taps, self._factor)[:count]


_ALL_PASS = np.ones(1, np.float32)
_oscillator = lru_cache(maxsize=4)(oscillator)


@lru_cache(maxsize=4)
def _taps(cutoff: float, half: int) -> Real:
    return np.append(0, low_pass(cutoff, 2 * half - 1)).astype(np.float32)


@kernel
def sum_and_count(values: Real) -> tuple[complex, int]:
    """Return the sum and the number of the samples that are not zero."""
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
def _tune(values: Real, dc: np.complex64, turns: Real, starts: Iq, taps: Real, factor: int) -> Iq:
    """Shift and decimate a tile at a time. ``turns`` are those within a tile, from each of ``starts``."""
    real, imag = np.zeros(len(turns) // 2, np.float32), np.zeros(len(turns) // 2, np.float32)
    output = np.empty((len(starts), (len(real) - len(taps)) // factor), np.complex64)
    for tile in range(len(starts)):
        part = values[2 * tile * output.shape[1] * factor :][: len(turns)]
        shifted = _shift(part, dc, turns, starts[tile])
        for n in range(len(shifted) // 2):
            real[n], imag[n] = shifted[2 * n], shifted[2 * n + 1]
        _decimate(real, imag, taps, factor, output[tile, : (len(part) // 2 - len(taps)) // factor + 2])
    return output.ravel()


@kernel
def _decimate(real: Real, imag: Real, taps: Real, factor: int, output: Iq) -> None:
    """Compute two outputs at once, so that the taps are read only once."""
    for n in range(0, len(output) - 1, 2):
        real_0, imag_0 = real[n * factor :], imag[n * factor :]
        real_1, imag_1 = real_0[factor:], imag_0[factor:]
        x_0 = y_0 = x_1 = y_1 = np.float32(0)
        for k in range(len(taps)):
            x_0 += real_0[k] * taps[k]
            y_0 += imag_0[k] * taps[k]
            x_1 += real_1[k] * taps[k]
            y_1 += imag_1[k] * taps[k]
        output[n], output[n + 1] = complex(x_0, y_0), complex(x_1, y_1)
