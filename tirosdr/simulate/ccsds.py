"""Frames to the coded bits of LRPT and AHRPT, and those to noiseless IQ of power 1."""

from collections.abc import Iterator
from itertools import chain, count

import numpy as np
from scipy import fft

from frames import cadu, interleaver, reed_solomon, viterbi
from frames.bits import to_bits
from frames.coding import Coding
from frames.concatenated import MARKER
from frames.frame import Array
from tirosdr.simulate.modulators import FrameMaker


def unit_of(frame: Array, coding: Coding) -> Array:
    return np.concatenate([MARKER, reed_solomon.encode(frame, coding.dual_basis)])


def coded_bits(make: FrameMaker, coding: Coding, differential: bool) -> Iterator[Array]:
    """I and Q in turn, for units from number 0 on."""
    bits = np.zeros(viterbi.MEMORY, np.uint8)
    for first in count(0, coding.period_bits):
        units = np.array([make(number) for number in range(first, first + coding.period_bits)])
        units[:, cadu.CODED] ^= cadu.RANDOMISER
        plain = np.unpackbits(units)
        sent = np.bitwise_xor.accumulate(plain) ^ bits[-1] if differential else plain
        bits = np.concatenate([bits[-viterbi.MEMORY :], sent])
        yield coding.puncture(viterbi.encode(bits)).T.ravel()


def interleaved(coded: Iterator[Array]) -> Iterator[Array]:
    """From when the first bit leaves the longest branch, so that every branch is full."""
    stream, size = _Stream(coded), 2048 * interleaver.DATA_BITS
    places = np.arange(size) + interleaver.DELAY
    places -= interleaver.BRANCH_DELAY * (places % interleaver.BRANCHES)
    for first in count(0, size):
        blocks = stream.between(first, first + size + interleaver.DELAY)[places].reshape(2048, -1)
        yield np.hstack([np.tile(interleaver.MARKER, (len(blocks), 1)), blocks]).ravel()


class _Stream:
    def __init__(self, pieces: Iterator[Array]) -> None:
        self._pieces, self._first, self._bits = pieces, 0, np.zeros(0, np.uint8)

    def between(self, start: int, stop: int) -> Array:
        """Starts must not go back."""
        kept, end = [self._bits], self._first + len(self._bits)
        while end < stop:
            kept.append(next(self._pieces))
            end += len(kept[-1])
        self._bits, self._first = np.concatenate(kept)[start - self._first :], start
        return self._bits[: stop - start]


class PskModulator:
    """Root-raised-cosine pulses through the recorder's anti-alias filter.

    The waveforms of each few bits on an arm are worked out once, and looked up and added.
    """

    GROUP_BITS = 9
    PHASES = 128
    ROLL_OFF = 0.6

    def __init__(
        self,
        bits: Iterator[Array],
        symbol_rate_hz: float,
        staggered: bool,
        code_rate: float,
        rate_hz: float,
        offset_hz: float,
    ) -> None:
        self._symbol_rate_hz, self._lag = symbol_rate_hz, self.PHASES // 2 * staggered
        cut_off = rate_hz * 0.44 < abs(offset_hz) + symbol_rate_hz * (1 + self.ROLL_OFF) / 2
        self._span = self.GROUP_BITS * (3 if cut_off else 1)
        self._stream = _Stream(chain([np.zeros(2 * self._span, np.uint8)], bits))
        cycles = fft.fftfreq(128 * self.PHASES, 1 / self.PHASES)
        spectrum = np.cos(np.pi / 2 * np.clip((np.abs(cycles) - 0.5) / self.ROLL_OFF + 0.5, 0, 1))
        edge = (0.5 - np.abs(cycles * symbol_rate_hz + offset_hz) / rate_hz) / 0.06
        pulse = fft.ifft(spectrum * np.sin(np.pi / 2 * edge.clip(0, 1)) ** 2) * self.PHASES / np.sqrt(2)
        ages = self._span // 2 - np.arange(self._span)
        shapes = pulse[ages[:, np.newaxis] * self.PHASES + np.arange(self.PHASES) - self.PHASES // 2]
        levels = 2.0 * to_bits(np.arange(1 << self.GROUP_BITS)[:, np.newaxis], self.GROUP_BITS) - 1
        groups = shapes.reshape(-1, self.GROUP_BITS, self.PHASES)
        self._tables = [(levels @ group).astype(np.complex64).ravel() for group in groups]
        self.noise_density_at_0_db = 1 / (2 * code_rate * symbol_rate_hz)
        """Eb of a unit's bit, as sent. What a narrow recording cuts off counts as loss."""

    def iq(self, times_s: Array) -> Array:
        """Times must not go back."""
        fine = (times_s * (self._symbol_rate_hz * self.PHASES)).astype(np.int64)
        first, last = int(fine[0]) // self.PHASES - 1, int(fine[-1]) // self.PHASES
        start = first - self._span // 2 + self._span
        arms = self._stream.between(2 * start, 2 * (start + last - first + self._span)).reshape(-1, 2).T
        fine -= first * self.PHASES
        return self._arm(arms[0], fine) + 1j * self._arm(arms[1], fine - self._lag)

    def _arm(self, bits: Array, fine: Array) -> Array:
        patterns = np.zeros(len(bits) - self.GROUP_BITS + 1, np.int32)
        for shift in range(self.GROUP_BITS):
            patterns = patterns << 1 | bits[shift : shift + len(patterns)]
        symbols, phases = fine >> 7, fine & self.PHASES - 1
        patterns *= self.PHASES
        waves = (
            table.take(patterns[group * self.GROUP_BITS :].take(symbols) + phases)
            for group, table in enumerate(self._tables)
        )
        return sum(waves, np.zeros(len(fine), np.complex64))
