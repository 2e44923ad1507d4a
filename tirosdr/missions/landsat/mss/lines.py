"""Where the words of an MSS scan belong in the picture: line length, band offsets and sampling delays."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tirosdr.missions.landsat.mss import layout as mss
from tirosdr.missions.landsat.mss.layout import MINOR_ROWS, ROW_WORDS
from tirosdr.model import Array, Coefficients

END_ROWS, MIDDLE_ROWS = (2000, 3900), (1400, 1900)
"""Where the codes are looked for. The end is early if bits were dropped."""
ALLOWED_ROWS = np.multiply(mss.LINE_S, mss.ROW_RATE_HZ) + np.array([-12, 12])
NEIGHBOURS = 4
STRAY_PIXELS = 24  # A line that differs from its neighbours by more is suspect, unless they differ as much.


@dataclass
class MssLine:
    """One scan's layout, in words from its first minor frame."""

    end: int | None
    middle: int | None
    slips: list[int]  # Rows. A scan whose start was not seen has one at 0.
    stop: int
    """Where the picture ends. Without the code, nothing shows where the rows after a long slip belong."""
    pixels: float = 0.0  # From the start to the end of the scan, as the mirror made it.
    dropped: int = 0  # Rows that the stream lacks, which are taken to be at the last slip.
    doubtful: tuple[int, int] = (0, 0)  # Rows as received whose place in the line is not certain.

    @classmethod
    def of(cls, rows: Array, start_seen: bool) -> "MssLine":
        end = mss.find_code(rows, *END_ROWS)
        slips = np.flatnonzero(rows[: end // ROW_WORDS if end else END_ROWS[1], 0] & mss.SLIP).tolist()
        stop = end or ROW_WORDS * next((row for row in slips if rows[row, 1] & mss.SLIP), mss.ROWS)
        return cls(end, mss.find_code(rows, *MIDDLE_ROWS), slips if start_seen else [0, *slips[1:]], stop)


def settle_lengths(lines: list[MssLine], nominal_pixels: int) -> None:
    """Compare each line's length with the others', which shows minor frames that a slip has lost."""
    ends = np.array([line.end or np.nan for line in lines]) / ROW_WORDS
    allowed = (ends > ALLOWED_ROWS[0]) & (ends < ALLOWED_ROWS[1])
    valid = np.flatnonzero(allowed & [not line.slips for line in lines])
    usual, jitter = np.full(len(lines), float(nominal_pixels)), np.inf
    if len(valid):
        medians = np.median(
            sliding_window_view(np.pad(ends[valid], NEIGHBOURS, "reflect"), 2 * NEIGHBOURS + 1), 1
        )
        usual = np.interp(np.arange(len(lines)), valid, medians)
        jitter = 6 * np.median(np.abs(ends[valid] - medians)) if len(valid) > 2 else STRAY_PIXELS
    for line, end, expected, is_allowed in zip(lines, ends.tolist(), usual.tolist(), allowed, strict=True):
        line.pixels, short = end, expected - end
        if line.end is None:
            line.pixels, line.doubtful = expected, (min(line.slips, default=mss.ROWS), mss.ROWS)
        elif line.slips and (abs(short) > jitter or not is_allowed):
            line.dropped = MINOR_ROWS * round(short / MINOR_ROWS)
            line.pixels += line.dropped
            # The syncs cannot tell at which slip the rows went, or that what follows is even the same scan.
            if line.dropped and line.slips != [0]:
                line.doubtful = line.slips[0], mss.ROWS if abs(short) > STRAY_PIXELS else line.slips[-1]
        elif not is_allowed or abs(short) > max(jitter, STRAY_PIXELS):
            line.pixels, line.doubtful = end if is_allowed else expected, (0, mss.ROWS)


class MssGeometry:
    """The resampling of every line to the nominal length, by the nearest word."""

    def __init__(self, table: Coefficients) -> None:
        self.pixels = int(table.number("pixels"))
        if not 100 <= self.pixels <= 10_000:
            raise table.wrong("pixels", "from 100 to 10000")
        delays = table.numbers("delays_pixels", (mss.DETECTORS,))
        self._lags = table.numbers("band_offsets_pixels", (mss.BANDS,))[:, np.newaxis] + delays
        self._mirror = table.table("mirror")

    def take(self, rows: Array, line: MssLine, band: int) -> tuple[Array, Array]:
        """Return a band's words as (detector, pixel), with 0 for none, and the rows that they came from."""
        ideal = np.arange(self.pixels) * (line.pixels / self.pixels) + self._lags[band, :, np.newaxis]
        source = np.rint(ideal).astype(np.int32)
        present = source >= mss.TIME_CODE_ROWS
        if line.dropped:
            later = source >= line.slips[-1]
            source -= later * np.int32(line.dropped)
            present &= ~later | (source >= line.slips[-1])
        places = source * ROW_WORDS + mss.COLUMNS[band, :, np.newaxis]
        present &= places < line.stop
        if line.middle:
            present &= (places < line.middle) | (places >= line.middle + 2 * mss.CODE_WORDS)
        return rows.ravel().take(places, mode="clip") * present, source

    def angles_rad(self) -> Array:
        """Return where each pixel looks, from the middle of the scan. The mirror slows towards the ends."""
        keys = "amplitude_rad", "damping_per_s", "rad_per_s", "start_s", "active_s"
        amplitude, damping, rate, start_s, active_s = map(self._mirror.number, keys)
        time_s = np.arange(self.pixels) * active_s / self.pixels
        return 2 * amplitude * np.exp(-damping * time_s) * np.sin(rate * (start_s + time_s))


def suspect_rows(rows: Array, line: MssLine) -> Array:
    """Say whether each row as received is beside a wrong sync or a slip, or may be misplaced."""
    suspect = (mss.sync_errors(rows) > 0).repeat(MINOR_ROWS // 2)
    for slip in filter(None, line.slips):
        suspect[max(slip - MINOR_ROWS, 0) : slip + MINOR_ROWS] = True
    suspect[slice(*line.doubtful)] = True
    return suspect
