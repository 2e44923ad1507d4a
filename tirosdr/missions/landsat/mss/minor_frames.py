"""Following the MSS's minor frames through one scan, past bit errors, slips and fades.

Bits come as signs: ±1, or 0 if unknown. A minor frame has a sync and its complement, so no steady picture
can imitate it. But twelve bits prove little, so the phase is that of the likeliest path through all of them.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dsp.arrays import Array
from tirosdr.missions.landsat.mss import layout as mss
from tirosdr.missions.landsat.mss.layout import MINOR_BITS, MINOR_ROWS, ROW_BITS, WORD_BITS

HALF_BITS = MINOR_BITS // 2
EVEN_MATCH = 6  # Of 12, a match that speaks neither for a phase nor against it: three bits are wrong.
FINDING, LOSING = 22, 8  # The evidence that it takes. Noise finds a phase about once in 100,000 scans.
GLIMPSE_FRAMES = 32
DOUBT_ROWS = 3 * MINOR_ROWS  # How far from where the syncs change the slip itself may be.


class MinorFrameRun(NamedTuple):
    """A run of minor frames with no slip between them."""

    first: int
    stop: int  # In bits.
    slip: int  # How many bits late they are.


def matches(signs: Array, word: int) -> Array:
    """Return for each position the bits that agree with the word, less those that differ."""
    total = np.zeros(len(signs) - WORD_BITS + 1, np.int8)
    for bit, digit in enumerate(f"{word:06b}"):
        (np.add if digit == "1" else np.subtract)(total, signs[bit:][: len(total)], out=total)
    return total


def sync_matches(signs: Array) -> Array:
    single = matches(signs, mss.SYNC)
    return single[:-HALF_BITS] - single[HALF_BITS:]


def summed(values: Array, step: int, count: int) -> Array:
    """Σ values[n + k·step] for k below the count, which is a power of two."""
    while count > 1:
        values, step, count = values[:-step] + values[step:], 2 * step, count // 2
    return values


def first_seen(signs: Array) -> int | None:
    """Find a position where minor frames clearly are, in either polarity."""
    size = GLIMPSE_FRAMES * MINOR_BITS
    if len(signs) < size + MINOR_BITS:
        return None
    found = sync_matches(signs)
    glimpses = found[: len(found) // size * size].reshape(-1, GLIMPSE_FRAMES, MINOR_BITS)
    for number, shares in enumerate(glimpses.sum(axis=1, dtype=np.int16) / (12 * GLIMPSE_FRAMES)):
        # A tone can match as well, but then it does so at several phases.
        if shares.max() > 0.75 and (shares > 0.6 * shares.max()).sum() == 1:
            return number * size + int(shares.argmax())
    return None


def follow(signs: Array, from_start: bool) -> list[MinorFrameRun]:
    """Find the runs in a scan's signs. ``from_start`` says that the signs begin with a minor frame."""
    found = sync_matches(signs)[: mss.MINOR_FRAMES * MINOR_BITS]
    evidence = found.reshape(-1, MINOR_BITS) - np.int8(EVEN_MATCH)
    if from_start and (count := _undisturbed(signs, evidence[:, 0])):
        return [MinorFrameRun(0, count * MINOR_BITS, 0)]
    runs, slip = [], 0
    for first, stop, phase in _likeliest(evidence, from_start):
        slip += (phase - slip + HALF_BITS) % MINOR_BITS - HALF_BITS
        runs.append(MinorFrameRun(first * MINOR_BITS + phase, stop * MINOR_BITS + phase, slip))
    return runs


def _undisturbed(signs: Array, evidence: Array) -> int:
    """Count the minor frames if they run unbroken into the preamble, as is usual, or else return 0."""
    totals = evidence.cumsum()
    count = int(totals.argmax()) + 1
    after = matches(signs[count * MINOR_BITS :][: 3 * MINOR_BITS], mss.PREAMBLE)[::WORD_BITS]
    unbroken = (np.maximum.accumulate(totals) - totals)[:count].max() < FINDING
    return count if unbroken and after[len(after) // 3 :].mean() > 4.5 and count > 900 else 0


def _likeliest(evidence: Array, from_start: bool) -> list[tuple[int, int, int]]:
    """Return the first minor frame, the stop and the phase of each run. The last state is 'no phase'."""
    lost = MINOR_BITS
    costs = np.append(np.full(lost, FINDING), LOSING)
    scores, entered = -costs, np.zeros(lost + 1, int)
    scores[0 if from_start else lost] = 0
    best = []
    for number, row in enumerate(evidence):
        scores[:lost] += row
        state = int(scores.argmax())
        best.append((int(entered[state]), number + 1, state))
        jumped = scores[state] - costs
        entered[scores < jumped] = number + 1
        scores = np.maximum(scores, jumped)
    path = [best[-1]]
    while path[-1][0]:
        path.append(best[path[-1][0] - 1])
    return [part for part in reversed(path) if part[2] != lost]


def rows(signs: Array, runs: list[MinorFrameRun], from_start: bool) -> Array:
    """Return the scan's words with their marks."""
    words = np.zeros((mss.ROWS, mss.ROW_WORDS), np.uint8)
    spans = [[(place - run.slip) // ROW_BITS for place in (run.first, run.stop)] for run in runs]
    for (earlier, later), (span, following) in zip(pairwise(runs), pairwise(spans), strict=True):
        if following[0] - span[1] <= DOUBT_ROWS:
            first, stop = max(span[1] - DOUBT_ROWS, span[0]), min(following[0] + DOUBT_ROWS, following[1])
            span[1] = following[0] = _changeover(signs, earlier, later, first, max(stop, first))
    slip = 0 if from_start else None
    for run, (first, stop) in zip(runs, spans, strict=True):
        first, stop = max(first, 0), min(stop, mss.ROWS)
        if first < stop:
            words[first:stop] = _read(signs, first, stop, run.slip)
            words[first, 0] |= mss.SLIP * (run.slip != slip)
            words[first, 1] |= mss.SLIP * (slip is not None and abs(run.slip - slip) > mss.FEW_BITS)
        slip = run.slip
    return words


def _changeover(signs: Array, earlier: MinorFrameRun, later: MinorFrameRun, first: int, stop: int) -> int:
    """Find the exact row of a slip, as the place where the picture is smoothest on both sides."""
    levels = (mss.levels(_read(signs, first - 1, stop, run.slip)).astype(int) for run in (earlier, later))
    before, after = (np.abs(np.diff(each, axis=0))[:, 1:].sum(axis=1) for each in levels)
    return first + int(np.append(0, (before - after).cumsum()).argmin())


def _read(signs: Array, first: int, stop: int, slip: int) -> Array:
    low, high = first * ROW_BITS + slip, stop * ROW_BITS + slip
    held = signs[max(low, 0) : max(high, 0)]
    early = min(max(-low, 0), high - low)
    bits = np.pad(held, (early, high - low - early - len(held))).reshape(-1, WORD_BITS)
    words = np.zeros(len(bits), np.uint8)
    for column in bits.T:
        words += words + (column > 0)
    words[(bits[:, 0] != 0) & (bits[:, -1] != 0)] |= mss.RECEIVED
    return words.reshape(-1, mss.ROW_WORDS)
