"""Mean elements from one position and velocity, fitted to free flight in the Earth's gravity field.

Elements that merely pass through the vector drift by kilometres a day, because SGP4 knows nothing of the
bumps in the Earth's field that the satellite was crossing. So the vector is flown, and they fit the flight.
"""

import math
import tomllib
from datetime import datetime
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from dsp.arrays import Array
from tirosdr.orbit.elements import DAY_S, EARTH_RATE_RAD_S, Elements, earth_fixed, sidereal_angle

STEP_S = 30.0
GRADIENT_KM = 0.1
BEFORE_S, AFTER_S = DAY_S / 2, DAY_S
"""A vector serves until the next day's, and is the nearest from half a day before it."""
EVERY = 10
ROUNDS = 5
NUDGE = 1e-6
LOW_KM, MAX_ECCENTRICITY = (6800, 8000), 0.02


@cache
def field() -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))


def fly(position_km: Array, velocity_km_s: Array, angle_rad: float, steps: int) -> Array:
    """Return the position now and after each step, which may be negative. The angle is Greenwich's now.

    Only the flattening depends much on where exactly the satellite is. So a first flight has nothing else,
    and the rest of the field is worked out along that one, all at once.
    """
    step_s, count = math.copysign(STEP_S, steps), abs(steps)
    rough = _integrate(position_km, velocity_km_s, step_s, np.zeros((count + 1, 3)))
    angles_rad = angle_rad + EARTH_RATE_RAD_S * step_s * np.arange(count + 1)
    nudges = GRADIENT_KM / 2 * np.array([np.eye(3), -np.eye(3)])[:, :, np.newaxis]
    ahead, behind = _bumps(earth_fixed(rough + nudges, angles_rad))
    return _integrate(position_km, velocity_km_s, step_s, (ahead - behind).T / GRADIENT_KM)


def _integrate(position: Array, velocity: Array, step_s: float, pulls: Array) -> Array:
    """Integrate by fourth-order Runge-Kutta-Nyström, with a further acceleration at each step."""
    gm = field()["gm_km3_s2"]
    flattening = -1.5 * math.sqrt(5) * 1e-9 * field()["cosine"][0][0] * field()["radius_km"] ** 2

    # x and y are one complex number, since plain numbers are far quicker here than short arrays.
    def gravity(xy: complex, z: float) -> tuple[complex, float]:
        square = abs(xy) ** 2 + z * z
        central, bulge = -gm * square**-1.5, flattening / square
        across = central * (1 + bulge * (1 - 5 * z * z / square))
        return across * xy, (across + 2 * central * bulge) * z

    h, extras = step_s, [(complex(x, y), z) for x, y, z in pulls.tolist()]
    xy, z, v, w = complex(*position[:2]), float(position[2]), complex(*velocity[:2]), float(velocity[2])
    path = [(xy.real, xy.imag, z)]
    for (early_xy, early_z), (late_xy, late_z) in pairwise(extras):
        a1, b1 = gravity(xy, z)
        a2, b2 = gravity(xy + h / 2 * v + h * h / 8 * a1, z + h / 2 * w + h * h / 8 * b1)
        a3, b3 = gravity(xy + h * v + h * h / 2 * a2, z + h * w + h * h / 2 * b2)
        xy += h * v + h * h / 6 * (a1 + 2 * a2 + 2 * early_xy + late_xy)
        z += h * w + h * h / 6 * (b1 + 2 * b2 + 2 * early_z + late_z)
        v += h / 6 * (a1 + 4 * a2 + a3) + h / 2 * (early_xy + late_xy)
        w += h / 6 * (b1 + 4 * b2 + b3) + h / 2 * (early_z + late_z)
        path.append((xy.real, xy.imag, z))
    return np.array(path)


def _bumps(positions_km: Array) -> Array:
    """Return the potential in km²/s² beyond that of a flattened sphere, on the Earth's axes."""
    x, y, z = np.moveaxis(positions_km, -1, 0)
    radius_km = np.sqrt(x * x + y * y + z * z)
    scale = field()["radius_km"] / radius_km
    # Each harmonic is (R/r)ⁿ·Pnm(sin latitude)·exp(jm·longitude), by the usual recursions.
    sideways, upwards, square = scale * (x + 1j * y) / radius_km, scale * z / radius_km, scale**2
    cosine, sine = field()["cosine"], field()["sine"]
    total, sectoral, top = np.zeros_like(x), np.ones_like(sideways), len(cosine) + 1
    for m in range(top + 1):
        if m:
            sectoral = sectoral * sideways * math.sqrt((2 * m + 1) / (2 * m) * (1 + (m == 1)))
        before, legendre, weighted, last = np.zeros_like(x), np.ones_like(x), np.zeros_like(sideways), 1.0
        for n in range(m, top + 1):
            if n > m:
                factor = math.sqrt((4 * n * n - 1) / (n * n - m * m))
                before, legendre = legendre, factor * (upwards * legendre - square * before / last)
                last = factor
            if n >= 2 and (n, m) != (2, 0):
                weighted += complex(cosine[n - 2][m], -sine[n - 2][m]) * legendre
        total += (weighted * sectoral).real
    return 1e-9 * field()["gm_km3_s2"] / radius_km * total


def inertial_velocity(position_km: Array, velocity_km_s: Array) -> Array:
    """Convert a velocity over the rotating Earth to an inertial one, on the same axes."""
    return velocity_km_s + np.cross([0, 0, EARTH_RATE_RAD_S], position_km)


def osculating(position_km: Array, velocity_km_s: Array) -> Array:
    """Return revolutions a day, the eccentricity's two parts, inclination, node and mean angle from it.

    These stay smooth in a circular orbit. Angles are in radians. An open orbit has no revolutions.
    """
    gm, radius_km = field()["gm_km3_s2"], np.linalg.norm(position_km)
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
    """Say whether a vector on the Earth's turning axes is one that ``fitted`` can take."""
    if not LOW_KM[0] < np.linalg.norm(position_km) < LOW_KM[1]:
        return False
    values = osculating(position_km, inertial_velocity(position_km, velocity_km_s))
    return bool(math.hypot(*values[1:3]) < MAX_ECCENTRICITY and 0.1 < values[3] < math.pi - 0.1)


def fitted(norad: int, name: str, epoch: datetime, position_km: Array, velocity_km_s: Array) -> Elements:
    """Fit mean elements to a low orbit's Earth-fixed vector. One vector cannot show drag, so it is 0."""
    angle = sidereal_angle(epoch, np.zeros(()))
    state = earth_fixed(np.array([position_km, inertial_velocity(position_km, velocity_km_s)]), -angle)
    back, on = (round(time_s / STEP_S) for time_s in (BEFORE_S, AFTER_S))
    past, future = (fly(state[0], state[1], float(angle), steps) for steps in (-back, on))
    flown_km = np.concatenate([past[:0:-1], future])[::EVERY]
    seconds = STEP_S * np.arange(-back, on + 1, EVERY)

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
        slopes = np.column_stack([(misses_km(values + step) - misses) / NUDGE for step in NUDGE * np.eye(6)])
        values -= np.linalg.lstsq(slopes, misses)[0]
    return elements(values)
