"""LRPT's modulation, whose mode of 80,000 symbols a second is interleaved."""

from collections.abc import Callable

from dsp.arrays import Array
from dsp.stage import Stage
from frames.ccsds.cadu_sync import CodedSync
from frames.frame import Frame
from tirosdr.missions.meteor.lrpt import interleaver
from tirosdr.modulations.psk.chain import Psk


class InterleavedPsk(Psk):
    """PSK that may be interleaved, in the last of its modes."""

    def cadu_sync(self, time_s: Callable[[float], float] | None) -> Stage:
        return DeinterleavingSync(self, time_s)


class DeinterleavingSync(Stage):
    """This stage looks for CADUs both in the soft bits as they come and in the deinterleaver's output."""

    def __init__(self, psk: Psk, time_s: Callable[[float], float] | None) -> None:
        self._deinterleaver = deinterleaver = interleaver.Deinterleaver()
        input_s = time_s or (lambda number: number / (2 * psk.modes[-1].symbol_rate_hz))
        self._plain = CodedSync(psk.coding, time_s)
        self._interleaved = CodedSync(psk.coding, lambda number: input_s(deinterleaver.input_number(number)))
        self.tolerance = self._interleaved.tolerance = self._plain.tolerance

    @property
    def locked(self) -> bool:
        return self._plain.locked or (self._interleaved.locked and self._deinterleaver.active)

    @property
    def pending_s(self) -> float:
        return interleaver.DELAY_S if self._deinterleaver.locked and not self._interleaved.locked else 0

    def process(self, soft: Array) -> list[Frame]:
        return self._interleaved.process(self._deinterleaver.process(soft)) + self._plain.process(soft)

    def flush(self) -> list[Frame]:
        frames = self._interleaved.process(self._deinterleaver.flush())
        return frames + self._interleaved.flush() + self._plain.flush()
