"""The instruments' temperatures, currents and switches, from Landsat's minor frames and subcommutators."""

import numpy as np

from dsp.arrays import Array
from tirosdr.calibration import robust
from tirosdr.missions.landsat.housekeeping import Housekeeping
from tirosdr.missions.landsat.telemetry import layout as telemetry
from tirosdr.missions.landsat.telemetry.clock import PERIOD_MS, Clock
from tirosdr.missions.landsat.telemetry.layout import SENSORS, SUBCOMMUTATORS
from tirosdr.missions.landsat.telemetry.table import Columns, Table, whole

TWIN_COUNTS = 3
LEAST_TWINS = 4
"""Of the six temperatures that come both ways."""


def confirmed_places(frames: Array, clock: Clock) -> str | None:
    """The one reading of tables 13 and 14 by which temperatures equal their subcommutated twins."""

    def twins(name: str) -> int:
        words, slots = SENSORS[name]
        shared = [sensor for sensor in words if sensor in slots and sensor.endswith("_c")]
        slow = clock.by_major_frame(frames[:, SUBCOMMUTATORS[1]], [slots[sensor] for sensor in shared])
        fast = frames[:, [words[sensor] for sensor in shared]].astype(float)
        return int(np.sum(np.abs(robust.median(slow.T) - robust.median(fast.T)) <= TWIN_COUNTS))

    votes = {name: twins(name) for name in SENSORS}
    best, second = sorted(votes, key=lambda name: -votes[name])
    return best if votes[best] >= max(LEAST_TWINS, votes[second] + 1) else None


def sensor_table(frames: Array, clock: Clock, places: str, housekeeping: Housekeeping) -> Columns:
    """A row for each minor frame."""
    table = Table(clock.time_s, clock.time_ms)
    table.put("sampled_s", (clock.time_s + telemetry.WORDS_SAMPLED_S).round(4))
    for name, word in SENSORS[places].words.items():
        table.put(name, _converted(name, frames[:, word], housekeeping))
        table.judge(name, frames[:, word], 1)
    return table.columns()


def subcommutator_table(frames: Array, clock: Clock, places: str, housekeeping: Housekeeping) -> Columns:
    """A row for each major frame, timed by its start."""

    def read(subcommutator: int, slots: list[int]) -> Array:
        return clock.by_major_frame(frames[:, SUBCOMMUTATORS[subcommutator]], slots).T

    firsts, slots = clock.firsts, SENSORS[places].slots
    late_ms = clock.minor[firsts] * PERIOD_MS
    time_s = clock.time_s[firsts] - late_ms / 1000
    table = Table(time_s, clock.time_ms[firsts] - late_ms)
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
