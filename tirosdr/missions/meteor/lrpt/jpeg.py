"""LRPT's image packets to pixels: baseline JPEG with no markers, no stuffed bytes, and 14 blocks a packet."""

from collections.abc import Sequence
from typing import NamedTuple

import numba
import numpy as np

from dsp.arrays import Array
from tirosdr.missions.meteor.lrpt.jpeg_tables import LOOKUPS, ZIGZAG, steps
from tirosdr.missions.meteor.msumr.layout import PACKET_BLOCKS, PACKET_PIXELS

BATCH_PACKETS = 64
END_OF_BLOCK = 0x00
HALF = 0.5 + 1e-9  # Flat blocks often fall exactly on a half, and must not be left to the rounding of floats.

_COSINES = np.cos(np.pi / 8 * np.outer(np.arange(8), np.arange(8) + 0.5)) / np.sqrt([[8], *[[4]] * 7])
_INVERSE_DCT = np.kron(_COSINES, _COSINES)[ZIGZAG]
_STEPS = steps(np.arange(101).clip(min=1))[:, ZIGZAG]


class Decompressed(NamedTuple):
    """The pixels of some packets, and how far each packet could be read."""

    pixels: Array  # uint8 (packet, 8, 112).
    blocks: Array
    """How many came before the data ended or made no sense. The pixels of the others mean nothing."""
    spare_bits: Array  # After those blocks. A valid packet has fewer than 16.


def decompress(coded: Sequence[bytes | bytearray], qualities: Array) -> Decompressed:
    """Decompress the packets, whose qualities are from 1 to 100."""
    count = len(coded)
    result = Decompressed(np.empty((count, 8, PACKET_PIXELS), np.uint8), *np.empty((2, count), np.int64))
    for first in range(0, count, BATCH_PACKETS):
        batch = slice(first, first + BATCH_PACKETS)
        values, result.blocks[batch], result.spare_bits[batch] = coefficients(coded[batch])
        values *= _STEPS[qualities[batch], np.newaxis]
        levels = (values.reshape(-1, 64) @ _INVERSE_DCT + (128 + HALF)).clip(0, 255).astype(np.uint8)
        result.pixels[batch] = (
            levels.reshape(-1, PACKET_BLOCKS, 8, 8).swapaxes(1, 2).reshape(-1, 8, PACKET_PIXELS)
        )
    return result


def coefficients(coded: Sequence[bytes | bytearray]) -> tuple[Array, Array, Array]:
    """Return quantised (packet, block, order sent), and each packet's blocks and spare bits."""
    values = np.zeros((len(coded), PACKET_BLOCKS, 64))
    blocks, spare_bits = np.zeros((2, len(coded)), np.int64)
    data = np.frombuffer(b"".join([*coded, bytes(8)]), np.uint8)
    _read_blocks(data, np.cumsum([0, *map(len, coded)]), LOOKUPS, values, blocks, spare_bits)
    return values, blocks, spare_bits


@numba.njit(cache=True, nogil=True)
def _read_blocks(
    data: Array, bounds: Array, lookups: Array, values: Array, blocks: Array, spare_bits: Array
) -> None:
    for packet in range(len(blocks)):
        bit, end, level = 8 * bounds[packet], 8 * bounds[packet + 1], 0
        block = index = 0
        spare_bits[packet] = end - bit
        while block < PACKET_BLOCKS:
            window = 0  # The next 32 bits hold any code and its value.
            for n in range(5):
                window = window << 8 | data[(bit >> 3) + n]
            window = window >> 8 - (bit & 7) & 0xFFFFFFFF
            entry = int(lookups[1 if index else 0, window >> 16])
            length, run, size = entry >> 8, entry >> 4 & 15, entry & 15
            bit += length + size
            if length == 0 or bit > end or index + run > 63:
                break
            value = window >> 32 - length - size & (1 << size) - 1
            if 2 * value < 1 << size:
                value -= (1 << size) - 1
            if index == 0:
                value = level = level + value
            values[packet, block, index + run] = value
            index = 64 if index and entry & 255 == END_OF_BLOCK else index + run + 1
            if index == 64:
                block, index, spare_bits[packet] = block + 1, 0, end - bit
        blocks[packet] = block
