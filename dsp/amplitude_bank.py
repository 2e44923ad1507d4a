"""A first guess at an FM signal's phase, for a modulation known to be a sine of slowly changing amplitude."""

import numpy as np

from dsp.arrays import Array, Iq
from dsp.filters import phasors
from dsp.kernel import kernel

LEVELS = 32
"""Amplitudes tried. Neighbours differ by about a quarter of a radian."""
STIFFNESS = 2.0
"""Log odds against the amplitude changing by one radian in half a cycle."""
MOST_STEP_COST = 7.0
"""Sharp edges do happen, so the cost of a step stops growing here."""


def likeliest_phase(iq: Iq, cycles: Array, most_index_rad: float, weight: float) -> Array:
    """β(t)·sin(2π·cycles), with the β(t) that best explains the samples.

    Each half cycle is correlated with every amplitude, and the best smooth path through them is taken.
    ``weight`` turns a correlation into log odds: twice the signal's amplitude over the noise power.
    """
    halves = np.floor(2 * cycles).astype(np.int64)
    halves -= halves[0]
    sine = phasors(cycles).imag
    step_rad = most_index_rad / (LEVELS - 1)
    sums = _correlate(iq, phasors(-step_rad / (2 * np.pi) * sine), halves)
    # The carrier's phase is unknown, but it is the same at both ends of a half cycle.
    spans = sums.copy()
    spans[1:] += 0.5 * sums[:-1]
    spans[:-1] += 0.5 * sums[1:]
    costs = np.minimum(STIFFNESS * step_rad * np.arange(LEVELS), MOST_STEP_COST).astype(np.float32)
    path = _best_path(np.float32(weight / 2) * np.abs(spans), costs)
    return np.interp(2 * cycles - np.floor(2 * cycles[0]) - 0.5, np.arange(len(path)), path) * step_rad * sine


@kernel
def _correlate(iq: Iq, per_level: Iq, halves: Array) -> Iq:
    sums = np.zeros((LEVELS, halves.max() + 1), np.complex64)
    turned = iq.copy()
    for level in range(LEVELS):
        for n in range(len(iq)):
            sums[level, max(halves[n], 0)] += turned[n]
        turned *= per_level
    return sums.T.copy()


@kernel
def _best_path(gains: Array, costs: Array) -> Array:
    totals = gains.copy()
    for step in range(1, len(gains)):
        before = totals[step - 1]
        best = np.maximum(before, before.max() - costs[-1])
        for level in range(1, LEVELS):  # The cost is linear in the distance, so two sweeps find the best.
            best[level] = max(best[level], best[level - 1] - costs[1])
        for level in range(LEVELS - 2, -1, -1):
            best[level] = max(best[level], best[level + 1] - costs[1])
        totals[step] += best - best.max()
    path = np.empty(len(gains), np.int64)
    path[-1] = totals[-1].argmax()
    for step in range(len(gains) - 2, -1, -1):
        most = -np.inf
        for level in range(LEVELS):
            total = totals[step, level] - costs[abs(level - path[step + 1])]
            if total > most:
                most, path[step] = total, level
    return path
