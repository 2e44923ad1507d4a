"""The HIRS element: the 288 bits that each TIP frame carries (NESS 107 section 4.1).

Functions take elements as 36 bytes along the last axis.
"""

import numpy as np

from dsp.arrays import Array

ELEMENTS = 64
FIRST_FRAME = 1  # The minor frame that holds element 0 of a line that began with minor frame 0.
PIXELS = 56
LINES_PER_CYCLE = 40
ANGLES_DEG = np.linspace(-49.5, 49.5, PIXELS)
DWELL_CENTRES_S = 0.05 + 0.1 * np.arange(PIXELS)

WORD_BITS = 13
FULL_SCALE = 4095
CHANNEL_OF_WORD = (1, 17, 2, 3, 13, 4, 18, 11, 19, 7, 8, 20, 10, 14, 6, 5, 15, 12, 16, 9)
WORD_OF_CHANNEL = np.argsort(CHANNEL_OF_WORD)
_FIRST_BITS = 26 + WORD_BITS * np.arange(len(CHANNEL_OF_WORD))

SPACE, COLD_TARGET, WARM_TARGET = 68, 105, 156  # Mirror positions. Those of the Earth are 1 to 56.
SLEWING_PIXELS = 8  # At the start of the space line.

THERMOMETER_ELEMENT = 58
STATUS_ELEMENT = 63
UNSIGNED_WORDS = 3  # At the start of the status element: the line count, then the command status.
FIXED_WORDS = (
    *(3875, 1443, -1522, -1882, -1631, -1141, 1125, 3655, -2886),
    *(-3044, -3764, -3262, -2283, -2251, 3214, 1676, 1992),
)
"""The last 17 of the status element."""


def calibration_views(klm: bool) -> tuple[int, ...]:
    """Return what the first lines of each cycle look at."""
    return (SPACE, WARM_TARGET) if klm else (SPACE, COLD_TARGET, WARM_TARGET)


def mirror_position(elements: Array) -> Array:
    return elements[..., 0]


def element_number(elements: Array) -> Array:
    return (elements[..., 2] & 31) << 1 | elements[..., 3] >> 7


def is_valid(elements: Array) -> Array:
    """Read the flag that is False while the mirror slews."""
    return elements[..., -1] & 2 != 0


def words(elements: Array) -> Array:
    """Return the twenty words as sent, with their sign bits."""
    first, skipped = np.divmod(_FIRST_BITS, 8)
    # Each lies within three bytes, but the last has only two.
    high, middle, low = (elements.take(first + n, axis=-1, mode="clip").astype(np.int32) for n in range(3))
    return ((high << 16 | middle << 8 | low) >> (24 - WORD_BITS - skipped) & 0x1FFF).astype(np.int16)


def signed(words: Array) -> Array:
    """Convert from sign and magnitude, where a first bit of 1 is positive."""
    return np.where(words > FULL_SCALE, words & FULL_SCALE, -words)


def words_passing(byte_passes: Array) -> Array:
    """Say for each word whether all the bytes that hold it pass their checks."""
    first, middle, last = (byte_passes[..., (_FIRST_BITS + n) // 8] for n in (0, 6, WORD_BITS - 1))
    return first & middle & last


def warm_thermometers(lines: Array) -> Array:
    """Pick the PRTs from (line, element, word), as (line, PRT, reading). Only HIRS/4 has the fifth."""
    fifth = lines[:, THERMOMETER_ELEMENT + 1, 10:15]
    return np.concatenate([lines[:, THERMOMETER_ELEMENT], fifth], axis=1).reshape(-1, 5, 5)
