"""Where the AVHRR's samples fall across the track, from a nominal orbit."""

from functools import cache

import numpy as np

from frames import hrpt
from frames.frame import Array

EARTH_RADIUS_KM = 6371
ALTITUDE_KM = 840
HALF_SCAN_RAD = np.radians(55.37)
LINE_SPACING_KM = 1.09


def across_track_lines() -> Array:
    """Each sample's distance over the ground from the first, in line spacings."""
    look_rad = np.linspace(-HALF_SCAN_RAD, HALF_SCAN_RAD, hrpt.PIXELS)
    arc_rad = np.arcsin((1 + ALTITUDE_KM / EARTH_RADIUS_KM) * np.sin(look_rad)) - look_rad
    return (arc_rad - arc_rad[0]) * EARTH_RADIUS_KM / LINE_SPACING_KM


def columns_at(image: Array, positions: Array) -> Array:
    """The image read between its columns, in single precision."""
    left = np.minimum(positions.astype(int), image.shape[1] - 2)
    share = (positions - left).astype(np.float32)
    return image.take(left, axis=1) * (1 - share) + image.take(left + 1, axis=1) * share


def to_ground(image: Array) -> Array:
    """Scan lines stretched so that pixels are square on the ground."""
    return columns_at(image, _ground_columns())


@cache
def _ground_columns() -> Array:
    """Where in the scan each ground pixel lies."""
    distances = across_track_lines()
    return np.interp(np.arange(int(distances[-1])), distances, np.arange(hrpt.PIXELS))
