"""Mean elements from one position and velocity.

Elements that merely pass through the vector drift by kilometres a day, because SGP4 knows nothing of the
bumps in the Earth's field that the satellite was crossing. So the vector is flown, and they fit the flight.
"""

import math
from datetime import datetime

import numpy as np

from dsp.arrays import Array
from tirosdr.orbit import gravity
from tirosdr.orbit.elements import DAY_S, EARTH_RATE_RAD_S, Elements, earth_fixed, sidereal_angle

BEFORE_S, AFTER_S = DAY_S / 2, DAY_S
"""A vector serves until the next day's, and is the nearest from half a day before it."""
EVERY = 10
ROUNDS = 5
NUDGE = 1e-6
LOW_KM, MOST_ECCENTRICITY = (6800, 8000), 0.02


def inertial_velocity(position_km: Array, velocity_km_s: Array) -> Array:
    """From that over the turning Earth, on the same axes."""
    return velocity_km_s + np.cross([0, 0, EARTH_RATE_RAD_S], position_km)


def osculating(position_km: Array, velocity_km_s: Array) -> Array:
    """Revolutions a day, the eccentricity's two parts, inclination, node, and mean angle from the node.

    These stay smooth in a circular orbit. Angles are in radians. An open orbit has no revolutions.
    """
    gm, radius_km = gravity.field()["gm_km3_s2"], np.linalg.norm(position_km)
    pole = np.cross(position_km, velocity_km_s)
    node = math.atan2(pole[0], -pole[1])
    first = np.array([math.cos(node), math.sin(node), 0])
    plane = np.array([first, np.cross(pole, first) / (np.linalg.norm(pole) + 1e-30)])
    eccentricity = complex(*plane @ (np.cross(velocity_km_s, pole) / gm - position_km / radius_km))
    angle = np.angle(complex(*plane @ position_km))
    mean_angle = angle - 2 * (np.exp(1j * angle) * eccentricity.conjugate()).imag
    motion = math.sqrt(gm * max(2 / radius_km - velocity_km_s @ velocity_km_s / gm, 0) ** 3)
    inclination = math.atan2(math.hypot(*pole[:2]), pole[2])
    return np.array(
        [motion * DAY_S / math.tau, eccentricity.real, eccentricity.imag, inclination, node, mean_angle]
    )


def is_low_orbit(position_km: Array, velocity_km_s: Array) -> bool:
    """Whether a vector on the Earth's turning axes is one that ``fitted`` can take."""
    if not LOW_KM[0] < np.linalg.norm(position_km) < LOW_KM[1]:
        return False
    values = osculating(position_km, inertial_velocity(position_km, velocity_km_s))
    return bool(math.hypot(*values[1:3]) < MOST_ECCENTRICITY and 0.1 < values[3] < math.pi - 0.1)


def fitted(norad: int, name: str, epoch: datetime, position_km: Array, velocity_km_s: Array) -> Elements:
    """For a low orbit's vector on the Earth's turning axes. One vector cannot show drag, so there is none."""
    angle = sidereal_angle(epoch, np.zeros(()))
    state = earth_fixed(np.array([position_km, inertial_velocity(position_km, velocity_km_s)]), -angle)
    back, on = (round(time_s / gravity.STEP_S) for time_s in (BEFORE_S, AFTER_S))
    past, future = (gravity.fly(state[0], state[1], float(angle), steps) for steps in (-back, on))
    flown_km = np.concatenate([past[:0:-1], future])[::EVERY]
    seconds = gravity.STEP_S * np.arange(-back, on + 1, EVERY)

    def elements(values: Array) -> Elements:
        revolutions, eccentricity = float(values[0]), complex(*values[1:3])
        perigee = np.angle(eccentricity)
        angles_deg = np.degrees([values[3], values[4], perigee, values[5] - perigee]) % 360
        inclination, node, perigee, anomaly = angles_deg.tolist()
        return Elements(
            norad, epoch, revolutions, abs(eccentricity), inclination, node, perigee, anomaly, 0, name
        )

    def misses_km(values: Array) -> Array:
        return (elements(values).state(epoch, seconds)[0] - flown_km).ravel()

    values = osculating(*state)
    for _ in range(ROUNDS):
        misses = misses_km(values)
        slopes = np.column_stack(
            [(misses_km(values + nudge) - misses) / NUDGE for nudge in NUDGE * np.eye(6)]
        )
        values -= np.linalg.lstsq(slopes, misses)[0]
    return elements(values)
