"""Landsat's payload correction data: 4000 bytes a second of attitude, orbit, gyros and housekeeping."""

import math
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from dsp.arrays import Array

BYTE_RATE_HZ = 4000
MAJOR_BYTES = 128 * 128
MAJOR_S = MAJOR_BYTES / BYTE_RATE_HZ
RADIUS_M, PERIOD_S, INCLINATION_RAD = 7_083_465.0, 5933.0472, math.radians(98.2)
BLACKBODY_COUNT, SHUTTER_COUNT = 140, 130
HOUSEKEEPING = {16: BLACKBODY_COUNT, 17: 80, 18: SHUTTER_COUNT, 20: 190, 21: 185, 24: 140, 25: 120, 28: 118}
HOUSEKEEPING |= {32: 0xFF, 34: 0xE3, 35: 0x2A, 36: 0x02, 37: 0xB8, 39: 0xA2, 40: 125, 42: 122}
"""By minor frame. The serial words are those of the standard mode."""
DRIFT_COUNTS = (120_000_000, -45_000_000, 7_000_000)


def time_digits(time: datetime, sixteenths: int) -> list[int]:
    """Return the digits from hundreds of days to milliseconds, and then sixteenths of a millisecond."""
    return [*map(int, f"{time:%j%H%M%S}{time.microsecond // 1000:03}"), sixteenths]


@dataclass(frozen=True)
class PcdSimulator:
    """A simulator of the payload correction data."""

    spacecraft_id: int
    start: datetime  # Of cycle 0, on a whole millisecond.

    def read(self, first: int, count: int) -> Array:
        majors = range(first // MAJOR_BYTES, (first + count) // MAJOR_BYTES + 1)
        return np.concatenate([*map(self.major_frame, majors)], axis=None)[first % MAJOR_BYTES :][:count]

    def major_frame(self, number: int) -> Array:
        """Return (minor frame, word). Words that no surviving figure explains hold jitter sensors at rest."""
        frames = np.tile(np.array([0x08, 0x00], np.uint8), (128, 64))
        frames[:, :3], frames[:, 65] = (0xFA, 0xF3, 0x20), np.arange(128)
        frames[:, 72] = self._subcommutator(number)
        counts = self.gyro_counts(number * MAJOR_S + 0.064 * np.arange(64) - 0.028)
        x, y, z = counts.astype(">i4").view(np.uint8).reshape(3, 64, 4)[..., 1:].swapaxes(1, 2)
        frames[0::2, [17, 33, 49]] = 0
        frames[0::2, [81, 97, 113]] = np.transpose([x[0], x[1], y[0]])
        frames[1::2, [17, 33, 49, 81, 97, 113]] = np.transpose([x[2], y[1], y[2], *z])
        return frames

    @staticmethod
    def gyro_counts(seconds: Array) -> Array:
        """Return (axis, sample). Pitch follows the orbit in steps of 0.05″, and the register wraps."""
        turned = [30 * np.sin(seconds), 1_296_000 / 0.05 / PERIOD_S * seconds, -5000 - 12 * seconds]
        return (np.rint(turned).astype(np.int64) + 2**23) % 2**24 - 2**23

    @staticmethod
    def state(seconds: float) -> tuple[Array, Array]:
        """Return metres and metres a second on a circular orbit, southbound over middle latitudes."""
        rate_rad_s = 2 * math.pi / PERIOD_S
        node, north = np.array([[1, 0, 0], [0, math.cos(INCLINATION_RAD), math.sin(INCLINATION_RAD)]])
        cos, sin = math.cos(2.4 + rate_rad_s * seconds), math.sin(2.4 + rate_rad_s * seconds)
        return RADIUS_M * (cos * node + sin * north), RADIUS_M * rate_rad_s * (cos * north - sin * node)

    @classmethod
    def quaternion(cls, seconds: float) -> Array:
        """Return the attitude with x along the flight and z down. The scalar is last."""
        position, velocity = cls.state(seconds)
        x, z = velocity / np.linalg.norm(velocity), -position / RADIUS_M
        y = np.cross(z, x)
        parts = np.array([y[2] - z[1], z[0] - x[2], x[1] - y[0], 1 + x[0] + y[1] + z[2]])
        return parts / np.linalg.norm(parts)

    def _subcommutator(self, number: int) -> Array:
        def put(first: int, values: Array, dtype: str) -> None:
            data = np.rint(values).astype(dtype).view(np.uint8)
            words[first : first + len(data)] = data

        words, seconds = np.zeros(128, np.uint8), (number - 1) * MAJOR_S + 0.036
        put(0, self.quaternion(seconds) * 2**30, ">i4")
        words[96:104] = number % 4
        if number % 2:
            position, velocity = self.state(seconds)
            put(16, np.concatenate([position * 2**8, velocity / 1000 * 2**28]), ">i4")
        elif number % 4:
            words[[*HOUSEKEEPING]] = [*HOUSEKEEPING.values()]
        else:
            put(16, np.array(DRIFT_COUNTS), ">i4")
            words[28:32] = 1, 0, 1, 0
            time = self.start + timedelta(milliseconds=4096 * number)
            digits = np.array([self.spacecraft_id, *time_digits(time, 0)])
            words[96:103] = digits[0::2] << 4 | digits[1::2]
        put(108, np.array([2400, 2410, 2420, 2430, 0x8000 | 2047]), ">u2")
        return words
