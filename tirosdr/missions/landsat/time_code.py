"""Landsat's time code of seven bytes, in the telemetry and in the payload correction data (table 9).

Its nibbles are the spacecraft, twelve decimal digits from hundreds of days to milliseconds, and sixteenths.
"""

import numpy as np

from dsp.arrays import Array

BYTES = 7
SPACECRAFT = {0b1110: "landsat-4", 0b1101: "landsat-5"}
DAY_MS = 86_400_000
_FIELDS = ((3, DAY_MS, 367), (2, 3_600_000, 24), (2, 60_000, 60), (2, 1000, 60), (3, 1, 1000))
"""The digits of each, what it counts in milliseconds, and the first value that it cannot have."""


def read(codes: Array) -> tuple[Array, Array]:
    """Read codes of (..., 7) as the spacecraft's number and the time in milliseconds, or NaN if invalid.

    The time counts as the satellite does, so 1 January begins at ``DAY_MS``.
    """
    codes = np.asarray(codes, np.int64)
    nibbles = np.stack([codes >> 4, codes & 15], axis=-1).reshape(*codes.shape[:-1], 2 * BYTES)
    time_ms, valid, first = nibbles[..., -1] / 16, (nibbles[..., 1:-1] <= 9).all(axis=-1), 1
    for digits, unit_ms, limit in _FIELDS:
        value = nibbles[..., first : first + digits] @ 10 ** np.arange(digits)[::-1]
        time_ms, valid, first = time_ms + value * unit_ms, valid & (value < limit), first + digits
    return nibbles[..., 0], np.where(valid & (time_ms >= DAY_MS), time_ms, np.nan)


def write(spacecraft: int, time_ms: Array | float) -> Array:
    """Make the codes that ``read`` reads."""
    whole_ms, sixteenths = np.divmod(np.rint(np.multiply(time_ms, 16)).astype(np.int64), 16)
    fields = [(count, whole_ms // unit_ms % limit) for count, unit_ms, limit in _FIELDS]
    digits = [value // 10**place % 10 for count, value in fields for place in reversed(range(count))]
    nibbles = np.stack([np.full_like(whole_ms, spacecraft), *digits, sixteenths], axis=-1)
    return (nibbles[..., 0::2] << 4 | nibbles[..., 1::2]).astype(np.uint8)
