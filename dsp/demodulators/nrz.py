"""Bits from a fast, uncoded link, whichever of its modulations is there."""

from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np

from dsp.arrays import Array, Iq, Real
from dsp.block import Block, latest_heard
from dsp.demodulators.psk_search import Mode
from dsp.stage import Setting
from dsp.timing.square_law import SymbolTiming
from dsp.tuner import sum_and_count

STEP_BITS = 1 << 16
MARGIN_BITS = 2048
SEARCH_BITS = 1 << 15
RECALLED_BITS = 128
PROBED_BITS = 96  # Of each cell of the clock. With no code, a signal of any use is strong enough for that.
CLOCK_SEARCH = 1e-3

Read = Callable[[Array], Array]  # From positions in a window to what is there.


class BitDetector(Protocol):
    """The part of an NRZ demodulator that depends on the modulation."""

    def find(self, iq: Iq) -> float | None:
        """Return the carrier in cycles a sample, if these samples show this modulation."""

    def open(self, iq: Iq, carrier: float) -> tuple[Read, Callable[[Array], tuple[Real, float]]]:
        """Return a timing measure that peaks at the middle of each bit, and a reader of the bits."""


class NrzDemodulator(Block):
    """A demodulator of NRZ data. Its soft bits may be inverted."""

    frequency_hz = 0.0

    def __init__(self, rate_hz: float, bit_rate_hz: float, detectors: Sequence[BitDetector]) -> None:
        bit_samples = rate_hz / bit_rate_hz
        hop, margin = round(STEP_BITS * bit_samples), round(MARGIN_BITS * bit_samples)
        super().__init__(hop, margin, np.complex64, np.float32)
        self.clock_bandwidth = Setting.clock_bandwidth(*(round(bit_rate_hz / n) for n in (4096, 5000, 2048)))
        self._rate_hz, self._detectors = rate_hz, detectors
        self._detector: BitDetector | None = None
        edge = round(8 * bit_samples) + 32
        self._clock = SymbolTiming(
            Mode(bit_rate_hz, False), rate_hz, len(self._window), edge, CLOCK_SEARCH, PROBED_BITS
        )
        self._next_bit = float(margin + hop)
        self._recalled = np.zeros(RECALLED_BITS, np.float32)

    @property
    def locks(self) -> dict[str, bool]:
        return {"carrier": self._detector is not None, "clock": self._clock.locked}

    @property
    def clock_ppm(self) -> float:
        return self._clock.ppm

    def _step(self, window: Iq) -> Real:
        self._next_bit -= self._due
        total, heard = sum_and_count(window.view(np.float32))
        iq = window - np.complex64(total / max(heard, 1)) * (window != 0)
        iq *= len(iq) ** 0.5 / (float(np.linalg.norm(iq)) + 1e-9)
        clock = self._clock
        if not clock.locked:
            self._look(latest_heard(iq, 1 << round(np.log2(SEARCH_BITS * clock.symbol_samples))))
        if self._detector is None:
            count = int(np.ceil((self._margin + self._hop - self._next_bit) / clock.symbol_samples))
            self._next_bit += count * clock.symbol_samples
            return np.zeros(count, np.float32)
        probe, decide = self._detector.open(iq, self.frequency_hz / self._rate_hz)
        centres = clock.centres(probe, self._next_bit, self.clock_bandwidth.value, self._news)
        bits, carrier = decide(centres)
        first, stop = np.searchsorted(
            centres, [self._next_bit - clock.symbol_samples / 2, self._margin + self._hop]
        )
        # A suppressed carrier is known only to half a turn, and this window must agree with the last.
        bits *= 1 if bits[first - RECALLED_BITS : first] @ self._recalled >= 0 else -1
        self._next_bit, self._recalled = centres[stop], bits[stop - RECALLED_BITS : stop].copy()
        self.frequency_hz = carrier * self._rate_hz if clock.locked else self.frequency_hz
        return bits[first:stop]

    def _look(self, iq: Iq) -> None:
        for detector in self._detectors:
            if (carrier := detector.find(iq)) is not None:
                self._detector, self.frequency_hz = detector, carrier * self._rate_hz
                return
        self._detector = None
