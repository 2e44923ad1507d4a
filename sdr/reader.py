"""The thread that does nothing but empty a radio, so that no other work can make it overflow."""

import math
import sys
import threading
import time
from collections.abc import Callable, Iterator

import numpy as np

from recordings.raw import FORMATS
from recordings.recording import Array
from sdr.buffer import Buffer, Piece
from sdr.radio import READ_WAIT_S, Radio, Read, StreamShape

MAX_DRIFT = 500e-6  # How much slower than the computer's clock a radio's may honestly run.
STAMP_DOUBT_S = 5.0  # Time stamps that claim this much more than the computer's clock are wrong.
PIECE_S = 0.02
IDLE_S = 0.005
CLOSE_WAIT_S = 3.0
SWITCH_INTERVAL_S = 0.001
"""Python's usual 5 ms wait for the GIL is most of the time that an Airspy's buffer lasts."""


class GapMeter:
    """This class measures each gap by the radio's time stamps if they are valid, or else by our clock."""

    def __init__(self, shape: StreamShape) -> None:
        self._rate_hz = shape.rate_hz
        self._buffer_samples = shape.buffer_samples
        self._samples = 0
        self._overflowed = False
        self._stamp: tuple[float, int] | None = None  # The latest, with the number of its sample.
        self._stamp_pace: int | None = None
        self._origin_s = math.inf  # When sample 0 would have come, by the promptest of the recent reads.
        self.late_s = 0.0
        """How far the samples are behind the computer's clock. Losses that nobody reports make it grow."""

    def lost_before(self, read: Read, now_s: float) -> int:
        """Call this for every read, with the time at which it returned."""
        self._overflowed |= read.overflowed
        if not read.samples:
            return 0
        # Before the first samples there is no time to keep.
        lost = self._size_gap(read, now_s) if self._overflowed and self._samples else 0
        self._samples += lost
        if read.stamp_s is not None:
            if not self._overflowed:
                self._measure_pace(read.stamp_s)
            self._stamp = read.stamp_s, self._samples
        elif self._overflowed:
            self._stamp = None
        self._overflowed = False
        self._samples += read.samples
        origin_s = now_s - self._samples / self._rate_hz
        self._origin_s = min(origin_s, self._origin_s + MAX_DRIFT * read.samples / self._rate_hz)
        self.late_s = origin_s - self._origin_s
        return lost

    def _size_gap(self, read: Read, now_s: float) -> int:
        # A driver empties its ring when it overflows, so these samples are fresh.
        by_clock = (now_s - self._origin_s) * self._rate_hz - self._samples - read.samples
        if self._stamp and self._stamp_pace and read.stamp_s is not None:
            then_s, sample = self._stamp
            by_stamps = sample + round((read.stamp_s - then_s) / self._stamp_pace * self._rate_hz)
            if 0 < by_stamps - self._samples < by_clock + STAMP_DOUBT_S * self._rate_hz:
                return by_stamps - self._samples
        return max(1, round(by_clock / self._buffer_samples)) * self._buffer_samples

    def _measure_pace(self, stamp_s: float) -> None:
        """Measure how fast the stamps run. SoapyRTLSDR 0.3.3 counts bytes, so its time runs twice as fast."""
        if self._stamp:
            then_s, sample = self._stamp
            pace = (stamp_s - then_s) * self._rate_hz / (self._samples - sample)
            self._stamp_pace = round(pace) if abs(pace - round(pace)) < 0.01 else None


class RadioReader:
    """This class reads a tuned radio in a thread, and closes it when its stream ends."""

    def __init__(self, radio: Radio, shape: StreamShape, duration_s: float | None = None) -> None:
        self._radio = radio
        self._shape = shape
        self._max_samples = math.inf if duration_s is None else max(1, np.rint(duration_s * shape.rate_hz))
        self._piece_samples = math.ceil(PIECE_S * shape.rate_hz)
        self._buffer = Buffer(shape)
        self._meter = GapMeter(shape)
        # A daemon, so that a driver that never returns cannot keep the program from ending.
        self._thread = threading.Thread(target=self._run, name="radio", daemon=True)
        self._claim = threading.Lock()  # Whoever takes this must see that the radio gets closed.
        self._stopping = False
        self._driver_overflows = 0
        self._error: Exception | None = None
        self.listener: Callable[[Piece], object] | None = None
        """This function is given each piece as it is queued, in the reading thread. It must not wait."""
        self.samples = 0  # How many have been queued, gaps included.
        self.lost_samples = 0

    @property
    def overflows(self) -> int:
        return self._driver_overflows + self._buffer.overflows

    @property
    def late_s(self) -> float:
        return self._meter.late_s

    def pieces(self) -> Iterator[Piece]:
        """Start the radio, and give what it sends. If it goes away, ``OSError`` follows the last piece."""
        if not self._claim.acquire(blocking=False):
            return
        self._thread.start()
        while piece := self._next_piece():
            yield piece
        if self._error:
            raise self._error

    def stop(self) -> None:
        """Read no more. What is queued still comes. Safe in a signal handler."""
        self._stopping = True

    def close(self) -> None:
        self.stop()
        if self._claim.acquire(blocking=False):
            self._radio.close()
        elif self._thread.is_alive():
            self._thread.join(CLOSE_WAIT_S)
        self._buffer.end()

    def _next_piece(self) -> Piece | None:
        # Many short waits, so that time spent suspended is not held against the radio.
        for _ in range(math.ceil(self._shape.patience_s / READ_WAIT_S)):
            try:
                return self._buffer.get(READ_WAIT_S)
            except TimeoutError:
                continue
        self.stop()
        label, patience_s = self._radio.info.label, self._shape.patience_s
        raise OSError(f"{label} has sent nothing for {patience_s:g} s. Check its connection")

    def _run(self) -> None:
        sys.setswitchinterval(min(sys.getswitchinterval(), SWITCH_INTERVAL_S))
        try:
            self._radio.start()
            while not self._stopping and self.samples < self._max_samples:
                self._read_piece()
        except Exception as error:
            self._error = error
        finally:
            self._buffer.end()
            self._radio.close()

    def _read_piece(self) -> None:
        """Join reads until there is enough to be worth passing on, or a gap comes between them."""
        shape = self._shape
        values = np.empty(2 * (self._piece_samples + shape.buffer_samples), FORMATS[shape.format].dtype)
        filled, due_s = 0, time.monotonic() + READ_WAIT_S
        try:
            while filled < self._piece_samples and time.monotonic() < due_s:
                read = self._radio.read(values[2 * filled :])
                if lost := self._meter.lost_before(read, time.monotonic()):
                    self._queue(filled, values)
                    self._driver_overflows += bool(self.samples < self._max_samples)
                    self._queue(lost, None)
                    values, filled = values[2 * filled :], read.samples
                    return
                filled += read.samples
                if not read.samples:
                    time.sleep(IDLE_S)  # An unplugged Airspy answers at once, for ever.
        finally:
            self._queue(filled, values)

    def _queue(self, samples: int, values: Array | None) -> None:
        samples = int(min(samples, self._max_samples - self.samples))
        if not samples:
            return
        piece = self._buffer.put(Piece(samples, None if values is None else values[: 2 * samples]))
        self.samples += samples
        if piece.values is None:
            self.lost_samples += samples
        if listener := self.listener:
            listener(piece)
