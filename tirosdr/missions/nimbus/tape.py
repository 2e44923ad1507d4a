"""Finding the SCR's records in a tape image of any form.

Every form spends two bytes on a word, and every record begins with a sync and its length. So the sync shows
the form, and lengths and tape marks around a record are only filler to be told from damage.
"""

import math
import re
from collections.abc import Sequence
from enum import IntEnum
from functools import cache
from typing import NamedTuple

import numpy as np

from dsp.stage import Stage
from tirosdr.missions.nimbus import layout as scr
from tirosdr.model import Array, Frame


class Form(IntEnum):
    """How a tape image stores its words."""

    CHARACTERS = 0
    PARITY_IN_BIT_6 = 1
    PARITY_IN_BIT_7 = 2
    LITTLE_ENDIAN = 3
    BIG_ENDIAN = 4


class TapePosition(NamedTuple):
    """What the image says about each record. It follows the record's words in its ``Frame``."""

    form: Array
    framed: Array  # Whether its length in four bytes stands before it.
    offset_bytes: Array
    skipped_bytes: Array  # Before it, that are neither a record nor filler.
    words: Array  # Those present, which damage can make fewer than its length says.


MAX_WORDS = scr.WORD_MASK + 1
BAD_HIGH, BAD_LOW = 1 << 15, 1 << 14  # Set on a word whose first or second character fails parity.
MAX_FILLER_BYTES = 40

_SYNC = re.compile(rb"(?:[\x39\x79\xb9\xf9][\x06\x46\x86\xc6]){2}|\x46\x0e\x46\x0e|\x0e\x46\x0e\x46")
_HEAD_BYTES = 2 * scr.HEAD_WORDS
_MARKS = b"\x00\x01\x0f\x4f\x8f\xff"
"""What tape marks and the end of the tape are made of, in one kind of image or another."""
_KINDS = frozenset(scr.Kind)


def split(words: Array) -> tuple[Array, TapePosition]:
    """Split the words of some frames into the records and their positions on the tape."""
    return words[:, :MAX_WORDS], TapePosition(*words[:, MAX_WORDS:].copy().view(np.int64).T)


class TapeReader(Stage):
    """This stage gives a frame for each record, which is in sync if it ends where its length says."""

    warnings: Sequence[str] = ()

    def __init__(self) -> None:

        self._data = b""
        self._base = 0  # Where in the image the data begins.
        self._searched = 0
        self._last_end = self._last_size = 0

    def process(self, block: Array) -> list[Frame]:
        dropped = max(self._searched - MAX_FILLER_BYTES, 0)
        self._data = self._data[dropped:] + block.tobytes()
        self._base, self._searched = self._base + dropped, self._searched - dropped
        # A record is taken only once the longest possible one, and the head of the next, would be here.
        return self._records(len(self._data) - 2 * MAX_WORDS - 2 * _HEAD_BYTES)

    def flush(self) -> list[Frame]:
        frames = self._records(len(self._data))
        if skipped := self._skipped(len(self._data), framed=False):
            self.warnings = [f"The last {skipped:,} bytes of the image hold no record."]
        return frames

    def _records(self, limit: int) -> list[Frame]:
        frames = []
        while (start := self._next_head(self._searched, limit)) is not None:
            form = self._form(start)
            length = int(self._words(start, scr.HEAD_WORDS, form)[scr.LENGTH] & scr.WORD_MASK)
            stop = min(start + 2 * max(length, scr.MIN_WORDS), len(self._data))
            whole = self._ends_well(start, length, form)
            if not whole:
                stop = self._next_head(start + _HEAD_BYTES, stop) or stop
            words = self._words(start, (stop - start) // 2, form)
            framed = _is_length(self._data[max(start - 4, 0) : start], 2 * length)
            where = form, framed, self._base + start, self._skipped(start, framed), len(words)
            padding = np.zeros(MAX_WORDS - len(words), np.uint16)
            joined = np.concatenate([words, padding, np.array(where, np.int64).view(np.uint16)])
            frames.append(Frame(joined, 0.0, whole, math.nan))
            self._searched, self._last_end, self._last_size = stop, self._base + stop, 2 * length
        self._searched = max(self._searched, limit)
        return frames

    def _next_head(self, first: int, limit: int) -> int | None:
        """Find the next record. Data can hold a sync, so it also needs a known identifier or an end mark."""
        while (found := _SYNC.search(self._data, first, max(limit + 3, 0))) and (
            (start := found.start()) + _HEAD_BYTES <= len(self._data)
        ):
            form = self._form(start)
            head = (self._words(start, scr.HEAD_WORDS, form) & scr.WORD_MASK).tolist()
            if head[scr.IDENTIFIER] in _KINDS or self._ends_well(start, head[scr.LENGTH], form):
                return start
            first = start + 1
        return None

    def _ends_well(self, start: int, length: int, form: Form) -> bool:
        if length < scr.MIN_WORDS or start + 2 * length > len(self._data):
            return False
        return self._words(start + 2 * (length - 2), 1, form)[0] & scr.WORD_MASK in scr.END_MARKS

    def _form(self, start: int) -> Form:
        sync = self._data[start : start + 4]
        if sync[0] in b"\x46\x0e":
            return Form.LITTLE_ENDIAN if sync[0] == 0x46 else Form.BIG_ENDIAN
        # Both characters of the sync have an even number of ones, so odd parity shows on all four.
        if sum(byte >> 6 & 1 for byte in sync) > 2:
            return Form.PARITY_IN_BIT_6
        return Form.PARITY_IN_BIT_7 if sum(byte >> 7 for byte in sync) > 2 else Form.CHARACTERS

    def _words(self, start: int, count: int, form: Form) -> Array:
        return _meanings(form).take(np.frombuffer(self._data, ">u2", count, start))

    def _skipped(self, stop: int, framed: bool) -> int:
        """Count the bytes since the last record, unless they are only lengths, padding and tape marks."""
        count = self._base + stop - self._last_end - 4 * framed
        if not 0 < count <= MAX_FILLER_BYTES - 4:
            return max(count, 0)
        filler = self._data[self._last_end - self._base :][:count]
        for padding in range(4):
            if _is_length(filler[padding : padding + 4], self._last_size):
                filler = filler[padding + 4 :]
                break
        return len(filler) if filler.strip(_MARKS) else 0


@cache
def _meanings(form: Form) -> Array:
    """Return the word for every pair of bytes."""
    pairs = np.arange(1 << 16).astype(np.uint16)
    if form >= Form.LITTLE_ENDIAN:
        return (pairs.byteswap() if form == Form.LITTLE_ENDIAN else pairs) & scr.WORD_MASK
    words = pairs >> 2 & 0o7700 | pairs & 0o77
    if form == Form.CHARACTERS:
        return words
    parity = pairs & (0x7F7F if form == Form.PARITY_IN_BIT_6 else 0xBFBF)
    for shift in (4, 2, 1):
        parity ^= parity >> shift
    return words | (~parity >> 8 & 1) * BAD_HIGH | (~parity & 1) * BAD_LOW


def _is_length(field: bytes, size: int) -> bool:
    """Check a record's length. It may be padded, and a bad one has its top bit set or is negative."""
    if len(field) != 4 or not size:
        return False
    values = (int.from_bytes(field, "little", signed=True), int.from_bytes(field, "big", signed=True))
    return any(0 <= length - size < 6 for value in values for length in (-value, value & 0xFFFFFF))
