"""Biphase data on a subcarrier: a line, with a pair of lobes at the same distance on either side of it."""

from dataclasses import dataclass

import numpy as np

from dsp.carrier.sidebands import Cells
from dsp.filters import peak_offset
from dsp.spectrum import Candidate, Spectrum, apart

ROUGH_RATE = 0.14
MAX_CARRIERS = 8
TONE_OVER_MEDIAN = 25


@dataclass(frozen=True)
class SidebandDetector:
    """This detector looks for a carrier with a pair of biphase lobes on each side."""

    subcarrier_hz: float
    bit_rate_hz: float
    search_hz: float
    look_s: float

    @property
    def width_hz(self) -> float:
        return 2 * self.subcarrier_hz + 4 * self.bit_rate_hz

    def find(self, spectrum: Spectrum) -> list[Candidate]:
        if spectrum.audio:
            return []
        found = Cells(spectrum.power, spectrum.rate_hz, self.bit_rate_hz).carriers(self.subcarrier_hz)
        return apart([Candidate(*each) for each in found], self.width_hz, self.bit_rate_hz)

    def clocks(self, spectrum: Spectrum) -> list[tuple[float, float]]:
        """Measure the subcarrier from the ratio of the sidebands, which has no data or Doppler."""
        if spectrum.audio:
            return []
        cells = Cells(spectrum.power, spectrum.rate_hz, self.bit_rate_hz)
        carriers_hz = cells.lines_hz()
        carriers_hz = np.append(carriers_hz[:-1][:MAX_CARRIERS], carriers_hz[-1:])
        ends_hz = (1 - ROUGH_RATE) * self.subcarrier_hz, (1 + ROUGH_RATE) * self.subcarrier_hz
        subcarriers_hz = np.arange(ends_hz[0], min(ends_hz[1], spectrum.rate_hz / 2), 2 * cells.cell_hz)
        power = cells.sidebands(carriers_hz[:, np.newaxis], subcarriers_hz)
        if not power.any():
            return []
        line, place = np.unravel_index(power.argmax(), power.shape)
        distance_hz = round(subcarriers_hz[place] / spectrum.bin_hz) * spectrum.bin_hz
        sides_hz = carriers_hz[line] + distance_hz, carriers_hz[line] - distance_hz
        sides = (spectrum.around(hz, 1.6 * self.bit_rate_hz, 6 * self.bit_rate_hz) for hz in sides_hz)
        (upper, rate_hz), (lower, _) = sides
        tones = np.abs(np.fft.fft((upper * lower.conj()).astype(complex))) ** 2
        peak = int(tones.argmax())
        if (clarity := float(tones[peak] / (np.median(tones) + 1e-300))) < TONE_OVER_MEDIAN:
            return []
        between = peak_offset(*tones.take(peak + np.arange(-1, 2), mode="wrap") ** 0.25)
        tone_hz = ((peak + between) / len(tones) + 0.5) % 1 * rate_hz - rate_hz / 2
        return [((distance_hz + tone_hz / 2) / self.subcarrier_hz, clarity)]
