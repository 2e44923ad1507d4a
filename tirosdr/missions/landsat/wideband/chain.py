"""The chains for Landsat's images: TM and MSS together at X band, and MSS alone as PCM/FM at S band."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from dsp.demodulators import uqpsk
from dsp.demodulators.nrz import CLOCK_SEARCH, BitDetector, NrzDemodulator
from dsp.demodulators.pcm_fm import PcmFmDetector
from dsp.demodulators.uqpsk import UqpskDetector
from dsp.filters import hann, smooth
from dsp.spectrum import Candidate, Spectrum
from dsp.stage import Stage
from dsp.tuner import Tuner
from frames.sync import TOLERANCE
from tirosdr.missions.landsat.mss import layout as landsat_mss
from tirosdr.missions.landsat.tm import layout as landsat_tm
from tirosdr.model import Array, Modulation

CELLS = 256
MIN_CLARITY = 9
ROUGH_RATE = 0.2
MIN_SAMPLES_PER_BIT = 1.25
_fm_detector = lru_cache(maxsize=2)(PcmFmDetector)
TM_RATE_HZ = landsat_tm.BIT_RATE_HZ
MSS_RATE_HZ = landsat_mss.BIT_RATE_HZ
DEVIATION_HZ = 5.6e6
MIN_X_BAND_RATE_HZ = 120e6
MIN_S_BAND_RATE_HZ = 20e6
SAMPLES_PER_BIT = 2.3


@dataclass(frozen=True)
class WidebandDetector:
    """This detector looks for the carrier and the clock of unbalanced QPSK or of PCM/FM."""

    strong_rate_hz: float  # Of the stronger arm of unbalanced QPSK.
    fm: tuple[float, float] | None = None
    """The bit rate and the deviation, if the link may be PCM/FM instead."""
    search_hz: float = 2.5e6
    look_s: float = 0.0003

    @property
    def width_hz(self) -> float:
        return 1.3 * self.fm[0] if self.fm else 2 * self.strong_rate_hz

    def find(self, spectrum: Spectrum) -> list[Candidate]:
        return [Candidate(found_hz, 1.0) for found_hz, _, _ in self._search(spectrum, CLOCK_SEARCH)[:1]]

    def clocks(self, spectrum: Spectrum) -> list[tuple[float, float]]:
        return [(clock, clarity) for _, clock, clarity in self._search(spectrum, ROUGH_RATE)]

    def _search(self, spectrum: Spectrum, reach: float) -> list[tuple[float, float, float]]:
        """Return the carrier, the clock over the nominal one, and the clarity of each find."""
        rate_hz, found = spectrum.rate_hz, []
        if rate_hz > MIN_SAMPLES_PER_BIT * self.strong_rate_hz:
            centre_hz, iq = _centred(spectrum, 1.3 * self.strong_rate_hz)
            carrier, clock, clarity = uqpsk.lines(iq, self.strong_rate_hz / rate_hz, reach)
            found.append((centre_hz + carrier * rate_hz, clock, clarity))
        if self.fm and rate_hz > MIN_SAMPLES_PER_BIT * self.fm[0]:
            centre_hz, iq = _centred(spectrum, self.width_hz)
            carrier, clock, clarity = _fm_detector(rate_hz, *self.fm).lines(iq, reach)
            found.append((centre_hz + carrier * rate_hz, clock, clarity))
        return [each for each in found if each[-1] > MIN_CLARITY]


def _centred(spectrum: Spectrum, width_hz: float) -> tuple[float, Array]:
    """Return the middle of the most marked hump of that width, and the samples with that moved to 0 Hz."""
    cells = spectrum.power.reshape(CELLS, -1).mean(axis=1)
    heights = smooth(np.tile(cells, 3), hann(min(1.5 * width_hz / spectrum.rate_hz, 1) * CELLS))[CELLS:-CELLS]
    has_room = spectrum.rate_hz > 1.25 * width_hz
    place = round((int(heights.argmax()) + 0.5) * len(spectrum.bins) / CELLS) * has_room
    iq = np.fft.ifft(np.roll(spectrum.bins, -place))
    return spectrum.signed_hz(place), iq / (float(np.abs(iq).mean()) + 1e-30)


def tm_bits(rate_hz: float) -> dict[str, Stage]:
    tuner = Tuner(rate_hz, SAMPLES_PER_BIT * TM_RATE_HZ)
    detector = UqpskDetector(tuner.rate_hz, TM_RATE_HZ)
    return {"tuner": tuner, "bits": NrzDemodulator(tuner.rate_hz, TM_RATE_HZ, [detector])}


def mss_bits(rate_hz: float) -> dict[str, Stage]:
    x_band = rate_hz >= MIN_X_BAND_RATE_HZ
    tuner = Tuner(rate_hz, SAMPLES_PER_BIT * (TM_RATE_HZ if x_band else MSS_RATE_HZ))
    detectors: list[BitDetector] = [UqpskDetector(tuner.rate_hz, TM_RATE_HZ, MSS_RATE_HZ)] if x_band else []
    detectors.append(PcmFmDetector(tuner.rate_hz, MSS_RATE_HZ, DEVIATION_HZ))
    return {"tuner": tuner, "bits": NrzDemodulator(tuner.rate_hz, MSS_RATE_HZ, detectors)}


@dataclass(frozen=True)
class Wideband(Modulation):
    """One of the two image streams, as an arm of unbalanced QPSK or as PCM/FM."""

    bits: Callable[[float], dict[str, Stage]]
    scan_sync: Callable[[float], Stage]
    fm: tuple[float, float] | None = None

    @property
    def detector(self) -> WidebandDetector:
        return WidebandDetector(TM_RATE_HZ, self.fm)

    def chain(self, rate_hz: float, audio: bool) -> dict[str, Stage]:
        return self.bits(rate_hz) | {"frames": self.scan_sync(TOLERANCE)}

    def deframer(self, tolerance: float) -> Stage:
        return self.scan_sync(tolerance)
