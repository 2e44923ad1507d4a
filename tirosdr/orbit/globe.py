"""The Earth as the WGS 84 ellipsoid, and the Sun over it.

Vectors are on the Earth's own axes, in km, with x, y and z along the first axis of the array.
"""

from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np

from dsp.arrays import Array
from tirosdr.orbit.elements import DAY_S, sidereal_angle

EQUATOR_KM = 6378.137
POLE_KM = 6356.752314
KM_PER_DEG = 111.2
_STRETCH = EQUATOR_KM / POLE_KM


def dot(a: Array, b: Array) -> Array:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def unit(vectors: Array) -> Array:
    return vectors / np.sqrt(dot(vectors, vectors))


def vertical(latitude_deg: Array | float, longitude_deg: Array | float) -> Array:
    """Return the upward unit vector. Unlike latitude and longitude, it is smooth everywhere."""
    latitude, longitude = np.radians(latitude_deg), np.radians(longitude_deg)
    level = np.cos(latitude)
    return np.stack(
        np.broadcast_arrays(level * np.cos(longitude), level * np.sin(longitude), np.sin(latitude))
    )


def degrees_of(up: Array) -> tuple[Array, Array]:
    """Convert a vertical of any length to geodetic latitude, and longitude from −180 to 180."""
    x, y, z = up
    return np.degrees(np.arctan2(z, np.sqrt(x * x + y * y))), np.degrees(np.arctan2(y, x))


def vertical_at(points: Array) -> Array:
    """Return the vertical at points on the surface."""
    return unit(_stretched(points, _STRETCH**2))


def point_under(up: Array) -> Array:
    """Return the point on the surface that has this vertical."""
    return EQUATOR_KM * _stretched(unit(_stretched(up, 1 / _STRETCH)), 1 / _STRETCH)


def vertical_through(position: Array) -> Array:
    """Return the vertical through points above the surface. Each iteration gains three digits."""
    up = vertical_at(position)
    for _ in range(3):
        below = point_under(up)
        up = vertical_at(position - up * dot(position - below, up))
    return up


def first_hit(position: Array, direction: Array) -> Array:
    """Return where a ray meets the surface, or NaN: NESS 107 equations 2-15 to 2-20."""
    origin, ray = _stretched(position, _STRETCH), _stretched(direction, _STRETCH)
    a, half_b, c = dot(ray, ray), dot(origin, ray), dot(origin, origin) - EQUATOR_KM**2
    radical = half_b**2 - a * c
    radical = np.where((radical >= 0) & (half_b < 0), radical, np.nan)
    return position - direction * ((half_b + np.sqrt(radical)) / a)


def _stretched(vectors: Array, factor: float) -> Array:
    return np.stack([vectors[0], vectors[1], vectors[2] * factor])


def towards_sun(start: datetime, seconds: Array) -> Array:
    """Return a unit vector, good to 0.01°, by the Astronomical Almanac's short formulae."""
    days = ((start - datetime(2000, 1, 1, 12, tzinfo=UTC)).total_seconds() + seconds) / DAY_S
    anomaly = np.radians(357.528 + 0.9856003 * days)
    longitude = np.radians(280.460 + 0.9856474 * days + 1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly))
    tilt = np.radians(23.439 - 4e-7 * days)
    ascension = np.arctan2(np.cos(tilt) * np.sin(longitude), np.cos(longitude))
    declination = np.arcsin(np.sin(tilt) * np.sin(longitude))
    return vertical(np.degrees(declination), np.degrees(ascension - sidereal_angle(start, seconds)))


@dataclass(frozen=True)
class Region:
    """All places within some angle of a centre. Unlike a box, it works at poles and the date line."""

    latitude_deg: float
    longitude_deg: float
    radius_deg: float

    @classmethod
    def around(cls, latitude_deg: Array, longitude_deg: Array, margin_deg: float = 1.0) -> "Region":
        """Enclose the points. If the area can be half the Earth, they must cover more than its rim."""
        up = vertical(latitude_deg, longitude_deg).reshape(3, -1)
        up = up[:, np.isfinite(up[0])]
        centre = vertical(*degrees_of(up.sum(axis=1)))
        radius_deg = np.degrees(np.arccos(np.clip(dot(up, centre).min(initial=1), -1, 1)))
        latitude, longitude = degrees_of(centre)
        return cls(float(latitude), float(longitude), min(float(radius_deg) + margin_deg, 180))

    def holds(self, latitude_deg: Array, longitude_deg: Array) -> Array:
        centre = vertical(self.latitude_deg, self.longitude_deg)
        return (
            dot(vertical(latitude_deg, longitude_deg), centre) >= np.cos(np.radians(self.radius_deg)) - 1e-6
        )
