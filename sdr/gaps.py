"""Working out how many samples a driver lost, since an overflow does not say."""

import math

from sdr.radio import Read, StreamShape

MOST_DRIFT = 500e-6
"""How much slower than the computer's clock a radio's may honestly run."""
STAMP_DOUBT_S = 5.0
"""Time stamps that claim this much more than the computer's clock are wrong."""


class GapMeter:
    """Sizes each gap by the radio's time stamps if they have proved sound, else by the computer's clock."""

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
        self._origin_s = min(origin_s, self._origin_s + MOST_DRIFT * read.samples / self._rate_hz)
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
        """SoapyRTLSDR 0.3.3 counts bytes for samples, so its time runs twice as fast."""
        if self._stamp:
            then_s, sample = self._stamp
            pace = (stamp_s - then_s) * self._rate_hz / (self._samples - sample)
            self._stamp_pace = round(pace) if abs(pace - round(pace)) < 0.01 else None
