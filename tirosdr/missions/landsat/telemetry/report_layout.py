"""The reports of Landsat's on-board computer, one of 25 words in each telemetry frame (section 8)."""

from typing import NamedTuple

import numpy as np

from dsp.arrays import Array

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


class Field(NamedTuple):
    word: int
    """From 1, as in the figures."""
    size: int = 1
    step: float | None = None
    """What the lowest bit is worth, in two's complement. None for a plain number."""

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
    """Figure 27 is lost but for the order of its four sets, which fill all words but one."""
    return [_in_turn(["x_rad", "y_rad", "z_rad"], word + 6 * n, 2, GYRO_STEP_RAD) for n in range(GYRO_SETS)]


def ephemeris_fields(word: int) -> dict[str, Field]:
    """In the order of table 22, since figure 28 is lost. They too fill all words but one."""
    position = _in_turn([f"{axis}_m" for axis in "xyz"], word, 4, 2**-8)
    return position | _in_turn([f"v{axis}_m_per_s" for axis in "xyz"], word + 12, 4, 1000 * 2**-28)


def flight_time_ms(reports: Array, bit: int) -> Array:
    """If its sign is that bit of the report, which lost figure 26 gave. 1 January begins at 8.64e7."""
    bits = np.unpackbits(reports, axis=1)[:, bit : bit + FLIGHT_TIME_BITS]
    steps = bits @ 2 ** np.arange(FLIGHT_TIME_BITS)[::-1]
    return steps * FLIGHT_TIME_STEP_MS
