"""A stream of samples, whatever it comes from."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]

CHUNK_SAMPLES = 1 << 18
"""Enough to make Python's overhead small, and few enough to stay in the processor's cache."""
MOST_RATE_HZ = 100e6


class InputError(ValueError):
    """An input or an option cannot be used. The message says why, and what to do."""


@dataclass(frozen=True)
class Recording:
    name: str
    rate_hz: float
    audio: bool
    """Whether samples are real audio (float32) and not IQ (complex64)."""
    format: str
    samples: int
    chunks: Callable[[], Iterator[Array]]
    origins: dict[str, str]
    """Where each of the facts above came from."""
    warnings: tuple[str, ...] = ()
    frequency_hz: float | None = None
    """Of the centre of the band."""

    def __post_init__(self) -> None:
        if not 0 < self.rate_hz <= MOST_RATE_HZ:
            raise InputError(
                f"{self.name}: a sample rate of {self.rate_hz:g} Hz is not possible. Check --rate."
            )
        if not self.samples:
            raise InputError(f"{self.name} holds no samples.")

    @property
    def duration_s(self) -> float:
        return self.samples / self.rate_hz
