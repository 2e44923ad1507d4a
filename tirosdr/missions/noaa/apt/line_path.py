"""Following APT's two syncs through noise, fades and lost samples."""

import math
from collections import deque
from typing import NamedTuple, TypeVar

import numpy as np

from dsp.arrays import Array
from tirosdr.missions.noaa.apt import layout as apt

SAMPLES_PER_WORD = 2
HALF = apt.HALF_WORDS * SAMPLES_PER_WORD
LINE = 2 * HALF
SYNC_SAMPLES = len(apt.SYNC_A) * SAMPLES_PER_WORD

EXPECTED_SIGMAS = 3.0  # The strength of match that the odds are tuned for: a sync that is barely visible.
JUMP_COST = 18.0
NUDGE_COSTS = {0: 0.0, 1: 5.0} | dict.fromkeys(range(2, 9), 9.0)
"""Log odds against moving by so many samples. A subcarrier cycle, if one slips, is 3.5."""
CLEAR = 2.5 * JUMP_COST
MAX_UNDECIDED = 96

Level = TypeVar("Level", float, Array)


def _template(words: Array) -> Array:
    held = np.repeat(words, SAMPLES_PER_WORD).astype(float)
    # Centred on the words, so that sample 0 is the middle of word 0.
    shaped = (held + np.append(held[1:], held[-1])) / 2
    return (shaped - shaped.mean()) / np.linalg.norm(shaped - shaped.mean())


_COSTS = np.array([NUDGE_COSTS.get(min(move, LINE - move), JUMP_COST) for move in range(LINE)])
_TEMPLATES = (_template(apt.SYNC_A), _template(apt.SYNC_B))


class Sync(NamedTuple):
    """The best position for the sync of one half line."""

    position: int  # Of the first word, in samples of video.
    half: int  # 0 for sync A, 1 for sync B.
    sigmas: float  # The strength of the match, where noise gives 0 ± 1 and a perfect sync 6.2.
    around: Array  # The same one sample earlier, here, and one later.


class _Step(NamedTuple):
    start: int
    sigmas: Array
    odds: Array
    came_from: Array


def log_odds(sigmas: Level) -> Level:
    """Return the LLR of a sync against noise."""
    return EXPECTED_SIGMAS * sigmas - EXPECTED_SIGMAS**2 / 2


class LinePath:
    """This class finds the likeliest line phases by the Viterbi algorithm, half a line at a time.

    A state is where sync A falls within a line's worth of samples. Staying costs nothing, so syncs too
    weak to see add up, and the phase coasts through a fade. A step is decided once those after it are clear.
    """

    def __init__(self) -> None:
        self._totals = np.zeros(LINE)
        self._steps: deque[_Step] = deque()
        self._start = 0
        self._state = 0

    def step(self, video: Array) -> list[Sync]:
        """Take the next ``HALF`` samples with one before and ``SYNC_SAMPLES`` after; return decided syncs."""
        sums, squares = (np.append(0, np.cumsum(part)) for part in (video, video**2))
        energy = squares[SYNC_SAMPLES:] - squares[:-SYNC_SAMPLES]
        spread = energy - (sums[SYNC_SAMPLES:] - sums[:-SYNC_SAMPLES]) ** 2 / SYNC_SAMPLES
        scale = np.sqrt(len(apt.SYNC_A) / (np.maximum(spread, 0) + 1e-9 * squares[-1] + 1e-60))
        sigmas = np.array([np.correlate(video, template) * scale for template in _TEMPLATES], np.float32)
        # A signal may be absent, so a poor match counts for little against a state.
        odds = np.log(1 + np.exp(np.roll(log_odds(sigmas[:, 1:-1]).ravel(), self._start % LINE)))

        best = int(self._totals.argmax())
        totals = self._totals - self._totals[best]
        costs = np.roll(_COSTS, best)
        came_from = np.where(totals >= -costs, np.arange(LINE, dtype=np.int16), np.int16(best))
        self._totals = np.maximum(totals, -costs) + odds
        self._steps.append(_Step(self._start, sigmas, odds, came_from))
        self._start += HALF
        return self._decide(at_end=False)

    def flush(self) -> list[Sync]:
        return self._decide(at_end=True)

    def _decide(self, at_end: bool) -> list[Sync]:
        """Trace the best path back, and settle the steps that enough later ones support."""
        state, support = int(self._totals.argmax()), 0.0
        states: list[int] = []
        for step in reversed(self._steps):
            if states or support > (JUMP_COST if at_end else CLEAR):
                states.append(state)
            earlier = int(step.came_from[state])
            support += step.odds[state] - math.log(2) - _COSTS[state - earlier]
            state = earlier
        states.reverse()
        if at_end and states:
            states += [int(self._totals.argmax())] * (len(self._steps) - len(states))
        self._state = states[-1] if states else self._state
        # Where nothing is clear, the best path only follows the noise, so coast instead.
        overdue = len(self._steps) - len(states) - (0 if at_end else MAX_UNDECIDED)
        return [self._settle(state) for state in states + [self._state] * overdue]

    def _settle(self, state: int) -> Sync:
        step = self._steps.popleft()
        half, offset = divmod((state - step.start) % LINE, HALF)
        around = step.sigmas[half, offset : offset + 3]
        return Sync(step.start + offset, half, float(around[1]), around)
