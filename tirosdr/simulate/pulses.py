"""Streams of bits as noiseless IQ of power 1, for the links that have no residual carrier."""

from collections.abc import Callable, Iterator
from itertools import chain, tee

import numpy as np
from scipy import fft

from frames.bits import to_bits
from frames.frame import Array
from tirosdr.modulations.split_phase.modulator import rotation


def nrz_m(pieces: Iterator[Array]) -> Iterator[Array]:
    """The level changes for each 1."""
    levels = np.zeros(1, np.uint8)
    for bits in pieces:
        yield (levels := np.bitwise_xor.accumulate(bits) ^ levels[-1])


class Stream:
    """Bits that come in pieces of any length."""

    def __init__(self, pieces: Iterator[Array]) -> None:
        self._pieces, self._first, self._bits = pieces, 0, np.zeros(0, np.uint8)

    def between(self, start: int, stop: int) -> Array:
        """Starts must not go back."""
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
    """One arm, through the recorder's anti-alias filter, which is centred on its tuning and not the carrier.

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
        self._stream = Stream(chain([np.zeros(self._span // 2 + 1, np.uint8)], bits))
        cycles = fft.fftfreq(128 * self.PHASES, 1 / self.PHASES)
        edge = (0.5 - np.abs(cycles * bit_rate_hz + offset_hz) / rate_hz) / 0.06
        pulse = fft.ifft(spectrum(cycles) * np.sin(np.pi / 2 * edge.clip(0, 1)) ** 2) * self.PHASES
        ages = self._span // 2 - np.arange(self._span)
        shapes = pulse[ages[:, np.newaxis] * self.PHASES + np.arange(self.PHASES) - self.PHASES // 2]
        levels = 2.0 * to_bits(np.arange(1 << self.GROUP_BITS)[:, np.newaxis], self.GROUP_BITS) - 1
        groups = shapes.reshape(-1, self.GROUP_BITS, self.PHASES)
        self._tables = [(levels @ group).astype(np.complex64).ravel() for group in groups]

    def wave(self, times_s: Array) -> Array:
        """Times must not go back, nor begin more than a bit before 0."""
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


class PskModulator:
    """QPSK or offset QPSK with root-raised-cosine pulses, from I and Q in turn."""

    ROLL_OFF = 0.6

    def __init__(
        self,
        bits: Iterator[Array],
        symbol_rate_hz: float,
        staggered: bool,
        code_rate: float,
        rate_hz: float,
        offset_hz: float,
        start_s: float = 0,
    ) -> None:
        def spectrum(cycles: Array) -> Array:
            return np.cos(np.pi / 2 * np.clip((np.abs(cycles) - 0.5) / self.ROLL_OFF + 0.5, 0, 1)) / np.sqrt(
                2
            )

        for_i, for_q = tee(bits)
        arms = (pairs[::2] for pairs in for_i), (pairs[1::2] for pairs in for_q)
        self._i, self._q = (PulseTrain(arm, symbol_rate_hz, spectrum, rate_hz, offset_hz) for arm in arms)
        self._start_s, self._lag_s = start_s, 0.5 * staggered / symbol_rate_hz
        self.noise_density_at_0_db = 1 / (2 * code_rate * symbol_rate_hz)
        """Eb of a bit before coding, as sent. What a narrow recording cuts off counts as loss."""

    def iq(self, times_s: Array) -> Array:
        times_s = times_s - self._start_s
        return self._i.wave(times_s) + 1j * self._q.wave(times_s - self._lag_s)


class UqpskModulator:
    """Square pulses, with four fifths of the power on I. Each arm is its bits and their rate."""

    def __init__(
        self,
        strong: tuple[Iterator[Array], float],
        weak: tuple[Iterator[Array], float],
        rate_hz: float,
        offset_hz: float,
    ) -> None:
        self._i, self._q = (PulseTrain(*arm, np.sinc, rate_hz, offset_hz) for arm in (strong, weak))
        self.noise_density_at_0_db = 0.8 / strong[1]
        """Eb of the stronger arm."""

    def iq(self, times_s: Array) -> Array:
        return 0.8**0.5 * self._i.wave(times_s) + 0.2**0.5 * 1j * self._q.wave(times_s)


class PcmFmModulator:
    """The frequency moves from one bit's to the next in a straight line, as a filter would round it."""

    EDGE_BITS = 0.5

    def __init__(self, bits: Iterator[Array], bit_rate_hz: float, deviation_hz: float) -> None:
        self._stream = Stream(chain([np.zeros(1, np.uint8)], bits))
        self._bit_rate_hz, self._cycles_per_bit = bit_rate_hz, deviation_hz / bit_rate_hz
        self._first, self._sum = 0, 0.0
        self.noise_density_at_0_db = 1 / bit_rate_hz

    def iq(self, times_s: Array) -> Array:
        places = times_s * self._bit_rate_hz
        levels = 2.0 * self._stream.between(self._first, int(places[-1]) + 3) - 1
        sums = self._sum + np.cumsum(levels)
        edges = np.rint(places).astype(np.int64)
        since, edges = places - edges, edges - self._first
        before, after = levels[edges], levels[edges + 1]
        rounding = np.maximum(self.EDGE_BITS / 2 - np.abs(since), 0) ** 2 / (2 * self.EDGE_BITS)
        moved = sums[edges] + since * np.where(since < 0, before, after) + (after - before) * rounding
        self._first, self._sum = self._first + int(edges[-1]), sums[edges[-1]] - before[-1]
        return rotation(moved * self._cycles_per_bit)
