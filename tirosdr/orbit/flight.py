"""Where a satellite is and how its scanner is turned, through one pass (NESS 107 equations 2-3 to 2-9)."""

from datetime import datetime

import numpy as np

from dsp.arrays import Array
from tirosdr.model.satellites import Platform
from tirosdr.orbit import globe
from tirosdr.orbit.elements import EARTH_RATE_RAD_S, Orbit, earth_fixed, sidereal_angle
from tirosdr.orbit.offsets import Offsets

STEP_S = 1.0
"""Between steps of a second, a straight line leaves the orbit by a metre."""
GUESS_STEPS = 600
ROUNDS = 4


class Flight:
    """``position`` and the scanner's axes ``ahead``, ``right`` and ``down``, as tables for ``at``."""

    def __init__(
        self, orbit: Orbit, platform: Platform, offsets: Offsets, start: datetime, span_s: tuple[float, float]
    ) -> None:
        self._times_s = np.arange(span_s[0], span_s[1] + STEP_S, STEP_S)
        true_s = self._times_s + offsets.time_s
        angle_rad = sidereal_angle(start, true_s)
        position, velocity = (earth_fixed(vectors, angle_rad).T for vectors in orbit.state(start, true_s))
        if platform.yaw_steering:
            velocity = velocity - np.cross([0, 0, EARTH_RATE_RAD_S], position, axis=0)
        down = -(globe.vertical_through(position) if platform.geodetic else globe.unit(position))
        right = globe.unit(np.cross(down, velocity, axis=0))
        ahead = np.cross(right, down, axis=0)
        ahead, right = _turned(ahead, right, platform.yaw_deg + offsets.yaw_deg)
        down, ahead = _turned(down, ahead, offsets.pitch_deg)
        right, down = _turned(right, down, platform.roll_deg + offsets.roll_deg)
        self.position, self.ahead, self.right, self.down = position, ahead, right, down

    def at(self, seconds: Array, *tables: Array) -> list[Array]:
        """Each table's values at these times, or NaN outside the span."""
        return [
            np.stack([np.interp(seconds, self._times_s, row, np.nan, np.nan) for row in table])
            for table in tables
        ]

    def looks_at(self, seconds: Array, angle_rad: Array) -> Array:
        """The point on the ground that the scanner sees, this far to the right."""
        position, right, down = self.at(seconds, self.position, self.right, self.down)
        return globe.first_hit(position, down * np.cos(angle_rad) + right * np.sin(angle_rad))

    def sweeps(self, up: Array) -> tuple[Array, Array]:
        """When and at what angle the plane of the scan passes each place, or NaN if it is not in sight."""
        points, shape = globe.point_under(up).reshape(3, -1), up.shape[1:]
        last = len(self._times_s) - 2
        # The plane passes every place twice an orbit, so begin from where the satellite was nearest.
        guesses = np.linspace(0, last, 2 * (last // GUESS_STEPS) + 3).astype(int)[1::2]
        steps = guesses[(points.T @ self.position[:, guesses]).argmax(axis=1)]
        level = globe.dot(self.ahead, self.position)
        place = steps.astype(float)
        for _ in range(ROUNDS):
            steps = np.nan_to_num(place).clip(0, last).astype(int)
            before, after = (
                globe.dot(points, self.ahead.take(n, axis=1)) - level[n] for n in (steps, steps + 1)
            )
            place = steps + before / np.maximum(before - after, 1e-3)
        seconds = self._times_s[0] + STEP_S * np.where(np.abs(place - steps) < 2, place, np.nan)
        position, right, down = self.at(seconds, self.position, self.right, self.down)
        ray = points - position
        hidden = ~(globe.dot(ray, up.reshape(3, -1)) < 0)
        angle_rad = np.arctan2(globe.dot(ray, right), globe.dot(ray, down))
        seconds[hidden] = angle_rad[hidden] = np.nan
        return seconds.reshape(shape), angle_rad.reshape(shape)


def _turned(first: Array, second: Array, angle_deg: float) -> tuple[Array, Array]:
    """Two axes turned about the third, the first towards the second."""
    cos, sin = np.cos(np.radians(angle_deg)), np.sin(np.radians(angle_deg))
    return cos * first + sin * second, cos * second - sin * first
