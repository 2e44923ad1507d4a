"""A quick look at HIRS/3 and HIRS/4, which send one spot of a scan line in each TIP frame."""

import numpy as np

from dsp.arrays import Array
from frames import tip
from frames.bits import to_bits, to_words

ELEMENTS = 64
"""To a line. The first ``SPOTS`` are the scan, and the rest are housekeeping."""
SPOTS = 56
_PAIRS = (16, 22, 26, 30, 34, 38, 42, 54, 58, 62, 66, 70, 74, 78, 82, 84, 88, 92)
BYTES = [first + step for first in _PAIRS for step in (0, 1)]
CHANNEL_ORDER = (1, 17, 2, 3, 13, 4, 18, 11, 19, 7, 8, 20, 10, 14, 6, 5, 15, 12, 16, 9)
WORD_BITS = 13
MIRROR, ELEMENT, WORDS = slice(0, 8), slice(19, 25), slice(26, 286)
POSITIVE = 1 << WORD_BITS - 1


def unpack(frames: Array, channel: int) -> tuple[Array, Array, Array]:
    """Each frame's element number, its signed count, and whether that is a sound view of the Earth."""
    bits = to_bits(frames[:, BYTES], 8)
    mirror, element = to_words(bits[:, MIRROR], 8)[:, 0], to_words(bits[:, ELEMENT], 6)[:, 0]
    first = WORDS.start + WORD_BITS * CHANNEL_ORDER.index(channel)
    word = to_words(bits[:, first : first + WORD_BITS], WORD_BITS)[:, 0]
    counts = np.where(word >= POSITIVE, word - POSITIVE, -word)
    sound = (element < SPOTS) & (mirror == element + 1) & tip.parity_passes(frames).all(axis=1)
    return element, counts, sound


def pack(element: int, counts: int) -> Array:
    """The bytes of an element that has the same count in every channel."""
    bits = np.zeros(8 * len(BYTES), np.uint8)
    bits[MIRROR], bits[ELEMENT] = to_bits(np.array([element + 1]), 8), to_bits(np.array([element]), 6)
    bits[WORDS] = to_bits(np.full(len(CHANNEL_ORDER), abs(counts) + POSITIVE * (counts >= 0)), WORD_BITS)
    return np.packbits(bits)
