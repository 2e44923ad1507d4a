"""A first guess at an FM signal's phase, for a modulation known to be a sine of slowly changing amplitude."""

import numpy as np

from dsp.angles import phasors
from dsp.arrays import Array, Iq, Real
from dsp.filters import read_at
from dsp.kernel import kernel

LEVELS = 32
"""Amplitudes tried. Neighbours differ by about a quarter of a radian."""
POINTS = 128
"""Of the subcarrier's cycle, at which the trial signals are tabulated."""
STIFFNESS = 2.0
"""Log odds against the amplitude changing by one radian in half a cycle."""
MOST_STEP_COST = 7.0
"""Sharp edges do happen, so the cost of a step stops growing here."""


class AmplitudeBank:
    """β(t)·sin(2π·cycles), with the β(t) that best explains the samples.

    Each half cycle is correlated with every amplitude, and the best smooth path through them is taken.
    """

    def __init__(self, most_index_rad: float) -> None:
        step_rad = most_index_rad / (LEVELS - 1)
        self._step_cycles = step_rad / (2 * np.pi)
        sine = np.sin(2 * np.pi * (np.arange(POINTS) + 0.5) / POINTS)
        trials = phasors(-self._step_cycles * np.outer(sine, np.arange(LEVELS)))
        self._trials = trials.real.copy(), trials.imag.copy()
        distances = np.abs(np.subtract.outer(np.arange(LEVELS), np.arange(LEVELS)))
        self._costs = np.minimum(STIFFNESS * step_rad * distances, MOST_STEP_COST).astype(np.float32)

    def phase(self, iq: Iq, cycles: Array, weight: float) -> Array:
        """In cycles. ``weight`` makes a correlation log odds: twice the amplitude over the noise power."""
        cycles = cycles - np.floor(cycles.min())
        halves = int(2 * cycles.max()) + 1
        gains = _correlate(iq, cycles, *self._trials, halves) * np.float32(weight / 2)
        amplitudes = _best_path(gains, self._costs) * self._step_cycles
        return read_at(amplitudes, 2 * cycles - 0.5) * phasors(cycles).imag


@kernel
def _correlate(iq: Iq, cycles: Array, cos: Real, sin: Real, halves: int) -> Real:
    """The strength of each amplitude in each half cycle."""
    real, imag = np.zeros((halves + 2, LEVELS), np.float32), np.zeros((halves + 2, LEVELS), np.float32)
    for n in range(len(iq)):
        half, point, sample = int(2 * cycles[n]) + 1, int(POINTS * cycles[n]) % POINTS, iq[n]
        for level in range(cos.shape[1]):
            real[half, level] += sample.real * cos[point, level] - sample.imag * sin[point, level]
            imag[half, level] += sample.real * sin[point, level] + sample.imag * cos[point, level]
    strengths, share = np.empty((halves, LEVELS), np.float32), np.float32(0.5)
    for half in range(halves):
        # The carrier's phase is unknown, but the same at both ends of a half cycle, so neighbours can help.
        for level in range(cos.shape[1]):
            x = real[half + 1, level] + share * (real[half, level] + real[half + 2, level])
            y = imag[half + 1, level] + share * (imag[half, level] + imag[half + 2, level])
            strengths[half, level] = np.sqrt(x * x + y * y)
    return strengths


@kernel
def _best_path(gains: Real, costs: Real) -> Array:
    """The Viterbi algorithm. It turns the gains into running totals."""
    best, per_level, most_cost = np.zeros(LEVELS, np.float32), costs[0, 1], costs[0, -1]
    for step in range(len(gains)):
        # The cost is linear in the distance until it stops growing, so a sweep each way finds the best.
        base, rising, falling, top = best[0], np.float32(-1e30), np.float32(-1e30), np.float32(-1e30)
        for level in range(LEVELS):
            total = gains[step, level] = gains[step, level] + best[level] - base
            best[level] = rising = max(total, rising - per_level)
            top = max(top, total)
        for level in range(LEVELS - 1, -1, -1):
            falling = max(best[level], falling - per_level)
            best[level] = max(falling, top - most_cost)
    path, chosen = np.empty(len(gains)), int(best.argmax())
    for step in range(len(gains) - 1, -1, -1):
        after, most = chosen, np.float32(-1e30)
        for level in range(LEVELS):
            if gains[step, level] - costs[after, level] > most:
                most, chosen = gains[step, level] - costs[after, level], level
        path[step] = chosen
    return path
