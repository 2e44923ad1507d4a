"""Cutting APT video into lines."""

import math

import numpy as np

from dsp.stage import Setting, Stage
from tirosdr.missions.noaa.apt import layout as apt
from tirosdr.missions.noaa.apt.line_path import HALF, SAMPLES_PER_WORD, SYNC_SAMPLES, LinePath, Sync, log_odds
from tirosdr.model import Array, Frame

VIDEO_RATE_HZ = SAMPLES_PER_WORD * apt.WORD_RATE_HZ
NEIGHBOURS = 6  # Syncs on each side that help to place one, and to vouch for it.
MIN_ODDS = 9.0
"""Sync A and sync B must each reach this. A stray tone can look like one of them, but not both."""
MIN_SIGMAS = 1.0
DEFAULT_TOLERANCE = 0.5
TOLERANCE_SPAN = 16  # How many times more those two thresholds ask at a tolerance of 0 than at 1.
REACH = 8  # Samples on each side that interpolation reads.


class LineSync(Stage):
    """This stage cuts video of two samples a word into lines. Each half is placed by its own sync.

    There is a line for every half second, signal or not. Samples are taken to be lost and never gained,
    so a jump in phase moves on in time, and the words that it skips are NaN.
    """

    locked = False

    def __init__(self) -> None:
        self.tolerance = Setting(
            "sync_tolerance", "", DEFAULT_TOLERANCE, 0, 1, "How faint a line's sync may be and still count"
        )
        self._path = LinePath()
        self._video = np.zeros(REACH + 1)
        self._first = -len(self._video)  # The stream position of the buffer's start.
        self._searched = 0
        self._syncs: list[Sync] = []
        self._placed = 0  # How many of those are done with, and stay only as neighbours.
        self._last: tuple[float, int] | None = None  # The position and kind of the last half placed.
        self._excess = 0.0  # The halves added by jumps since the last one in sync.
        self._half_a: tuple[float, Array, bool] | None = None

    def process(self, video: Array) -> list[Frame]:
        self._video = np.concatenate([self._video, video])
        lines = []
        while self._searched + HALF + SYNC_SAMPLES <= self._first + len(self._video):
            self._search()
            lines += self._place(len(self._syncs) - NEIGHBOURS, math.inf)
        return lines

    def flush(self) -> list[Frame]:
        end = self._first + len(self._video)
        self._video = np.concatenate([self._video, np.zeros(2 * HALF + SYNC_SAMPLES)])
        while self._searched < end:
            self._search()
        self._syncs += self._path.flush()
        return self._place(len(self._syncs), end)

    def _search(self) -> None:
        start = self._searched - 1 - self._first
        self._syncs += self._path.step(self._video[start : start + HALF + SYNC_SAMPLES + 1])
        self._searched += HALF

    def _place(self, stop: int, end: float) -> list[Frame]:
        lines = []
        while self._placed < stop:
            sync = self._syncs[self._placed]
            near = self._syncs[max(self._placed - NEIGHBOURS, 0) : self._placed + NEIGHBOURS + 1]
            self._placed += 1
            position, in_sync = _refine(
                sync, near, TOLERANCE_SPAN ** (DEFAULT_TOLERANCE - self.tolerance.value)
            )
            if position + HALF - 2 * SAMPLES_PER_WORD > end:
                break
            for half in self._halves_to(position, sync.half, in_sync):
                lines += self._join(*half)
        if self._placed > NEIGHBOURS and self._last:
            del self._syncs[: self._placed - NEIGHBOURS]
            self._placed = NEIGHBOURS
            spent = max(int(self._last[0]) - 2 * REACH - self._first, 0)
            self._video, self._first = self._video[spent:], self._first + spent
        return lines

    def _halves_to(self, position: float, half: int, in_sync: bool) -> list[tuple[float, int, Array, bool]]:
        """Give this half, after any halves that were skipped since the last one."""
        halves = []
        if self._last:
            last_position, last_half = self._last
            distance = (position - last_position) / HALF
            if half == last_half and distance < 0.05:
                return []
            steps = max(math.ceil(distance - 0.05), 1)
            steps += (last_half + steps + half) % 2
            excess = 0 if in_sync else self._excess + steps - distance
            if excess > 2:  # Interference can make the phase jump again and again, and that is not time lost.
                steps, excess = steps - 2, excess - 2
            if steps < 1:
                return []
            self._excess = excess
            for step in range(1, steps):
                start = last_position + step * HALF
                words = self._words(start)
                words[max(round((position - start) / SAMPLES_PER_WORD), 0) :] = np.nan
                halves.append((start, (last_half + step) % 2, words, False))
        self._last = position, half
        return [*halves, (position, half, self._words(position), in_sync)]

    def _words(self, position: float) -> Array:
        whole = math.floor(position)
        times = np.arange(1 - REACH, REACH + 1) - (position - whole)
        taps = np.sinc(times) * np.cos(np.pi * times / (2 * REACH)) ** 2
        samples = self._video.take(
            whole + 1 - REACH - self._first + np.arange(HALF + 2 * REACH - 1), mode="clip"
        )
        return np.correlate(samples, taps / taps.sum())[::SAMPLES_PER_WORD].astype(np.float32)

    def _join(self, position: float, half: int, words: Array, in_sync: bool) -> list[Frame]:
        if half == 0:
            self._half_a = position, words, in_sync
        if half == 0 or self._half_a is None:
            return []
        start, words_a, a_in_sync = self._half_a
        self._half_a = None
        self.locked = a_in_sync or in_sync
        line = np.concatenate([words_a, words])
        return [Frame(line, start / VIDEO_RATE_HZ, self.locked, _snr_db(line))]


def _refine(sync: Sync, near: list[Sync], strictness: float) -> tuple[float, bool]:
    """Return the position to a fraction of a sample, and whether there really is a sync there."""
    around, odds = np.zeros(3), np.zeros(2)
    for other in near:
        apart = (other.position - sync.position + HALF // 2) % HALF - HALF // 2
        if apart == 0:
            around += other.around * max(other.sigmas, 0)
        if abs(apart) <= 2 * REACH:
            odds[other.half] += max(log_odds(other.sigmas), -3)
    curve = around[0] - 2 * around[1] + around[2]
    fraction = np.clip(0.5 * (around[0] - around[2]) / curve, -1, 1) if curve < 0 else 0
    found = odds.min() >= strictness * MIN_ODDS and sync.sigmas >= strictness * MIN_SIGMAS
    return sync.position + float(fraction), bool(found)


def _snr_db(line: Array) -> float:
    """Return the range from black to white in sync A, over the noise in the wedges."""
    halves = np.nan_to_num(line.astype(float)).reshape(2, -1)
    swing = 2 * (halves[0, 4:32].mean() - halves[0, 33:38].mean())
    noise = halves[:, apt.inner(apt.WEDGE)].std(axis=1).mean()
    return float(20 * np.log10(np.clip(swing / (noise + 1e-30), 0.1, 1e4)))
