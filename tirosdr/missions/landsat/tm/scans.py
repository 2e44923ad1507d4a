"""One reading of the Thematic Mapper's scans, for all that the images and the calibration must know first."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from dsp.arrays import Array
from tirosdr.missions.landsat.tm import layout as tm
from tirosdr.missions.landsat.tm.layout import is_counter
from tirosdr.missions.landsat.tm.pcd_layout import LOST, Unpacker
from tirosdr.missions.landsat.tm.thermal import Looks, looks_at_targets

DAY_S = 86_400
AGREEMENT_S = 0.005
CONTIGUOUS_S = 1e-4
"""A time code is rounded to 62.5 µs. If the count of bits agrees as well as this, it is the finer clock."""
LONGEST_GAP_S = 30
END_REACH, MIDSCAN_REACH = 64, 40
TIME_CODE_STEP_S = 1e-3 / 16


class TmTimeline:
    """The start time of each scan, and so its rows in the images."""

    def __init__(self, codes: Sequence[tm.TimeCode | None], offset_s: Array) -> None:
        days = [code.day for code in codes if code]
        self._first_day, self._year_days = days[0] if days else None, max([365, *days])
        coded_s = np.array([self.seconds(code) if code else np.nan for code in codes])
        timed = _agreeing(coded_s - offset_s)
        self.coded = np.isin(np.arange(len(codes)), timed)  # Whether each scan's own time code was used.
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
        """The day and the millisecond of the first scan."""
        day, ms = divmod(round(self.start_s * 1000), DAY_S * 1000)
        return (day + 1, ms) if self._first_day else None

    def seconds(self, code: tm.TimeCode) -> float:
        """Convert a time to the scale of ``clock_s``, which runs on through New Year."""
        next_year = self._first_day is not None and code.day < self._first_day - 300
        return (code.day - 1 + self._year_days * next_year) * DAY_S + code.ms / 1000

    def clock_at(self, steady_s: Array) -> Array:
        scans = (np.searchsorted(self.steady_s, steady_s, "right") - 1).clip(0)
        return steady_s + (self.clock_s - self.steady_s)[scans]

    def row_times_s(self) -> Array:
        """Return each row's time from ``start_s``, also for lost scans."""
        return self.clock_at(np.interp(np.arange(self.rows[-1] + 1), self.rows, self.steady_s)) - self.start_s

    def columns(self, clock_s: Array) -> dict[str, Array]:
        """Return the time columns of a table."""
        days, seconds = np.divmod(clock_s, DAY_S)
        unknown = self._first_day is None
        return {
            "time_s": (clock_s - self.start_s).round(6),
            "day_of_year": np.ma.array(days.astype(int) % self._year_days + 1, mask=unknown),
            "ms_of_day": np.ma.array((1000 * seconds).round(4), mask=unknown),
        }


def _agreeing(ahead_s: Array) -> Array:
    """Select the scans with a time code, except any single one that disagrees with the count of bits."""
    timed = np.flatnonzero(np.isfinite(ahead_s))
    before, own, after = ahead_s[timed[:-2]], ahead_s[timed[1:-1]], ahead_s[timed[2:]]
    alone = (np.abs(after - before) < AGREEMENT_S) & (np.abs(own - before) > AGREEMENT_S)
    return np.delete(timed, np.flatnonzero(alone) + 1)


@dataclass
class TmScan:
    """What one scan's codes and syncs say about it."""

    index: int  # Among the frames.
    stop: int  # The row from which nothing is used.
    received: int  # Minor frames.
    lost: int
    sync_errors: int  # Wrong bits in the syncs of those received.
    end_slot: int | None
    midscan_slot: int | None
    carried: tm.LineLength | None  # The line-length code in it, which describes the scan before.
    looks: Looks
    described: tm.LineLength | None = None
    length: float = tm.ACTIVE_FRAMES  # In minor frames.
    forward: bool = True
    direction_origin: str = "assumed"


@dataclass
class TmPass:
    """The scans and the payload correction data of a pass."""

    scans: list[TmScan] = field(default_factory=list)
    pcd: Unpacker = field(default_factory=Unpacker)
    warnings: list[str] = field(default_factory=list)


def scan_headers(records: Array, timeline: TmTimeline) -> TmPass:
    found = TmPass()
    steps = np.diff(timeline.rows, append=timeline.rows[-1] + 1)
    for index, start_s in enumerate(timeline.steady_s):
        rows = records[index].reshape(tm.ROWS, tm.ROW_BYTES)
        # If whole scans went missing too, nothing says which of them the rows after a jump belong to.
        jumped = np.flatnonzero(rows[:, tm.NOTES] & tm.AFTER_JUMP)
        stop = int(jumped[0]) if len(jumped) and steps[index] > 1 else tm.ROWS
        rows = np.pad(rows[:stop], ((0, tm.ROWS - stop), (0, 0)))
        is_inner = index > 0, index < len(steps) - 1
        found.scans.append(_read(index, rows, stop, *is_inner))
        until_s = timeline.steady_s[index + 1] if is_inner[1] else np.inf
        found.pcd.add(*_sixth_words(rows, start_s, until_s))
    for scan, following, step in zip(found.scans, found.scans[1:], steps, strict=False):
        scan.described = following.carried if step == 1 else None
    _settle_lengths(found)
    _settle_directions(found, timeline.rows)
    return found


