"""Facts taken from many frames together, since any one frame may have wrong bits."""

from collections.abc import Callable

import numpy as np

from dsp.arrays import Array
from frames.bits import to_bits, to_words

MIN_VOTERS = 3
JUMP_COST = 10
"""A jump in time between two consecutive frames costs as much as this many wrong bits."""
JUMP_COST_AT_SLIP = 3
MAX_OFFSETS = 512


def majority(values: Array, width: int) -> int | None:
    """Return the value voted for bit by bit, or None if there are too few votes or a bit is in doubt."""
    if len(values) < MIN_VOTERS:
        return None
    share = to_bits(values[:, np.newaxis], width).mean(axis=0)
    return int(to_words(share > 0.5, width)[0]) if np.abs(share - 0.5).min() > 0.15 else None


def count_nearby(flags: Array) -> Array:
    """Return how many are set among each flag and the four on either side of it."""
    return np.convolve(flags, np.ones(9))[4:-4]


def steady(flags: Array, change_cost: float = 4) -> Array:
    """Remove the bit errors from a flag that seldom changes."""
    costs = np.stack([flags != 0, flags == 0], axis=1)
    return cheapest_path(costs, np.full(len(flags), change_cost)) == 1


def cheapest_path(costs: Array, change_costs: Array) -> Array:
    """Choose a column in each row by the Viterbi algorithm. Each change of column has a further cost."""
    totals = np.zeros(costs.shape[1])
    stays, leaders = np.empty(costs.shape, bool), np.empty(len(costs), int)
    for row in range(len(costs)):
        leaders[row] = totals.argmin()
        by_change = totals[leaders[row]] + change_costs[row]
        stays[row] = totals <= by_change
        totals = np.minimum(totals, by_change) + costs[row]
    path, column = np.empty(len(costs), int), totals.argmin()
    for row in reversed(range(len(costs))):
        path[row] = column
        column = column if stays[row, column] else leaders[row]
    return path


def number_frames(
    periods: Array, counts: Array, cycle: int, wrong_bits: Callable[[Array], Array], longest_gap: int
) -> tuple[Array, Array | None]:
    """Return each frame's place in time from the first, and the count that it should have carried.

    ``periods`` is when each came, in frame periods, which is exact until samples are lost. ``counts`` is
    what each says, modulo ``cycle``, which is right but for bit errors. The two differ by an offset that
    seldom changes. ``wrong_bits`` compares a row of guessed counts per frame with the bits received.
    The counts returned are None if too few frames agree.
    """
    spacing = np.diff(periods, prepend=periods[0] - 1)
    steps = np.maximum(np.ceil(spacing - 0.1), 1).astype(np.int64)
    elapsed = np.cumsum(steps) - 1
    offsets, votes = np.unique((counts - elapsed) % cycle, return_counts=True)
    if len(counts) < MIN_VOTERS or votes.max() < 2:
        return elapsed, None
    offsets = offsets[np.argsort(-votes, kind="stable")[: min(MAX_OFFSETS, np.count_nonzero(votes > 1))]]
    costs = np.column_stack([wrong_bits((elapsed + offset) % cycle) for offset in offsets])
    slipped = np.abs(spacing - 1) > 1e-7
    chosen = offsets[cheapest_path(costs, np.where(slipped, JUMP_COST_AT_SLIP, JUMP_COST))]
    true_counts = (elapsed + chosen) % cycle
    true_steps = np.diff(true_counts, prepend=true_counts[0] - 1) % cycle
    # A clock that was reset, or two recordings joined, is not a gap to draw.
    true_steps += np.rint((steps - true_steps).clip(min=0) / cycle).astype(np.int64) * cycle
    believable = (true_steps > 0) & (true_steps <= steps + longest_gap)
    # All the gaps together are limited too, so that time codes cannot claim an image of any size.
    believable &= np.cumsum((true_steps - steps).clip(min=0) * believable) <= max(longest_gap, len(steps))
    return np.cumsum(np.where(believable, true_steps, steps)) - 1, true_counts
