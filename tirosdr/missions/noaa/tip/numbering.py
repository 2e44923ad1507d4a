"""Which TIP frame is which and when it was sent, although bits are wrong and frames are lost.

A frame's number is the periods that have passed plus an offset. The offset only ever grows, by the frames
that were dropped. Runs of valid counters pin it down, and between them it takes the cheapest way.
"""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dsp.arrays import Array
from tirosdr.decoding.voting import MIN_VOTERS, count_nearby
from tirosdr.instruments.hirs import layout as hirs
from tirosdr.missions.noaa.tip import layout as tip
from tirosdr.model.decoded import DAY_MS

CYCLE = tip.FRAMES_PER_CYCLE
ANCHOR_FRAMES = 6  # So many counters in a row do not share a wrong bit.
NOISE_COST = 5  # Costs are in wrong bits. A frame with this many may be noise, and more say no more.
RARE_GAP_COST, COMMON_GAP_COST = 8, 2
"""Our receiver keeps time through a fade. Files from others may have a gap every few frames."""
COST_PER_DROPPED_FRAME = 0.01
MAX_WRONG_HEADER_BITS = 8  # Of the 38 that are known beforehand. Noise has 19.
MAX_OFFSETS = 400
MAX_REPEATED_FRAMES = 64
MAX_DROPPED_FRAMES = 4 * CYCLE
FRAME_MS = 100


@dataclass(frozen=True)
class Numbering:
    """The place in time of each TIP frame."""

    rows: Array  # Each frame's place in time, in frame periods from the first.
    numbers: Array  # Its place in the 256 s cycle, counting on through later cycles.
    placed: Array
    """This says whether it is a frame at all, with a number that is certain enough to place its data."""


def number_tip(frames: Array, periods: Array) -> Numbering:
    """Number the frames. ``periods`` is when each frame came, in frame periods."""
    steps = np.maximum(np.ceil(np.diff(periods, prepend=periods[:1] - 1) - 0.1), 1).astype(np.int64)
    elapsed = np.cumsum(steps) - 1
    claimed = (tip.number_of(tip.counters(frames)) - elapsed) % CYCLE
    if len(frames) < MIN_VOTERS or np.bincount(claimed).max() < 2:
        return Numbering(elapsed, elapsed, np.zeros(len(frames), bool))

    wrong_bits = _judge(frames, elapsed)
    offsets, pinned = _offsets(claimed, wrong_bits)
    dropped = (np.diff(offsets, prepend=offsets[0]) + MAX_REPEATED_FRAMES) % CYCLE - MAX_REPEATED_FRAMES
    numbers = offsets[0] + elapsed + np.cumsum(dropped)

    wrong = wrong_bits(slice(None), offsets[:, np.newaxis])[:, 0]
    sync_errors = tip.wrong_sync_bits(frames)
    placed = np.where(pinned, wrong + sync_errors <= MAX_WRONG_HEADER_BITS, (wrong <= 1) & (sync_errors <= 3))
    placed &= np.diff(np.maximum.accumulate(numbers), prepend=-1) > 0  # A repeated frame is used once.
    # The gaps together are limited, so that counters cannot claim an image of any size.
    gaps = np.cumsum(dropped.clip(min=0))
    within = gaps <= max(MAX_DROPPED_FRAMES, len(frames))
    return Numbering(elapsed + np.maximum.accumulate(gaps * within), numbers, placed & within)


Judge = Callable[[slice, Array], Array]


def _judge(frames: Array, elapsed: Array) -> Judge:
    """Make a function that counts the wrong bits of frames at offsets, as (frame, offset)."""
    counters, every = tip.counters(frames), np.arange(CYCLE)
    said, expected = counters, tip.counters_of(every)
    # HIRS numbers its elements, in the same bits on both generations. If it is on, that is a second witness.
    element = hirs.element_number(frames[:, tip.KLM.hirs])
    element_of = (every - hirs.FIRST_FRAME) % hirs.ELEMENTS
    if np.mean(element == element_of[tip.number_of(counters)]) > 0.25:
        said, expected = said << 6 | element, expected << 6 | element_of

    def wrong_bits(part: slice, offsets: Array) -> Array:
        guesses = expected[(elapsed[part, np.newaxis] + offsets) % CYCLE]
        return np.bitwise_count(guesses ^ said[part, np.newaxis])

    return wrong_bits