def _read(index: int, rows: Array, stop: int, follows_one: bool, precedes_one: bool) -> TmScan:
    whole = np.flatnonzero(rows[:, tm.TRUSTED] == tm.WORDS)
    first, last = (int(whole[0]), int(whole[-1])) if len(whole) else (0, -1)
    # The turnaround has no fixed length, so only what is missing before the postamble is known to be.
    span = max(last + 1, tm.POSTAMBLE * precedes_one) - (0 if follows_one else first)
    end_slot = tm.find_code(rows, tm.END_CODE, tm.SCAN_END, END_REACH)
    return TmScan(
        index,
        stop,
        received=len(whole),
        lost=span - len(whole),
        sync_errors=int(tm.sync_errors(rows)[whole[whole > 0]].sum()),
        end_slot=end_slot,
        midscan_slot=tm.find_code(rows, tm.MIDSCAN_CODE, tm.MIDSCAN, MIDSCAN_REACH),
        carried=None if end_slot is None else tm.line_length(rows, end_slot),
        looks=looks_at_targets(rows, tm.SCAN_END if end_slot is None else end_slot // tm.SLOTS),
    )


def _sixth_words(rows: Array, start_s: float, until_s: float) -> tuple[Array, Array]:
    valid = rows[:, tm.TRUSTED] > tm.PCD
    numbers = np.flatnonzero(~is_counter(rows[:, tm.PCD]))
    times_s = start_s + numbers * tm.FRAME_S
    # The last minor frame, which the next scan-line start cuts short, may never have asked for a word.
    asked = (numbers > 0) & (valid[numbers] | (times_s < until_s - TIME_CODE_STEP_S - tm.FRAME_S))
    words = np.where(valid, rows[:, tm.PCD], np.int16(LOST))
    return words[numbers[asked]], np.minimum(times_s[asked], until_s)


def _settle_lengths(found: TmPass) -> None:
    unknown = []
    for scan in found.scans:
        coded = scan.described.active_s / tm.FRAME_S if scan.described else np.inf
        marked = np.inf if scan.end_slot is None else tm.frames_to(scan.end_slot)
        # Frames that went missing just before the end-of-scan code bring it forward unseen.
        disagrees = abs(coded - tm.SCAN_END) < END_REACH and abs(coded - marked) > 1.5
        if disagrees and (scan.lost or scan.end_slot is None):
            scan.length = coded
        elif scan.end_slot is not None:
            scan.length = marked
        else:
            unknown.append(scan)
    if doubtful := [scan for scan in unknown if scan.index < len(found.scans) - 1]:
        loss = f"The length of {_scans(len(doubtful))} was lost, and is taken as nominal"
        found.warnings.append(f"{loss}. Such lines may lie up to 10 pixels to one side.")


def _settle_directions(found: TmPass, rows: Array) -> None:
    """Decide each scan's direction by the line-length code and the calibration pulse, or else alternately."""
    scans = found.scans
    both = [(scan.looks.forward, scan.carried.forward) for scan in scans if scan.carried]
    agree = [seen != carried for seen, carried in both if seen is not None]
    misread = 2 * sum(agree) < len(agree)
    if misread:
        clash = "The calibration pulses show each scan going the other way than its line-length code says"
        found.warnings.append(f"{clash}. The pulses were followed.")
    for scan in scans:
        if scan.carried:
            scan.forward, scan.direction_origin = scan.carried.forward == misread, "code"
        elif scan.described:
            scan.forward, scan.direction_origin = scan.described.forward != misread, "code"
        elif scan.looks.forward is not None:
            scan.forward, scan.direction_origin = scan.looks.forward, "pulse"
    known = np.array([scan.index for scan in scans if scan.direction_origin != "assumed"], int)
    if not len(known):
        guess = "No scan says which way it went, so the first is assumed to be forward"
        found.warnings.append(f"{guess}. The bands may not line up.")
    for scan in scans:
        if scan.direction_origin == "assumed":
            nearest = scans[known[np.abs(rows[known] - rows[scan.index]).argmin()] if len(known) else 0]
            scan.forward = nearest.forward != bool((rows[scan.index] - rows[nearest.index]) % 2)
            scan.direction_origin = "turns" if len(known) else "assumed"


def _scans(count: int) -> str:
    return "1 scan" if count == 1 else f"{count:,} scans"
