"""The scan line of Meteor-M's imager, the MSU-MR, and the packets in which LRPT sends it.

These are byte offsets from 0. Functions take lines, or just their headers, along the last axis.
"""

import numpy as np

from dsp.arrays import Array
from frames.bits import unpack_ten_bits, whole_ten_bit_words

CHANNELS = 6
PIXELS = 1572
LINE_BYTES = 11_850
LINE_S = 12.5 * 8192 / 665_400  # A line fills twelve and a half HRPT frames.
SYNC = bytes.fromhex("0218a7a392dd9abf")
HEADER_BYTES = 50
CLOCK = slice(8, 12)  # Hour, minute, second and a fraction, in Moscow time.
FRACTION_S = 0.004
MOSCOW_AHEAD_S = 3 * 3600
IDENTIFICATION = 12
VIEWS = slice(35, 50)
EARTH = slice(50, 11_840)  # Groups of four pixels, five bytes for each channel. Ten spare bytes follow.

# LRPT sends three channels, in strips of eight lines, and one line's header with each strip.
VIRTUAL_CHANNEL = 5
FIRST_APID = 64
HEADER_APID = 70
STRIP_LINES = 8
STRIP_S = STRIP_LINES * LINE_S
PACKET_BLOCKS = 14
PACKET_PIXELS = 8 * PACKET_BLOCKS
PACKETS_ACROSS = 14
PACKETS_PER_STRIP = 3 * PACKETS_ACROSS + 1
LRPT_PIXELS = PACKETS_ACROSS * PACKET_PIXELS
FIRST_BLOCK = 14
TABLES = slice(15, 19)
STANDARD_TABLES = bytes.fromhex("0000fff0")
QUALITY = 19
CODED_FROM = 20


def time_of_day_s(lines: Array) -> Array:
    """Return the time in Moscow at the middle of the clock's tick, or NaN if it is impossible."""
    clock = lines[..., CLOCK]
    time_s = clock @ [3600, 60, 1, FRACTION_S] + FRACTION_S / 2
    return np.where((clock < [24, 60, 61, 251]).all(axis=-1), time_s, np.nan)


def satellite_id(lines: Array) -> Array:
    return lines[..., IDENTIFICATION] >> 4


def views(lines: Array) -> Array:
    """Return (channel, 2): lamp and black for channels 1 to 3, and cold and hot target for the rest."""
    return unpack_ten_bits(lines[..., VIEWS]).reshape(*lines.shape[:-1], CHANNELS, 2)


def earth_view(lines: Array, present: Array) -> Array:
    """Return counts as (channel, line, pixel), with 0 for those whose bytes are not present."""
    words = unpack_ten_bits(lines[:, EARTH]) * whole_ten_bit_words(present[:, EARTH])
    groups = words.reshape(len(lines), PIXELS // 4, CHANNELS, 4)
    return groups.transpose(2, 0, 1, 3).reshape(CHANNELS, len(lines), PIXELS)


def counts_of(pixels: Array) -> Array:
    """Turn LRPT's eight bits into the middle of the four counts that they stand for, which is never 0."""
    return pixels.astype(np.uint16) << 2 | 2
