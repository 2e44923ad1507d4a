"""Frames to CADUs, coded bits and noiseless IQ of power 1."""

from collections.abc import Callable, Iterator
from itertools import count, tee

import numpy as np

from dsp.arrays import Array
from dsp.demodulators.psk_search import Mode
from frames.ccsds import cadu
from frames.ccsds.coding import Coding
from frames.ccsds.concatenated import ASM
from frames.fec import reed_solomon, viterbi
from tirosdr.simulate.pulses import PulseTrain
from tirosdr.simulate.transmitter import FrameMaker, Setup

CYCLE_CADUS = 9  # After so many, the puncturing and an interleaver are back where they began.


def cadu_of(frame: Array, coding: Coding) -> Array:
    return np.concatenate([ASM, reed_solomon.encode(frame, coding.dual_basis)])


def coded_bits(make: FrameMaker, coding: Coding, differential: bool) -> Iterator[Array]:
    """Give I and Q in turn, for the CADUs from number 0 on."""
    bits = np.zeros(viterbi.MEMORY, np.uint8)
    for first in count(0, coding.period_bits):
        units = np.array([make(number) for number in range(first, first + coding.period_bits)])
        units[:, cadu.CODED] ^= cadu.RANDOMISER
        plain = np.unpackbits(units)
        sent = np.bitwise_xor.accumulate(plain) ^ bits[-1] if differential else plain
        bits = np.concatenate([bits[-viterbi.MEMORY :], sent])
        yield coding.puncture(viterbi.encode(bits)).T.ravel()


class PskModulator:
    """QPSK or offset QPSK with root-raised-cosine pulses, from I and Q in turn."""

    ROLL_OFF = 0.6

    def __init__(
        self,
        coding: Coding,
        mode: Mode,
        setup: Setup,
        differential: bool = False,
        interleave: Callable[[Iterator[Array]], Iterator[Array]] = iter,
    ) -> None:
        # The coder must start somewhere, and from frame 0 it would take long to reach a late start.
        first = int(setup.lead_s / coding.framing.period_s) // CYCLE_CADUS * CYCLE_CADUS
        bits = interleave(coded_bits(lambda number: setup.make(first + number), coding, differential))
        symbol_rate_hz, rate_hz, offset_hz = mode.symbol_rate_hz, setup.rate_hz, setup.offset_hz

        def spectrum(cycles: Array) -> Array:
            return np.cos(np.pi / 2 * np.clip((np.abs(cycles) - 0.5) / self.ROLL_OFF + 0.5, 0, 1)) / np.sqrt(
                2
            )

        for_i, for_q = tee(bits)
        arms = (pairs[::2] for pairs in for_i), (pairs[1::2] for pairs in for_q)
        self._i, self._q = (PulseTrain(arm, symbol_rate_hz, spectrum, rate_hz, offset_hz) for arm in arms)
        self._start_s, self._lag_s = first * coding.framing.period_s, 0.5 * mode.oqpsk / symbol_rate_hz
        self.noise_density_at_0_db = 1 / (2 * coding.rate * symbol_rate_hz)
        """Eb of a bit before coding, as sent. What a narrow recording cuts off counts as loss."""

    def iq(self, times_s: Array) -> Array:
        times_s = times_s - self._start_s
        return self._i.wave(times_s) + 1j * self._q.wave(times_s - self._lag_s)
