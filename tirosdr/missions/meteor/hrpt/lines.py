"""The MSU-MR's lines in Meteor's HRPT frames, which have no counter.

Lines follow each other without a break, so once one sync has placed a frame among them, the next frame's
place follows. Where a later sync disagrees, frames were lost without a trace, and the picture shows where.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dsp.arrays import Array
from tirosdr.decoding.timeline import RAW, Timeline, across_midnight, timeline
from tirosdr.missions.meteor.hrpt import layout as meteor
from tirosdr.missions.meteor.msumr import layout as msumr

FRAME_BYTES = len(meteor.MSU_MR.offsets)
BYTE_S = msumr.LINE_S / msumr.LINE_BYTES
MAX_WRONG_SYNC_BITS = 10
SLACK_S = 0.02
BATCH_LINES = 128
MAX_FRAMES_JUDGED = 200


@dataclass(frozen=True)
class LinePlacement:
    """Where the bytes of each frame belong in the MSU-MR's lines."""

    data: Array  # The MSU-MR's bytes of each frame.
    places: Array  # Where each frame's first belongs, in bytes from the start of line 0 of times.
    doubtful: Array  # The frames near an untraced loss.
    headers: Array  # Of the lines whose sync was found.
    header_lines: Array
    times: Timeline

    @classmethod
    def of(cls, frames: Array, rows: Array) -> "LinePlacement | None":
        """Place the frames, or return None if no line begins in them."""
        data = meteor.MSU_MR.of(frames)
        stream = data.ravel()
        syncs = meteor.find_sync(stream[: -msumr.HEADER_BYTES + 8], msumr.SYNC, MAX_WRONG_SYNC_BITS)
        if not len(syncs):
            return None
        headers = stream[np.add.outer(syncs, np.arange(msumr.HEADER_BYTES))]
        came = syncs + FRAME_BYTES * (rows - np.arange(len(rows)))[syncs // FRAME_BYTES]
        stamps_s = across_midnight(msumr.time_of_day_s(headers))
        times = timeline(stamps_s, np.full(len(syncs), RAW), came * BYTE_S, msumr.LINE_S, SLACK_S)
        shifts = _shifts(came, times)
        placed = (came + shifts) % msumr.LINE_BYTES == 0
        syncs, shifts, came, headers = (each[placed] for each in (syncs, shifts, came, headers))

        places, doubtful = rows * FRAME_BYTES + shifts[0], np.zeros(len(rows), bool)
        intact = syncs[:-1][(np.diff(syncs) == msumr.LINE_BYTES) & (np.diff(shifts) == 0)]
        for n in np.flatnonzero(np.diff(shifts)):
            between = slice(syncs[n] // FRAME_BYTES + 1, syncs[n + 1] // FRAME_BYTES)
            step = shifts[n + 1] - shifts[n]
            if len(intact) and 0 < between.stop - between.start <= MAX_FRAMES_JUDGED:
                around = intact.take(np.searchsorted(intact, syncs[n]) + np.array([-1, 0]), mode="clip")
                lines = [stream[start : start + msumr.LINE_BYTES] for start in around]
                places[between] += _lost_before(data[between], places[between], step, lines)
            places[max(between.start, between.stop) :] += step
            doubtful[between] = True
        return cls(data, places, doubtful, headers, (came + shifts) // msumr.LINE_BYTES, times)

    @property
    def lines(self) -> range:
        """All the lines that the frames touch."""
        return range(
            self.places.min() // msumr.LINE_BYTES, -(-(self.places.max() + FRAME_BYTES) // msumr.LINE_BYTES)
        )

    def time_s(self, lines: Array) -> Array:
        """Return Moscow time from a midnight. Lines may be fractions, and may lie outside ``times``."""
        known = np.arange(len(self.times.time_s))
        return lines * msumr.LINE_S + np.interp(lines, known, self.times.time_s - known * msumr.LINE_S)

    def batches(self) -> Iterator[tuple[Array, Array]]:
        """Give the bytes of a few lines at a time, and which of them are present."""
        for first in self.lines[::BATCH_LINES]:
            size = min(BATCH_LINES, self.lines.stop - first) * msumr.LINE_BYTES
            starts = self.places - first * msumr.LINE_BYTES + FRAME_BYTES  # A frame is spare at each end.
            data, present = (np.zeros(size + 2 * FRAME_BYTES, kind) for kind in (np.uint8, bool))
            inside = np.flatnonzero((starts > 0) & (starts < size + FRAME_BYTES))
            breaks = np.flatnonzero((np.diff(starts[inside]) != FRAME_BYTES) | (np.diff(inside) != 1)) + 1
            for run in filter(len, np.split(inside, breaks)):
                target = slice(starts[run[0]], starts[run[-1]] + FRAME_BYTES)
                data[target], present[target] = self.data[run[0] : run[-1] + 1].ravel(), True
            lines, known = (
                each[FRAME_BYTES:-FRAME_BYTES].reshape(-1, msumr.LINE_BYTES) for each in (data, present)
            )
            yield lines, known


def _shifts(came: Array, times: Timeline) -> Array:
    """Return how many bytes were lost unseen before each sync. One with a wrong stamp follows a neighbour."""
    if not times.keeps_time:
        lines = np.cumsum([0, *-(-np.diff(came) // msumr.LINE_BYTES)])
        return lines * msumr.LINE_BYTES - came
    believed = np.flatnonzero(times.believed)
    known = (times.lines * msumr.LINE_BYTES - came)[believed]
    before = known[(np.searchsorted(believed, np.arange(len(came)), "right") - 1).clip(min=0)]
    after = known[np.searchsorted(believed, np.arange(len(came))).clip(max=len(known) - 1)]
    return np.where((came + before) % msumr.LINE_BYTES == 0, before, after)


def _lost_before(data: Array, places: Array, step: int, lines: list[Array]) -> Array:
    """Decide before which frame the bytes were lost, so that all are most like the lines around them."""
    if step % FRAME_BYTES == 0 and 0 < step < 2 * msumr.LINE_BYTES:
        choices = np.arange(0, step + 1, FRAME_BYTES)
        costs = np.array([sum(_unlikeness(data, places + n, line) for line in lines) for n in choices]).T
    else:  # After two lines the choices would repeat, so a longer loss is taken to be in one piece.
        choices = np.array([0, step])
        costs = np.array(
            [_unlikeness(data, places + n, line) for n, line in zip(choices, lines, strict=True)]
        ).T
    for n in range(1, len(costs)):
        costs[n] += np.minimum.accumulate(costs[n - 1])
    chosen = [len(choices) - 1]
    for totals in costs[::-1]:
        chosen.append(int(totals[: chosen[-1] + 1].argmin()))
    return choices[chosen[:0:-1]]


def _unlikeness(data: Array, places: Array, like: Array) -> Array:
    """Measure how much each frame differs from the lines around it, by the top bytes of its counts."""
    offsets = np.add.outer(places, np.arange(FRAME_BYTES)) % msumr.LINE_BYTES
    return (np.abs(data.astype(int) - like[offsets]) * (offsets % 5 == 0)).sum(axis=1)
