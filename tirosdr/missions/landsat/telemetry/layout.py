"""The minor frame of Landsat 4 and 5's telemetry, in the mission format. Bit 0 of a word is its highest.

Sections and tables are those of the Landsat to Ground Station Interface Description, revision 9.
"""

from typing import NamedTuple

import numpy as np

from dsp.arrays import Array
from frames.frame import Framing

FRAMING = Framing(sync=0xFAF320, sync_bits=24, word_bits=8, words=128, bit_rate_hz=8000)
SUBCARRIER_HZ = 1.024e6
SYNC = np.array([0xFA, 0xF3, 0x20], np.uint8)
MAJOR_FRAMES = 128
COUNTER_CYCLE = 256

# Section 7.1. Table 13 has the subcommutators and the first five words of a report in other columns.
FORMAT_WORD, REPORT_NUMBER, COUNTER = 3, 35, 65
SUBCOMMUTATORS = {1: 32, 2: 33, 3: 96, 4: 97, 5: 98, 6: 99}
REPORT_WORDS = [*range(91, 96), *range(108, 128)]

MISSION_FORMAT, MISSION_MASK = 0b011_10_0_1_0, 0b111_11_0_1_0
BIT_RATES_HZ = {0b000: 1000, 0b011: 8000}
FORMATS = {0b01: "engineering", 0b10: "mission", 0b11: "computer"}
WORDS = 25
INCREMENTS, ATTITUDE, MODES, GYRO_MODE, GYRO_BIAS, FLIGHT_TIME, GYROS, EPHEMERIS = 1, 2, 8, 9, 10, 11, 12, 13
EPOCH_FRAMES = 32
"""Each run of so many minor frames has the reports of one epoch, and then that epoch's time."""
SCHEDULE = {23: MODES, 26: GYRO_MODE, 27: GYRO_BIAS} | {
    first + minor: number
    for first in range(0, 128, EPOCH_FRAMES)
    for minor, number in {
        8: INCREMENTS,
        9: ATTITUDE,
        15: GYROS,
        16: EPHEMERIS,
        30: FLIGHT_TIME,
        31: GYROS,
    }.items()
}
"""By minor frame (table 20). The others have reports that are not published."""
CYCLE_S = 0.512
GYRO_SETS = 4
GYRO_STEP_RAD = -np.radians(1 / 2 / 20 / 3600)
"""Half a count of a twentieth of a second of arc, in the low-rate mode. The gyros count backwards."""
ORBITAL_PITCH_STEPS = 4480
"""In one cycle. The text calls them counts, but the orbit's period makes it half as many of those."""
FLIGHT_TIME_BITS, FLIGHT_TIME_STEP_MS = 43, 1 / 16


class Sensors(NamedTuple):
    """Where the Thematic Mapper's analogue values are."""

    words: dict[str, int]  # Of every minor frame (table 13).
    slots: dict[str, int]  # The minor frame in which subcommutator 1 has each (table 14).


_IN_WORDS = (
    *("blackbody_c", "silicon_focal_plane_c", "shutter_flag_c", "backup_shutter_counts"),
    *("cold_focal_plane_c", "scan_line_corrector_c", "baffle_c"),
)
_IN_SLOTS = (
    *("blackbody_c", "silicon_focal_plane_c", "shutter_flag_c", "shutter_hub_c", "baffle_c"),
    *(
        "cold_focal_plane_c",
        "relay_optics_c",
        "primary_mirror_c",
        "secondary_mirror_c",
        "scan_line_corrector_c",
    ),
)
_SLOTS = (50, 74, 75, 78, 79, 87, 89, 92, 98, 100, 112)
SENSORS = {
    "printed": Sensors(
        {"lamp_1_ma": 43, "lamp_2_ma": 44, "lamp_3_counts": 45}
        | dict(zip(_IN_WORDS, range(46, 53), strict=True)),
        {"lamp_1_ma": 12, "lamps_on_counts": 17, "lamp_2_ma": 31, "lamp_3_counts": 33}
        | dict(zip(_IN_SLOTS, _SLOTS[:-1], strict=True)),
    ),
    # Both tables star as many rows as they name temperatures, but one row lower. The scan may have slipped.
    "starred": Sensors(
        dict(zip(_IN_WORDS, range(47, 54), strict=True)), dict(zip(_IN_SLOTS, _SLOTS[1:], strict=True))
    ),
}
WORDS_SAMPLED_S, SLOTS_SAMPLED_S = -16.384, -16.316
"""When the temperatures were taken, from the start of their minor and of their major frame."""

