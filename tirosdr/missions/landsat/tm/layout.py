"""The Thematic Mapper's format, and the record in which we keep one scan of it."""

from functools import cache
from typing import NamedTuple

import numpy as np

from dsp.arrays import Array
from frames.bits import shift_register, to_words
from tirosdr.missions.landsat import time_code as landsat_time

BIT_RATE_HZ = 84.903e6
SYNC = 0x023716D1
WORDS = 102
FRAME_BITS = 8 * WORDS
FRAME_S = FRAME_BITS / BIT_RATE_HZ
SYNC_WORDS, THERMAL, PCD, VIDEO = slice(0, 4), 4, 5, slice(6, WORDS)
SLOTS = 96  # The words of VIDEO: six bands for each odd detector, and then for each even one.

# In minor frames from the scan-line start, which is number 0.
TIME_CODE = slice(1, 7)
THERMAL_FRAMES = (1, 3, 2, 4)  # The first of each of band 6's detectors, which then has every fourth.
MIDSCAN, SCAN_END, POSTAMBLE = 3160, 6320, 7280
ACTIVE_FRAMES, SCAN_FRAMES = 6320.4, 7435.3
SCAN_S = SCAN_FRAMES * FRAME_S
POSTAMBLE_WORD = 0xF0  # What the inverted PN code becomes when it is decoded like data.

ROWS = 7680  # Of a record: one for each minor frame, with room for a mirror that is slow to turn.
ROW_BYTES, NOTES, TRUSTED = 104, 102, 103
"""A row has the words, free of the PN code; some notes; and how many of the words are valid, 0 if lost."""
SENSE_BITS, AFTER_JUMP = 0b011, 0b100
"""The notes: the stream's ``Sense`` by its number, and whether bits went missing earlier in this scan."""

TICK_S = 16 / BIT_RATE_HZ
HALF_SCAN_TICKS = 161_164, 161_165
END_CODE, MIDSCAN_CODE = (0, 1, 0, 1), (1, 0)  # Runs of 48 black or white words.
STEP = 16
CYCLE = 256 * STEP


class TimeCode(NamedTuple):
    """The spacecraft and the time of one scan."""

    spacecraft_id: int
    day: int
    ms: float


class LineLength(NamedTuple):
    """The length of the previous scan. The errors are in ticks, and are positive if it was quick."""

    first_error: int
    second_error: int
    forward: bool

    @property
    def active_s(self) -> float:
        return (sum(HALF_SCAN_TICKS) - self.first_error - self.second_error) * TICK_S


@cache
def pn_code() -> Array:
    """Return the scan-line start, as 102 words."""
    return np.packbits(shift_register("0011110110", (0, 3), FRAME_BITS))


@cache
def scrambling() -> Array:
    """Return what is added to each word of a minor frame: the PN code, with the last four bits inverted."""
    return np.concatenate([np.zeros(4, np.uint8), pn_code()[4:] ^ 0x0F])


def sync_errors(rows: Array) -> Array:
    return np.bitwise_count(np.ascontiguousarray(rows[:, SYNC_WORDS]).view(">u4")[:, 0] ^ np.uint32(SYNC))


def time_code(rows: Array) -> TimeCode | None:
    """Read the time code from a scan's first rows, if they hold a valid one."""
    bits = _voted(rows[TIME_CODE])
    if bits is None or bits[:16].tolist() != [0] * 8 + [1] * 8 or bits[-16:].any():
        return None
    digits = to_words(bits.reshape(6, 16)[1:5].T, 4)[:, 0]
    nibbles = np.append(digits[7], np.transpose([digits[8:15], digits[1:8]]).ravel()[:-1])
    return packed_time_code(nibbles[0::2] << 4 | nibbles[1::2])


def packed_time_code(data: Array) -> TimeCode | None:
    """Read the time code from the seven bytes in the payload correction data."""
    spacecraft_id, time_ms = landsat_time.read(data)
    day, ms = divmod(float(time_ms), landsat_time.DAY_MS)
    return TimeCode(int(spacecraft_id), int(day), ms) if np.isfinite(time_ms) else None


def line_length(rows: Array, end_slot: int) -> LineLength | None:
    """Read the line length from the two minor frames after the end-of-scan code."""
    for first in sorted({-(-end_slot // SLOTS) + 2, end_slot // SLOTS + 3}):
        if (bits := _voted(rows[first : first + 2])) is not None and len(set(bits[24:].tolist())) == 1:
            second_error, first_error = ((to_words(bits[:24], 12) ^ 2048) - 2048).tolist()
            return LineLength(first_error, second_error, bool(bits[24]))
    return None


def find_code(rows: Array, code: tuple[int, ...], near: int, reach: int) -> int | None:
    """Return the slot, counted through the scan, at which this black and white code begins."""
    part = rows[near - reach : near + reach]
    whiteness = (np.bitwise_count(part[:, VIDEO]) - 4.0) * (part[:, [TRUSTED]] == WORDS)
    pattern = np.repeat(code, 48) * 2.0 - 1
    sums = np.cumsum(np.append(0, whiteness))
    runs, count = sums[48:] - sums[:-48], whiteness.size - len(pattern) + 1
    match = pattern[::48] @ np.array([runs[first : first + count] for first in range(0, len(pattern), 48)])
    best = int(np.argmax(match))
    return (near - reach) * SLOTS + best if match[best] > 0.75 * 4 * len(pattern) else None


def frames_to(slot: int) -> float:
    """Return the time of a slot, in minor frames."""
    return slot // SLOTS + (VIDEO.start + slot % SLOTS) / WORDS


def _voted(rows: Array) -> Array | None:
    """Vote on bits that are each sent as six whole words. Give up if one of them is in doubt."""
    ones = np.bitwise_count(rows[:, VIDEO]).reshape(-1, 6).sum(axis=1, dtype=int)
    if (rows[:, TRUSTED] < WORDS).any() or np.abs(ones - 24).min() < 8:
        return None
    return (ones > 24).astype(np.uint8)


class Span(NamedTuple):
    """The first and last rows in which one unbroken count was read."""

    first: int
    last: int
    origin: int  # The row that it counts from, modulo CYCLE.


def spans(words: Array) -> list[Span]:
    """Find the spans in each row's sixth word. The count restarts at the scan's end and at midscan."""
    rises = words[STEP:] - words[:-STEP] == 1
    rows = np.flatnonzero(rises[:-STEP] & rises[STEP:])
    origins = (rows - STEP * (words[rows].astype(int) + 1)) % CYCLE
    repeated = (np.diff(origins, prepend=-1) == 0) | (np.diff(origins, append=-1) == 0)
    rows, origins = rows[repeated], origins[repeated]
    firsts, lasts = np.flatnonzero(np.diff(origins, prepend=-1)), np.flatnonzero(np.diff(origins, append=-1))
    return [*map(Span, rows[firsts].tolist(), (rows[lasts] + 2 * STEP).tolist(), origins[firsts].tolist())]


def is_counter(words: Array) -> Array:
    """Say which words are counters. One that is in step with a span counts if it is nearly right."""
    found = np.zeros(len(words), bool)
    for first, last, origin in spans(words):
        rows = np.arange(first - 6 * STEP, min(last + 6 * STEP + 1, len(words)), STEP)
        rows = rows[rows >= 0]
        near = np.bitwise_count(words[rows] ^ ((rows - origin) // STEP - 1) % 256) <= 1
        found[rows[near | ((first <= rows) & (rows <= last))]] = True
    return found
