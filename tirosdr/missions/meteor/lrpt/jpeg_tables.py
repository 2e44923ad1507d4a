"""The luminance tables of JPEG (ITU-T T.81, annex K), with which LRPT compresses the MSU-MR."""

import numpy as np

from dsp.arrays import Array

_STEPS = np.array(
    [
        [16, 11, 10, 16, 24, 40, 51, 61],
        [12, 12, 14, 19, 26, 58, 60, 55],
        [14, 13, 16, 24, 40, 57, 69, 56],
        [14, 17, 22, 29, 51, 87, 80, 62],
        [18, 22, 37, 56, 68, 109, 103, 77],
        [24, 35, 55, 64, 81, 104, 113, 92],
        [49, 64, 78, 87, 103, 121, 120, 101],
        [72, 92, 95, 98, 112, 100, 103, 99],
    ]
).ravel()

_ROWS, _COLUMNS = np.divmod(np.arange(64), 8)
ZIGZAG = np.lexsort((np.where((_ROWS + _COLUMNS) % 2, _ROWS, _COLUMNS), _ROWS + _COLUMNS))
"""8·row + column of each coefficient, in the order sent."""

_DC_CODES_BY_LENGTH = (0, 1, 5, 1, 1, 1, 1, 1, 1, 0, 0, 0, 0, 0, 0, 0)
_AC_CODES_BY_LENGTH = (0, 2, 1, 3, 3, 2, 4, 3, 5, 5, 4, 4, 0, 0, 1, 125)
_SHORT_AC_SYMBOLS = bytes.fromhex(
    "01 02 03 00 04 11 05 12 21 31 41 06 13 51 61 07 22 71 14 32 81 91 A1 08 23 42 B1 C1 15 52 D1 F0 "
    "24 33 62 72 82"
)
"""A run of zeros in the high digit, and the size of the value in the low. The rest follow in rising order."""
_LONG_AC_SYMBOLS = [n for n in range(256) if 1 <= n & 15 <= 10 and n not in _SHORT_AC_SYMBOLS]


def steps(quality: Array | int) -> Array:
    """Return the quantiser's steps in natural order along a new last axis, for qualities 1 to 100."""
    quality = np.asarray(quality, int)[..., np.newaxis]
    coarse, fine = (100 * _STEPS + quality) // (2 * quality), ((100 - quality) * _STEPS + 25) // 50
    return np.where(quality < 50, coarse, fine).clip(min=1)


def _lookup(codes_by_length: tuple[int, ...], symbols: list[int]) -> Array:
    """Make a table from the next 16 bits to 256·(the code's length) + its symbol, or 0 for no code."""
    lengths = np.repeat(np.arange(1, 17), codes_by_length)
    entries = np.repeat(lengths << 8 | symbols, 1 << 16 - lengths)
    return np.pad(entries, (0, (1 << 16) - len(entries))).astype(np.uint16)


_AC_SYMBOLS = [*_SHORT_AC_SYMBOLS, *_LONG_AC_SYMBOLS]
LOOKUPS = np.stack([_lookup(_DC_CODES_BY_LENGTH, [*range(12)]), _lookup(_AC_CODES_BY_LENGTH, _AC_SYMBOLS)])
"""For a block's first coefficient, and for the others."""
