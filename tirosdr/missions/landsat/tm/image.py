"""The Thematic Mapper's bands on one grid, a scan at a time: west to east, as at the descending node.

Samples are only moved by whole pixels, so counts stay exact.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import DTypeLike

from tirosdr.common.strips import in_strips
from tirosdr.missions.landsat.tm import layout as tm
from tirosdr.missions.landsat.tm.scans import TmScan
from tirosdr.model import Array, Quality

BANDS = "1234567"
LINES, WIDTH = 16, 6544
WEST = 16  # The column of minor frame 0 of band 1's odd detectors, in a forward scan of nominal length.
LOST = 256  # In place of a count. As a byte it is 0.
SENT = "123457"
ADJUSTMENTS = {
    "1": ((0, 0), (-2, 3)),
    "2": ((25, -25), (23, -22)),
    "3": ((50, -50), (48, -47)),
    "4": ((75, -75), (73, -72)),
    "7": ((120, -120), (118, -117)),
    "5": ((146, -146), (144, -143)),
    "6": ((183, -186), (175, -174), (182, -187), (174, -175)),
}
"""Table 5: minor frames to add going forward and back, for odd and even detectors or band 6's four."""
DELAYS_FRAMES = 2.5
"""A detector's mean delay in a forward scan plus that in a reverse one, by tables C-2 and C-3."""
SEAMS = 8
CLEAR_RATIO = 0.8


class TmImage:
    """The bands of a pass on one grid, made one scan at a time."""

    def __init__(self, records: Array, scans: Sequence[TmScan], rows: Array) -> None:
        self._records, self._scans = records, dict(zip(rows.tolist(), scans, strict=True))
        self.shape = LINES * (int(rows[-1]) + 1), WIDTH
        self.seen_first = self._first_detector()
        """The detector whose line comes first, if the picture shows that."""
        self._order = slice(None, None, 1 if self.seen_first == 1 else -1)

    def counts(self, band: str) -> Array:
        return self._image(np.uint8, 0, lambda scan: self._lines(scan, band).astype(np.uint8))

    def values(self, band: str, meanings: Callable[[int], Array]) -> Array:
        """``meanings`` gives the value of each of 256 counts for each detector, in the scan of that index."""

        def looked_up(scan: TmScan) -> Array:
            table = meanings(scan.index)
            tables = np.full((LINES, LOST + 1), np.nan, np.float32)
            tables[:, :LOST] = table.repeat(LINES // len(table), axis=0)
            return np.array([*map(np.take, tables, self._lines(scan, band))])

        return self._image(np.float32, np.nan, looked_up)

    def quality(self) -> Array:
        def flags(scan: TmScan) -> Array:
            rows = self._rows(scan).copy()
            rows[:, tm.THERMAL : tm.WORDS] = tm.sync_errors(rows)[:, np.newaxis] > 0
            marks = np.array([_aligned(rows, scan, band) for band in BANDS])
            missing, doubtful = (marks == LOST).any(axis=0), (marks == 1).any(axis=0)
            return missing * np.uint8(Quality.MISSING) | doubtful * np.uint8(Quality.BIT_ERRORS)

        return self._image(np.uint8, Quality.MISSING, flags)

    def _image(self, dtype: DTypeLike, gap: float, by_detector: Callable[[TmScan], Array]) -> Array:
        def make(row: int) -> Array:
            scan = self._scans.get(row)
            return by_detector(scan)[self._order] if scan else np.full((LINES, WIDTH), gap, dtype)

        return in_strips(self.shape, dtype, LINES, make)

    def _rows(self, scan: TmScan) -> Array:
        return self._records[scan.index].reshape(tm.ROWS, tm.ROW_BYTES)

    def _lines(self, scan: TmScan, band: str) -> Array:
        return _aligned(self._rows(scan), scan, band)

    def _first_detector(self) -> int | None:
        """Find the order of the detectors, which no surviving figure gives, by how well the scans join."""
        pairs = [row for row in self._scans if row + 1 in self._scans]
        mismatches = np.zeros(2)
        for row in pairs[:: len(pairs) // SEAMS + 1]:
            upper, lower = (self._lines(self._scans[row + n], "4")[[0, -1]] for n in (0, 1))
            seen = (np.maximum(upper, lower) < LOST).all(axis=0)
            mismatches += np.abs(upper[::-1] - lower)[:, seen].sum(axis=1)
        if mismatches.min() >= CLEAR_RATIO * mismatches.max():
            return None
        return (1, LINES)[int(mismatches.argmin())]


def _aligned(rows: Array, scan: TmScan, band: str) -> Array:
    """Return int16 (detector, pixel). Each sample of band 6 fills four by four pixels."""
    rows = rows[: int(scan.length) + 1]
    lines = np.full((LINES, WIDTH), LOST, np.int16)
    if band == "6":
        words = np.where(rows[:, tm.TRUSTED] > tm.THERMAL, rows[:, tm.THERMAL], np.int16(LOST))
        words[scan.stop :] = LOST
        for detector, (first, shifts) in enumerate(zip(tm.THERMAL_FRAMES, ADJUSTMENTS[band], strict=True)):
            _lay(lines[4 * detector :][:4], words[None, first::4].repeat(4, axis=1), first, shifts, scan)
    else:
        samples = _samples(rows, scan, SENT.index(band))
        for even, shifts in enumerate(ADJUSTMENTS[band]):
            _lay(lines[even::2], samples[8 * even :][:8], 0, shifts, scan)
    return lines


def _samples(rows: Array, scan: TmScan, first_slot: int) -> Array:
    """Return one band as (slot, minor frame), with LOST wherever the scene was not sent."""
    samples = rows[:, tm.VIDEO][:, first_slot::6].astype(np.int16)
    samples[rows[:, tm.TRUSTED] < tm.WORDS] = samples[: tm.TIME_CODE.stop] = samples[scan.stop :] = LOST
    in_order = samples.reshape(-1)
    end_slot = int(scan.length - 1) * tm.SLOTS if scan.end_slot is None else scan.end_slot
    in_order[(end_slot - first_slot + 5) // 6 :] = LOST
    if scan.midscan_slot is not None:
        in_order[(scan.midscan_slot - first_slot + 5) // 6 :][:LINES] = LOST
    return samples.T


def _lay(lines: Array, samples: Array, first_frame: int, shifts: tuple[int, int], scan: TmScan) -> None:
    """Align the middles of all scans, which halves the error from their different lengths."""
    if scan.forward:
        first = WEST + round((tm.ACTIVE_FRAMES - scan.length) / 2) + first_frame + shifts[0]
    else:
        last = WEST + round((tm.ACTIVE_FRAMES + scan.length) / 2 + DELAYS_FRAMES) - first_frame - shifts[1]
        first, samples = last + 1 - samples.shape[1], samples[:, ::-1]
    fitting = samples[:, max(-first, 0) : WIDTH - first]
    lines[:, max(first, 0) :][:, : fitting.shape[1]] = fitting
