"""Orbits to fly, and scenes whose every pixel says where it is."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np

from tirosdr.orbit import basemap
from tirosdr.orbit.geolocation import Geolocation
from tirosdr.orbit.tle import read_tle

LINES = (
    "1 33591U 09005A   18340.57769802  .00000029  00000-0  41057-4 0  9997",
    "2 33591  99.1620 322.1956 0013556 199.5482 160.5171 14.12321618506502",
)
(ORBIT,) = read_tle("\n".join(LINES))
NODE = datetime(2018, 12, 6, 13, 51, 53, tzinfo=UTC)
"""It crosses the equator northbound, and comes round again every 102 minutes."""


def geolocation(minutes, instrument="avhrr", lines=600, satellite="noaa-19", **options):
    return Geolocation.of(ORBIT, satellite, instrument, NODE + timedelta(minutes=minutes), lines, **options)


def over(latitude, longitude, instrument="avhrr", lines=600, **options):
    """The swath of that day whose middle comes nearest to a place."""
    day = geolocation(0, "ssu", 2700)
    nearest = apart_km(day.locate(np.arange(2700), 3.5), (latitude, longitude)).argmin()
    swath = geolocation(nearest * 32 / 60, instrument, lines, **options)
    return replace(swath, start=swath.start + timedelta(seconds=16 - lines * swath.scan.line_s / 2))


def apart_km(first, second):
    """By the haversine."""
    (north_1, east_1), (north_2, east_2) = (map(np.radians, place) for place in (first, second))
    half = (
        np.sin((north_2 - north_1) / 2) ** 2
        + np.cos(north_1) * np.cos(north_2) * np.sin((east_2 - east_1) / 2) ** 2
    )
    return 2 * 6371 * np.arcsin(np.sqrt(half))


def land(swath):
    return basemap.is_land(*swath.grid())
