"""Frames to noiseless split-phase IQ, for a carrier of amplitude 1 (NESS 95 appendices A and C)."""

from functools import lru_cache

import numpy as np
from scipy import fft, signal

from dsp.arrays import Array
from frames.bits import to_bits
from frames.frame import Framing
from tirosdr.simulate.transmitter import Setup


class SplitPhaseModulator:
    """Split-phase PM through the transmitter's linear-phase filter and the recorder's anti-alias filter.

    Each sample depends on a few bits only, so all their waveforms are worked out once and looked up.
    """

    SPAN_BITS = 9
    PHASES = 256
    DEVIATION_RAD = np.radians(67.3)

    def __init__(self, framing: Framing, poles: int, cutoff_hz: float, setup: Setup) -> None:
        make, rate_hz, offset_hz = setup.make, setup.rate_hz, setup.offset_hz
        self._framing = framing
        self._frame_bits = lru_cache(maxsize=4)(lambda number: to_bits(make(number), framing.word_bits))
        bits = to_bits(np.arange(1 << self.SPAN_BITS)[:, np.newaxis], self.SPAN_BITS)
        levels = np.kron(2.0 * bits - 1, np.repeat([1, -1], self.PHASES // 2))
        hz = fft.fftfreq(levels.shape[1], 1 / (self.PHASES * framing.bit_rate_hz))
        _, premodulation = signal.freqs(*signal.bessel(poles, cutoff_hz, analog=True, norm="mag"), np.abs(hz))
        phase_rad = self.DEVIATION_RAD * fft.ifft(fft.fft(levels) * np.abs(premodulation)).real
        # The recorder's band is centred on its own tuning, not on the carrier.
        recorder = np.sin(np.pi / 2 * np.clip((0.5 - np.abs(hz + offset_hz) / rate_hz) / 0.06, 0, 1)) ** 2
        middle = slice(self.SPAN_BITS // 2 * self.PHASES, (self.SPAN_BITS // 2 + 1) * self.PHASES)
        carrier, data = (fft.ifft(fft.fft(arm(phase_rad)) * recorder)[:, middle] for arm in (np.cos, np.sin))
        self._table = (carrier + 1j * data).astype(np.complex64).ravel()
        self.noise_density_at_0_db = float(np.mean(np.abs(data) ** 2)) / framing.bit_rate_hz
        """Eb, counting only the data's energy that is in the recording."""

    def iq(self, times_s: Array) -> Array:
        fine = (times_s * (self._framing.bit_rate_hz * self.PHASES)).astype(np.int64)
        first, last = int(fine[0]) // self.PHASES, int(fine[-1]) // self.PHASES
        bits = self._bits(first - self.SPAN_BITS // 2, last + self.SPAN_BITS // 2 + 1).astype(np.int32)
        patterns = np.zeros(last - first + 1, np.int32)
        for shift in range(self.SPAN_BITS):
            patterns = patterns << 1 | bits[shift : shift + len(patterns)]
        fine -= first * self.PHASES
        return self._table[(patterns * self.PHASES)[fine >> 8] + (fine & self.PHASES - 1)]

    def _bits(self, start: int, stop: int) -> Array:
        length = self._framing.frame_bits
        numbers = range(start // length, (stop - 1) // length + 1)
        return np.concatenate([self._frame_bits(max(n, 0)) for n in numbers])[start % length :][
            : stop - start
        ]
