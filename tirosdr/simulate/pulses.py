"""Streams of bits: their line coding, their pulses as IQ, and packed into bytes."""

from collections.abc import Callable, Iterator
from itertools import chain

import numpy as np
from scipy import fft

from dsp.arrays import Array
from frames.bits import to_bits


def nrz_m(pieces: Iterator[Array]) -> Iterator[Array]:
    """Encode bits as NRZ-M, in which the level changes for each 1."""
    levels = np.zeros(1, np.uint8)
    for bits in pieces:
        yield (levels := np.bitwise_xor.accumulate(bits) ^ levels[-1])


class BitBuffer:
    """Bits that come in pieces of any length."""

    def __init__(self, pieces: Iterator[Array]) -> None:
        self._pieces, self._first, self._bits = pieces, 0, np.zeros(0, np.uint8)

    def between(self, start: int, stop: int) -> Array:
        """Return these bits. ``start`` must not be earlier than in the last call."""
        kept, end = [self._bits], self._first + len(self._bits)
        while end < stop:
            piece = next(self._pieces)
            if (end := end + len(piece)) <= start:
                kept, self._first = [], end
            else:
                kept.append(piece)
        self._bits = (kept[0] if len(kept) == 1 else np.concatenate(kept))[start - self._first :]
        self._first = start
        return self._bits[: stop - start]


class PulseTrain:
    """Pulses on I or Q, after the recorder's anti-alias filter, which is centred on its own tuning.

    The waveforms of each few bits are worked out once, and looked up and added.
    """

    GROUP_BITS = 9
    PHASES = 128

    def __init__(
        self,
        bits: Iterator[Array],
        bit_rate_hz: float,
        spectrum: Callable[[Array], Array],
        rate_hz: float,
        offset_hz: float,
    ) -> None:
        """The pulse's ``spectrum`` is by frequency in bit rates. Bit n has its middle at n + ½ periods."""
        self._bit_rate_hz = bit_rate_hz
        cut_short = rate_hz * 0.44 < abs(offset_hz) + 0.8 * bit_rate_hz
        self._span = self.GROUP_BITS * (3 if cut_short else 1)
        self._stream = BitBuffer(chain([np.zeros(self._span // 2 + 1, np.uint8)], bits))
        cycles = fft.fftfreq(128 * self.PHASES, 1 / self.PHASES)
        edge = (0.5 - np.abs(cycles * bit_rate_hz + offset_hz) / rate_hz) / 0.06
        pulse = fft.ifft(spectrum(cycles) * np.sin(np.pi / 2 * edge.clip(0, 1)) ** 2) * self.PHASES
        ages = self._span // 2 - np.arange(self._span)
        shapes = pulse[ages[:, np.newaxis] * self.PHASES + np.arange(self.PHASES) - self.PHASES // 2]
        levels = 2.0 * to_bits(np.arange(1 << self.GROUP_BITS)[:, np.newaxis], self.GROUP_BITS) - 1
        groups = shapes.reshape(-1, self.GROUP_BITS, self.PHASES)
        self._tables = [(levels @ group).astype(np.complex64).ravel() for group in groups]

    def wave(self, times_s: Array) -> Array:
        """Return the waveform. Times must not go back, nor begin more than a bit before 0."""
        fine = (times_s * (self._bit_rate_hz * self.PHASES) + self.PHASES).astype(np.int64)
        first, last = int(fine[0]) // self.PHASES, int(fine[-1]) // self.PHASES
        bits = self._stream.between(first, last + self._span)
        patterns = np.zeros(len(bits) - self.GROUP_BITS + 1, np.int32)
        for shift in range(self.GROUP_BITS):
            patterns = patterns << 1 | bits[shift : shift + len(patterns)]
        patterns *= self.PHASES
        numbers, phases = (fine >> 7) - first, fine & self.PHASES - 1
        waves = (
            table.take(patterns[group * self.GROUP_BITS :].take(numbers) + phases)
            for group, table in enumerate(self._tables)
        )
        return sum(waves, np.zeros(len(fine), np.complex64))


def packed(pieces: Iterator[Array], error_rate: float, seed: int) -> Iterator[bytes]:
    """Pack eight bits to a byte, and make this share of them wrong."""
    random, rest = np.random.default_rng(seed), np.zeros(0, np.uint8)
    for piece in pieces:
        bits = np.concatenate([rest, piece])
        bits[len(rest) + random.integers(0, len(piece), random.binomial(len(piece), error_rate))] ^= 1
        whole, rest = np.split(bits, [len(bits) // 8 * 8])
        yield np.packbits(whole).tobytes()
    yield np.packbits(rest).tobytes()
