"""When each of Landsat's telemetry frames was sent, from its counter and a time code in every 128th.

Nothing in a frame has a check, so counters and codes are believed only as far as they agree.
"""

from dataclasses import dataclass

import numpy as np

from dsp.arrays import Array
from tirosdr.decoding.voting import MAX_OFFSETS, MIN_VOTERS, cheapest_path, number_frames
from tirosdr.missions.landsat import time_code as landsat_time
from tirosdr.missions.landsat.telemetry import layout as telemetry

PERIOD_MS = 1000 * telemetry.FRAMING.period_s
LONGEST_GAP = round(1200 / telemetry.FRAMING.period_s)  # No pass is longer.
NOISE_COST, JUMP_COST, JUMP_COST_AT_BREAK = 6, 10, 3.5
"""These are in wrong bits: the most that one code can count against a time, and the cost of a jump."""
SHORT_BREAK = 4  # In frames. So few are far likelier to be a dropout than the remainder of a longer gap.
CLEAN_FRAMES = 24  # A lone code is believed if so many frames on either side of it show no wrong bit.


@dataclass(frozen=True)
class TelemetryClock:
    """The place and the time of each telemetry frame."""

    rows: Array  # Each frame's place in time, in frame periods from the first.
    minor: Array  # Its place in its major frame, or -1 for all if their counters do not agree.
    major: Array  # From 0.
    time_ms: Array  # When it began, as the time code counts, or NaN.
    wrong_bits: Array  # In its sync and its counter.
    satellite: str | None = None
    codes: int = 0
    jumps: int = 0
    unsure: int = 0  # How many frames are timed across a long break, by the counter alone.

    @property
    def time_s(self) -> Array:
        return self.rows * telemetry.FRAMING.period_s

    def of(self, chosen: Array) -> "TelemetryClock":
        """Return the clock of only some of the frames."""
        rows, minor, major = self.rows[chosen], self.minor[chosen], self.major[chosen]
        return TelemetryClock(rows, minor, major, self.time_ms[chosen], self.wrong_bits[chosen])

    def by_major_frame(self, values: Array, slots: list[int]) -> Array:
        """Return the values of these minor frames in each major frame, with NaN where lost."""
        majors, places = np.unique(self.major, return_inverse=True)
        table = np.full((len(majors), telemetry.MAJOR_FRAMES), np.nan)
        table[places, self.minor] = values
        return table[:, slots]

    @property
    def firsts(self) -> Array:
        """The first frame received of each major frame."""
        return np.unique(self.major, return_index=True)[1]


def clock_of(frames: Array, offsets_s: Array, in_mission: Array) -> TelemetryClock:
    """Fit the clock. Only frames in the mission format are known to carry the time code."""
    periods, said = offsets_s / telemetry.FRAMING.period_s, frames[:, telemetry.COUNTER].astype(np.int64)
    rows, counts = number_frames(
        periods, said, telemetry.COUNTER_CYCLE, lambda guess: np.bitwise_count(guess ^ said), LONGEST_GAP
    )
    wrong_bits, unknown = telemetry.wrong_sync_bits(frames), np.full(len(frames), np.nan)
    if counts is None:
        return TelemetryClock(rows, np.full(len(rows), -1), np.zeros_like(rows), unknown, wrong_bits)
    minor = counts % telemetry.MAJOR_FRAMES
    clock = TelemetryClock(
        rows, minor, _majors(rows, minor), unknown, wrong_bits + np.bitwise_count(counts ^ said)
    )
    # A break is where frames went missing without a trace. The counter tells only up to 33 s of that.
    breaks = np.abs(np.diff(rows - periods, prepend=rows[0] - periods[0]))
    return _timed(clock, np.where(in_mission, frames[:, telemetry.SUBCOMMUTATORS[1]], np.nan), breaks)


def _majors(rows: Array, minor: Array) -> Array:
    starts = rows - minor
    steps = np.ceil(np.abs(np.diff(starts, prepend=starts[0])) / telemetry.MAJOR_FRAMES)
    return np.cumsum(steps.astype(np.int64))


