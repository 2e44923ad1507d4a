"""Cutting the MSS's bit stream into scans, in any sense and at any alignment."""

import math
from typing import NamedTuple

import numpy as np

from dsp.stage import Stage
from frames.bit_stream import BitStream, Sense
from frames.sync import TOLERANCE
from tirosdr.missions.landsat.mss import layout as mss, minor_frames as minor
from tirosdr.missions.landsat.mss.layout import MAJOR_BITS, MINOR_BITS, WORD_BITS
from tirosdr.model import Array, Frame

PREAMBLE_WORDS = SYNCS = 16  # How many of each show the start of a scan.
REACH_BITS = SYNCS * MINOR_BITS // 2
STEP_BITS = 1 << 18
_INVERSES = {Sense.NRZ_L: Sense.INVERTED, Sense.NRZ_M: Sense.NRZ_S}


class Start(NamedTuple):
    """The place in the bit stream at which a scan starts."""

    place: int  # Of the first minor frame, in bits.
    sense: Sense
    seen: bool = True  # False if the scan before or after it says where it must have been.


class MssSync(Stage):
    """The MSS's scan synchroniser. A scan starts where the preamble changes to a time code.

    Its start code alone would not do: six bits are often wrong, and any word can be a level in the picture.
    """

    locked = False

    def __init__(self, tolerance: float = TOLERANCE) -> None:
        self._min_match = 1 - 2 * min(tolerance, TOLERANCE)
        self._stream = BitStream()
        self._searched = 0
        self._starts: list[Start] = []
        self._current: Start | None = None
        self._last_place = -math.inf

    def process(self, soft: Array) -> list[Frame]:
        frames = []
        for first in range(0, len(soft), STEP_BITS):
            self._stream.add(soft[first : first + STEP_BITS])
            while self._stream.end - self._searched >= STEP_BITS + 2 * REACH_BITS:
                self._search(STEP_BITS)
                frames += self._scans(self._searched)
                self._stream.forget(self._searched - 2 * MAJOR_BITS)
        return frames

    def flush(self) -> list[Frame]:
        self._search(self._stream.end - self._searched)
        frames = self._scans(math.inf)
        return frames if self._last_place > -math.inf else self._fragment()

    def _signs(self, first: int, count: int, sense: Sense, stop: float = math.inf) -> Array:
        """Return ±1 for each bit, and 0 for those outside the stream or beyond the stop."""
        signs = self._stream.bits(first, count, sense).view(np.int8) * np.int8(2) - np.int8(1)
        signs[: max(self._stream.first - first, 0)] = 0
        signs[max(int(min(self._stream.end, stop)) - first, 0) :] = 0
        return signs

    def _search(self, count: int) -> None:
        first, margin = self._searched, REACH_BITS + WORD_BITS
        found = [
            Start(first - margin + place, plain if upright else inverted)
            for plain, inverted in _INVERSES.items()
            for place, upright in self._starts_in(
                self._signs(first - margin, count + 2 * margin, plain), margin
            )
        ]
        self._starts += sorted(found, key=lambda start: start.place)
        self._searched += count

    def _starts_in(self, signs: Array, margin: int) -> list[tuple[int, bool]]:
        """Return the position and the polarity of each start."""
        preamble = minor.summed(minor.matches(signs, mss.PREAMBLE), WORD_BITS, PREAMBLE_WORDS)
        before = preamble[margin - (PREAMBLE_WORDS + 1) * WORD_BITS :][: len(signs) - 2 * margin]
        places = np.flatnonzero(np.abs(before) >= self._min_match * PREAMBLE_WORDS * WORD_BITS)
        if not len(places):
            return []
        polarities, places = np.sign(before[places]), places + margin
        syncs = minor.summed(minor.sync_matches(signs), MINOR_BITS, SYNCS // 2)
        begun = (syncs[places].astype(np.int16) - syncs[places - REACH_BITS]) * polarities
        likely = np.flatnonzero(begun >= SYNCS * WORD_BITS / 2)
        return [
            (place, polarity > 0)
            for place, polarity in zip(places[likely].tolist(), polarities[likely].tolist(), strict=True)
            if self._confirms(polarity * signs[place - REACH_BITS : place + REACH_BITS])
        ]

    def _confirms(self, around: Array) -> bool:
        """Check a start, since a slip in a black picture looks much like the end of a preamble."""
        before, after = around.reshape(2, -1, WORD_BITS)
        preamble = before[-129:-1].mean(axis=0) * [-1, -1, -1, 1, 1, 1]
        time_code = after[1 : 1 + mss.TIME_CODE_BITS] @ [1, 1, -1, -1, 1, 1]
        return bool(preamble.min() > 0.2 and np.abs(time_code).mean() >= self._min_match * WORD_BITS)

    def _scans(self, searched: float) -> list[Frame]:
        """Return the scans whose end is known, now that no new start can lie before ``searched``."""
        frames: list[Frame] = []
        while self._current or self._starts:
            if not (start := self._current):
                following = self._starts[0]
                start = Start(following.place - MAJOR_BITS, following.sense, seen=False)
                if start.place < self._last_place + MAJOR_BITS / 2:
                    start = self._starts.pop(0)
            self._current, horizon = start, start.place + 1.5 * MAJOR_BITS
            if self._starts and self._starts[0].place < horizon:
                self._current = self._starts.pop(0)
                frames += self._scan(start, self._current.place)
            elif searched >= horizon:
                frames += (scan := self._scan(start, math.inf))
                self._current = (
                    Start(int(self._last_place) + MAJOR_BITS, start.sense, False) if scan else None
                )
            else:
                break
        return frames

    def _scan(self, start: Start, stop: float) -> list[Frame]:
        """Return one frame, or none if nothing of its picture was received."""
        signs = self._signs(start.place, (mss.MINOR_FRAMES + 1) * MINOR_BITS, start.sense, stop)
        runs = minor.follow(signs, start.seen)
        self.locked = bool(runs)
        if not runs or (not start.seen and runs[0].first > mss.LINE_S[1] * mss.BIT_RATE_HZ):
            return []
        self._last_place = start.place + (0 if start.seen else runs[0].slip)
        notes = np.zeros(mss.ROW_WORDS, np.uint8)
        notes[mss.SENSE], notes[mss.PLACED] = [*Sense].index(start.sense), True
        words = np.append(notes, minor.rows(signs, runs, start.seen))
        snr_db = self._stream.snr_db(start.place + runs[0].first, start.place + runs[0].stop)
        return [Frame(words, self._last_place / mss.BIT_RATE_HZ, start.seen, snr_db)]

    def _fragment(self) -> list[Frame]:
        """Keep a stream that is too short to hold a start, since it can still identify the satellite."""
        first, count = self._stream.first, self._stream.end - self._stream.first
        for sense in _INVERSES:
            if (place := minor.first_seen(self._signs(first, count, sense))) is not None:
                frames = self._scan(Start(first + place, sense), math.inf)
                for frame in frames:
                    frame.words[mss.PLACED] = False
                return frames
        return []
