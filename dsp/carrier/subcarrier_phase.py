"""The phase of an amplitude-modulated subcarrier in real audio."""

import numpy as np

from dsp.angles import oscillator
from dsp.arrays import Array, Real
from dsp.kernel import kernel
from dsp.timing.tone import ToneTracker

REACH = 0.012
"""How far a recorder's time base may be off."""
CELL_CYCLES = 6


class SubcarrierPhase:
    def __init__(self, rate_hz: float, subcarrier_hz: float, window: int) -> None:
        self._subcarrier_hz = subcarrier_hz
        self._cell = round(CELL_CYCLES * rate_hz / subcarrier_hz)
        self._cells = window // self._cell
        self._step_cycles = subcarrier_hz / rate_hz
        self._within = oscillator(-self._step_cycles, self._cell).view(np.float32).reshape(-1, 2)
        self._starts = oscillator(-self._step_cycles * self._cell, self._cells)
        self._tone = ToneTracker(rate_hz / self._cell, REACH * subcarrier_hz, self._cells, memory_steps=10)

    @property
    def coherence(self) -> float:
        return self._tone.coherence

    @property
    def clock_ppm(self) -> float:
        return 1e6 * self._tone.frequency_hz / self._subcarrier_hz

    def cycles(self, audio: Real, bandwidth_hz: float, news: float = 1) -> Array:
        """θ/2π at each sample of a window of a(t)·cos θ(t)."""
        cells = audio[: self._cells * self._cell].reshape(self._cells, -1) - audio.mean()
        sums = (cells.astype(np.float32, copy=False) @ self._within).view(np.complex64)[:, 0] * self._starts
        return _between_cells(
            self._tone.cycles(sums, bandwidth_hz, news), self._cell, self._step_cycles, len(audio)
        )


@kernel
def _between_cells(drift: Array, cell: int, step_cycles: float, count: int) -> Array:
    """The nominal phase plus the drift: straight between the cells' middles, and level beyond them."""
    cycles = np.empty(count)
    for left in range(-1, len(drift)):
        start = max(left * cell + cell // 2, 0)
        part = cycles[start : (left + 1) * cell + cell // 2 if left + 1 < len(drift) else count]
        slope = (drift[min(left + 1, len(drift) - 1)] - drift[max(left, 0)]) / cell
        first = drift[max(left, 0)] + slope * (start + 0.5 - (left + 0.5) * cell) + step_cycles * start
        for n in range(len(part)):
            part[n] = first + n * (slope + step_cycles)
    return cycles
