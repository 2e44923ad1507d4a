"""The TIP minor frame: 104 bytes of sounder and housekeeping data (NESS 107 section 3).

Functions take frames as rows of bytes.
"""

import numpy as np

from frames.bits import to_bits, to_words
from frames.frame import Array, Framing

FRAMING = Framing(sync=0xEDE20, sync_bits=20, word_bits=8, words=104, bit_rate_hz=8320)
FRAMES_PER_MAJOR = 320
FRAMES_PER_CYCLE = 8 * FRAMES_PER_MAJOR
TIME_CODE = slice(8, 13)
TIME_CODE_SPARE = 0b0101
PARITY_SPANS = [slice(start, start + 17) for start in range(2, 104, 17)]


def spacecraft_id(frames: Array) -> Array:
    return frames[:, 2] & 15


def counters(frames: Array) -> Array:
    """The 3-bit major frame count followed by the 9-bit minor frame count."""
    wide = frames[:, 3:6].astype(np.int64)
    return (wide[:, 0] >> 2 & 7) << 9 | (wide[:, 1] & 1) << 8 | wide[:, 2]


def counters_of(number: Array) -> Array:
    """What ``counters`` reads in the frame that has this place in the 256 s cycle."""
    return number // FRAMES_PER_MAJOR % 8 << 9 | number % FRAMES_PER_MAJOR


def time_code(frames: Array) -> tuple[Array, Array, Array]:
    """Day of year, spare bits and millisecond of day. Only minor frame 0 carries them."""
    code = to_words(to_bits(frames[:, TIME_CODE], 8), 40)[:, 0]
    return code >> 31, code >> 27 & 15, code & (1 << 27) - 1


def parity_bits(frames: Array) -> Array:
    """The six even-parity bits that belong at the end of each frame. The last also covers the other five."""
    data = frames.copy()
    data[:, -1] &= 0xC0
    parity = np.stack([np.bitwise_count(data[:, span]).sum(axis=1) & 1 for span in PARITY_SPANS], axis=1)
    parity[:, 5] ^= parity[:, :5].sum(axis=1) & 1
    return parity.astype(np.uint8)


def parity_passes(frames: Array) -> Array:
    """Whether each of a frame's six parity checks holds, as (frames, 6)."""
    wrong = parity_bits(frames) ^ to_bits(frames[:, -1:], 6)
    wrong[:, 5] ^= np.bitwise_xor.reduce(wrong[:, :5], axis=1)
    return wrong == 0
