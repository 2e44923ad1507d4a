"""Landsat's payload correction data (PCD): from the Thematic Mapper's sixth words to minor frames of its own.

Each byte is sent as a sync word and three copies, with filler between. Values are int16, and LOST if lost.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dsp.arrays import Array

LOST = -1
FILLER, SYNC_WORD = 0x32, 0x16
BYTE_S = 1 / 4000
JITTER_S = 35e-6
"""A byte waits for a minor frame of the TM's, and perhaps for a counter or a scan-line start."""
MAX_WRONG_BITS = 10
MAX_WAITING_WORDS = 1 << 14

SYNC = (0xFA, 0xF3, 0x20)
WORDS = FRAMES_PER_MAJOR = 128
FRAME_S = WORDS * BYTE_S
MAJOR_S = FRAMES_PER_MAJOR * FRAME_S
COUNTER, SUBCOMMUTATOR = 65, 72


class MinorFrames(NamedTuple):
    """Minor frames of payload correction data, with their numbers and times."""

    words: Array
    numbers: Array  # In the major frame, as their neighbours agree.
    time_s: Array  # When each began to arrive.


class Unpacker:
    """This class extracts the PCD's bytes. It predicts each sync word, which is only two bits from filler."""

    def __init__(self) -> None:
        self.outvoted = 0  # How many bytes had a copy that differed.
        self._words, self._times_s = np.zeros(0, np.int16), np.zeros(0)
        self._bytes: list[Array] = []
        self._marks: list[tuple[int, float]] = []
        """Some bytes' numbers and times. The last is that of the latest byte."""

    def add(self, words: Array, times_s: Array) -> None:
        """Take the sixth words that are not counters, in order of time."""
        words, times_s = np.append(self._words, words), np.append(self._times_s, times_s)
        keep = max(len(words) - MAX_WAITING_WORDS, 0)
        if len(words) >= 8:
            windows = sliding_window_view(words, 8)
            wrong, sync_times_s = _wrong_bits(windows), times_s[2:-5]
            numbers, clean_s = self._number(sync_times_s[wrong == 0])
            if len(numbers) > 1:
                due_s = np.interp(np.arange(numbers[0] + 1, numbers[-1] + 1), numbers, clean_s)
                self._bytes.append(self._vote(windows, wrong, sync_times_s, due_s))
                self._marks += [(int(numbers[n]), float(clean_s[n])) for n in (0, -1)]
                keep = int(np.searchsorted(times_s, clean_s[-1]))
        self._words, self._times_s = words[keep:], times_s[keep:]

    def minor_frames(self) -> MinorFrames:
        data = np.concatenate([*self._bytes, np.full(WORDS, LOST, np.int16)])
        starts, numbers = _frame_starts(data)
        times_s = np.interp(starts + 1, *np.transpose(self._marks)) if len(starts) else np.zeros(0)
        return MinorFrames(sliding_window_view(data, WORDS)[starts], numbers, times_s)

    def _number(self, clean_s: Array) -> tuple[Array, Array]:
        """Number the faultless bytes after the latest one that are in step with a neighbour."""
        in_step = np.abs((np.diff(clean_s) + BYTE_S / 2) % BYTE_S - BYTE_S / 2) < JITTER_S
        clean_s = clean_s[np.append(in_step, False) | np.append(False, in_step)] if len(clean_s) else clean_s
        if not len(clean_s):
            return clean_s, clean_s
        number, latest_s = self._marks[-1] if self._marks else (0, clean_s[0])
        clean_s = np.append(latest_s, clean_s[clean_s > latest_s])
        steps = np.rint(np.diff(clean_s, prepend=latest_s) / BYTE_S).astype(int)
        numbers, firsts = np.unique(number + np.cumsum(steps), return_index=True)
        return numbers, clean_s[firsts]

    def _vote(self, windows: Array, wrong: Array, times_s: Array, due_s: Array) -> Array:
        nearby = (np.searchsorted(times_s, due_s)[:, np.newaxis] + np.arange(-3, 3)).clip(0, len(times_s) - 1)
        doubt = wrong[nearby] + np.abs(times_s[nearby] - due_s[:, np.newaxis]) / JITTER_S
        copies = windows[nearby[np.arange(len(nearby)), doubt.argmin(axis=1)], 3:6]
        lost = (copies == LOST).sum(axis=1)
        a, b, c = np.where(copies == LOST, copies.max(axis=1, keepdims=True), copies).T
        differ, found = (a != b) | (a != c), doubt.min(axis=1) <= MAX_WRONG_BITS
        self.outvoted += int((found & differ & (lost == 0)).sum())
        return np.where(found & (lost + differ < 2), a & b | a & c | b & c, LOST).astype(np.int16)


def _wrong_bits(windows: Array) -> Array:
    """Count the bits by which each differs from two fillers, a sync, three equal copies and two fillers."""
    words = windows.T
    expected = {0: FILLER, 1: FILLER, 2: SYNC_WORD, 6: FILLER, 7: FILLER, 4: words[3], 5: words[3]}
    wrong = np.zeros(len(windows), np.uint8)
    for place, value in expected.items():
        wrong += np.where((words[place] | value) < 0, np.uint8(1), np.bitwise_count(words[place] ^ value))
    return wrong


def _frame_starts(data: Array) -> tuple[Array, Array]:
    """Find and number the frames that lie between two syncs whose distance and counters agree."""
    syncs = np.flatnonzero(data[:-WORDS] == SYNC[0])
    syncs = syncs[
        (data[syncs + 1] == SYNC[1]) & (data[syncs + 2] == SYNC[2]) & (data[syncs + COUNTER] != LOST)
    ]
    origins = (syncs - WORDS * data[syncs + COUNTER].astype(int)) % (WORDS * FRAMES_PER_MAJOR)
    repeated = (np.diff(origins, prepend=-1) == 0) | (np.diff(origins, append=-1) == 0)
    syncs, origins = syncs[repeated], origins[repeated]
    counts = np.where(np.diff(origins, append=-1) == 0, np.diff(syncs, append=0) // WORDS, 0)
    counts[-1:] = 1
    onward = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    starts = np.repeat(syncs, counts) + WORDS * onward
    numbers = (starts - np.repeat(origins, counts)) // WORDS % FRAMES_PER_MAJOR
    heard = sliding_window_view(data != LOST, WORDS)[starts].any(axis=1)
    return starts[heard], numbers[heard]
