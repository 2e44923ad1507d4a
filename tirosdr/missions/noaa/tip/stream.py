"""Numbered TIP frames, and one instrument's bytes laid out from them in scan lines.

Each byte is the likeliest one given all its copies. Every bit is voted on, with a copy's vote weighted by
how clean its frame is. If the result then fails parity, the bit that won most narrowly is turned over.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dsp.arrays import Array
from frames.bits import to_bits, to_words
from tirosdr.instruments.tovs.sounder import Lines
from tirosdr.missions.noaa.hrpt import layout as hrpt
from tirosdr.missions.noaa.tip import layout as tip
from tirosdr.missions.noaa.tip.numbering import Numbering

MAX_FAILED_SPANS = 2
"""With more in a frame, a span that passes is about as likely to have two wrong bits as none."""
MIN_MARGIN = 2.0
"""The natural logarithm of how much likelier than the next a byte must be, to count as valid."""

_WORDS = np.arange(1024, dtype=np.uint16)
_PASSES = hrpt.embed((_WORDS >> 2).astype(np.uint8)) == _WORDS
_SIGNS = 2 * to_bits(_WORDS[:, np.newaxis], 10).astype(np.float32) - 1
_VOTES = np.column_stack([_SIGNS[:, 0] - _SIGNS[:, 9], _SIGNS[:, 1:9]])
"""A word's votes on its eight bits and their parity. The inverted bit is a second vote on the first."""


@dataclass(frozen=True)
class TipStream:
    """Numbered TIP frames, and which of their bytes are valid."""

    frames: Array
    valid: Array  # For each byte, whether the checks vouch for it.
    numbering: Numbering
    start_s: float = 0.0  # When the first frame began, from the link's first frame.

    @property
    def time_s(self) -> Array:
        return self.start_s + self.numbering.rows * tip.FRAMING.period_s

    def lines(self, positions: Sequence[int], frames_per_line: int, first_frame: int = 0) -> Lines:
        """Lay out scans whose data begins ``first_frame`` late. At least one frame must be placed."""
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
        data, valid = laid_out(self.frames[:, positions]), laid_out(self.valid[:, positions])
        return Lines(data, valid, laid_out(placed), line_numbers, time_s)


def valid_bytes(frames: Array, valid_words: Array | None = None) -> Array:
    """Say which bytes to trust, by the six parity spans and, from HRPT, by each word's own checks."""
    passes = tip.parity_passes(frames)
    if valid_words is None:
        passes &= (~passes).sum(axis=1, keepdims=True) <= MAX_FAILED_SPANS
    valid = np.ones(frames.shape, bool) if valid_words is None else valid_words.copy()
    for span, passed in zip(tip.PARITY_SPANS, passes.T, strict=True):
        # A word that failed by itself explains its span's failure, and so does a damaged parity byte.
        explained = False if valid_words is None else ~(valid_words[:, span].all(axis=1) & valid_words[:, -1])
        valid[~(passed | explained), span] = False
    return valid


def recover(copies: Array, received: Array) -> tuple[Array, Array]:
    """Return the bytes and which are valid, from (copy, frame, word) and ``received`` as (copy, frame)."""
    copies = copies & 1023
    passes = _PASSES[copies]
    weights = _weights(1 - passes.mean(axis=2)) * received
    best = copies[weights.argmax(axis=0), np.arange(copies.shape[1])]
    data = (best >> 2).astype(np.uint8)
    # Where all copies agree and pass, the next likeliest word differs in two bits of each.
    valid = np.repeat(2 * weights.sum(axis=0)[:, np.newaxis] > MIN_MARGIN, data.shape[1], axis=1)
    frame, word = np.nonzero(((~passes | (copies != best)) & received[..., np.newaxis]).any(axis=0))
    tallies = np.zeros((len(frame), 9), np.float32)
    for copy, weight in zip(copies, weights, strict=True):
        tallies += _VOTES[copy[frame, word]] * weight[frame, np.newaxis]
    data[frame, word], valid[frame, word] = _likeliest(tallies, best[frame, word])
    return data, valid


def _weights(failing_share: Array) -> Array:
    """Return ln((1 − p) / p), for the bit error rate p at which this share of the words fails."""
    rates = np.geomspace(1e-3, 0.49, 64)
    bias = 1 - 2 * rates
    rate = np.interp(failing_share, 1 - (1 + bias**2 + 2 * bias**9) / 4, rates)
    return np.log((1 - rate) / rate).astype(np.float32)


def _likeliest(tallies: Array, best_copy: Array) -> tuple[Array, Array]:
    """Choose the likeliest bytes. Where the votes leave a choice, the best copy stays as it came."""
    bits = np.where(tallies == 0, _SIGNS[best_copy, :9], tallies) > 0
    strengths = np.abs(tallies)
    weakest, next_weakest = np.sort(strengths, axis=1)[:, :2].T
    odd = np.bitwise_xor.reduce(bits, axis=1)
    margins = np.where(odd, next_weakest - weakest, next_weakest + weakest)
    turned = np.flatnonzero(odd & (margins > 0))
    bits[turned, strengths[turned].argmin(axis=1)] ^= True
    return to_words(bits[:, :8], 8)[:, 0], margins > MIN_MARGIN
