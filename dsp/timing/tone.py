"""Following the phase of a weak, steady tone: a bit clock or a subcarrier."""

import numpy as np

from dsp.angles import phasors, unwrapped
from dsp.arrays import Array
from dsp.filters import hann, peak_offset, smooth


class ToneTracker:
    """A feedforward tone tracker, in place of a PLL. It finds the tone by periodogram, and smooths it."""

    def __init__(self, rate_hz: float, search_hz: float, window: int, memory_steps: float) -> None:
        self._rate_hz = rate_hz
        self._keep = 1 - 1 / memory_steps
        self._size = 4 << window.bit_length()
        reach = int(search_hz / rate_hz * self._size) + 2
        self._bins = np.arange(-reach, reach + 1)
        self._power = np.zeros(len(self._bins))
        self.frequency_hz = 0.0
        self.coherence = 0.0  # The share of the last window's power that moved with the tone.

    def cycles(self, samples: Array, bandwidth_hz: float, updates: float = 1) -> Array:
        """Return the tone's unwrapped phase at each sample, in cycles. ``updates`` is in steps."""
        # Each window votes by how tone-like it is, so that loud noise in a fade cannot move the estimate.
        samples = samples.astype(np.complex128)
        samples /= np.vdot(samples, samples).real ** 0.5 + 1e-60
        power = np.abs(np.fft.fft(samples, self._size)[self._bins]) ** 2
        self._power = self._keep**updates * self._power + updates * power
        if self._power.any():
            peak = 1 + int(self._power[1:-1].argmax())
            peak_bin = self._bins[peak] + peak_offset(*self._power[peak - 1 : peak + 2] ** 0.25)
            self.frequency_hz = float(peak_bin / self._size * self._rate_hz)
        ramp = self.frequency_hz / self._rate_hz * np.arange(len(samples))
        tone = smooth(samples * phasors(-ramp), hann(0.75 * self._rate_hz / bandwidth_hz))
        self.coherence = float(np.vdot(tone, tone).real)
        return ramp + unwrapped(tone)
