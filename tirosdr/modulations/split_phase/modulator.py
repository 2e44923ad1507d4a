"""Frames to noiseless IQ, for a carrier of amplitude 1 (NESS 95 appendices A to C)."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy import fft, signal

from frames.bits import to_bits
from frames.frame import Array, Framing
from tirosdr.missions.noaa.apt import layout as apt

FrameMaker = Callable[[int], Array]


class SplitPhaseModulator:
    """Split-phase PM through the transmitter's linear-phase filter and the recorder's anti-alias filter.

    Each sample depends on a few bits only, so all their waveforms are worked out once and looked up.
    """

    SPAN_BITS = 9
    PHASES = 256
    DEVIATION_RAD = np.radians(67.3)

    def __init__(
        self,
        make: FrameMaker,
        framing: Framing,
        poles: int,
        cutoff_hz: float,
        rate_hz: float,
        offset_hz: float,
    ) -> None:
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


class AptModulator:
    """Held words, low-pass filtered, onto the subcarrier at 87 %, and onto the carrier at ±17 kHz."""

    SAMPLES_PER_WORD = 60
    RATE_HZ = SAMPLES_PER_WORD * apt.WORD_RATE_HZ
    MODULATION_INDEX = 0.87
    noise_density_at_0_db = 1 / 40e3
    """CNR is taken in 40 kHz."""

    def __init__(self, make: FrameMaker) -> None:
        self._make = make
        # Butterworth-Thomson poles lie halfway between those of the two filters.
        butterworth, thomson = (
            poles[poles.imag.argsort()] for _, poles, _ in (signal.buttap(3), signal.besselap(3, norm="mag"))
        )
        poles = -2 * np.pi * 2400 * np.sqrt(butterworth * thomson)
        self._video_filter = signal.zpk2sos(
            *signal.bilinear_zpk([], poles, np.prod(-poles).real, self.RATE_HZ)
        )
        self._audio_filter = signal.butter(3, 6000, fs=self.RATE_HZ, output="sos")
        self._states = [np.zeros((2, 2)), np.zeros((2, 2))]
        times_s = np.arange(apt.LINE_WORDS * self.SAMPLES_PER_WORD) / self.RATE_HZ
        self._subcarrier = np.sin(2 * np.pi * apt.SUBCARRIER_HZ * times_s + 1)
        self._lines = 0
        self._first = 0
        self._phase_rad = np.zeros(1)

    def iq(self, times_s: Array) -> Array:
        """Times must not go back."""
        positions = times_s * self.RATE_HZ
        while self._first + len(self._phase_rad) < positions[-1] + 2:
            spent = min(int(positions[0]) - self._first, len(self._phase_rad) - 1)
            self._phase_rad = np.concatenate(
                [self._phase_rad[spent:], self._phase_rad[-1] + self._next_line()]
            )
            self._first += spent
        whole = positions.astype(np.int64)
        before, after = self._phase_rad[whole - self._first], self._phase_rad[whole - self._first + 1]
        return rotation((before + (after - before) * (positions - whole)) / (2 * np.pi))

    def _next_line(self) -> Array:
        held = np.repeat(self._make(self._lines) / 255, self.SAMPLES_PER_WORD)
        self._lines += 1
        video, self._states[0] = signal.sosfilt(self._video_filter, held, zi=self._states[0])
        envelope = (1 + self.MODULATION_INDEX * (2 * video - 1)) / (1 + self.MODULATION_INDEX)
        audio, self._states[1] = signal.sosfilt(
            self._audio_filter, envelope * self._subcarrier, zi=self._states[1]
        )
        return np.cumsum(audio) * (2 * np.pi * apt.DEVIATION_HZ / self.RATE_HZ)


def rotation(cycles: Array) -> Array:
    radians = (2 * np.pi * (cycles - np.rint(cycles))).astype(np.float32)
    return np.stack([np.cos(radians), np.sin(radians)], axis=-1).view(np.complex64)[..., 0]
