"""PCM/FM: each bit moves the frequency up or down, and the phase runs on."""

from collections.abc import Callable
from itertools import product

import numpy as np

from dsp import polyphase
from dsp.angles import oscillator
from dsp.arrays import Array, Iq, Real
from dsp.demodulators.nrz import CLOCK_SEARCH, Read
from dsp.filters import peak_offset, roll_off
from dsp.lines import clock_line

MIN_CLARITY = 9
MEASURED_BITS = 8192


class PcmFmDetector:
    """Noncoherent multi-symbol detection of PCM/FM (Osborne and Luntz, 1974), over five bits.

    The carrier and the deviation are measured from how the phase moves between the bits decided.
    """

    def __init__(self, rate_hz: float, bit_rate_hz: float, deviation_hz: float) -> None:
        self._bit_samples = samples = rate_hz / bit_rate_hz
        self._deviation = deviation_hz / rate_hz
        self._carriers = np.linspace(-0.6, 0.6, 7) * self._deviation
        self._turn_rad = 2 * np.pi * deviation_hz / bit_rate_hz  # Over one bit.

        def bit(cycles: Array) -> Array:
            return np.sinc((cycles - self._deviation) * samples) * roll_off(cycles, 0.47, 0.06)

        self._even = polyphase.design(lambda cycles: (bit(cycles) + bit(-cycles)) / 2, samples + 12)
        self._odd = polyphase.design(lambda cycles: (bit(cycles) - bit(-cycles)) / 2, samples + 12, odd=True)

    def find(self, iq: Iq) -> float | None:
        carrier, _, clarity = self.lines(iq, CLOCK_SEARCH)
        return carrier if clarity > MIN_CLARITY else None

    def lines(self, iq: Iq, clock_search: float) -> tuple[float, float, float]:
        """Return the rough carrier, the bit rate over the nominal one, and how clearly they show."""
        taps = len(self._even) // polyphase.PHASES
        positions = np.arange(taps, len(iq) - taps, self._bit_samples / 3)
        positions = positions[: 1 << len(positions).bit_length() - 1]
        # The spectrum leans to whichever bit is commoner, but the better tone matches best at the carrier.
        some = positions[:: len(positions) // 4096 + 1 | 1]
        heights = [float(np.abs(self._tones(iq, at)(some)).max(axis=0).sum()) for at in self._carriers]
        best = 1 + int(np.argmax(heights[1:-1]))
        carrier = (
            self._carriers[best] + peak_offset(*heights[best - 1 : best + 2]) * np.diff(self._carriers)[0]
        )
        lead = self.open(iq, carrier)[0](positions)
        return float(carrier), *clock_line(np.square(lead), 1 / 3, clock_search)

    def open(self, iq: Iq, carrier: float) -> tuple[Read, Callable[[Array], tuple[Real, float]]]:
        tones = self._tones(iq, carrier)

        def lead(positions: Array) -> Real:
            low, high = tones(positions)
            return np.abs(high) - np.abs(low)

        def decide(centres: Array) -> tuple[Real, float]:
            low, high = tones(centres)
            starts = range(0, len(centres) - MEASURED_BITS, MEASURED_BITS)
            best = max((slice(n, n + MEASURED_BITS) for n in starts), key=lambda n: np.linalg.norm(low[n]))
            drift_rad = 0.0
            for _ in range(2):
                some = _soft_bits(low[best], high[best], self._turn_rad, drift_rad)
                drift_rad, turn_rad = self._measure(low[best], high[best], some > 0)
            bits = _soft_bits(low, high, turn_rad, drift_rad)
            return bits, carrier + drift_rad / (2 * np.pi * self._bit_samples)

        return lead, decide

    def _tones(self, iq: Iq, carrier: float) -> Callable[[Array], tuple[Iq, Iq]]:
        iq = iq * oscillator(-carrier, len(iq))
        arms = iq.real.copy(), iq.imag.copy()

        def tones(positions: Array) -> tuple[Iq, Iq]:
            """Return the correlations with a 0 and a 1, with the phase at the bit's middle."""
            even, odd = (polyphase.filter_iq_at(*arms, part, positions) for part in (self._even, self._odd))
            odd *= np.complex64(1j)
            return even + odd, even - odd

        return tones

    def _measure(self, low: Iq, high: Iq, ones: Array) -> tuple[float, float]:
        """Measure the phases that the carrier's offset and the deviation add in one bit."""
        chosen = np.where(ones, high, low)
        steps = chosen[1:] * chosen[:-1].conj()
        sums = [steps[(ones[1:] == bit) & (ones[:-1] == bit)].sum() for bit in (True, False)]
        up = float(np.angle(sums[0] * np.exp(-1j * self._turn_rad)))
        down = float(np.angle(sums[1] * np.exp(1j * self._turn_rad)))
        return (up + down) / 2, self._turn_rad + float(np.clip((up - down) / 2, -0.3, 0.3))


def _soft_bits(low: Iq, high: Iq, turn_rad: float, drift_rad: float) -> Real:
    tones = {-1: np.pad(low, 2), 1: np.pad(high, 2)}

    def side(way: int, own: int, near: int, far: int) -> Iq:
        """Return the two bits before or after, rotated to the phase of the middle bit."""
        to_near = drift_rad + turn_rad * (own + near) / 2
        to_far = to_near + drift_rad + turn_rad * (near + far) / 2
        total = tones[near][2 + way :][: len(low)] * np.complex64(np.exp(-1j * way * to_near))
        return total + tones[far][2 + 2 * way :][: len(low)] * np.complex64(np.exp(-1j * way * to_far))

    best = {own: np.zeros(len(low), np.float32) for own in tones}
    for own, most in best.items():
        before = [side(-1, own, *pair) + tones[own][2:-2] for pair in product(tones, tones)]
        for after in (side(1, own, *pair) for pair in product(tones, tones)):
            for each in before:
                np.maximum(most, np.abs(each + after), out=most)
    return best[1] - best[-1]
