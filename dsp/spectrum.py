"""One short stretch of a recording, seen over the whole band."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple, Protocol

import numpy as np

from dsp.arrays import Array
from dsp.fourier import transform

MAX_SAMPLES = 1 << 19
MIN_SAMPLES = 1 << 10


@dataclass(frozen=True)
class Spectrum:
    """The FFT of one short stretch of samples."""

    bins: Array  # From 0 Hz up, and round through the negative frequencies. The DC spike is gone.
    rate_hz: float
    audio: bool

    @classmethod
    def of(cls, samples: Array, rate_hz: float) -> "Spectrum":
        bins = transform((samples - samples.mean()) * _taper(len(samples)))
        # One scale for all, so that products of bins neither overflow nor vanish.
        bins *= 1 / (float(np.abs(bins.view(np.float32)).max()) + 1e-30)
        return cls(bins, rate_hz, audio=samples.dtype.kind != "c")

    @property
    def bin_hz(self) -> float:
        return self.rate_hz / len(self.bins)

    @cached_property
    def power(self) -> Array:
        return np.square(np.abs(self.bins))

    def signed_hz(self, place: float) -> float:
        return float((place * self.bin_hz + self.rate_hz / 2) % self.rate_hz - self.rate_hz / 2)

    def around(self, frequency_hz: float, search_hz: float, min_rate_hz: float) -> tuple[Array, float]:
        """Return the samples of just this part of the band, moved to 0 Hz, and their rate."""
        size = 1 << math.ceil(math.log2(min_rate_hz / self.bin_hz))
        reach = min(int(search_hz / self.bin_hz), len(self.bins) // 2, size // 2)
        places, part = np.arange(-reach, reach), np.zeros(size, np.complex64)
        part[places] = self.bins.take(places + round(frequency_hz / self.bin_hz), mode="wrap")
        return np.fft.ifft(part, norm="ortho"), size * self.bin_hz


class Candidate(NamedTuple):
    """Something in a spectrum that looks like a link. Only a receiver can tell whether it is."""

    frequency_hz: float
    power: float  # In the spectrum's own scale, and so only for comparing traces.


class Detector(Protocol):
    """A detector finds one modulation in a spectrum."""

    def __hash__(self) -> int:
        """Links with equal detectors share each search."""

    @property
    def look_s(self) -> float:
        """The length of the stretch that the detector needs."""

    @property
    def search_hz(self) -> float:
        """How far from its tuning the link's receiver finds the carrier."""

    @property
    def width_hz(self) -> float:
        """The band that holds nearly all of the signal."""

    def find(self, spectrum: Spectrum, /) -> list[Candidate]:
        """Return the candidates, strongest first."""

    def clocks(self, spectrum: Spectrum, /) -> list[tuple[float, float]]:
        """For a roughly guessed rate, return each possible clock over the nominal one, and its clarity."""


def look_samples(detector: Detector, rate_hz: float, available: int = MAX_SAMPLES) -> int:
    """Return a power of two, so that links whose looks are about as long share an FFT."""
    wanted = 1 << max(round(math.log2(detector.look_s * rate_hz)), 0)
    return min(wanted, 1 << max(available.bit_length() - 1, 0))


def apart(
    candidates: list[Candidate], width_hz: float, accuracy_hz: float, skirt_widths: float = 1
) -> list[Candidate]:
    """Drop each candidate that is only the skirt of a stronger one, or its image from IQ imbalance."""

    def is_echo(candidate: Candidate, stronger: Candidate) -> bool:
        widths = abs(candidate.frequency_hz - stronger.frequency_hz) / width_hz
        share = candidate.power / stronger.power
        on_skirt = widths < 1 or (widths < skirt_widths and share < 0.25 / widths**2)
        return on_skirt or (abs(candidate.frequency_hz + stronger.frequency_hz) < accuracy_hz and share < 0.1)

    kept: list[Candidate] = []
    for candidate in sorted(candidates, key=lambda candidate: -candidate.power):
        if not any(is_echo(candidate, stronger) for stronger in kept):
            kept.append(candidate)
    return kept


@lru_cache(maxsize=4)
def _taper(count: int) -> Array:
    return np.sin(np.arange(0.5, count, dtype=np.float32) * np.float32(np.pi / count))
