"""Gathering the Thematic Mapper's minor frames into scans, each at its own number.

The scan-line start is number 0, and the count of bits numbers the rest through any slip. If bits went
missing, or the start did, the counter in the frames does it.
"""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dsp.stage import Stage
from tirosdr.missions.landsat.tm import layout as tm
from tirosdr.missions.landsat.tm.layout import CYCLE, FRAME_BITS, STEP, Span, spans
from tirosdr.missions.landsat.tm.runs import Run, Runs
from tirosdr.model import Array, Frame

RESTARTS = {0: (0, tm.SCAN_END + 200), tm.MIDSCAN: (3000, tm.SCAN_END + 200), tm.SCAN_END: (6100, tm.ROWS)}
"""Where the counter restarts, and between which rows that count can be seen."""
RESTART_REACH = 60
ROUGH = 200  # How far off a number that comes from the end of the scan may be.
MAX_SLIP_BITS = 64
MAX_REPEATED = 500
"""A recorder may write some frames twice. A count that goes back further is of another scan."""


class _Piece(NamedTuple):
    """A part of a run with one unbroken count."""

    start: int
    rows: Array
    counted: int | None
    """Its first row's distance from the counter's restart, modulo CYCLE. None if it is too short to tell."""
    seen: int  # For how many rows that count was read.
    run: Run