def _offsets(claimed: Array, wrong_bits: Judge) -> tuple[Array, Array]:
    """Return each frame's offset, and whether its neighbours leave it no other."""
    runs = np.cumsum(np.diff(claimed, prepend=-1) != 0)
    pinned = np.bincount(runs)[runs] >= ANCHOR_FRAMES
    gap_cost = COMMON_GAP_COST if len(np.unique(claimed[pinned])) > 3 else RARE_GAP_COST
    offsets = claimed.copy()
    for start, stop in np.flatnonzero(np.diff(pinned, prepend=True, append=True)).reshape(-1, 2):
        part = slice(max(start - 1, 0), stop + 1)
        anchors = claimed[part][pinned[part]]
        if len(anchors) == 2 and anchors[0] == anchors[1]:
            offsets[part] = anchors[0]
        else:
            values, votes = np.unique(claimed[part], return_counts=True)
            choices = np.union1d(values[np.argsort(-votes, kind="stable")[:MAX_OFFSETS]], anchors)
            costs = np.minimum(wrong_bits(part, choices), NOISE_COST).astype(np.float32)
            costs[pinned[part]] = np.where(choices == anchors[:, np.newaxis], 0, np.inf)
            offsets[part] = choices[_cheapest_way(costs, choices, gap_cost)]
        # One offset all the way is as good as an anchor, if more frames claim it than chance explains.
        pinned[start:stop] = np.ptp(offsets[part]) == 0 and np.mean(offsets[part] == claimed[part]) > 0.02
    return offsets, pinned


def _cheapest_way(totals: Array, offsets: Array, gap_cost: float) -> Array:
    """Choose a rising offset for each row of costs. The costs are overwritten with running totals."""
    climbs, whole_turn = COST_PER_DROPPED_FRAME * offsets, COST_PER_DROPPED_FRAME * CYCLE
    for row in range(1, len(totals)):
        from_below = np.minimum.accumulate(totals[row - 1] - climbs)
        by_gap = np.minimum(from_below, from_below[-1] + whole_turn) + (climbs + gap_cost)
        totals[row] += np.minimum(totals[row - 1], by_gap)
    dropped = (offsets[:, np.newaxis] - offsets) % CYCLE
    gap_costs = (dropped > 0) * gap_cost + COST_PER_DROPPED_FRAME * dropped
    way = np.full(len(totals), totals[-1].argmin())
    for row in reversed(range(len(totals) - 1)):
        way[row] = (totals[row] + gap_costs[way[row + 1]]).argmin()
    return way


def time_codes(frames: Array, numbering: Numbering) -> list[dict[str, int]]:
    """Return the time codes that pass parity, in frames that their neighbours show to be minor frame 0."""
    if not numbering.placed.any():
        return []
    day, spare, ms = tip.time_code(frames)
    passes = tip.parity_passes(frames)
    valid = numbering.placed & (numbering.numbers % tip.FRAMES_PER_MAJOR == 0) & passes[:, 0]
    valid &= (spare == tip.TIME_CODE_SPARE) & (day >= 1) & (day <= 366) & (ms < DAY_MS)
    # Parity misses two wrong bits, which is common in a weak signal. A lone code needs good neighbours.
    clean = np.asarray(passes.all(axis=1))
    clean &= count_nearby(~clean) <= 2
    dated = np.column_stack([numbering.rows, day, ms])[valid].astype(int).tolist()
    codes = [dict(zip(("row", "day_of_year", "ms_of_day"), each, strict=True)) for each in dated]
    return [code for code, alone in zip(codes, clean[valid], strict=True) if alone or _has_twin(code, codes)]


def _start_ms(code: dict[str, int], codes: list[dict[str, int]]) -> int:
    """Return the first frame's time by this code, counted from day 0."""
    start_ms = code["day_of_year"] * DAY_MS + code["ms_of_day"] - code["row"] * FRAME_MS
    if start_ms < DAY_MS:  # It began before New Year, and an earlier code may say how long that year was.
        start_ms += DAY_MS * max(other["day_of_year"] * (other["day_of_year"] >= 365) for other in codes)
    return start_ms


def _has_twin(code: dict[str, int], codes: list[dict[str, int]]) -> bool:
    return sum(_start_ms(other, codes) == _start_ms(code, codes) for other in codes) > 1


def first_time(codes: list[dict[str, int]]) -> tuple[int, int] | None:
    """Return the time that most codes agree on. One comes every 32 s, so a short clip has only one."""
    ranked = Counter(_start_ms(code, codes) for code in codes).most_common(2)
    if not ranked or (len(ranked) == 2 and ranked[0][1] == 1):
        return None
    return divmod(ranked[0][0], DAY_MS) if ranked[0][0] >= 0 else None
