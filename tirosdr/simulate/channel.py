"""What happens to a signal between the transmitter and the file."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from tirosdr.model import Array, InputError

CHUNK_SAMPLES = 1 << 16
RMS_LEVEL = 0.25  # Of full scale, which neither clips nor wastes an 8-bit sample.
PHASE_NOISE_HOLD = 8


class Modulator(Protocol):
    """A source of noiseless IQ."""

    noise_density_at_0_db: float

    def iq(self, times_s: Array) -> Array: ...


@dataclass(frozen=True)
class ChannelModel:
    """The noise and the faults between a transmitter and the recording."""

    snr_db: float = 20.0  # Eb/N0, or for APT the CNR in 40 kHz.
    offset_hz: float = 0.0  # The carrier's frequency at the start.
    drift_hz_per_s: float = 0.0
    clock_ppm: float = 0.0  # How much faster than nominal the data arrives.
    linewidth_hz: float = 0.0  # Phase noise, as the 3 dB width of a carrier whose phase walks at random.
    dc: float = 0.0  # The DC spike's amplitude, where the signal's is 1.
    spurs: tuple[tuple[float, float], ...] = ()  # Frequency in hertz, and amplitude.
    fades: tuple[tuple[float, float], ...] = ()
    """Start and length in seconds of each time that the signal is gone."""
    losses: tuple[tuple[float, float], ...] = ()
    """Start and length in seconds of each stretch of samples that the recorder drops."""
    swap_iq: bool = False
    lead_s: float = 0.0  # How long the transmitter has been sending when the recording starts.

    def __post_init__(self) -> None:
        if not -40 <= self.snr_db <= 200:
            raise InputError("The SNR must be from -40 to 200 dB.")
        if abs(self.clock_ppm) > 50_000:
            raise InputError("The clock error must be within 50,000 ppm.")
        times_s = [part for pair in self.fades + self.losses for part in pair]
        if min(self.linewidth_hz, self.lead_s, *times_s) < 0:
            raise InputError("Phase noise, and the start and length of a fade or a loss, cannot be negative.")
        if max(abs(level) for level in (self.dc, *(level for _, level in self.spurs))) > 1000:
            raise InputError("A DC spike or a spur can be at most 1000 times as strong as the signal.")

    def apply(self, modulator: Modulator, rate_hz: float, seconds: float, seed: int) -> Iterator[Array]:
        random = np.random.default_rng(seed)
        noise_power = modulator.noise_density_at_0_db * rate_hz / 10 ** (self.snr_db / 10)
        power = 1 + noise_power + self.dc**2 + sum(amplitude**2 for _, amplitude in self.spurs)
        total, wander_cycles = round(seconds * rate_hz), random.random()
        for start in range(0, total, CHUNK_SAMPLES):
            times_s = np.arange(start, min(start + CHUNK_SAMPLES, total)) / rate_hz
            iq = modulator.iq(times_s * (1 + 1e-6 * self.clock_ppm) + self.lead_s)
            cycles = times_s * (self.offset_hz + self.drift_hz_per_s / 2 * times_s) + wander_cycles
            if self.linewidth_hz:
                step_cycles = np.sqrt(self.linewidth_hz * PHASE_NOISE_HOLD / rate_hz / (2 * np.pi))
                walk = np.cumsum(random.normal(0, step_cycles, CHUNK_SAMPLES // PHASE_NOISE_HOLD))
                cycles += walk.repeat(PHASE_NOISE_HOLD)[: len(cycles)]
                wander_cycles += walk[-1]
            iq *= rotation(cycles)
            iq[_during(self.fades, times_s)] = 0
            iq += (
                random.standard_normal(2 * len(iq), np.float32).view(np.complex64) * (noise_power / 2) ** 0.5
            )
            iq += self.dc * (0.8 + 0.6j)
            for spur_hz, amplitude in self.spurs:
                iq += amplitude * rotation(spur_hz * times_s)
            iq *= RMS_LEVEL / power**0.5
            if self.losses:
                iq = iq[~_during(self.losses, times_s)]
            yield 1j * iq.conj() if self.swap_iq else iq


def _during(stretches: tuple[tuple[float, float], ...], times_s: Array) -> Array:
    inside = np.zeros(len(times_s), bool)
    for start_s, length_s in stretches:
        inside[slice(*np.searchsorted(times_s, [start_s, start_s + length_s]))] = True
    return inside


def rotation(cycles: Array) -> Array:
    radians = (2 * np.pi * (cycles - np.rint(cycles))).astype(np.float32)
    return np.stack([np.cos(radians), np.sin(radians)], axis=-1).view(np.complex64)[..., 0]
