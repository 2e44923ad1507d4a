"""How a rotator with end stops best follows a pass.

It can turn the plain way, lie on its back, or hold one azimuth and swing over the top. At an end stop it can
wait, or go all the way round. Each way is flown at a rotator's pace, and the one that points best is taken.
"""

from dataclasses import dataclass

import numpy as np

from dsp.arrays import Array
from tirosdr.orbit.globe import dot, vertical

SPEED_DEG_S = 4.0
"""That of a slow rotator."""
LOST_DEG = 15.0
"""So far off, a dish hears nothing, and further is no worse."""

Span = tuple[float, float]


@dataclass(frozen=True)
class Limits:
    azimuth_deg: Span = (0, 360)
    elevation_deg: Span = (0, 90)


def course(azimuth_deg: Array, elevation_deg: Array, limits: Limits) -> Array:
    """For a satellite's direction at each second, the angles to ask for, as (second, 2)."""
    (low, high), azimuth = limits.azimuth_deg, np.unwrap(azimuth_deg, period=360)
    ways = [(azimuth, elevation_deg)]
    if limits.elevation_deg[1] > 90:
        ways.append((azimuth + 180, 180 - elevation_deg))
        heading = (azimuth[0] + azimuth[-1] + 180 * np.sign(azimuth[0] - azimuth[-1])) / 2
        ahead = np.cos(np.radians(elevation_deg)) * np.cos(np.radians(azimuth - heading))
        over = np.degrees(np.arctan2(np.sin(np.radians(elevation_deg)), ahead)) % 360
        ways.append((np.full_like(azimuth, heading), np.where(over > 270, 0, over)))
    options = np.array(
        [
            [np.clip(turned, low, high), np.clip(elevation, *limits.elevation_deg)]
            for plain, elevation in ways
            for turned in (
                *(plain + 360 * turns for turns in (0, -1, 1, -2, 2)),
                _going_round(plain, low, high),
            )
        ]
    ).transpose(2, 1, 0)
    flown = options.copy()
    for second in range(1, len(flown)):
        flown[second] = flown[second - 1] + np.clip(
            options[second] - flown[second - 1], -SPEED_DEG_S, SPEED_DEG_S
        )
    wanted = vertical(elevation_deg, azimuth_deg)[..., None]
    error_deg = np.degrees(np.arccos(dot(vertical(flown[:, 1], flown[:, 0]), wanted).clip(-1, 1)))
    # A few degrees cost next to nothing. Rounding lets the plainer way win a tie.
    lost_s = (np.minimum(error_deg / LOST_DEG, 1) ** 4).sum(axis=0)
    return options[..., lost_s.round(3).argmin()]


def _going_round(azimuth_deg: Array, low: float, high: float) -> Array:
    first = (low + high) / 2 - 180
    return (azimuth_deg - first) % 360 + first
