"""Landsat's telemetry frames to noiseless IQ, for a signal of amplitude 1 (appendix H3)."""

from functools import lru_cache

import numpy as np
from scipy import special

from dsp.arrays import Array
from recordings.errors import InputError
from tirosdr.missions.landsat.telemetry.layout import FRAMING, SUBCARRIER_HZ
from tirosdr.simulate.channel import rotation
from tirosdr.simulate.transmitter import FrameMaker

ALONE_RAD, SHARED_RAD, HIGH_RATE_RAD, RANGING_RAD = 1.6, 0.8, 1.0, 0.6
BESIDE = {"32k": 32e3, "256k": 256e3, "ranging": 0}
"""The other signals, with their bit rates. Their data is random, and ranging is its major tone."""
RANGING_HZ = 500e3
PHASES = 1 << 12
HARMONICS = np.arange(-6, 7)


def biphase_s(bits: Array, level: int = 0) -> Array:
    """Two levels for each bit, after this one. It changes before every bit, and halfway through a 0."""
    changes = np.stack([np.ones_like(bits), 1 - bits], axis=-1).ravel()
    return np.bitwise_xor.accumulate(changes) ^ level


class TransponderModulator:
    """exp(j·(β·level·sin(2π·subcarrier·t) + other signals)), with the harmonics that a recorder passes."""

    def __init__(
        self, make: FrameMaker, rate_hz: float, offset_hz: float = 0, beside: str | None = None
    ) -> None:
        if beside is not None and beside not in BESIDE:
            raise InputError(
                f"There is no signal '{beside}' beside the telemetry. Choose from {', '.join(BESIDE)}."
            )
        self._make, self._beside = lru_cache(maxsize=4)(make), beside
        self._first_levels = [0]
        """Before each frame."""
        self._high_rate = biphase_s(np.random.default_rng(0).integers(0, 2, 100_003, np.uint8))
        outside = np.abs(HARMONICS * SUBCARRIER_HZ + offset_hz) / rate_hz
        passed = np.sin(np.pi / 2 * np.clip((0.5 - outside) / 0.06, 0, 1)) ** 2
        amplitudes = special.jv(HARMONICS, SHARED_RAD if beside else ALONE_RAD) * passed
        turns = np.exp(2j * np.pi * np.outer((np.arange(PHASES) + 0.5) / PHASES, HARMONICS))
        self._cycle = (turns @ amplitudes).astype(np.complex64)
        left = 1 if not beside else np.cos(HIGH_RATE_RAD) if BESIDE[beside] else special.j0(RANGING_RAD)
        self.noise_density_at_0_db = (
            float(np.sum((left * amplitudes[abs(HARMONICS) == 1]) ** 2)) / FRAMING.bit_rate_hz
        )
        """Eb, counting only the first pair of sidebands, as table H-2 does, as far as they are recorded."""

    def iq(self, times_s: Array) -> Array:
        halves = (times_s * (2 * FRAMING.bit_rate_hz)).astype(np.int64)
        first, last = (int(half) // (2 * FRAMING.frame_bits) for half in halves[[0, -1]])
        levels = np.concatenate([self._levels(number) for number in range(first, last + 1)]).astype(np.int64)
        phases = (times_s * (SUBCARRIER_HZ * PHASES)).astype(np.int64)
        phases += (levels * (PHASES // 2))[halves - first * 2 * FRAMING.frame_bits]
        iq = self._cycle[phases & PHASES - 1]
        if self._beside and (bit_rate_hz := BESIDE[self._beside]):
            other = self._high_rate[(times_s * (2 * bit_rate_hz)).astype(np.int64) % len(self._high_rate)]
            iq *= np.exp(1j * HIGH_RATE_RAD * np.array([-1, 1])).astype(np.complex64)[other]
        elif self._beside:
            iq *= rotation(RANGING_RAD / (2 * np.pi) * rotation(RANGING_HZ * times_s).imag)
        return iq

    def _levels(self, number: int) -> Array:
        known = self._first_levels
        while len(known) <= number:
            known.append(int(biphase_s(np.unpackbits(self._make(len(known) - 1)), known[-1])[-1]))
        return biphase_s(np.unpackbits(self._make(number)), known[number])
