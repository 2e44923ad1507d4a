"""Frames to the coded bits of LRPT and AHRPT."""

from collections.abc import Iterator
from itertools import count

import numpy as np

from frames.ccsds import cadu
from frames.ccsds.coding import Coding
from frames.ccsds.concatenated import MARKER
from frames.fec import reed_solomon, viterbi
from frames.frame import Array
from tirosdr.missions.meteor.lrpt import interleaver
from tirosdr.modulations.split_phase.modulator import FrameMaker
from tirosdr.simulate.pulses import Stream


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
    stream, size = Stream(coded), 2048 * interleaver.DATA_BITS
    places = np.arange(size) + interleaver.DELAY
    places -= interleaver.BRANCH_DELAY * (places % interleaver.BRANCHES)
    for first in count(0, size):
        blocks = stream.between(first, first + size + interleaver.DELAY)[places].reshape(2048, -1)
        yield np.hstack([np.tile(interleaver.MARKER, (len(blocks), 1)), blocks]).ravel()
