"""Numbered TIP frames, and one instrument's bytes laid out from them in scan lines."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dsp.arrays import Array
from tirosdr.instruments.tovs.sounder import Lines
from tirosdr.missions.noaa.tip import layout as tip
from tirosdr.missions.noaa.tip.numbering import Numbering

MOST_FAILED_SPANS = 2
"""With more in a frame, a span that passes is about as likely to have two wrong bits as none."""


@dataclass(frozen=True)
class TipStream:
    frames: Array
    sound: Array
    """For each byte, whether the checks vouch for it."""
    numbering: Numbering
    start_s: float = 0.0
    """When the first frame began, from the link's first frame."""

    @property
    def time_s(self) -> Array:
        return self.start_s + self.numbering.rows * tip.FRAMING.period_s

    def lines(self, positions: Sequence[int], frames_per_line: int, first_frame: int = 0) -> Lines:
        """A scan's data begins ``first_frame`` after the scan does. At least one frame must be placed."""
        placed = self.numbering.placed
        numbers = self.numbering.numbers[placed]
        line, frame = np.divmod(numbers - first_frame, frames_per_line)
        line_numbers = np.arange(line[0], line[-1] + 1)

        def laid_out(values: Array) -> Array:
            grid = np.zeros((len(line_numbers), frames_per_line, *values.shape[1:]), values.dtype)
            grid[line - line[0], frame] = values[placed]
            return grid

        starts = line_numbers * frames_per_line
        near = np.searchsorted(numbers, starts + first_frame)
        time_s = self.time_s[placed][near] + (starts - numbers[near]) * tip.FRAMING.period_s
        data, sound = laid_out(self.frames[:, positions]), laid_out(self.sound[:, positions])
        return Lines(data, sound, laid_out(placed), line_numbers, time_s)


def sound_bytes(frames: Array, sound_words: Array | None = None) -> Array:
    """Which bytes to trust, by the frame's six parity spans and, from HRPT, by each word's own checks."""
    passes = tip.parity_passes(frames)
    if sound_words is None:
        passes &= (~passes).sum(axis=1, keepdims=True) <= MOST_FAILED_SPANS
    sound = np.ones(frames.shape, bool) if sound_words is None else sound_words.copy()
    for span, passed in zip(tip.PARITY_SPANS, passes.T, strict=True):
        # A word that failed by itself explains its span's failure, and so does a damaged parity byte.
        explained = False if sound_words is None else ~(sound_words[:, span].all(axis=1) & sound_words[:, -1])
        sound[~(passed | explained), span] = False
    return sound
