"""The root-raised-cosine (RRC) pulse, and its matched filter."""

from functools import lru_cache

import numpy as np

from dsp import polyphase
from dsp.arrays import Array, Real
from dsp.filters import roll_off

SPAN_SYMBOLS = 6.5
ROUGH_SPAN_SYMBOLS = 4.5  # Enough to measure timing by.
MIN_TAPS = 32  # A recording too narrow for the pulse cuts it off sharply, and that takes a longer filter.


def gain(symbol_rates: Array, excess: float) -> Array:
    """Return the root-raised-cosine (RRC) gain at frequencies in symbol rates. ``excess`` is the roll-off."""
    return np.sqrt(roll_off(symbol_rates, 0.5, excess))


@lru_cache(maxsize=8)
def matched_filters(samples_per_symbol: float, excess: float, span_symbols: float = SPAN_SYMBOLS) -> Real:
    """Design the RRC matched filter as a polyphase bank."""
    narrow = samples_per_symbol < 1.1 * (1 + excess)
    return polyphase.design(
        lambda cycles: gain(cycles * samples_per_symbol, excess) * roll_off(cycles, 0.47, 0.06),
        max(span_symbols * samples_per_symbol, MIN_TAPS * narrow),
    )