@dataclass
class _Scan:
    origin: int  # The bit at which it began, by the latest piece.
    line_start: int | None = None
    rows: Array = field(default_factory=lambda: np.zeros((tm.ROWS, tm.ROW_BYTES), np.uint8))
    restarts: dict[int, int] = field(default_factory=dict)
    """The row of each of the RESTARTS, once that is known."""
    filled: int = 0
    counted_to: int = 0  # The last row in which a count was read. No later count can have begun before it.
    notes: int = 0
    longest_run: tuple[int, float] = (0, np.nan)  # Its rows and its Eb/N0.

    def number(self, piece: _Piece) -> int:
        return round((piece.start - self.origin) / FRAME_BITS)

    def restart_of(self, piece: _Piece) -> tuple[int, int] | None:
        """Return the nominal and the true row from which a piece counts, if no bits were lost before it."""
        assert piece.counted is not None
        for nominal, (low, high) in RESTARTS.items():
            expected = self.restarts.get(nominal, nominal)
            error = (self.number(piece) - piece.counted - expected + CYCLE // 2) % CYCLE - CYCLE // 2
            may_be_new = nominal not in self.restarts and expected + error >= self.counted_to - STEP
            fits = abs(error) <= RESTART_REACH if may_be_new else error == 0 and nominal in self.restarts
            if fits and low <= self.number(piece) < high:
                return nominal, expected + error
        return None

    def add(self, piece: _Piece, number: int) -> None:
        self.origin = piece.start - number * FRAME_BITS
        rows = self.rows[number : number + len(piece.rows)]
        rows[:] = piece.rows[: len(rows)]
        rows[:, tm.NOTES] |= self.notes
        self.filled = max(self.filled, number + len(rows))
        self.longest_run = max(self.longest_run, (len(piece.run.rows), piece.run.snr_db))
        if piece.counted is not None and (restart := self.restart_of(piece)):
            self.restarts.setdefault(*restart)
            self.counted_to = number + piece.seen


class TmSync(Stage):
    """The TM's scan synchroniser. It gives one frame for each scan, of ROWS rows of ROW_BYTES."""

    def __init__(self, tolerance: float) -> None:
        self._runs = Runs(tolerance)
        self._held: list[Run] = []
        self._held_rows = 0
        self._scan: _Scan | None = None
        self._first_restart = 0  # Row 0 by the document, but each scan-line start shows it.
        self._done: list[Frame] = []

    @property
    def locked(self) -> bool:
        return self._runs.locked

    def process(self, soft: Array) -> list[Frame]:
        self._hold(self._runs.process(soft))
        done, self._done = self._done, []
        return done

    def flush(self) -> list[Frame]:
        self._hold(self._runs.flush())
        self._place_held()
        self._close()
        done, self._done = self._done, []
        return done

    def _hold(self, runs: list[Run]) -> None:
        """Hold runs until the end of their scan, which helps to place them."""
        for run in runs:
            if run.begins_scan and self._held:
                _cut_at_line_start(self._held[-1], run.start)
            if run.begins_scan or self._held_rows > 2 * tm.ROWS:
                self._place_held()
            if run.begins_scan:
                self._close()
            self._held.append(run)
            self._held_rows += len(run.rows)

    def _place_held(self) -> None:
        pieces = [piece for run in self._held for piece in _pieces(run) if len(piece.rows)]
        self._held, self._held_rows = [], 0
        for index, piece in enumerate(pieces):
            scan = self._scan
            if piece.run.begins_scan and piece.start == piece.run.start:
                scan = self._open(piece.start)
                scan.line_start, scan.restarts = piece.start, {}
                scan.add(piece, 0)
                self._first_restart = scan.restarts.setdefault(0, self._first_restart)
            elif piece.counted is None:
                if scan and _is_in_step(scan, piece, pieces[index + 1 :]):
                    scan.add(piece, scan.number(piece))
            elif scan and scan.restart_of(piece):
                scan.add(piece, scan.number(piece))
            else:
                self._place_by_count(piece, _rough_number(pieces[index:]))

    def _place_by_count(self, piece: _Piece, roughly: int | None) -> None:
        assert piece.counted is not None
        scan = self._scan
        expected = scan.number(piece) if scan else 0
        restarts = {0: self._first_restart} | (scan.restarts if scan and expected < tm.SCAN_FRAMES else {})
        numbers = {
            number: nominal
            for nominal, (low, high) in RESTARTS.items()
            for number in range(restarts.get(nominal, nominal) + piece.counted - CYCLE, high, CYCLE)
            if low <= number <= high - len(piece.rows)
        }
        likely = [
            n for n in numbers if roughly is not None and (n - roughly + ROUGH) % tm.SCAN_FRAMES < 2 * ROUGH
        ]
        possible = likely or [
            n for n, nominal in numbers.items() if nominal != tm.MIDSCAN or nominal in restarts
        ]
        if not possible:
            return
        number = min(possible, key=lambda n: (n - expected + MAX_REPEATED) % tm.SCAN_FRAMES)  # Least loss.
        if scan and number >= max(scan.filled, expected) - MAX_REPEATED:
            scan.notes |= tm.AFTER_JUMP
        else:
            scan = self._open(piece.start - number * FRAME_BITS)
        scan.add(piece, number)

    def _open(self, origin: int) -> _Scan:
        self._close()
        self._scan = _Scan(origin, restarts={0: self._first_restart})
        return self._scan

    def _close(self) -> None:
        if scan := self._scan:
            start = scan.origin if scan.line_start is None else scan.line_start
            self._done.append(Frame(scan.rows.ravel(), start / tm.BIT_RATE_HZ, True, scan.longest_run[1]))
        self._scan = None


def _cut_at_line_start(run: Run, line_start: int) -> None:
    """End the scan at a scan-line start, which may cut the last minor frame after any whole word."""
    whole, bits = divmod(line_start - run.start, FRAME_BITS)
    if bits % 8 == 0 and 0 < whole <= len(run.rows):
        run.rows = run.rows[: whole + 1]
        run.rows[whole - 1, tm.TRUSTED] = tm.WORDS
        run.rows[whole:, tm.TRUSTED], run.rows[whole:, bits // 8 : tm.WORDS] = bits // 8, 0


def _pieces(run: Run) -> list[_Piece]:
    def piece(first: int, stop: int | None, span: Span | None) -> _Piece:
        counted = (first - span.origin) % CYCLE if span else None
        length = span.last - first if span else 0
        return _Piece(run.start + first * FRAME_BITS, run.rows[first:stop], counted, length, run)

    pieces, first, counts = [], 0, spans(run.rows[:, tm.PCD])
    for span, following in pairwise(counts):
        last = max(min(span.last, following.first), first + 1)
        pieces += [piece(first, last, span), piece(last, following.first, None)]
        first = max(following.first, last)
    return [*pieces, piece(first, None, counts[-1] if counts else None)]


def _is_in_step(scan: _Scan, piece: _Piece, later: list[_Piece]) -> bool:
    """Say whether a piece with no count of its own can be numbered by the bits before it."""
    number = scan.number(piece)
    counted = next((each for each in later if each.counted is not None), None)
    slip_bits = abs(piece.start - scan.origin - number * FRAME_BITS)
    fits = 0 < number < tm.ROWS and slip_bits <= MAX_SLIP_BITS
    return fits and (not counted or bool(scan.restart_of(counted)))


def _rough_number(pieces: list[_Piece]) -> int | None:
    """Estimate the first row's number from the next end-of-scan code or postamble."""
    for piece in pieces:
        later = (piece.start - pieces[0].start) // FRAME_BITS
        if piece.counted is not None and piece.counted < ROUGH:
            restart = (piece.start - piece.run.start) // FRAME_BITS - piece.counted
            if restart >= STEP and tm.find_code(piece.run.rows, tm.END_CODE, restart, STEP) is not None:
                return tm.SCAN_END + piece.counted - later
        rows = np.flatnonzero((piece.rows[:, tm.VIDEO][:, ::7] == tm.POSTAMBLE_WORD).sum(axis=1) > 7)
        if len(rows):
            return tm.POSTAMBLE - int(rows[0]) - later
    return None
