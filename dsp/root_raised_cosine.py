"""The pulse of QPSK links, and the filter matched to it."""

from functools import lru_cache

import numpy as np

from dsp.arrays import Array, Real
from dsp.filters import roll_off
from dsp.kernel import whole_lanes
from dsp.polyphase import PHASES

SPAN_SYMBOLS = 8
LEAST_TAPS = 32
"""A recording too narrow for the pulse cuts it off sharply, and that takes a longer filter."""


def gain(symbol_rates: Array, excess: float) -> Array:
    """At frequencies given as parts of the symbol rate. ``excess`` is the roll-off factor."""
    return np.sqrt(roll_off(symbol_rates, 0.5, excess))


@lru_cache(maxsize=8)
def matched_filters(samples_per_symbol: float, excess: float) -> Real:
    """For ``dsp.polyphase``."""
    narrow = samples_per_symbol < 1.1 * (1 + excess)
    taps = max(whole_lanes(SPAN_SYMBOLS * samples_per_symbol), LEAST_TAPS * narrow)
    cycles = np.arange(0.5, 256) / 512
    wanted = gain(cycles * samples_per_symbol, excess) * roll_off(cycles, 0.47, 0.06)
    times = np.arange(taps) - taps // 2 - (np.arange(PHASES)[:, np.newaxis] + 0.5) / PHASES
    filters = np.cos(2 * np.pi * np.multiply.outer(times, cycles)) @ wanted
    return (filters / filters[0].sum()).astype(np.float32).ravel()
