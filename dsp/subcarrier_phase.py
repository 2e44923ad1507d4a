"""The phase of an amplitude-modulated subcarrier in real audio."""

import numpy as np

from dsp.angles import phasors
from dsp.arrays import Array, Real
from dsp.filters import read_at
from dsp.tone import ToneTracker

REACH = 0.012
"""How far a recorder's time base may be off."""
CELL_CYCLES = 6


class SubcarrierPhase:
    def __init__(self, rate_hz: float, subcarrier_hz: float, window: int) -> None:
        self._subcarrier_hz = subcarrier_hz
        self._cell = round(CELL_CYCLES * rate_hz / subcarrier_hz)
        self._cells = window // self._cell
        self._nominal = subcarrier_hz / rate_hz * np.arange(window)
        self._oscillator = phasors(-self._nominal[: self._cells * self._cell]).reshape(self._cells, -1)
        self._in_cells = (np.arange(window) + 0.5) / self._cell - 0.5
        self._tone = ToneTracker(rate_hz / self._cell, REACH * subcarrier_hz, self._cells, memory_steps=10)

    @property
    def coherence(self) -> float:
        return self._tone.coherence

    @property
    def clock_ppm(self) -> float:
        return 1e6 * self._tone.frequency_hz / self._subcarrier_hz

    def cycles(self, audio: Real, bandwidth_hz: float, news: float = 1) -> Array:
        """θ/2π at each sample of a window of a(t)·cos θ(t)."""
        centred = (audio[: self._oscillator.size] - audio.mean()).reshape(self._oscillator.shape)
        drift = self._tone.cycles((centred * self._oscillator).sum(axis=1), bandwidth_hz, news)
        return self._nominal + read_at(drift, self._in_cells)
