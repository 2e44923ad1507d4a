"""Frames that another program, or this one, has already cut and saved one after another."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dsp.arrays import Array
from dsp.stage import Stage
from frames.bits import to_bits, to_words
from frames.frame import Frame, Framing

RIGHT_BIT, WRONG_BIT = math.log(1.9), math.log(0.1)  # What one bit adds to the log odds that a sync is there.
PROOF = 24.0  # The odds, from up to three syncs, that start a run anywhere.
PROOF_AT_START = 9.0
LONGEST_DAMAGE = 16
"""Up to this many frames in a row are kept without a readable sync, if those around them are in step."""


@dataclass(frozen=True)
class RecordLayout:
    """How a file stores one frame."""

    framing: Framing
    dtype: str | None = None  # That of each word. None if the bits are packed.
    padded_to_bytes: int = 0

    @cached_property
    def size(self) -> int:
        if self.dtype:
            return self.framing.words * np.dtype(self.dtype).itemsize
        return max(-(-self.framing.frame_bits // 8), self.padded_to_bytes)

    def words(self, record: Array) -> Array:
        framing = self.framing
        if self.dtype:
            return (record.view(self.dtype) & (1 << framing.word_bits) - 1).astype(framing.dtype)
        return to_words(np.unpackbits(record)[: framing.frame_bits], framing.word_bits).astype(framing.dtype)

    def record(self, words: Array) -> Array:
        if self.dtype:
            return words.astype(self.dtype).view(np.uint8)
        packed = np.packbits(to_bits(words, self.framing.word_bits))
        return np.pad(packed, (0, self.size - len(packed)))

    @cached_property
    def _sync(self) -> list[tuple[int, int, int]]:
        """The place, value and mask of each byte that holds some of the sync."""
        framing = self.framing
        bits = np.zeros((2, framing.frame_bits), np.int64)
        bits[:, : framing.sync_bits] = to_bits(np.array([[framing.sync], [-1]]), framing.sync_bits)
        values, masks = (self.record(words) for words in to_words(bits, framing.word_bits))
        return [(int(place), int(values[place]), int(masks[place])) for place in np.flatnonzero(masks)]

    def odds(self, data: Array, count: int) -> Array:
        """Return the log odds that a sync starts at each of the first ``count`` bytes."""
        errors = np.zeros(count, np.uint8)
        for place, value, mask in self._sync:
            errors += np.bitwise_count((data[place : place + count] ^ value) & mask)
        return self.framing.sync_bits * RIGHT_BIT + errors * np.float32(WRONG_BIT - RIGHT_BIT)

    def odds_at_start(self, data: Array) -> float:
        """Return the same for the first byte alone, ten times as fast."""
        errors = sum(((data.item(place) ^ value) & mask).bit_count() for place, value, mask in self._sync)
        return self.framing.sync_bits * RIGHT_BIT + errors * (WRONG_BIT - RIGHT_BIT)


class RecordSync(Stage):
    """This stage reads records in turn, and finds its place again after a header, junk or lost bytes."""

    def __init__(self, layout: RecordLayout) -> None:
        self.skipped_bytes = 0
        self._layout = layout
        self._size = layout.size
        self._span = max((LONGEST_DAMAGE + 3) * self._size, 1 << 16)
        self._data = np.zeros(0, np.uint8)
        self._spent = 0  # The bytes at the start of the data that went into the last frame.
        self._count = 0

    def process(self, data: Array) -> list[Frame]:
        self._data = np.concatenate([self._data, data])
        return self._cut(self._span)

    def flush(self) -> list[Frame]:
        frames = self._cut(self._size)
        self.skipped_bytes += len(self._data) - self._spent
        return frames

    def _cut(self, least: int) -> list[Frame]:
        frames = []
        while len(self._data) - self._spent >= least:
            needed = 0 if self._spent else math.inf if self.skipped_bytes else PROOF_AT_START
            if self._layout.odds_at_start(self._data[self._spent :]) > needed:
                frames += self._take(1)
            else:
                frames += self._recover(ending=least == self._size)
        return frames

    def _recover(self, ending: bool) -> list[Frame]:
        """Move on to the next certain sync, which may lie within the last frame if that was cut short."""
        size, window = self._size, self._data[: self._span + self._spent]
        last = ending and len(window) == len(self._data)
        odds = np.pad(self._layout.odds(window, len(window) - size + 1).clip(0), (0, 2 * size))
        certain = (odds[: -2 * size] > 0) & (odds[: -2 * size] + odds[size:-size] + odds[2 * size :] >= PROOF)
        certain[: min(self._spent, 1)] = False
        found = int(certain.argmax()) if certain.any() else None
        ahead = (len(window) if last else -1) if found is None else found
        whole, rest = divmod(ahead - self._spent, size)
        in_step = (self._spent or not self.skipped_bytes) and (found is not None or self._spent)
        if in_step and not rest and 0 < whole <= LONGEST_DAMAGE:
            return self._take(whole)
        skipped = (len(window) if last else len(window) - 3 * size) if found is None else found
        self.skipped_bytes += max(skipped - self._spent, 0)
        self._data, self._spent = self._data[skipped:], 0
        return [] if found is None else self._take(1)

    def _take(self, count: int) -> list[Frame]:
        frames = []
        for _ in range(count):
            self._data, self._spent = self._data[self._spent :], self._size
            record = self._data[: self._size]
            in_sync = self._layout.odds_at_start(record) > 0
            if in_sync or record.any():
                offset_s = self._count * self._layout.framing.period_s
                frames.append(Frame(self._layout.words(record), offset_s, in_sync, math.nan))
            else:  # Zeros stand for a frame that was missed.
                self.skipped_bytes += self._size
            self._count += 1
        return frames