MSS_VIDEO_SLOTS = {f"mss_band_{band}_video_counts": 33 + 6 * band for band in (1, 2, 3, 4)}
"""In subcommutator 2 (table 15)."""
MSS_FLAGS = {
    3: {"mss_power_a_on": 0, "mss_power_b_on": 1},
    4: {"mss_compressed": 6},
    5: {"mss_band_1_high_gain": 0, "mss_band_2_high_gain": 1}
    | {f"mss_band_{band}_low_voltage_on": 1 + band for band in (1, 2, 3, 4)},
    6: {"mss_high_voltage_on": 0}
    | {f"mss_band_{1 + n // 2}_high_voltage_{'ab'[n % 2]}_on": 1 + n for n in range(6)},
}
"""By subcommutator, the bits of its word in minor frame 0 (tables 16 to 19)."""


def wrong_sync_bits(frames: Array) -> Array:
    return np.bitwise_count(frames[:, : len(SYNC)] ^ SYNC).sum(axis=1, dtype=np.int64)


def format_of(word: int) -> tuple[int | None, str | None, bool]:
    """Read word 3: the bit rate, the format, and whether this is real time and not a memory dump."""
    return BIT_RATES_HZ.get(word >> 5), FORMATS.get(word >> 3 & 3), bool(word & 2)


def are_telemetry(frames: Array) -> bool:
    """Say whether a third of the frames continue the count. A false sync has no counter after it."""
    if len(frames) == 1:
        is_mission = frames[0, FORMAT_WORD] & MISSION_MASK == MISSION_FORMAT
        return bool(is_mission and not wrong_sync_bits(frames)[0])
    counting = np.diff(frames[:, COUNTER]) % MAJOR_FRAMES == 1
    return bool(counting.any() and counting.mean() > 1 / 3)


class Field(NamedTuple):
    """The place and the scale of one value in a report."""

    word: int  # From 1, as in the figures.
    size: int = 1
    step: float | None = None  # What the lowest bit is worth, in two's complement. None for a plain number.

    def read(self, reports: Array) -> Array:
        raw = reports[:, self.word - 1 :][:, : self.size] @ 256 ** np.arange(self.size)[::-1]
        half = 1 << 8 * self.size - 1
        return raw if self.step is None else ((raw ^ half) - half) * self.step

    def write(self, reports: Array, values: Array | float) -> None:
        raw = np.rint(np.divide(values, self.step or 1)).astype(np.int64)[..., np.newaxis]
        reports[:, self.word - 1 :][:, : self.size] = raw >> 8 * np.arange(self.size)[::-1] & 255


def _in_turn(names: list[str], word: int, size: int, step: float) -> dict[str, Field]:
    return {name: Field(word + n * size, size, step) for n, name in enumerate(names)}


def _axes(quantity: str, word: int, size: int, step: float) -> dict[str, Field]:
    return _in_turn([f"{axis}_{quantity}" for axis in ("roll", "pitch", "yaw")], word, size, step)


FIELDS = {
    INCREMENTS: _axes("increment_rad", 1, 2, 2**-20),
    ATTITUDE: _axes("rate_rad_per_s", 4, 1, 2**-12)
    | _axes("error_rad", 7, 2, 2**-13)
    | _in_turn([f"euler_{n}" for n in (1, 2, 3, 4)], 13, 3, 2**-22),
    MODES: {"acs_mode": Field(1), "gyro_filter_on": Field(8), "acs_reference": Field(18)},
    GYRO_MODE: {"sensor_status": Field(14)},
    GYRO_BIAS: _axes("bias_rad_per_cycle", 1, 2, 2**-31),
}
"""Table 21, in the places that figures 21 to 25 give."""


def gyro_fields(word: int) -> list[dict[str, Field]]:
    """Return the gyros' fields. Figure 27 is lost, but its four sets fill all words but one."""
    return [_in_turn(["x_rad", "y_rad", "z_rad"], word + 6 * n, 2, GYRO_STEP_RAD) for n in range(GYRO_SETS)]


def ephemeris_fields(word: int) -> dict[str, Field]:
    """Return the fields in the order of table 22, since figure 28 is lost. They fill all words but one."""
    position = _in_turn([f"{axis}_m" for axis in "xyz"], word, 4, 2**-8)
    return position | _in_turn([f"v{axis}_m_per_s" for axis in "xyz"], word + 12, 4, 1000 * 2**-28)


def flight_time_ms(reports: Array, bit: int) -> Array:
    """Read the time whose sign is this bit, which lost figure 26 gave. 1 January begins at 8.64e7."""
    bits = np.unpackbits(reports, axis=1)[:, bit : bit + FLIGHT_TIME_BITS]
    steps = bits @ 2 ** np.arange(FLIGHT_TIME_BITS)[::-1]
    return steps * FLIGHT_TIME_STEP_MS
