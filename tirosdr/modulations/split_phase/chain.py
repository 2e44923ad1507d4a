"""The chain for split-phase data on a residual carrier."""

from dataclasses import dataclass

from dsp.arrays import Real
from dsp.carrier.residual import CarrierRecovery
from dsp.demodulators.split_phase import SplitPhaseBits
from dsp.settings import Setting
from dsp.tuner import Tuner
from frames.frame import Frame, Framing
from frames.sync import FrameSync
from tirosdr.model.link import Stage

SAMPLES_PER_BIT = 10
"""The tuner keeps this many, since a split-phase bit has energy far outside its main lobe."""


@dataclass(frozen=True)
class SplitPhase:
    framing: Framing
    reach_hz: float
    """How far Doppler and a cheap tuner can move the carrier."""
    premodulation_hz: float
    """The 3 dB point of the transmitter's filter."""

    def chain(self, rate_hz: float, _audio: bool) -> dict[str, Stage]:
        bit_rate_hz = self.framing.bit_rate_hz
        tuner = Tuner(rate_hz, SAMPLES_PER_BIT * bit_rate_hz)
        carrier = CarrierRecovery(tuner.rate_hz, bit_rate_hz, self.reach_hz)
        tuner.on_shift = carrier.expect_shift
        return {
            "tuner": tuner,
            "carrier": carrier,
            "bits": SplitPhaseBits(tuner.rate_hz, bit_rate_hz, self.premodulation_hz),
            "frames": Deframer(self.framing),
        }

    def deframer(self, tolerance: float) -> Stage:
        return FrameSync(self.framing, tolerance)


class Deframer(FrameSync):
    """Frame sync with its control."""

    def __init__(self, framing: Framing) -> None:
        super().__init__(framing)
        self._tolerance = Setting(
            "sync_tolerance", "", self.tolerance, 0, 0.3, "The share of a sync word's bits that may be wrong"
        )

    def process(self, soft: Real) -> list[Frame]:
        self.tolerance = self._tolerance.value
        return super().process(soft)
