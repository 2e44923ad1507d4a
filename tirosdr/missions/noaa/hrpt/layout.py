"""The HRPT minor frame: one AVHRR scan in 11,090 ten-bit words (NESS 107 section 3).

The memoranda count words from 1; these slices count from 0. Functions take frames as rows of words.
"""

import numpy as np

from dsp.arrays import Array
from frames.bits import shift_register, to_words
from frames.frame import Framing

FRAMING = Framing(sync=0xA116FD719D83C95, sync_bits=60, word_bits=10, words=11090, bit_rate_hz=665_400)
CHANNELS = 5
PIXELS = 2048

SYNC = slice(0, 6)
IDENTIFICATION = 6
TIME_CODE = slice(8, 12)
RAMP = slice(12, 17)
THERMOMETER = slice(17, 20)
PATCH = 20
BLACKBODY = slice(22, 52)
SPACE = slice(52, 102)
HEADER = slice(0, 103)
TIP = slice(103, 623)
SPARE = slice(623, 750)
EARTH = slice(750, 10990)
AUXILIARY_SYNC = slice(10990, 11090)

_NOISE = shift_register("1111100010", (0, 1, 2, 5), 1328)
AUXILIARY_SYNC_WORDS = to_words(_NOISE[:1000], 10)
SPARE_WORDS = to_words(1 - _NOISE[58:], 10)


def minor_frame(frames: Array) -> Array:
    """Return the frame's place in the half-second major frame: 1, 2 or 3."""
    return frames[:, IDENTIFICATION] >> 7 & 3


def spacecraft_address(frames: Array) -> Array:
    return frames[:, IDENTIFICATION] >> 3 & 15


def channel_3a_flag(frames: Array) -> Array:
    """Return 1 for channel 3A from NOAA-15 on. Earlier satellites always send 1."""
    return frames[:, IDENTIFICATION] & 1


def day_of_year(frames: Array) -> Array:
    return frames[:, TIME_CODE.start] >> 1


def ms_of_day(frames: Array) -> Array:
    high, middle, low = frames[:, TIME_CODE][:, 1:].astype(np.int64).T
    return (high & 0x7F) << 20 | middle << 10 | low


def time_code(day: Array, ms: Array) -> Array:
    """Return the words that say this day of the year and millisecond of the day."""
    return np.stack([day << 1, 0b101 << 7 | ms >> 20, ms >> 10 & 1023, ms & 1023], axis=-1)


def earth_view(frames: Array) -> Array:
    """Return AVHRR counts as (frames, pixel, channel)."""
    return frames[:, EARTH].reshape(len(frames), PIXELS, CHANNELS)


def embedded_bytes(frames: Array) -> Array:
    """Return the five 104-byte TIP or AIP frames in each frame, as (frames, 5, 104)."""
    return (frames[:, TIP] >> 2).astype(np.uint8).reshape(len(frames), 5, 104)


def embed(data: Array) -> Array:
    """Follow each byte with even parity and the inverse of its first bit, as HRPT does."""
    wide = data.astype(np.uint16)
    return wide << 2 | (np.bitwise_count(data) & 1) << 1 | (wide >> 7 ^ 1)
