"""Tables of Landsat's telemetry values, with the instruments' temperatures, currents and switches."""

from itertools import combinations

import numpy as np

from dsp.arrays import Array
from tirosdr.calibration import robust
from tirosdr.missions.landsat.housekeeping import Housekeeping
from tirosdr.missions.landsat.telemetry import layout as telemetry
from tirosdr.missions.landsat.telemetry.clock import PERIOD_MS, TelemetryClock
from tirosdr.missions.landsat.telemetry.layout import SENSORS, SUBCOMMUTATORS
from tirosdr.missions.landsat.time_code import DAY_MS

Columns = dict[str, Array]

NEIGHBOURS = (-3, -2, -1, 1, 2, 3)
MIN_NEIGHBOURS = 3
TOLERANCE_STEPS = 3.5
TOLERANCE_SCATTERS = 10
TWIN_COUNTS = 3
MIN_TWINS = 4  # Of the six temperatures that come both ways.


class TelemetryTable:
    """A table of telemetry values, which marks those that a wrong bit may have spoilt."""

    def __init__(self, time_s: Array, clock_ms: Array) -> None:
        self._time_s = time_s
        day, time_of_day_s = whole(clock_ms // DAY_MS), (clock_ms % DAY_MS / 1000).round(4)
        self._columns = {"time_s": time_s.round(4), "day_of_year": day, "time_of_day_s": time_of_day_s}
        self._suspects: Columns = {}

    def put(self, name: str, values: Array) -> None:
        self._columns[name] = values

    def judge(self, name: str, values: Array, step: float, time_s: Array | None = None) -> None:
        """Mark suspect values. ``step`` is their lowest bit, or 0 for states."""
        time_s = self._time_s if time_s is None else time_s
        self._suspects[name] = suspects(time_s, values, TOLERANCE_STEPS * abs(step))

    def columns(self) -> Columns:
        if not self._suspects:
            return self._columns
        names, flags = np.array([*self._suspects]), np.column_stack([*self._suspects.values()])
        text = np.full(len(flags), "", object)
        for row in np.flatnonzero(flags.any(axis=1)):
            text[row] = " ".join(names[flags[row]])
        return self._columns | {"suspect": text.astype(str)}


def suspects(time_s: Array, values: Array, min_tolerance: float) -> Array:
    """Find the values that lie on no straight line through two of their neighbours."""
    known = np.flatnonzero(np.isfinite(values))
    flags = np.zeros(len(values), bool)
    if len(known) <= MIN_NEIGHBOURS:
        return flags
    time_s, values = time_s[known], values[known].astype(float)
    padded = np.pad([time_s, values], ((0, 0), (3, 3)), constant_values=np.nan)
    moved = {n: padded[:, 3 + n :][:, : len(known)] for n in NEIGHBOURS}
    misses = {}
    for one, other in combinations(NEIGHBOURS, 2):
        (t1, v1), (t2, v2) = moved[one], moved[other]
        misses[one, other] = np.abs(v1 + (v2 - v1) * (time_s - t1) / (t2 - t1 + 1e-12) - values)
    least = np.fmin.reduce([*misses.values()])
    # In a short series one spike is most of the scatter between neighbours, but never of the best fits.
    scatter = min(float(robust.median(misses[-1, 1])), 4 * float(robust.median(least)))
    flags[known] = least > max(min_tolerance, TOLERANCE_SCATTERS * scatter, 1e-12)
    return flags


def whole(values: Array) -> Array:
    """Convert the values to integers, with -1 for those that were lost."""
    return np.nan_to_num(values.astype(float), nan=-1).astype(np.int64)


def is_suspect(columns: Columns, name: str) -> Array:
    return np.array([name in text.split() for text in columns["suspect"].tolist()], bool)


def confirmed_places(frames: Array, clock: TelemetryClock) -> str | None:
    """Find the one reading of tables 13 and 14 in which temperatures equal their subcommutated copies."""

    def twins(name: str) -> int:
        words, slots = SENSORS[name]
        shared = [sensor for sensor in words if sensor in slots and sensor.endswith("_c")]
        slow = clock.by_major_frame(frames[:, SUBCOMMUTATORS[1]], [slots[sensor] for sensor in shared])
        fast = frames[:, [words[sensor] for sensor in shared]].astype(float)
        return int(np.sum(np.abs(robust.median(slow.T) - robust.median(fast.T)) <= TWIN_COUNTS))

    votes = {name: twins(name) for name in SENSORS}
    best, second = sorted(votes, key=lambda name: -votes[name])
    return best if votes[best] >= max(MIN_TWINS, votes[second] + 1) else None


def sensor_table(frames: Array, clock: TelemetryClock, places: str, housekeeping: Housekeeping) -> Columns:
    """Make a table with a row for each minor frame."""
    table = TelemetryTable(clock.time_s, clock.time_ms)
    table.put("sampled_s", (clock.time_s + telemetry.WORDS_SAMPLED_S).round(4))
    for name, word in SENSORS[places].words.items():
        table.put(name, _converted(name, frames[:, word], housekeeping))
        table.judge(name, frames[:, word], 1)
    return table.columns()


def subcommutator_table(
    frames: Array, clock: TelemetryClock, places: str, housekeeping: Housekeeping
) -> Columns:
    """Make a table with a row for each major frame, timed by its start."""

    def read(subcommutator: int, slots: list[int]) -> Array:
        return clock.by_major_frame(frames[:, SUBCOMMUTATORS[subcommutator]], slots).T

    firsts, slots = clock.firsts, SENSORS[places].slots
    late_ms = clock.minor[firsts] * PERIOD_MS
    time_s = clock.time_s[firsts] - late_ms / 1000
    table = TelemetryTable(time_s, clock.time_ms[firsts] - late_ms)
    table.put("major_frame", clock.major[firsts])
    table.put("sampled_s", (time_s + telemetry.SLOTS_SAMPLED_S).round(4))
    for subcommutator, named in ((1, slots), (2, telemetry.MSS_VIDEO_SLOTS)):
        for name, counts in zip(named, read(subcommutator, [*named.values()]), strict=True):
            table.put(name, _converted(name, counts, housekeeping))
            if name.endswith("_c"):  # The lamps and the scene change faster than they are sampled here.
                table.judge(name, counts, 1)
    for subcommutator, flags in telemetry.MSS_FLAGS.items():
        (words,) = read(subcommutator, [0])
        for name, bit in flags.items():
            table.put(name, whole(states := words // (128 >> bit) % 2))
            table.judge(name, states, 0)
    return table.columns()


def _converted(name: str, counts: Array, housekeeping: Housekeeping) -> Array:
    return whole(counts) if name.endswith("_counts") else housekeeping.convert(name, counts).round(3)
