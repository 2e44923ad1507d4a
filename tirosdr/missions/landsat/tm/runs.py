"""Finding the Thematic Mapper's minor frames in a stream of bits, in runs that have no slip."""

from dataclasses import dataclass

import numpy as np

from dsp.arrays import Array
from frames.bit_stream import BitStream, Sense
from tirosdr.missions.landsat.tm import layout as tm
from tirosdr.missions.landsat.tm.layout import FRAME_BITS, WORDS

MAX_ERRORS = 5  # In a sync. Noise does as well once in 18,000 tries.
BURST_ERRORS = 10
MIN_SYNCS = 4
MAX_BRIDGED = 3  # Unreadable syncs in a row, between valid ones.
LINE_START_ERRORS = 0.125
SEARCH_FRAMES = 8, 1024  # The first stretch that is searched after a run, and the longest.
AHEAD_BITS = (tm.ROWS + SEARCH_FRAMES[1] + 16) * FRAME_BITS
"""No step looks further, so with this much in hand the sizes of chunks change nothing."""


@dataclass
class Run:
    """Consecutive minor frames with no slip between them."""

    start: int  # In bits.
    rows: Array  # As in a scan's record.
    begins_scan: bool  # Whether its first row is a scan-line start.
    snr_db: float


class Runs:
    """This class cuts the bit stream into runs of minor frames."""

    def __init__(self, tolerance: float) -> None:
        self._stream = BitStream()
        self._search_errors = min(round(32 * tolerance), MAX_ERRORS - 1)
        self._place, self._search_frames = 0, SEARCH_FRAMES[0]
        self.locked = False

    def process(self, soft: Array) -> list[Run]:
        self._stream.add(soft)
        return self._take(self._stream.end - AHEAD_BITS)

    def flush(self) -> list[Run]:
        return self._take(self._stream.end)

    def _take(self, before: int) -> list[Run]:
        runs = []
        while self._place < before:
            found = self._search(stop := self._place + self._search_frames * FRAME_BITS)
            self.locked = found is not None
            if found:
                runs.append(run := self._follow(*found))
                self._place = max(run.start + (len(run.rows) - 1) * FRAME_BITS, found[0]) + 32
                self._search_frames = SEARCH_FRAMES[0]
            else:
                self._place, self._search_frames = stop, min(4 * self._search_frames, SEARCH_FRAMES[1])
            self._stream.forget(self._place - (MAX_BRIDGED + 2) * FRAME_BITS)
        return runs

    def _search(self, stop: int) -> tuple[int, Sense] | None:
        """Find the first run. A flat scene can look like a damaged sync, so candidates are compared."""
        found = self._stream.find(tm.SYNC, 32, self._search_errors, self._place, stop + 2 * FRAME_BITS)
        paired = [
            (place, sense)
            for sense, places in found.items()
            if len(places) > 1
            for place in np.intersect1d(places, places - FRAME_BITS, assume_unique=True).tolist()
        ]
        rivals: list[tuple[int, int, Sense]] = []
        for place, sense in sorted(paired, key=lambda pair: pair[0]):
            if rivals and place >= rivals[0][1] + FRAME_BITS:
                break
            errors = tm.sync_errors(self._frames(place, MIN_SYNCS + 2, sense))
            if (errors <= MAX_ERRORS).sum() >= MIN_SYNCS:
                rivals.append((int(errors.clip(0, BURST_ERRORS).sum()), place, sense))
        return min(rivals, key=lambda rival: rival[:2])[1:] if rivals else None

    def _follow(self, start: int, sense: Sense) -> Run:
        count = 64
        while True:
            frames = self._frames(start, count, sense)
            length = _length(frames)
            if length + MAX_BRIDGED + 2 < count or count == tm.ROWS:
                break
            count = min(8 * count, tm.ROWS)
        before = self._frames(start - (MAX_BRIDGED + 1) * FRAME_BITS, MAX_BRIDGED + 1, sense)
        line_starts = np.flatnonzero(_are_line_starts(before))
        before = before[line_starts[-1] if len(line_starts) else len(before) :]
        start -= len(before) * FRAME_BITS

        rows = np.empty((len(before) + length, tm.ROW_BYTES), np.uint8)
        rows[: len(before), :WORDS] = before ^ tm.scrambling()
        np.bitwise_xor(frames[:length], tm.scrambling(), out=rows[len(before) :, :WORDS])
        rows[:, tm.NOTES], rows[:, tm.TRUSTED] = [*Sense].index(sense), _trusted(rows)
        # Whatever ended the run lies in its last frame, unless that was the end of the stream.
        left = self._stream.end - start - (len(rows) - 1) * FRAME_BITS
        rows[-1, tm.TRUSTED] = min(left // 8, WORDS) if left < FRAME_BITS + 32 else tm.SYNC_WORDS.stop
        rows[-1, min(left // 8, WORDS) : WORDS] = 0
        if len(before):
            rows[0, :WORDS], rows[0, tm.TRUSTED] = before[0], WORDS
        return Run(start, rows, bool(len(before)), self._stream.snr_db(start, start + len(rows) * FRAME_BITS))

    def _frames(self, start: int, count: int, sense: Sense) -> Array:
        return self._stream.read(start, count * WORDS, sense).reshape(count, WORDS)


def _length(frames: Array) -> int:
    """Count the frames that belong to the run which the first two begin."""
    readable = np.concatenate([[False], tm.sync_errors(frames) <= MAX_ERRORS, [False]])
    valid = np.flatnonzero(readable[1:-1] & (readable[:-2] | readable[2:]))
    last = valid[np.argmax(np.diff(valid, append=2 * tm.ROWS) > MAX_BRIDGED + 1)]
    # One scan-line start in 102 leaves the syncs in step.
    bridged = np.flatnonzero(~readable[1 : last + 1])
    return int(min(bridged[_are_line_starts(frames[bridged])], default=last + 1))


def _are_line_starts(frames: Array) -> Array:
    """Tell scan-line starts from a scene of count 15, which is the same PN code behind a sync."""
    wrong = np.bitwise_count(frames ^ tm.pn_code())
    return (wrong[:, tm.SYNC_WORDS].sum(axis=1) <= 8) & (wrong.sum(axis=1) <= LINE_START_ERRORS * FRAME_BITS)


def _trusted(rows: Array) -> Array:
    """Distrust the frames on both sides of a sync that is no better than noise, since it is in a burst."""
    in_burst = tm.sync_errors(rows) >= BURST_ERRORS
    return np.where(in_burst | np.append(in_burst[1:], False), tm.SYNC_WORDS.stop, WORDS)
