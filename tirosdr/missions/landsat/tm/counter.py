"""The counter in every sixteenth minor frame of the Thematic Mapper. Between those are the PCD's words."""

from typing import NamedTuple

import numpy as np

from dsp.arrays import Array

STEP = 16
CYCLE = 256 * STEP


class Span(NamedTuple):
    """The first and last rows in which one unbroken count was read."""

    first: int
    last: int
    origin: int
    """The row that it counts from, modulo CYCLE."""


def spans(words: Array) -> list[Span]:
    """From the sixth word of each row. The count restarts at the end of the scan, and at any midscan code."""
    rises = words[STEP:] - words[:-STEP] == 1
    rows = np.flatnonzero(rises[:-STEP] & rises[STEP:])
    origins = (rows - STEP * (words[rows].astype(int) + 1)) % CYCLE
    repeated = (np.diff(origins, prepend=-1) == 0) | (np.diff(origins, append=-1) == 0)
    rows, origins = rows[repeated], origins[repeated]
    firsts, lasts = np.flatnonzero(np.diff(origins, prepend=-1)), np.flatnonzero(np.diff(origins, append=-1))
    return [*map(Span, rows[firsts].tolist(), (rows[lasts] + 2 * STEP).tolist(), origins[firsts].tolist())]


def is_counter(words: Array) -> Array:
    """Bit errors can hide the ends of a span, so a word in step with one counts if it is nearly right."""
    found = np.zeros(len(words), bool)
    for first, last, origin in spans(words):
        rows = np.arange(first - 6 * STEP, min(last + 6 * STEP + 1, len(words)), STEP)
        rows = rows[rows >= 0]
        near = np.bitwise_count(words[rows] ^ ((rows - origin) // STEP - 1) % 256) <= 1
        found[rows[near | ((first <= rows) & (rows <= last))]] = True
    return found
