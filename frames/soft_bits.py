"""Inner loops over soft bits, which are positive for 1 and may have any scale."""

import math

import numba
import numpy as np

from frames.frame import Array

kernel = numba.njit(cache=True, nogil=True, fastmath=True, error_model="numpy")


def ebn0_db(soft: Array) -> float:
    """Eb/N0 from the second and fourth moments, which need no decisions and so hold for weak signals."""
    second, fourth = _moments(soft)
    signal = math.sqrt(max(1.5 * second**2 - 0.5 * fourth, 0))
    return 10 * math.log10(min(max(signal / (2 * (second - signal) + 1e-60), 0.01), 1e5))


@kernel
def sum_odds(soft: Array, starts: Array, pattern: Array, error_rate: float, least_odds: float) -> Array:
    """The running total, over the starts, of the log odds that the pattern is there."""
    sums, total = np.empty(len(starts)), 0.0
    for frame in range(len(starts)):
        errors = 0
        for n in range(len(pattern)):
            errors += (soft[starts[frame] + n] > 0) != pattern[n]
        odds = (len(pattern) - errors) * math.log(2 - 2 * error_rate) + errors * math.log(2 * error_rate)
        sums[frame] = total = total + max(odds, least_odds)
    return sums


@kernel
def _moments(soft: Array) -> tuple[float, float]:
    second = fourth = 0.0
    for n in range(len(soft)):
        square = np.float64(soft[n]) ** 2
        second += square
        fourth += square * square
    return second / len(soft), fourth / len(soft)


@kernel
def pack(soft: Array, word_bits: int, inverted: bool) -> Array:
    words = np.empty(len(soft) // word_bits, np.uint16)
    for index in range(len(words)):
        word = 0
        for bit in soft[index * word_bits : (index + 1) * word_bits]:
            word = word << 1 | ((bit > 0) != inverted)
        words[index] = word
    return words


@kernel
def find_syncs(soft: Array, sync: np.uint64, sync_bits: int, most_errors: int) -> Array:
    """Each position where the sync nearly stands, doubled, plus 1 if it is inverted there."""
    hits = np.empty(256, np.int64)
    count = 0
    one, recent = np.uint64(1), np.uint64(0)
    mask = ~np.uint64(0) >> np.uint64(64 - sync_bits)
    for n in range(len(soft)):
        recent = recent << one | np.uint64(soft[n] > 0)
        errors, wrong = 0, (recent ^ sync) & mask
        while wrong:  # Compiles to one population-count instruction.
            wrong &= wrong - one
            errors += 1
        if min(errors, sync_bits - errors) <= most_errors and n >= sync_bits - 1 and count < len(hits):
            hits[count] = 2 * (n - sync_bits + 1) + (errors > most_errors)
            count += 1
    return hits[:count]
