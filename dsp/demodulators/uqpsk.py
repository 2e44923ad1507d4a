"""Unbalanced QPSK: square pulses on two arms, each with its own power and its own clock."""

from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np

from dsp import polyphase
from dsp.angles import oscillator, phasors
from dsp.arrays import Array, Iq, Real
from dsp.carrier.suppressed import MthPowerCarrier
from dsp.demodulators.nrz import CLOCK_SEARCH, Read
from dsp.filters import roll_off
from dsp.lines import clarity_of, clock_line, peak_near

CARRIER_REACH = 0.1  # As a part of the stronger arm's bit rate.
MIN_CLARITY = 9
DESIGN_EBN0 = 8.0


class UqpskDetector:
    """Squaring carrier recovery for unbalanced QPSK, whose square has a line at twice the carrier."""

    def __init__(self, rate_hz: float, strong_rate_hz: float, weak_rate_hz: float | None = None) -> None:
        """Give the weaker channel's bits if their rate is given, and otherwise the stronger one's."""
        self._strong_cycles = strong_rate_hz / rate_hz
        self._filters = _filters(rate_hz / (weak_rate_hz or strong_rate_hz))
        self._weak = weak_rate_hz is not None
        self._carrier = MthPowerCarrier()

    def find(self, iq: Iq) -> float | None:
        carrier, _, clarity = lines(iq, self._strong_cycles, CLOCK_SEARCH)
        return carrier if clarity > MIN_CLARITY else None

    def open(self, iq: Iq, carrier: float) -> tuple[Read, Callable[[Array], tuple[Real, float]]]:
        iq = iq * oscillator(-carrier, len(iq))
        iq *= phasors(self._carrier.cycles(iq * iq, 0, 1) / -2)
        read = partial(polyphase.filter_at, (iq.imag if self._weak else iq.real).copy(), self._filters)
        return read, lambda centres: (read(centres), carrier + self._carrier.drift / 2)


def lines(iq: Iq, bit_cycles: float, clock_search: float) -> tuple[float, float, float]:
    """Return the carrier in cycles a sample, the clock over the nominal, and how clearly both show."""
    twice, clarity = peak_near(clarity_of(iq * iq), 0, 2 * CARRIER_REACH * bit_cycles * len(iq))
    if clarity < MIN_CLARITY:
        return 0, 1, 0
    # Square pulses keep a steady power until they are filtered.
    frequencies = np.fft.fftfreq(len(iq)) - twice / 2 / len(iq)
    filtered = np.fft.ifft(np.fft.fft(iq) * roll_off(frequencies / bit_cycles, 0.6, 0.4).astype(np.float32))
    clock, clock_clarity = clock_line(np.square(np.abs(filtered)), bit_cycles, clock_search)
    return twice / 2 / len(iq), clock, min(clarity, clock_clarity)


@lru_cache(maxsize=4)
def _filters(bit_samples: float) -> Real:
    """Design matched filters that also undo some of the intersymbol interference of a narrow band."""

    def pulse(cycles: Array) -> Array:
        return np.sinc(cycles * bit_samples) * roll_off(cycles, 0.47, 0.06)

    def gain(cycles: Array) -> Array:
        aliases = np.arange(-int(bit_samples) - 1, int(bit_samples) + 2) / bit_samples
        return pulse(cycles) / (
            np.square(pulse(np.add.outer(aliases, cycles))).sum(axis=0) + 0.5 / DESIGN_EBN0
        )

    return polyphase.design(gain, bit_samples + 20)
