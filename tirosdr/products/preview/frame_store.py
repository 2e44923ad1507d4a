"""All that has come from a source, by its place in time, so that playing a stretch again replaces it."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple, Protocol

import numpy as np

from tirosdr.model import Array, Frame

BLOCK_BYTES = 1 << 21
_READINGS = np.dtype([(name, np.float32) for name in ("snr_db", "in_sync", "frequency_hz", "clock_ppm")])


class Arrival(NamedTuple):
    """A frame as the display gets it."""

    start_s: float  # Where in the source the receiver began.
    frame: Frame
    raw: Frame  # The same before any filter that the window can apply afresh.


class Assembler(Protocol):
    """An assembler makes image lines from frames that are not lines themselves."""

    lines: "FrameStore"

    def add(self, arrival: Arrival, follows: bool) -> None:
        """``follows`` is False for the first frame after a seek."""


class FrameStore:
    """The frames of a live pass, with one row for each frame period. Replayed rows are replaced."""

    def __init__(self, period_s: float, assembler: Callable[[], Assembler] | None = None) -> None:
        self.period_s = period_s
        self._assembler = assembler and assembler()
        self.start: datetime | None = None
        self.satellite: str | None = None
        """With ``start``, the time of row 0: what an assembler has learnt of its lines."""
        self.in_sync = 0
        self.frames: dict[int, Frame] = {}
        self.raw: dict[int, Frame] = {}  # Their offset_s counts from the start of the source.
        self.latest_row = 0
        self.changed_rows: set[int] = set()  # Whoever draws the rows empties this.
        self._readings = np.zeros(0, _READINGS)
        self._rows = 0
        self._block: Array = np.zeros(0)
        self._last: Arrival | None = None
        self._grid_s: float | None = None  # When row 0 began.

    @property
    def readings(self) -> Array:
        """The readings by row, with NaN for what is not known."""
        return self._readings[: self._rows]

    @property
    def lines(self) -> "FrameStore":
        """The store whose rows are drawn."""
        return self._assembler.lines if self._assembler else self

    def add(self, arrival: Arrival) -> None:
        time_s, last = arrival.start_s + arrival.frame.offset_s, self._last
        follows = bool(
            last and last.start_s == arrival.start_s and last.frame.offset_s < arrival.frame.offset_s
        )
        if last and follows:
            # Lost samples bring a frame early, and it must not take the row of the one before.
            row = self.latest_row + max(
                round((arrival.frame.offset_s - last.frame.offset_s) / self.period_s), 1
            )
        else:
            self._grid_s = time_s % self.period_s if self._grid_s is None else self._grid_s
            row = max(round((time_s - self._grid_s) / self.period_s), 0)
        raw = replace(arrival.raw, words=self._copied_to_block(arrival.raw.words), offset_s=time_s)
        self._last, self.raw[row] = arrival, raw
        self.put(row, raw if arrival.frame is arrival.raw else arrival.frame)
        if self._assembler:
            self.changed_rows.clear()  # Nobody draws these.
            self._assembler.add(arrival, follows)

    def put(self, row: int, frame: Frame) -> None:
        self.frames[row], self.latest_row = frame, row
        self.changed_rows.add(row)
        reading = self._reading(row)
        self.in_sync += int(frame.in_sync) - int(reading["in_sync"] == 1)
        reading["in_sync"] = frame.in_sync
        reading["snr_db"] = frame.snr_db if frame.in_sync else np.nan

    def note(self, time_s: float, frequency_hz: float, clock_ppm: float) -> None:
        reading = self._reading(int(time_s / self.period_s))
        reading["frequency_hz"], reading["clock_ppm"] = frequency_hz, clock_ppm

    def refiltered(self, row: int, raw: Frame, frame: Frame) -> None:
        if self.raw[row] is raw:  # A loop may have come round in the meantime.
            self.frames[row] = frame
            self.changed_rows.add(row)

    def words(self, rows: Iterable[int]) -> tuple[Array, Array]:
        """Return the words of the rows that have a frame, and their mask. The store must not be empty."""
        found = [self.frames.get(row) for row in rows]
        like = self.frames[self.latest_row].words
        words = np.array([frame.words for frame in found if frame], like.dtype).reshape(-1, len(like))
        return words, np.array([frame is not None for frame in found], bool)

    def in_order(self, raw: Mapping[int, Frame]) -> list[Frame]:
        """List frames for a decoder. Analogue lines carry no number, so a gap is filled with blank ones."""
        if raw[min(raw)].words.dtype.kind != "f":
            return [raw[row] for row in sorted(raw)]
        lines = [raw[min(raw)]]
        blank = replace(lines[0], words=np.full_like(lines[0].words, np.nan), in_sync=False, snr_db=-20)
        for row in range(min(raw) + 1, max(raw) + 1):
            lines.append(raw.get(row) or replace(blank, offset_s=lines[-1].offset_s + self.period_s))
        return lines

    def _copied_to_block(self, words: Array) -> Array:
        """Copy the words into a large block. Many small, lasting arrays would fragment the heap."""
        if not len(self._block):
            self._block = np.empty((BLOCK_BYTES // words.nbytes + 1, len(words)), words.dtype)
        kept, self._block = self._block[0], self._block[1:]
        kept[:] = words
        return kept

    def _reading(self, row: int) -> np.void:
        if row >= len(self._readings):
            self._readings = np.append(self._readings, np.full(row + 1024, np.nan, _READINGS))
        self._rows = max(self._rows, row + 1)
        return self._readings[row]
