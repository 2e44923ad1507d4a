"""The phase of a suppressed carrier, from a power of the symbols in which the data cancels."""

import numpy as np

from dsp.angles import oscillator, unwrapped
from dsp.arrays import Array, Iq
from dsp.bandwidth_choice import BandwidthChoice
from dsp.filters import hann, read_at, smooth

CELL_SYMBOLS = 32
BANDWIDTHS = (1 / 4096, 1 / 2048, 1 / 1024, 1 / 512, 1 / 256)
"""What the automatic setting chooses from, as parts of the symbol rate."""
USUAL = 2
LOCK_COHERENCE = 0.13  # Noise gives about 0.06, and the weakest signal that can be decoded 0.35.
LAG_CELLS = 8
STEPS_BETWEEN_WEIGHINGS = 3


class MthPowerCarrier:
    """Feedforward M-th power carrier recovery (Viterbi and Viterbi, 1983), in place of a Costas loop."""

    def __init__(self) -> None:
        self.locked = False
        self.drift = 0.0  # The tone's frequency in the last window, in cycles a symbol.
        self._choice = BandwidthChoice(BANDWIDTHS, BANDWIDTHS[USUAL], _smoother)
        self._steps_to_weigh = 0.0

    def cycles(self, tone: Iq, bandwidth: float, updates: float) -> Array:
        """Return the unwrapped phase of the M-th power at each symbol. A bandwidth of 0 is automatic."""
        cells = tone[: len(tone) // CELL_SYMBOLS * CELL_SYMBOLS].reshape(-1, CELL_SYMBOLS) @ _ONES
        cells /= float(np.abs(cells).max()) + 1e-30
        wide = _smoothed(cells, 2 * BANDWIDTHS[USUAL])
        turn = float(np.angle(np.vdot(wide[:-LAG_CELLS], wide[LAG_CELLS:]))) / (2 * np.pi * LAG_CELLS)
        cells *= oscillator(-turn, len(cells))
        usual = _smoothed(cells, BANDWIDTHS[USUAL])
        self.locked = bool(np.vdot(usual, usual).real > LOCK_COHERENCE * np.vdot(cells, cells).real)
        self.drift = turn / CELL_SYMBOLS
        self._steps_to_weigh -= updates
        if self.locked and not bandwidth and self._steps_to_weigh <= 0:
            self._steps_to_weigh = STEPS_BETWEEN_WEIGHINGS
            self._choice.weigh(cells, 0.9)
        phase = unwrapped(_smoothed(cells, bandwidth or self._choice.best)) + turn * np.arange(len(cells))
        return read_at(phase, np.arange(0.5 - CELL_SYMBOLS / 2, len(tone) - CELL_SYMBOLS / 2) / CELL_SYMBOLS)


_ONES = np.ones(CELL_SYMBOLS, np.complex64)


def _smoother(bandwidth: float) -> Array:
    return hann(0.75 / CELL_SYMBOLS / bandwidth)


def _smoothed(cells: Iq, bandwidth: float) -> Iq:
    return smooth(cells, _smoother(bandwidth))
