"""The chain for CCSDS units, coded and sent as QPSK or offset QPSK."""

from collections.abc import Callable
from dataclasses import dataclass

from dsp.arrays import Array
from dsp.demodulators.psk import PskDemodulator
from dsp.demodulators.psk_search import Mode
from dsp.notch import SpurNotch
from dsp.settings import Setting
from dsp.tuner import Tuner
from frames.ccsds.cadu_sync import TOLERANCE, CodedSync
from frames.ccsds.coding import Coding
from frames.frame import Frame
from tirosdr.missions.meteor.lrpt import interleaver
from tirosdr.model.link import Stage

SAMPLES_PER_SYMBOL = 2
"""Of the fastest mode. That leaves room for its roll-off and for the carrier's offset."""


@dataclass(frozen=True)
class Psk:
    coding: Coding
    modes: tuple[Mode, ...]
    reach_hz: float
    """How far Doppler and a cheap tuner can move the carrier."""
    may_interleave: bool = False

    def chain(self, rate_hz: float, _audio: bool) -> dict[str, Stage]:
        tuner = Tuner(rate_hz, SAMPLES_PER_SYMBOL * max(mode.symbol_rate_hz for mode in self.modes))
        symbols = PskDemodulator(tuner.rate_hz, self.modes, self.reach_hz)
        tuner.on_shift = symbols.expect_shift
        return {
            "tuner": tuner,
            "notch": SpurNotch(tuner.rate_hz),
            "symbols": symbols,
            "frames": CodedDeframer(self, symbols.time_s),
        }

    def deframer(self, _tolerance: float) -> Stage:
        return CodedDeframer(self)


class CodedDeframer:
    """Reads the soft bits through the deinterleaver while its markers show, and otherwise as they are."""

    def __init__(self, link: Psk, time_s: Callable[[float], float] | None = None) -> None:
        self._tolerance = Setting(
            "sync_tolerance", "", TOLERANCE, 0, 0.3, "How faint a marker may be and still be followed up"
        )
        self._deinterleaver = deinterleaver = interleaver.Deinterleaver()
        self._may_interleave = link.may_interleave
        time_s_of_input = time_s or (lambda number: number / (2 * link.modes[-1].symbol_rate_hz))
        self._plain = CodedSync(link.coding, time_s)
        self._spread = CodedSync(
            link.coding, lambda number: time_s_of_input(deinterleaver.input_number(number))
        )

    @property
    def locked(self) -> bool:
        return self._plain.locked or (self._spread.locked and self._deinterleaver.active)

    @property
    def filling(self) -> bool:
        """Whether frames are sure to come, though not yet."""
        return self._deinterleaver.locked and not self._spread.locked

    def process(self, soft: Array) -> list[Frame]:
        self._plain.tolerance = self._spread.tolerance = self._tolerance.value
        spread = self._spread.process(self._deinterleaver.process(soft)) if self._may_interleave else []
        return spread + self._plain.process(soft)

    def flush(self) -> list[Frame]:
        spread = self._spread.process(self._deinterleaver.flush()) if self._may_interleave else []
        return spread + self._spread.flush() + self._plain.flush()
