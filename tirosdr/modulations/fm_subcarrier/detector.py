"""A subcarrier on FM: a hump in the spectrum whose frequency swings at one steady pitch."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dsp.angles import steps_of
from dsp.arrays import Array
from dsp.demodulators.subcarrier import REACH
from dsp.lines import strongest_lines
from dsp.spectrum import Candidate, Spectrum, apart

TONE_OVER_MEDIAN = 20
MIN_HUMP = 0.07  # Over the band around it, in natural log of power. A CNR of −9 dB gives more.
MAX_HUMPS = 12
GUESS_SEARCH = 0.15


@dataclass(frozen=True)
class FmSubcarrierDetector:
    """This detector looks for a hump in the spectrum whose FM audio holds the subcarrier."""

    subcarrier_hz: float
    deviation_hz: float
    search_hz: float
    look_s: float

    @property
    def width_hz(self) -> float:
        return 2 * (self.deviation_hz + self.subcarrier_hz)

    def find(self, spectrum: Spectrum) -> list[Candidate]:
        candidates = [candidate for candidate, _, _ in self._tones(spectrum, REACH)]
        return apart(candidates, 0.8 * self.width_hz, self.subcarrier_hz)

    def clocks(self, spectrum: Spectrum) -> list[tuple[float, float]]:
        return [(hz / self.subcarrier_hz, clarity) for _, hz, clarity in self._tones(spectrum, GUESS_SEARCH)]

    def _tones(self, spectrum: Spectrum, reach: float) -> Iterator[tuple[Candidate, float, float]]:
        """Give each hump whose audio has the tone, with the tone's frequency and clarity."""
        for centre_hz in [0.0] if spectrum.audio else self._humps(spectrum):
            iq, rate_hz = spectrum.around(centre_hz, self.width_hz / 2, 1.1 * self.width_hz)
            power = np.square(np.abs(iq))
            audio = iq.real if spectrum.audio else steps_of(iq)
            for tone in strongest_lines(audio, rate_hz, self.subcarrier_hz, reach, TONE_OVER_MEDIAN)[:1]:
                shift_hz = 0 if spectrum.audio else rate_hz * np.average(audio, weights=power + 1e-30)
                yield Candidate(float(centre_hz + shift_hz), float(power.sum()) + 1e-30), *tone

    def _humps(self, spectrum: Spectrum) -> list[float]:
        """Find humps in the log of the power, summed in wide bands, so that a spur counts for little."""
        count = 1 << max(round(np.log2(spectrum.rate_hz / self.subcarrier_hz)), 0)
        bands = spectrum.power.reshape(min(count, len(spectrum.bins)), -1).mean(axis=1, dtype=float)
        band_hz = spectrum.rate_hz / len(bands)
        reach = min(round(self.width_hz / 2 / band_hz), len(bands) // 2)
        level = _around(np.log(bands + 1e-6 * bands.max() + 1e-300), reach) @ np.hanning(2 * reach + 3)[1:-1]
        level /= reach + 1
        height = level - _around(level, 3 * reach).min(axis=1)
        tops = np.flatnonzero((level >= _around(level, reach // 2 + 1).max(axis=1)) & (height > MIN_HUMP))
        tops = tops[np.argsort(-height[tops])[:MAX_HUMPS]]
        centres_hz = [spectrum.signed_hz((top + 0.5) * band_hz / spectrum.bin_hz) for top in tops]
        # A band hardly wider than the signal has no floor to stand above.
        return [*centres_hz, 0.0] if spectrum.rate_hz < 2 * self.width_hz else centres_hz


def _around(values: Array, reach: int) -> Array:
    """Return each value with those on both sides, round the ends."""
    return values.take(np.arange(len(values))[:, np.newaxis] + np.arange(-reach, reach + 1), mode="wrap")
