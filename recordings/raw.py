"""How samples are stored, and reading them from a run of bytes."""

import mmap
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from recordings.recording import CHUNK_SAMPLES, Array
from recordings.source import Source

BLANK_BYTES = 512
"""So many zero bytes in a row are a gap, even in a format where zero is the lowest value."""


@dataclass(frozen=True)
class SampleFormat:
    """How a file stores one value: I, Q, or one channel of audio."""

    kind: str  # u, i or f.
    bits: int
    order: str = "<"

    @property
    def dtype(self) -> str:
        return f"{self.order}{self.kind}{self.bits // 8}"

    @property
    def sample_bytes(self) -> int:
        return 2 * self.bits // 8

    @property
    def full_scale(self) -> int:
        return 1 if self.kind == "f" else 1 << self.bits - 1

    @property
    def zero(self) -> float:
        return self.full_scale - 0.5 if self.kind == "u" else 0

    def to_values(self, data: Array) -> Array:
        """Convert bytes to float32, with ±1 at full scale."""
        if self.bits == 24:
            wide = np.zeros((len(data) // 3, 4), np.uint8)
            wide[:, 1:] = data.reshape(-1, 3)
            return SampleFormat("i", 32).to_values(wide.ravel())
        with np.errstate(over="ignore", invalid="ignore"):
            values = data.view(self.dtype).astype(np.float32)
        if self.zero:
            values -= self.zero
            self._silence_holes(data, values)
        if self.full_scale != 1:
            values *= 1 / self.full_scale
        return values

    def _silence_holes(self, data: Array, values: Array) -> None:
        blocks = data[: len(data) // BLANK_BYTES * BLANK_BYTES].view(np.uint64).reshape(-1, BLANK_BYTES // 8)
        if not blocks[:, 0].all():
            blank = np.repeat(~blocks.any(axis=1), BLANK_BYTES * 8 // self.bits)
            values[: len(blank)][blank] = 0

    def from_iq(self, iq: Array) -> Array:
        values = iq.astype(np.complex64, copy=False).view(np.float32)
        if self.kind == "f":
            return values.astype(self.dtype)
        limits = np.iinfo(self.dtype)
        wide: Array = values.astype(float) if self.bits > 16 else values
        return np.clip(np.rint(wide * self.full_scale + self.zero), limits.min, limits.max).astype(self.dtype)


FORMATS = {
    "cu8": SampleFormat("u", 8),
    "cs8": SampleFormat("i", 8),
    "cs16": SampleFormat("i", 16),
    "cs32": SampleFormat("i", 32),
    "cf32": SampleFormat("f", 32),
}
EXTENSIONS = {
    extension: name
    for name, others in {
        "cu8": "u8 uc8 complex16u",
        "cs8": "s8 sc8 ci8 complex16s",
        "cs16": "s16 sc16 ci16 c16 complex32s",
        "cs32": "s32 sc32 ci32",
        "cf32": "f32 fc32 cfile complex complex64",
    }.items()
    for extension in (name, *others.split())
}
_DATATYPE = re.compile(r"([cr])(?:([iu])(8|16|32)|(f)(32|64))(?:_([lb])e)?")


def datatype(name: str) -> tuple[SampleFormat, int] | None:
    """Return the format and the values in a sample, for a name of ours or of SigMF's, such as ``ri16_be``."""
    if name in EXTENSIONS:
        return FORMATS[EXTENSIONS[name]], 2
    if not (match := _DATATYPE.fullmatch(name)):
        return None
    stored = SampleFormat(match[2] or match[4], int(match[3] or match[5]), ">" if match[6] == "b" else "<")
    return stored, 2 if match[1] == "c" else 1


class SampleRun(NamedTuple):
    """Samples that lie one after another in a source."""

    offset: int | None  # None for samples that the recorder dropped.
    samples: int | None  # None for all that there are.


@dataclass(frozen=True)
class SampleLayout:
    """Where the samples lie in a source, and in which format."""

    source: Source
    stored: SampleFormat
    channels: int
    runs: Sequence[SampleRun]

    @classmethod
    def of(
        cls, source: Source, stored: SampleFormat, channels: int, offset: int = 0, size: int | None = None
    ) -> "SampleLayout":
        """Describe one run of ``size`` bytes, or all up to the end. An incomplete sample is dropped."""
        if size is None and source.size is not None:
            size = max(source.size - offset, 0)
        samples = None if size is None else size // (channels * stored.bits // 8)
        return cls(source, stored, channels, [SampleRun(offset, samples)])

    @property
    def samples(self) -> int | None:
        counts = [run.samples for run in self.runs]
        return None if None in counts else sum(filter(None, counts))

    def read(self, skip: int) -> Iterator[Array]:
        """Give chunks of (samples, channels), from a given sample on."""
        width = self.channels * self.stored.bits // 8
        # Page-aligned, since some AMD processors read files several times as slowly into memory that is not.
        buffer = np.frombuffer(mmap.mmap(-1, CHUNK_SAMPLES * width), np.uint8)
        for offset, samples in self.runs:
            done = skip
            while samples is None or done < samples:
                count = CHUNK_SAMPLES if samples is None else min(CHUNK_SAMPLES, samples - done)
                if offset is None:
                    yield np.zeros((count, self.channels), np.float32)
                else:
                    wanted = buffer[: count * width]
                    size = self.source.read_into(offset + done * width, wanted.data)
                    if not (count := size // width):
                        self.source.read(offset + done * width + size, 1)  # Raises if a fault ended it.
                        return
                    yield self.stored.to_values(buffer[: count * width]).reshape(-1, self.channels)
                done += count
            skip = max(skip - samples, 0)
