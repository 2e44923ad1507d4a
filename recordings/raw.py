"""Headerless IQ files: little-endian, I before Q."""

import mmap
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from recordings.recording import CHUNK_SAMPLES, Array


@dataclass(frozen=True)
class SampleFormat:
    dtype: str
    zero: float
    full_scale: float

    @property
    def sample_bytes(self) -> int:
        return 2 * np.dtype(self.dtype).itemsize

    def to_iq(self, stored: Array) -> Array:
        values = stored.astype(np.float32)
        if self.zero:
            values -= self.zero
        if self.full_scale != 1:
            values *= 1 / self.full_scale
        return values.view(np.complex64)

    def from_iq(self, iq: Array) -> Array:
        values = iq.astype(np.complex64, copy=False).view(np.float32) * self.full_scale + self.zero
        if np.dtype(self.dtype).kind != "f":
            limits = np.iinfo(self.dtype)
            values = np.clip(np.rint(values), limits.min, limits.max)
        return values.astype(self.dtype)


FORMATS = {
    "cu8": SampleFormat("u1", 127.5, 128),
    "cs8": SampleFormat("i1", 0, 128),
    "cs16": SampleFormat("<i2", 0, 32768),
    "cf32": SampleFormat("<f4", 0, 1),
}


def read_chunks(path: Path, sample_format: SampleFormat) -> Iterator[Array]:
    # Page-aligned, since some AMD processors read files several times as slowly into memory that is not.
    buffer = np.frombuffer(mmap.mmap(-1, CHUNK_SAMPLES * sample_format.sample_bytes), sample_format.dtype)
    with path.open("rb") as file:
        while samples := file.readinto(buffer.data) // sample_format.sample_bytes:
            yield sample_format.to_iq(buffer[: 2 * samples])
