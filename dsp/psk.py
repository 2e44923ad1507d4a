"""Demodulating QPSK and offset QPSK."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from dsp import psk_carrier, root_raised_cosine
from dsp.angles import oscillator, phasors
from dsp.arrays import Array, Iq, Real
from dsp.filters import Response, response_of
from dsp.polyphase import PHASES, filter_at
from dsp.psk_clock import SymbolClock
from dsp.psk_search import EXCESS, Mode, fourth_power, search
from dsp.settings import Setting
from dsp.tuned_block import TunedBlock

STEP_S = 0.2
MOST_STEP_SYMBOLS = 1 << 16
QUICK_STEP_S = 0.03
MARGIN_SYMBOLS = 2048
SEARCH_SYMBOLS = 8192
STEPS_BETWEEN_SEARCHES = 16
RECALLED_SYMBOLS = 128
CLOCK_BANDWIDTH = 1 / 4096
"""As a part of the symbol rate."""
_QUARTERS = np.array([1, 1j, -1, -1j], np.complex64)


class Decided(NamedTuple):
    """One step's symbols, for a scope."""

    points: Iq
    in_phase: Callable[[Array], Real]
    """The in-phase arm of the last so many symbols, at these offsets from their centres, in symbols."""


class PskDemodulator(TunedBlock):
    """Soft bits from I and Q in turn. Which is which, and their signs, are for the deframer to find.

    Carrier and mode are found in a single window, and timing and phase are smoothed over its past and its
    future. So the first symbols of a signal are as good as any.
    """

    def __init__(self, rate_hz: float, modes: Sequence[Mode], reach_hz: float) -> None:
        usual_hz = modes[0].symbol_rate_hz
        step_s = min(STEP_S, MOST_STEP_SYMBOLS / usual_hz)
        hop, quick_hop = round(step_s * rate_hz), round(min(step_s, QUICK_STEP_S) * rate_hz)
        super().__init__(rate_hz, hop, round(MARGIN_SYMBOLS * rate_hz / usual_hz), np.float32, quick_hop)
        self.reach = Setting(
            "search_hz", "Hz", reach_hz, 0, round(usual_hz / 2), "How far each way to look for the carrier"
        )
        self.excess = Setting("roll_off", "", EXCESS, 0.2, 1, "Of the root-raised-cosine filter")
        self.carrier_bandwidth = Setting(
            "carrier_bandwidth_hz",
            "Hz",
            0,
            round(psk_carrier.BANDWIDTHS[0] * usual_hz),
            round(psk_carrier.BANDWIDTHS[-1] * usual_hz),
            "Noise bandwidth of carrier tracking; wider follows more phase noise",
            automatic=True,
        )
        self.clock_bandwidth = Setting(
            "clock_bandwidth_hz",
            "Hz",
            *(round(times * CLOCK_BANDWIDTH * usual_hz) for times in (1, 0.75, 3)),  # type: ignore[arg-type]
            help="Noise bandwidth of clock tracking",
        )
        self.mode = modes[0]
        self.on_symbols: Callable[[Decided], object] | None = None
        edge = round(8 * rate_hz / usual_hz) + root_raised_cosine.LEAST_TAPS
        self._clocks = {mode: SymbolClock(mode, rate_hz, len(self._window), edge) for mode in modes}
        self._carrier = psk_carrier.SuppressedCarrier()
        self._search_samples = 1 << round(np.log2(SEARCH_SYMBOLS * rate_hz / usual_hz))
        self._steps_to_search = 0.0
        self._confirmed = False
        self._next_symbol = float(self._margin + hop)
        self._recalled = np.zeros(RECALLED_SYMBOLS, np.complex64)
        self._given = 0
        self._modes_since = [(0, 0.0, usual_hz)]
        """The soft bit and the time at which each symbol rate began."""

    @property
    def locks(self) -> dict[str, bool]:
        return {"carrier": self.locked, "clock": self._confirmed and self._clocks[self.mode].locked}

    @property
    def clock_ppm(self) -> float:
        """How much faster than nominal the symbols arrive."""
        return self._clocks[self.mode].ppm

    def time_s(self, number: float) -> float:
        """When the soft bit with this number came, by the link's own clock. Any thread may ask."""
        first, start_s, rate_hz = max(each for each in self._modes_since if each[0] <= max(number, 0))
        return start_s + (number - first) / (2 * rate_hz)

    def response(self) -> Response:
        """Of the matched filter, around the carrier."""
        return response_of(self._filters().reshape(PHASES, -1)[0], self._rate_hz)

    def _filters(self) -> Real:
        return root_raised_cosine.matched_filters(self._clocks[self.mode].symbol_samples, self.excess.value)

    def _give_up_dc(self) -> complex:
        return complex(self._window[: self._filled].mean())

    def _step(self, window: Iq) -> Real:
        self._next_symbol -= self._due
        self._steps_to_search -= self._news
        # The signal has no line of its own, so its mean is all the DC spike's.
        heard = window != 0
        iq = window - np.complex64(window.sum() / max(np.count_nonzero(heard), 1)) * heard
        iq *= 1 / (float(np.linalg.norm(iq)) / len(iq) ** 0.5 + 1e-30)
        if not all(self.locks.values()) or self._steps_to_search <= 0:
            self._look(iq)
        iq *= oscillator(-self.frequency_hz / self._rate_hz, len(iq))
        arms, filters, clock = (iq.real.copy(), iq.imag.copy()), self._filters(), self._clocks[self.mode]

        def read(positions: Array) -> Iq:
            values = np.empty(len(positions), np.complex64)
            values.real, values.imag = (filter_at(arm, filters, positions) for arm in arms)
            return values

        centres = clock.centres(read, self._next_symbol, self.clock_bandwidth.value, self._news)
        early = read(centres)
        late = read(centres + clock.symbol_samples / 2) if self.mode.staggered else early
        turns = self._turns(early, late)
        first = int(np.searchsorted(centres, self._next_symbol - clock.symbol_samples / 2))
        stop = int(np.searchsorted(centres, self._margin + self._hop))
        turns *= self._quarter((early * turns)[first - RECALLED_SYMBOLS : first])
        points = early * turns
        self._next_symbol, self._recalled = centres[stop], points[stop - RECALLED_SYMBOLS : stop].copy()
        points.imag = (late * turns).imag
        self._given += 2 * (stop - first)
        if self.on_symbols:

            def in_phase(offsets: Array) -> Real:
                last = slice(stop - len(offsets), stop)
                positions = centres[last, np.newaxis] + offsets * clock.symbol_samples
                return (read(positions.ravel()).reshape(offsets.shape) * turns[last, np.newaxis]).real

            self.on_symbols(Decided(points[first:stop], in_phase))
        return points[first:stop].view(np.float32)

    def _look(self, iq: Iq) -> None:
        self._steps_to_search = STEPS_BETWEEN_SEARCHES
        bins = np.fft.fft(iq[-self._search_samples :], self._search_samples)
        found = search(bins, self._rate_hz, [*self._clocks], 0, self.reach.value)
        self._confirmed = bool(found) or all(self.locks.values())
        if not found:
            return
        frequency_hz, mode = found[0].frequency_hz, found[0].mode
        if not self.locked or abs(frequency_hz - self.frequency_hz) > mode.symbol_rate_hz / 1000:
            self.frequency_hz = frequency_hz
        if mode != self.mode:
            self.mode = mode
            self._modes_since.append((self._given, self.time_s(self._given), mode.symbol_rate_hz))

    def _turns(self, early: Iq, late: Iq) -> Iq:
        """What takes the carrier's phase off each symbol."""
        order, tone = (2, early * early - late * late) if self.mode.staggered else (4, -fourth_power(early))
        bandwidth = self.carrier_bandwidth.value / self.mode.symbol_rate_hz
        cycles = self._carrier.cycles(tone, bandwidth, self._news)
        self.locked = self._confirmed and self._carrier.locked
        if self.locked:
            self.frequency_hz += self._carrier.drift * self.mode.symbol_rate_hz / order
        return phasors(cycles / -order)

    def _quarter(self, again: Iq) -> np.complex64:
        """The quarter turn that makes this window's view of the last symbols agree with the last window's."""
        quarters = _QUARTERS[:: 2 if self.mode.staggered else 1]
        return quarters[(quarters * np.vdot(self._recalled, again)).real.argmax()]
