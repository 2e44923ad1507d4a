"""Filtering at any fraction of a sample, with ``PHASES`` filters laid end to end.

Filter p reads the instant (p + ½)/PHASES after its middle tap.
"""

from collections.abc import Callable

import numpy as np

from dsp.arrays import Array, Iq, Real
from dsp.kernel import dot, kernel, whole_lanes

PHASE_BITS = 6
PHASES = 1 << PHASE_BITS
# Positions are fixed-point inside the loops: the sample and the filter phase are then two shifts away.
FRACTION_BITS = 32
ONE = float(1 << FRACTION_BITS)


def design(gain: Callable[[Array], Array], min_taps: float, odd: bool = False) -> Real:
    """Design polyphase filters with this gain from 0 to ½ cycles a sample. Odd ones also shift by 90°."""
    taps, cycles = whole_lanes(min_taps), np.arange(0.5, 256) / 512
    times = np.arange(taps) - taps // 2 - (np.arange(PHASES)[:, np.newaxis] + 0.5) / PHASES
    waves = (np.sin if odd else np.cos)(2 * np.pi * np.multiply.outer(times, cycles))
    return (waves @ gain(cycles) / len(cycles)).astype(np.float32).ravel()


@kernel
def filter_once(samples: Real, filters: Real, position: int) -> float:
    count = len(filters) >> PHASE_BITS
    phase = (position >> (FRACTION_BITS - PHASE_BITS)) & (PHASES - 1)
    return dot(samples, (position >> FRACTION_BITS) - count // 2, filters, phase * count, count)


@kernel
def filter_at(samples: Real, filters: Real, positions: Array) -> Real:
    """Return the filters' output at any positions that are at least half their length from the ends."""
    output = np.empty(len(positions), np.float32)
    for n in range(len(positions)):
        output[n] = filter_once(samples, filters, int(positions[n] * ONE))
    return output


@kernel
def filter_iq_at(real: Real, imag: Real, filters: Real, positions: Array) -> Iq:
    """Do what ``filter_at`` does, for I and Q."""
    output = np.empty(len(positions), np.complex64)
    for n in range(len(positions)):
        position = int(positions[n] * ONE)
        output[n] = complex(filter_once(real, filters, position), filter_once(imag, filters, position))
    return output
