"""When each of the Thematic Mapper's scans began, and so where it goes in the images."""

from collections.abc import Sequence

import numpy as np

from dsp.arrays import Array
from tirosdr.missions.landsat.tm import layout as tm

DAY_S = 86_400
AGREEMENT_S = 0.005
CONTIGUOUS_S = 1e-4
"""A time code is rounded to 62.5 µs. If the count of bits agrees as well as this, it is the finer clock."""
LONGEST_GAP_S = 30


class Timeline:
    def __init__(self, codes: Sequence[tm.TimeCode | None], offset_s: Array) -> None:
        days = [code.day for code in codes if code]
        self._first_day, self._year_days = days[0] if days else None, max([365, *days])
        coded_s = np.array([self.seconds(code) if code else np.nan for code in codes])
        timed = _agreeing(coded_s - offset_s)
        self.coded = np.isin(np.arange(len(codes)), timed)
        """Whether each scan's own time code was used."""
        # A scan that has lost its start runs on into the next, so that one's clock is the surer.
        nearest = timed[np.searchsorted(timed, np.arange(len(codes))).clip(0, len(timed) - 1)] if days else []
        self.clock_s = offset_s + ((coded_s - offset_s)[nearest] if days else 0)
        """From the start of the year, or of the recording if no time code was read."""
        self.start_s = np.floor(self.clock_s[0] * 1000 + 1e-3) / 1000

        apart_s, bits_s = np.diff(self.clock_s), np.diff(offset_s)
        adjacent_s = apart_s[np.abs(apart_s / tm.SCAN_S - 1) < 0.1]
        self.period_s = float(np.median(adjacent_s)) if len(adjacent_s) else tm.SCAN_S
        breaks = (apart_s < self.period_s / 2) | (apart_s > LONGEST_GAP_S)
        self.breaks = int(breaks.sum())
        apart_s = np.where(np.abs(apart_s - bits_s) < CONTIGUOUS_S, bits_s, apart_s)
        apart_s[breaks] = 2 * self.period_s
        self.steady_s = np.cumsum(np.append(0, apart_s))
        """From the first scan. Where the time jumps, this only leaves room for one blank scan."""
        self.rows = np.cumsum(np.append(0, np.rint(apart_s / self.period_s))).astype(int)

    @property
    def day_and_ms(self) -> tuple[int, int] | None:
        """Of the first scan."""
        day, ms = divmod(round(self.start_s * 1000), DAY_S * 1000)
        return (day + 1, ms) if self._first_day else None

    def seconds(self, code: tm.TimeCode) -> float:
        """On the scale of ``clock_s``, which runs on through New Year."""
        next_year = self._first_day is not None and code.day < self._first_day - 300
        return (code.day - 1 + self._year_days * next_year) * DAY_S + code.ms / 1000

    def clock_at(self, steady_s: Array) -> Array:
        scans = (np.searchsorted(self.steady_s, steady_s, "right") - 1).clip(0)
        return steady_s + (self.clock_s - self.steady_s)[scans]

    def row_times_s(self) -> Array:
        """From ``start_s``, for lost scans too."""
        return self.clock_at(np.interp(np.arange(self.rows[-1] + 1), self.rows, self.steady_s)) - self.start_s

    def columns(self, clock_s: Array) -> dict[str, Array]:
        """How tables give times."""
        days, seconds = np.divmod(clock_s, DAY_S)
        unknown = self._first_day is None
        return {
            "time_s": (clock_s - self.start_s).round(6),
            "day_of_year": np.ma.array(days.astype(int) % self._year_days + 1, mask=unknown),
            "ms_of_day": np.ma.array((1000 * seconds).round(4), mask=unknown),
        }


def _agreeing(ahead_s: Array) -> Array:
    """The scans with a time code, but for any that alone departs from the count of bits."""
    timed = np.flatnonzero(np.isfinite(ahead_s))
    before, own, after = ahead_s[timed[:-2]], ahead_s[timed[1:-1]], ahead_s[timed[2:]]
    alone = (np.abs(after - before) < AGREEMENT_S) & (np.abs(own - before) > AGREEMENT_S)
    return np.delete(timed, np.flatnonzero(alone) + 1)
