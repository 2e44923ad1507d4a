"""Free flight in the Earth's gravity field, on axes that do not turn."""

import math
import tomllib
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from dsp.arrays import Array
from tirosdr.orbit.elements import EARTH_RATE_RAD_S, earth_fixed

STEP_S = 30.0
GRADIENT_KM = 0.1


@cache
def field() -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))


def fly(position_km: Array, velocity_km_s: Array, angle_rad: float, steps: int) -> Array:
    """The position now and after each step, going back if they are negative. The angle is Greenwich's now.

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
    """Runge-Kutta-Nyström of the fourth order, with a further acceleration given at each step."""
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
    """The potential in km²/s² beyond that of a flattened sphere, at places on the Earth's axes."""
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
                before, legendre, last = (
                    legendre,
                    factor * (upwards * legendre - square * before / last),
                    factor,
                )
            if n >= 2 and (n, m) != (2, 0):
                weighted += complex(cosine[n - 2][m], -sine[n - 2][m]) * legendre
        total += (weighted * sectoral).real
    return 1e-9 * field()["gm_km3_s2"] / radius_km * total
