"""A projection, and the grid of pixels on it that holds some swaths."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from pyproj import Proj

from dsp.arrays import Array
from tirosdr.orbit import globe
from tirosdr.orbit.geolocation import Geolocation

BLOCK = 8  # A chart is a whole number of blocks of this many pixels each way.
MAX_PIXELS = 25_000_000
MERCATOR_LIMIT_DEG = 85
STEREOGRAPHIC_LIMIT_DEG = 100  # From its centre. Beyond this, the projection swells without end.
POLAR_DEG = 75
QUARTER_M = np.pi / 2 * globe.EQUATOR_KM * 1000
DEGREES, MERCATOR = "EPSG:4326", "EPSG:3395"


@dataclass(frozen=True)
class Chart:
    """A projection, with a grid of pixels on it."""

    projection: str
    crs: str
    left: float
    top: float
    pixel_size: float  # These three are in metres, or for DEGREES in degrees.
    shape: tuple[int, int]
    pixel_km: float  # On the ground, in the middle.

    @classmethod
    def around(
        cls, geolocations: Sequence[Geolocation], projection: str, pixel_km: float | None = None
    ) -> "Chart":
        """Fit a chart around swaths. By default it is as fine as the finest, up to ``MAX_PIXELS``."""
        places = np.concatenate([_places(geolocation) for geolocation in geolocations], axis=1)
        latitude, longitude = places[:, np.isfinite(places[0])]
        region = globe.Region.around(latitude, longitude)
        if projection == "auto":
            is_polar = np.abs(latitude).max() > POLAR_DEG and region.radius_deg < 75
            projection = "stereographic" if is_polar else "equirectangular"
        pixel_km = pixel_km or min(geolocation.line_km for geolocation in geolocations)
        if projection == "stereographic":
            crs, x, y, units_per_km = _stereo(latitude, longitude, region)
        else:
            crs, x, y, units_per_km = _cylindrical(projection, latitude, longitude, region)
        size = max(pixel_km * units_per_km, np.sqrt(np.ptp(x) * np.ptp(y) / MAX_PIXELS))
        # Whole blocks fill a quarter of the globe, so a chart ends exactly at a pole or at the date line.
        quarter = 90 if crs == DEGREES else QUARTER_M
        block = quarter / np.ceil(quarter / (size * BLOCK))
        left, bottom = (int(np.floor(each.min() / block + 1e-6)) for each in (x, y))
        right, top = (int(np.ceil(each.max() / block - 1e-6)) for each in (x, y))
        shape = BLOCK * max(top - bottom, 1), BLOCK * max(right - left, 1)
        size = float(block / BLOCK)
        return cls(projection, crs, left * block, top * block, size, shape, size / units_per_km)

    def to_pixels(self, latitude_deg: Array, longitude_deg: Array) -> tuple[Array, Array]:
        """Return row and column, with whole numbers at the centres."""
        x, y = _projected(self.crs, latitude_deg, longitude_deg)
        return (self.top - y) / self.pixel_size - 0.5, (x - self.left) / self.pixel_size - 0.5

    @cached_property
    def corners(self) -> tuple[Array, Array]:
        """Latitude and longitude at the corners of the blocks."""
        rows, columns = (self.pixel_size * np.arange(0, count + 1, BLOCK) for count in self.shape)
        x, y = np.meshgrid(self.left + columns, self.top - rows)
        longitude, latitude = (x, y) if self.crs == DEGREES else Proj(self.crs)(x, y, inverse=True)
        return _finite(latitude), _finite(longitude)


def _places(geolocation: Geolocation) -> Array:
    """Return a swath's outline, and a circle around any pole that it passes over."""
    seen = [pole for pole in (-90.0, 90.0) if geolocation.covers(*geolocation.find(pole, 0))]
    poles = [np.broadcast_arrays(pole, np.arange(-180.0, 181)) for pole in seen]
    return np.concatenate([np.reshape(geolocation.outline(), (2, -1)), *poles], axis=1)


def _cylindrical(
    projection: str, latitude: Array, longitude: Array, region: globe.Region
) -> tuple[str, Array, Array, float]:
    """Use the usual meridian, unless the date line would cut the swaths and another would not."""
    ordered = np.sort(longitude)
    gaps = np.diff(ordered, append=ordered[0] + 360)
    widest = gaps.argmax()
    if gaps[widest] < 10:
        latitude, longitude = np.append(latitude, latitude[:2]), np.append(longitude, [-180, 180])
    is_cut = gaps[widest] >= 10 and widest != len(gaps) - 1
    centre = round(ordered[widest] + gaps[widest] / 2) % 360 - 180
    if projection == "mercator":
        crs = f"+proj=merc +lon_0={centre} +datum=WGS84" if is_cut else MERCATOR
        latitude = latitude.clip(-MERCATOR_LIMIT_DEG, MERCATOR_LIMIT_DEG)
        units_per_km = 1000 / np.cos(np.radians(min(abs(region.latitude_deg), 70)))
    elif is_cut:  # On a sphere, since versions of PROJ differ over this projection of an ellipsoid.
        crs, units_per_km = f"+proj=eqc +lon_0={centre} +R={globe.EQUATOR_KM * 1000:.0f}", 1000
    else:
        crs, units_per_km = DEGREES, 1 / globe.KM_PER_DEG
    return crs, *_projected(crs, latitude, longitude), units_per_km


def _stereo(latitude: Array, longitude: Array, region: globe.Region) -> tuple[str, Array, Array, float]:
    """Centre the projection on the pole if the swaths reach it, and otherwise on their middle."""
    is_polar = (latitude * np.sign(region.latitude_deg)).max() > 85
    middle_deg = np.copysign(90, region.latitude_deg) if is_polar else round(region.latitude_deg)
    centre = int(middle_deg), round(region.longitude_deg)
    crs = "+proj=stere +lat_0={} +lon_0={} +datum=WGS84".format(*centre)
    near = globe.Region(*centre, STEREOGRAPHIC_LIMIT_DEG).holds(latitude, longitude)
    return crs, *_projected(crs, latitude[near], longitude[near]), 1000


def _projected(crs: str, latitude: Array, longitude: Array) -> tuple[Array, Array]:
    x, y = (longitude, latitude) if crs == DEGREES else Proj(crs)(longitude, latitude)
    return _finite(x), _finite(y)


def _finite(values: Array) -> Array:
    return np.where(np.isfinite(values), values, np.nan)
