"""Where an imager's samples fall across the track, from a nominal orbit."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from dsp.arrays import Array
from tirosdr.model import scan_of

EARTH_RADIUS_KM = 6371
ALTITUDE_KM = 840
GROUND_KM_PER_S = 6.54
REGION_KM = 330


@dataclass(frozen=True, eq=False)
class Geometry:
    """Where a scan's samples lie on the ground."""

    across_km: Array  # Each sample's distance over the ground from the first.
    line_km: float

    @property
    def across_lines(self) -> Array:
        return self.across_km / self.line_km

    @property
    def columns(self) -> Array:
        """Where in the scan each pixel of a picture lies, if those are square on the ground."""
        return np.interp(
            np.arange(int(self.across_lines[-1]) + 1), self.across_lines, range(len(self.across_km))
        )

    def column_of(self, pixel: Array) -> Array:
        """Convert samples to columns. It extrapolates, so that the map's lines leave a picture cleanly."""
        across, last = self.across_lines, len(self.across_km) - 1
        return np.interp(pixel, range(last + 1), across) + (pixel - np.clip(pixel, 0, last)) * across[1]


@dataclass(frozen=True, eq=False)
class Nominal(Geometry):
    """A scan's geometry from a nominal orbit."""

    slant: Array  # How much air each sample looks through, as a multiple of that straight down.

    @property
    def region(self) -> tuple[int, int]:
        """The lines and samples of an area that has much the same weather."""
        return round(REGION_KM / self.line_km), -(-len(self.slant) // round(self.across_km[-1] / REGION_KM))


@cache
def nominal(instrument: str, pixels: int | None = None) -> Nominal:
    scan = scan_of(instrument, pixels)
    zenith_rad = np.arcsin((1 + ALTITUDE_KM / EARTH_RADIUS_KM) * np.sin(scan.angles_rad))
    arc_km = (zenith_rad - scan.angles_rad) * EARTH_RADIUS_KM
    slant = (1 / np.cos(zenith_rad)).astype(np.float32)
    return Nominal(np.abs(arc_km - arc_km[0]), scan.line_s * GROUND_KM_PER_S, slant)
