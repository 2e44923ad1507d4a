"""Which line each time-stamped scan is, when some stamps are wrong and the clock may jump."""

from dataclasses import dataclass

import numpy as np

from dsp.arrays import Array
from tirosdr.calibration import robust

LONGEST_GAP_S = 1200  # That stamps may claim beyond what arrivals show, all gaps together. No pass is longer.
LOOK_BACK = 16
RAW, CHECKED = 1, 2  # What a stamp is worth: one that may have bit errors, and one that a check vouches for.
OFF_BEAT_COST, GAP_COST, JUMP_COST = 1.2, 1.5, 2.5
"""These are the costs, in the same units, of a stamp that follows another in each of these ways."""
STAMP_ERROR_S = 0.006
CLOCK_ERROR = 200e-6
SMOOTHING_LINES = 25
DROPPED = -1


@dataclass(frozen=True)
class Timeline:
    """The line of each scan, and the time of each line."""

    lines: Array  # For each scan, from 0, or DROPPED.
    believed: Array  # For each scan, whether its own stamp placed it.
    time_s: Array  # For each line, on the scale of the stamps.
    keeps_time: bool  # Whether enough stamps agree to say when the pass was.
    jumps: int

    def one_per_line(self) -> Array:
        """Return the best scan for each line that has any, in order."""
        scans = np.argsort(~self.believed, kind="stable")
        scans = scans[self.lines[scans] != DROPPED]
        return scans[np.unique(self.lines[scans], return_index=True)[1]]

    def warnings(self, title: str) -> list[str]:
        text = f"The {title}'s time stamps jump, as when recordings are joined. "
        text += "Its lines are timed by the longest stretch, so the others may be wrongly located."
        return [text] if self.jumps else []


def timeline(stamps_s: Array, worth: Array, arrivals_s: Array, period_s: float, slack_s: float) -> Timeline:
    """Place at least one scan, given in the order received. Stamps may be NaN.

    Arrivals follow the stamps within ``slack_s``, unless frames were lost without a trace.
    """
    chain, score = _likeliest_chain(stamps_s, worth, arrivals_s, period_s, slack_s)
    if not len(chain):
        chain, stamps_s = np.zeros(1, int), np.append(0.0, stamps_s[1:])
    said_s, waited_s = np.diff(stamps_s[chain]), np.diff(arrivals_s[chain])
    jumped = (said_s < period_s / 2) | (said_s > waited_s + LONGEST_GAP_S)
    jumped |= np.cumsum((said_s - waited_s - slack_s).clip(min=0) * ~jumped) > LONGEST_GAP_S
    steps = np.rint(np.where(jumped, waited_s, said_s) / period_s).clip(min=1)
    lines = _with_strays(chain, np.cumsum([0, *steps]).astype(int), stamps_s, arrivals_s / period_s)

    stretches = np.cumsum([0, *jumped])
    longest = chain[stretches == np.bincount(stretches).argmax()]
    late_s = np.full(lines.max() + 1, np.nan)
    late_s[lines[longest]] = stamps_s[longest] - stamps_s[longest[0]] - lines[longest] * period_s
    late_s = robust.bridged(robust.running(late_s, SMOOTHING_LINES, STAMP_ERROR_S))
    time_s = stamps_s[longest[0]] + late_s + np.arange(len(late_s)) * period_s
    keeps_time = score >= CHECKED and len(chain) >= len(stamps_s) / 10
    return Timeline(lines, np.isin(np.arange(len(lines)), chain), time_s, keeps_time, int(jumped.sum()))


def across_midnight(time_of_day_s: Array) -> Array:
    """Count the times from the midnight before the middle one. Some may be negative or over a day."""
    known = np.sort(time_of_day_s[np.isfinite(time_of_day_s)])
    middle_s = known[len(known) // 2] if len(known) else 0
    return (time_of_day_s - middle_s + 43_200) % 86_400 - 43_200 + middle_s


def _likeliest_chain(
    stamps_s: Array, worth: Array, arrivals_s: Array, period_s: float, slack_s: float
) -> tuple[Array, float]:
    """Find the scans whose stamps together are worth the most, less the cost of the steps between them."""
    stamped = np.flatnonzero(np.isfinite(stamps_s))
    earlier = stamped[(np.arange(len(stamped))[:, np.newaxis] - np.arange(1, LOOK_BACK + 1)).clip(min=0)]
    said_s, waited_s = (each[stamped, np.newaxis] - each[earlier] for each in (stamps_s, arrivals_s))
    error_s = np.abs(said_s - np.rint(said_s / period_s) * period_s)
    on_beat = error_s <= max(STAMP_ERROR_S, period_s / 100) + CLOCK_ERROR * said_s
    awaited = np.abs(said_s - waited_s) <= slack_s
    costs = np.select(
        [said_s < period_s / 2, on_beat & awaited, awaited, on_beat & (said_s <= waited_s + LONGEST_GAP_S)],
        [JUMP_COST, 0, OFF_BEAT_COST, GAP_COST],
        JUMP_COST,
    )
    totals: list[float] = []
    before, best = [], -1
    for n, (row, own) in enumerate(zip(costs.tolist(), worth[stamped].tolist(), strict=True)):
        ways = [(totals[n - back] - cost, n - back) for back, cost in enumerate(row[:n], 1)]
        total, previous = max([(0.0, -1), *ways, *([(totals[best] - JUMP_COST, best)] if n else [])])
        totals.append(total + own)
        before.append(previous)
        best = n if totals[n] > totals[best] or not n else best
    chain = [best]
    while chain[-1] >= 0:
        chain.append(before[chain[-1]])
    return stamped[chain[-2::-1]], max(totals, default=0)


def _with_strays(chain: Array, numbers: Array, stamps_s: Array, periods: Array) -> Array:
    """Give a scan with a wrong stamp the line that its neighbours leave free, or at which it arrived."""
    scans = np.arange(len(stamps_s))
    after = np.searchsorted(chain, scans).clip(max=len(chain) - 1)
    before = (np.searchsorted(chain, scans, "right") - 1).clip(min=0)
    waited = periods - periods[chain[before]]
    repeats = (stamps_s == stamps_s[chain[before]]) & (np.abs(waited) < 0.9)
    lines = numbers[before] + np.rint(waited).astype(int) * ~repeats
    is_between = before < after
    fits = is_between & (numbers[after] - numbers[before] == chain[after] - chain[before])
    lines = np.where(fits, numbers[before] + scans - chain[before], lines)
    placed = ~is_between | ((lines >= numbers[before]) & (lines <= numbers[after]))
    return np.where(placed, lines - lines[placed].min(), DROPPED)