def _timed(clock: TelemetryClock, subcommutator: Array, breaks: Array) -> TelemetryClock:
    stretches, parts = np.cumsum(breaks > 0.01), np.cumsum(breaks > SHORT_BREAK)
    codes = clock.by_major_frame(subcommutator, [*range(landsat_time.BYTES)])
    whole = np.isfinite(codes).all(axis=1)
    codes, at = codes[whole].astype(np.uint8), clock.firsts[whole]
    spacecraft, stamps_ms = landsat_time.read(codes)
    if not np.isfinite(stamps_ms).any():
        return clock
    offsets_ms, exact = _offsets_ms(codes, stamps_ms, clock.rows[at] * PERIOD_MS, stretches[at])
    wrong = np.cumsum(np.append(0, clock.wrong_bits))
    clean = wrong[(at + CLEAN_FRAMES).clip(max=len(stretches))] == wrong[(at - CLEAN_FRAMES).clip(min=0)]
    # A code counts double on a clean link, and it takes two to be believed.
    worth = exact * (1 + clean)
    choices = np.unique(offsets_ms, return_inverse=True)[1]
    believed = np.bincount(choices, worth) >= 2
    # Or none need be whole twice, if most of them vouch for every digit.
    errors = landsat_time.write(0, offsets_ms + clock.rows[at] * PERIOD_MS) ^ codes
    right = np.column_stack([errors[:, 1:] >> 4, errors[:, :-1] & 15]) == 0
    fewest, voters = np.min([np.bincount(choices, digit) for digit in right.T], axis=0), np.bincount(choices)
    believed = (believed | (voters >= MIN_VOTERS) & (fewest > voters / 2))[choices]
    if not (exact & believed).any():
        return clock
    offsets_ms = _for_every_frame(offsets_ms[believed], at[believed], stretches)

    known = np.flatnonzero(np.isfinite(offsets_ms))
    hidden = np.rint(np.diff(offsets_ms[known]) / PERIOD_MS).astype(np.int64)
    is_gap = (hidden >= 0) & (hidden <= LONGEST_GAP) & (hidden % telemetry.COUNTER_CYCLE == 0)
    added = np.zeros_like(clock.rows)
    added[known[1:]] = hidden * is_gap
    rows, sure = clock.rows + np.cumsum(added), at[exact & believed]
    time_ms = offsets_ms + clock.rows * PERIOD_MS
    satellite = _satellite(spacecraft, np.maximum(worth, believed))
    outside = int(np.sum((parts < parts[sure[0]]) | (parts > parts[sure[-1]])))
    tally = len(sure), int((~is_gap).sum()), outside
    return TelemetryClock(
        rows, clock.minor, _majors(rows, clock.minor), time_ms, clock.wrong_bits, satellite, *tally
    )


def _offsets_ms(codes: Array, stamps_ms: Array, elapsed_ms: Array, stretches: Array) -> tuple[Array, Array]:
    """Return for each code the best time of row 0, and whether the code fits it exactly."""
    said_ms = stamps_ms - elapsed_ms
    choices_ms, votes = np.unique(said_ms[np.isfinite(said_ms)], return_counts=True)
    choices_ms = choices_ms[np.argsort(-votes, kind="stable")[:MAX_OFFSETS]]
    # The spacecraft's number is not the time, and the sixteenths may wander.
    mask = np.array([0x0F, *[0xFF] * 5, 0xF0], np.uint8)
    differences = ((landsat_time.write(0, ms + elapsed_ms) ^ codes) & mask for ms in choices_ms)
    wrong = np.column_stack([np.bitwise_count(bits).sum(axis=1) for bits in differences])
    jump_costs = np.where(np.diff(stretches, prepend=0) > 0, JUMP_COST_AT_BREAK, JUMP_COST)
    chosen_ms = choices_ms[cheapest_path(np.minimum(wrong, NOISE_COST), jump_costs)]
    return chosen_ms, np.abs(said_ms - chosen_ms) < 2


def _for_every_frame(offsets_ms: Array, at: Array, stretches: Array) -> Array:
    """Give each frame the time of the nearest code from which no break separates it."""
    after = np.searchsorted(at, np.arange(len(stretches)), "right")
    before, after = (after - 1).clip(min=0), after.clip(max=len(at) - 1)
    follows = (stretches == stretches[at[before]]) | (np.abs(offsets_ms[before] - offsets_ms[after]) < 20)
    leads = stretches == stretches[at[after]]
    return np.select([follows, leads], [offsets_ms[before], offsets_ms[after]], np.nan)


def _satellite(numbers: Array, worth: Array) -> str | None:
    """Identify the satellite by a clear vote, since one wrong level swaps the two numbers."""
    votes = {name: worth[numbers == number].sum() for number, name in landsat_time.SPACECRAFT.items()}
    return next((name for name, count in votes.items() if count >= 2 and count > 2 / 3 * worth.sum()), None)
