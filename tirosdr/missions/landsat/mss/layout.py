"""The format of Landsat's Multispectral Scanner: words of six bits, 25 to a row, six rows to a minor frame.

A scan is handed on as a row of notes and then its minor frames: a word to a byte, with marks in the top bits.
"""

import numpy as np

from dsp.arrays import Array

BIT_RATE_HZ = 15_062_630.4
WORD_BITS, ROW_WORDS, MINOR_ROWS = 6, 25, 6
ROW_BITS = WORD_BITS * ROW_WORDS
MINOR_BITS = MINOR_ROWS * ROW_BITS
MAJOR_BITS = 184_320 * WORD_BITS
PERIOD_S = MAJOR_BITS / BIT_RATE_HZ
ROW_RATE_HZ = BIT_RATE_HZ / ROW_BITS
LINE_S = (0.0315, 0.034)  # The least and the most from the start of a scan to its end.
MINOR_FRAMES = 1160  # A scan has no more, even with the shortest preamble allowed.
ROWS = MINOR_FRAMES * MINOR_ROWS
WORDS = (1 + ROWS) * ROW_WORDS
HEADER = slice((1 + 16 * MINOR_ROWS) * ROW_WORDS)

PREAMBLE, START, SYNC = 0b000111, 0b111000, 0b001011
"""The sync is the first word of row 1, and its complement that of row 4."""
BLACK, WHITE = 0b001100, 0b110011
"""Levels 0 and 63, since the middle two bits are inverted. They are also the time code's 0 and 1."""
TOP = 63
TIME_CODE_BITS, TIME_CODE_ROWS = 48, 2  # The multiplexer leaves out a 49th bit.
CODE_WORDS = 100  # Of black, and then of white, at the end of the scan and perhaps in its middle.
BANDS, DETECTORS = 4, 6
COLUMNS = 1 + np.arange(24).reshape(2, DETECTORS, 2).transpose(0, 2, 1).reshape(BANDS, DETECTORS)
"""Each detector's word in a row. They are sent as 1A, 2A, 1B, 2B, ... 2F, 3A, 4A, ... 3F, 4F."""

SENSE, PLACED = 0, 1
"""The notes: which ``Sense`` the bits had, and 0 for a part of a scan that nothing shows the start of."""
RECEIVED = 0x80
SLIP = 0x40
"""On the first word of a row from which the minor frames were found anew.

It is on the second word too if they are more than a few bits from where they were.
"""
FEW_BITS = 12

_ONES = np.array([word.bit_count() for word in range(TOP + 1)], np.int8)


def rows_of(words: Array) -> Array:
    return words.reshape(-1, ROW_WORDS)[1:]


def levels(words: Array) -> Array:
    return words & TOP ^ BLACK


def identifiers(rows: Array) -> Array:
    """Return the levels in the first words without a sync or time code, which name the spacecraft."""
    words = rows[MINOR_ROWS:, 0].reshape(-1, 3)[:, 1:]
    return levels(words[words >= RECEIVED])


def sync_errors(rows: Array) -> Array:
    """Return the wrong bits in the sync of each half of a minor frame, or -1 if it was not received."""
    words = rows[::3, 0]
    expected = np.tile(np.array([SYNC, SYNC ^ TOP], np.uint8), len(words) // 2)
    return np.where(words >= RECEIVED, _ONES[words & TOP ^ expected], -1)


def time_code(rows: Array) -> str:
    """Return the bits as sent, with ? for one that cannot be read."""
    return "".join("?01"[sign] for sign in np.sign(_blackness(rows.ravel()[1 : 1 + TIME_CODE_BITS])))


def find_code(rows: Array, first: int, stop: int) -> int | None:
    """Return the word at which a middle- or end-of-scan code begins, if one does in about these rows."""
    blackness = _blackness(rows[first:stop].ravel())
    blackness[-first % 3 * ROW_WORDS :: 3 * ROW_WORDS] = 0
    sums = np.concatenate([[0], blackness.cumsum()])
    shares = (sums[CODE_WORDS:] - sums[:-CODE_WORDS]) / (3 * CODE_WORDS)
    count = len(shares) - 3 * CODE_WORDS
    before, black, white, after = (shares[part * CODE_WORDS :][:count] for part in range(4))
    # The calibration wedge also steps from black to white, but both last longer.
    match = np.where(before - after > 0.9 * (black - white), 0, black - white)
    best = int(match.argmax())
    return first * ROW_WORDS + CODE_WORDS + best if match[best] > 1.4 else None


def _blackness(words: Array) -> Array:
    """Score each word from 3 for black to -3 for white, and 0 if it was lost."""
    return np.where(words >= RECEIVED, 3 - _ONES[levels(words)], 0)
