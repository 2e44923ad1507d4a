"""The chains for Landsat's images: TM and MSS together at X band, and MSS alone as PCM/FM at S band."""

from collections.abc import Callable
from dataclasses import dataclass

from dsp.demodulators.nrz import Detector, NrzDemodulator
from dsp.demodulators.pcm_fm import PcmFmDetector
from dsp.demodulators.uqpsk import UqpskDetector
from dsp.stage import Stage
from dsp.tuner import Tuner
from frames.sync import TOLERANCE
from tirosdr.missions.landsat.mss import layout as landsat_mss
from tirosdr.missions.landsat.tm import layout as landsat_tm
from tirosdr.missions.landsat.wideband.detector import WidebandFinder
from tirosdr.model import Modulation

TM_RATE_HZ = landsat_tm.BIT_RATE_HZ
MSS_RATE_HZ = landsat_mss.BIT_RATE_HZ
DEVIATION_HZ = 5.6e6
LEAST_X_BAND_RATE_HZ = 120e6
LEAST_S_BAND_RATE_HZ = 20e6
SAMPLES_PER_BIT = 2.3


def tm_bits(rate_hz: float) -> dict[str, Stage]:
    tuner = Tuner(rate_hz, SAMPLES_PER_BIT * TM_RATE_HZ)
    detector = UqpskDetector(tuner.rate_hz, TM_RATE_HZ)
    return {"tuner": tuner, "bits": NrzDemodulator(tuner.rate_hz, TM_RATE_HZ, [detector])}


def mss_bits(rate_hz: float) -> dict[str, Stage]:
    x_band = rate_hz >= LEAST_X_BAND_RATE_HZ
    tuner = Tuner(rate_hz, SAMPLES_PER_BIT * (TM_RATE_HZ if x_band else MSS_RATE_HZ))
    detectors: list[Detector] = [UqpskDetector(tuner.rate_hz, TM_RATE_HZ, MSS_RATE_HZ)] if x_band else []
    detectors.append(PcmFmDetector(tuner.rate_hz, MSS_RATE_HZ, DEVIATION_HZ))
    return {"tuner": tuner, "bits": NrzDemodulator(tuner.rate_hz, MSS_RATE_HZ, detectors)}


@dataclass(frozen=True)
class Wideband(Modulation):
    """One of the two image streams, as an arm of unbalanced QPSK or as PCM/FM."""

    bits: Callable[[float], dict[str, Stage]]
    scan_sync: Callable[[float], Stage]
    fm: tuple[float, float] | None = None

    @property
    def finder(self) -> WidebandFinder:
        return WidebandFinder(TM_RATE_HZ, self.fm)

    def chain(self, rate_hz: float, audio: bool) -> dict[str, Stage]:
        return self.bits(rate_hz) | {"frames": self.scan_sync(TOLERANCE)}

    def deframer(self, tolerance: float) -> Stage:
        return self.scan_sync(tolerance)
