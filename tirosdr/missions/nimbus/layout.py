"""The records of an archive tape of Nimbus 5's Selective Chopper Radiometer, in words of 12 bits.

Word numbers are those of Oxford's memorandum 77.1.
"""

from enum import IntEnum

import numpy as np

from dsp.arrays import Array

SYNC = 0o7106
WORD_MASK = 0o7777
LENGTH, NUMBER, IDENTIFIER, HEAD_WORDS = 2, 3, 4, 5
MIN_WORDS = 7
END_MARKS = (0o4421, 0o5252, 0o5225, 0o6453)
MAJOR_FRAME_S = 16.0


class Kind(IntEnum):
    """The kinds of record on a tape."""

    SUMMARY_HEAD = 0o5200
    SUMMARY_DAY = 0o5201
    END_OF_SUMMARY = 0o5202
    DAY_HEADER = 0o5203
    ORBIT_HEADER = 0o5204
    DATA = 0o5205
    END_OF_ORBIT = 0o5206
    END_OF_DAY = 0o5207


def kinds(records: Array) -> Array:
    """Tell each record's kind. The memorandum prints 5202 for two kinds, which differ in length."""
    shared = np.isin(records[:, IDENTIFIER], (Kind.END_OF_SUMMARY, Kind.DAY_HEADER))
    by_length = np.where(records[:, LENGTH] > MIN_WORDS, Kind.DAY_HEADER, Kind.END_OF_SUMMARY)
    return np.where(shared, by_length, records[:, IDENTIFIER])


def ones_complement_sum(total: Array) -> Array:
    """Return a plain sum, with every carry out of 12 bits added back in."""
    return (total - 1) % WORD_MASK + 1


def signed(words: Array) -> Array:
    return (words.astype(np.int16) ^ 0o4000) - 0o4000


def _layout(*fields: tuple[str, int]) -> np.dtype[np.void]:
    return np.dtype([(name, np.uint16, (words,) if words > 1 else ()) for name, words in fields])


# fmt: off
DAY = _layout(
    ("day", 1), ("year", 1), ("major_frames", 2), ("transmission_errors", 1), ("tape_errors", 1),
    ("calibration_sequences", 1), ("orbits", 1),
)
"""From word 5 of a summary day record, where its orbits follow, and of a day header."""
ORBIT = _layout(
    ("orbit", 2), ("recorder", 1), ("major_frames", 1), ("first_day", 1), ("first_second", 2),
    ("last_day", 1), ("last_second", 2), ("transmission_errors", 1), ("tape_errors", 1),
    ("calibration_sequences", 1),
)
MAJOR_FRAME = _layout(
    ("checksum_errors", 1), ("orbit", 2), ("block", 1), ("frame_and_recorder", 1), ("day", 1), ("second", 2),
    ("latitude", 1), ("longitude", 1), ("altitude", 1), ("esmr_maximum", 1), ("esmr_minimum", 1),
    ("flags", 5), ("radiances", 49), ("ramps", 49), ("housekeeping", 44), ("fovc_ramp", 1), ("esmr", 8),
    ("pitch", 1), ("roll", 1), ("yaw", 1), ("declouded", 3), ("smoothed", 3), ("surface", 1),
    ("corrected", 7),
)
"""Words 8 to 193 of a data record."""
# fmt: on
FRAME_COUNT, FRAME_LENGTH, FIRST_FRAME = 5, 6, 8
FRAMES_PER_RECORD = 10


def words_in(layout: np.dtype[np.void]) -> int:
    return layout.itemsize // 2


def read(words: Array, layout: np.dtype[np.void]) -> Array:
    """Read as many whole entries as the words hold."""
    whole = len(words) - len(words) % words_in(layout)
    return np.ascontiguousarray(words[:whole]).view(layout)


AVERAGED = ("B1", "B2", "B3", "B4", "A1")
SAMPLED = ("A2", "A3", "A4", "C1", "C2", "C3", "C4", "D1", "D2", "D3", "D4")
SAMPLES = 4
CHANNELS = sorted(AVERAGED + SAMPLED)
SLOTS: dict[str, int | slice] = {name: slot for slot, name in enumerate(AVERAGED)} | {
    name: slice(len(AVERAGED) + SAMPLES * n, len(AVERAGED) + SAMPLES * (n + 1))
    for n, name in enumerate(SAMPLED)
}
"""Among the 49 radiances or ramps."""
CALIBRATION_GROUPS = (
    *(f"{group}{n}" for group in "BAC" for n in "1234"),
    *(f"D{n} {gain} gain" for gain in ("low", "high") for n in "1234"),
)
CALIBRATION_TERMS = ("electrical_zero", "space_offset", "stray_radiation", "gain")
RECORDERS = ("A", "B", "real time")

# fmt: off
FLAGS = (
    (
        "scr_power_on", "chopper_power_on", "calibration_imminent", "d_high_gain", "calibration_enabled",
        "fovc_enabled", "earth_view", "black_body_view", "housing_view", "space_view", "filter_position_1",
        "filter_position_2",
    ),
    (
        "filter_position_3", "filter_position_4", "scr2_format", "satellite_day", "thir_on", "esmr_scanning",
        "s_band_a_on", "s_band_b_on", "scmr_on", "beacon_on", "corrected_for_pitch_bias", "end_of_orbit",
    ),
    (
        "header_checksum_error_0", "header_checksum_error_1", "minor_frame_sync_error", "bad_filter_position",
        "bad_chopper_sync", "bad_fovc_motion", "bad_end_of_block", "", "", "", "", "time_discontinuity",
    ),
    (),
    ("slots_hold_radiances",),
)
"""For each flag word, from the lowest bit."""
CHECKSUM_ERRORS = ("raw_tape_block", "formatted_tape_block", "transmission")
HOUSEKEEPING = (
    "thermistor_supply_6v", "digitizer_zero_offset", "black_body_1", "black_body_2", "black_body_3",
    "sensor_foot_f", "pcu_stabilized_output", "full_time_thermistor_supply", "switched_thermistor_supply",
    "chopper_motor_current_1", "chopper_motor_current_2", *(f"sensor_housing_{n}" for n in range(1, 7)),
    "black_body_4", "calibration_mirror", "chopper_motor", "sensor_foot_a", "sensor_foot_b", "sensor_foot_c",
    "connector_plate", "calibration_mirror_driver", "chopper_resistor", "pcu_stabilized", "pcu_switched",
    "black_body_supply_6v", "clamp_a", "sensor_foot_d", "wheel_a_shroud", "wheel_a_motor", "clamp_b",
    "wheel_b_heater_power", "wheel_b_shroud", "wheel_b_motor", "clamp_c", "wheel_c_shroud", "wheel_c_motor",
    "clamp_d", "sensor_foot_e", "wheel_d_shroud", "wheel_d_motor",
)
# fmt: on


def flag(frames: Array, name: str) -> Array:
    word = next(n for n, names in enumerate(FLAGS) if name in names)
    return frames["flags"][:, word] >> FLAGS[word].index(name) & 1 == 1
