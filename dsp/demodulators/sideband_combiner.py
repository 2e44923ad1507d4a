"""Subcarrier recovery for PSK that comes on two sidebands."""

import numpy as np

from dsp.angles import phasors, unit
from dsp.arrays import Array, Iq, Real
from dsp.block import Block
from dsp.carrier.sidebands import PAIR
from dsp.demodulators.split_phase import CLOCK_SEARCH
from dsp.filters import read_at, smooth
from dsp.stage import Setting
from dsp.timing.tone import ToneTracker

STEP_S = 0.25
MARGIN_S = 0.05
COARSE = 4  # So many samples are summed for the estimates, which need only the data's main lobe.
CELL = 16 * COARSE
LOCK_COHERENCE = 0.04  # Noise gives about 0.007, and a signal at 0 dB Eb/N0 gives 0.2.
BEST_SNR = 1000


class SidebandCombiner(Block):
    """Maximal-ratio combining of the sidebands u and l: Re((a·u + b·conj(l))·exp(−jθ)).

    A radio's filter treats the two differently, so a and b follow the phase, signal and noise of each.
    What other signals on the carrier mix onto the subcarrier is at right angles to the data, and drops out.
    The sign of the data is arbitrary, but steady.
    """

    locked = False

    def __init__(self, rate_hz: float, subcarrier_hz: float, bit_rate_hz: float) -> None:
        hop, margin = (CELL * round(time_s * rate_hz / CELL) for time_s in (STEP_S, MARGIN_S))
        super().__init__(hop, margin, PAIR, np.float32)
        pulse = np.repeat([1, -1], round(rate_hz / COARSE / bit_rate_hz / 2))
        self._lobes = (np.correlate(pulse, pulse, "full") / len(pulse) ** 2).astype(np.float32)
        cells = len(self._window) // CELL
        self._tone = ToneTracker(rate_hz / CELL, 2.2 * CLOCK_SEARCH * subcarrier_hz, cells, memory_steps=4)
        self.bandwidth = Setting("bandwidth_hz", "Hz", 10, 7.5, 100, "Noise bandwidth of subcarrier tracking")
        self._last_weights = np.zeros(2, complex)

    def _step(self, window: Iq) -> Real:
        upper, lower = np.ascontiguousarray(window[:, 0]), window[:, 1].conj()
        coarse = np.array([smooth(_summed(side, COARSE), self._lobes) for side in (upper, lower)], complex)
        levels = np.sqrt(np.mean(np.abs(coarse) ** 2, axis=1)) + 1e-30
        coarse /= levels[:, np.newaxis]
        turns = np.array([1, unit(np.vdot(coarse[1], coarse[0]))])
        coarse *= turns[:, np.newaxis]

        squares = _summed((coarse[0] + coarse[1]) ** 2, CELL // COARSE)
        cycles = self._tone.cycles(squares, self.bandwidth.value) / 2
        self.locked = self._tone.coherence > LOCK_COHERENCE
        back = phasors(read_at(-cycles, (np.arange(len(window)) + 0.5) / CELL - 0.5))
        weights = turns * _shares(coarse * back[COARSE // 2 :: COARSE], levels)
        if np.vdot(self._last_weights, weights * back[self._margin]).real < 0:
            weights = -weights
        self._last_weights = weights * back[-self._margin]

        inner, (a, b) = slice(self._margin, -self._margin), weights.astype(np.complex64)
        return np.ascontiguousarray(((a * upper[inner] + b * lower[inner]) * back[inner]).real)


def _summed(values: Array, count: int) -> Array:
    return values.reshape(-1, count) @ np.ones(count, values.dtype)


def _shares(arms: Array, levels: Array) -> Array:
    """Return each row's weight, which is its amplitude over its noise power."""
    along, across = np.mean(arms.real**2, axis=1), np.mean(arms.imag**2, axis=1)
    shares = np.sqrt((along - across).clip(1e-6)) / (across + 1 / BEST_SNR) / levels
    return shares / np.linalg.norm(shares)
