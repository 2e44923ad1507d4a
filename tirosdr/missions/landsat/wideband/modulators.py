"""Streams of bits as the noiseless IQ of Landsat's image links, with a power of 1."""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from dsp.arrays import Array
from tirosdr.simulate.channel import rotation
from tirosdr.simulate.pulses import BitBuffer, PulseTrain

ENDLESS_S = 1e6


class UqpskModulator:
    """Unbalanced QPSK with square pulses and four fifths of the power on I."""

    def __init__(
        self,
        strong: tuple[Iterator[Array], float],
        weak: tuple[Iterator[Array], float],
        rate_hz: float,
        offset_hz: float,
    ) -> None:
        self._i, self._q = (PulseTrain(*arm, np.sinc, rate_hz, offset_hz) for arm in (strong, weak))
        self.noise_density_at_0_db = 0.8 / strong[1]  # Eb of the stronger arm.

    def iq(self, times_s: Array) -> Array:
        return 0.8**0.5 * self._i.wave(times_s) + 0.2**0.5 * 1j * self._q.wave(times_s)


class PcmFmModulator:
    """PCM/FM whose frequency moves linearly from one bit's to the next, as a filter would round it."""

    EDGE_BITS = 0.5

    def __init__(self, bits: Iterator[Array], bit_rate_hz: float, deviation_hz: float) -> None:
        self._stream = BitBuffer(chain([np.zeros(1, np.uint8)], bits))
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
