"""Split-phase data on a residual carrier: a line with sidebands that mirror each other about it."""

from dataclasses import dataclass

import numpy as np

from dsp.angles import unit
from dsp.filters import peak_offset
from dsp.lines import strongest_lines
from dsp.spectrum import Candidate, Spectrum, apart

SIDEBANDS = (0.25, 1.35)  # As parts of the bit rate.
FLOOR_BINS = 256
LINE_OVER_MEDIAN = 25  # In power. At 0 dB Eb/N0 the carrier reaches ten times this.
MAX_LINES = 48
MIN_SIGMAS = 3.6
MIN_SYMMETRY = 0.09  # An unbalanced receiver mirrors its noise about 0 Hz, but less than this.


@dataclass(frozen=True)
class SplitPhaseDetector:
    """This detector looks for a carrier line whose sidebands mirror each other."""

    bit_rate_hz: float
    search_hz: float
    look_s: float

    @property
    def width_hz(self) -> float:
        return 4 * self.bit_rate_hz

    def find(self, spectrum: Spectrum) -> list[Candidate]:
        low, high = (int(part * self.bit_rate_hz / spectrum.bin_hz) for part in SIDEBANDS)
        sidebands = np.arange(low, min(high, len(spectrum.bins) // 2))
        if len(sidebands) < 100:
            return []
        # Twice each line's place, to the nearest bin. A carrier at 0 Hz went with the DC spike.
        doubles = np.array([0, *self._doubled_lines(spectrum)])[:, np.newaxis]
        upper = spectrum.bins.take(doubles // 2 + sidebands, mode="wrap")
        lower = spectrum.bins.take(doubles - doubles // 2 - sidebands, mode="wrap")
        products = upper * lower
        least = max(MIN_SIGMAS * np.sqrt(1.5 / len(sidebands)), MIN_SYMMETRY)
        power = np.abs(products.sum(axis=1))
        mirrored = np.abs(unit(products).mean(axis=1)) > least
        # Data that repeats has only a few lines for sidebands, so then their strength must count.
        mirrored |= power > 2 * least * np.linalg.norm(upper, axis=1) * np.linalg.norm(lower, axis=1)
        candidates = [
            Candidate(spectrum.signed_hz(doubles[n, 0] / 2), power[n]) for n in np.flatnonzero(mirrored)
        ]
        if spectrum.audio:  # Real samples mirror everything about their edges.
            top_hz = spectrum.rate_hz / 2 - self.bit_rate_hz
            candidates = [each for each in candidates if self.bit_rate_hz < each.frequency_hz < top_hz]
        return apart(candidates, self.width_hz, 4 * spectrum.bin_hz, skirt_widths=6)

    def _doubled_lines(self, spectrum: Spectrum) -> list[int]:
        power = spectrum.power
        blocks = power.reshape(-1, FLOOR_BINS)
        some = blocks[:, ::8]
        floors = np.partition(some, some.shape[1] // 2, axis=1)[:, [some.shape[1] // 2]]
        # The window's leakage is all the floor that a clean signal has.
        lines = np.flatnonzero(blocks > LINE_OVER_MEDIAN * np.maximum(floors, 1e-9))
        lines = lines[
            (power[lines] > power[lines - 1]) & (power[lines] >= power.take(lines + 1, mode="wrap"))
        ]
        # Each part of the band has its turn, or one strong signal's lines would crowd out a weak carrier.
        parts = (lines * spectrum.bin_hz / self.width_hz).astype(int)
        lines = lines[np.lexsort((-power[lines], parts))]
        ranks = np.arange(len(lines)) - np.searchsorted(parts, parts)
        lines = lines[np.lexsort((-power[lines], ranks))[:MAX_LINES]]
        shapes = power[(lines[:, np.newaxis] + np.arange(-1, 2)) % len(power)] ** 0.25
        return [round(2 * (line + peak_offset(*shape))) for line, shape in zip(lines, shapes, strict=True)]

    def clocks(self, spectrum: Spectrum) -> list[tuple[float, float]]:
        """Find the lines at the bit rate and at twice that, which come from the power's dip at each edge."""
        ratios = []
        for candidate in self.find(spectrum)[:2]:
            centre_hz, bit_rate_hz = candidate.frequency_hz, self.bit_rate_hz
            iq, rate_hz = spectrum.around(centre_hz, 1.7 * bit_rate_hz, 7 * bit_rate_hz)
            # Against the carrier, which is the slow part, the data is all in one arm.
            carrier, _ = spectrum.around(centre_hz, 0.004 * bit_rate_hz, 7 * bit_rate_hz)
            on_dc = abs(candidate.frequency_hz) < 2 * spectrum.bin_hz
            power = np.abs(iq) ** 2 if on_dc else (iq * unit(carrier).conj()).imag ** 2
            for multiple in (2, 1):
                nominal_hz = multiple * self.bit_rate_hz
                lines = strongest_lines(power, rate_hz, nominal_hz, 0.2, 16)[:2]
                ratios += [(hz / nominal_hz, clarity) for hz, clarity in lines]
        return ratios
