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


class Sensors(NamedTuple):
    """Where the Thematic Mapper's analogue values are."""

    words: dict[str, int]
    """Of every minor frame (table 13)."""
    slots: dict[str, int]
    """The minor frame in which subcommutator 1 has each (table 14)."""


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
    """What word 3 says: the bit rate, the format, and whether this is real time and no dump of memory."""
    return BIT_RATES_HZ.get(word >> 5), FORMATS.get(word >> 3 & 3), bool(word & 2)


def are_telemetry(frames: Array) -> bool:
    """Whether a third of them count on from the last. A pattern that is only like the sync has no counter."""
    if len(frames) == 1:
        return bool(
            not wrong_sync_bits(frames)[0] and frames[0, FORMAT_WORD] & MISSION_MASK == MISSION_FORMAT
        )
    counting = np.diff(frames[:, COUNTER]) % MAJOR_FRAMES == 1
    return bool(counting.any() and counting.mean() > 1 / 3)
