"""What the map knows about each pixel of a located swath. It is worked out on a lattice, and read between."""

from functools import cached_property

import numpy as np

from dsp.arrays import Array
from tirosdr.orbit import basemap, globe
from tirosdr.orbit.geolocation import Geolocation
from tirosdr.products.enhance import between, soften, stretch

SMOOTH_STEP = 16
MARBLE_KM, LAND_KM = 5, 2
STRIP_ROWS = 64
UNKNOWN_LAND = (70, 76, 44)  # For islands that are too small for the Blue Marble.


class Geography:
    """What the base map and the Sun's position say about each pixel of a swath."""

    def __init__(self, geolocation: Geolocation) -> None:
        self.geolocation = geolocation
        self._marble_step = max(round(MARBLE_KM / geolocation.line_km), 1)
        self._land_step = max(round(LAND_KM / geolocation.line_km), 1)

    def at(self, name: str, lines: Array, pixels: Array) -> Array:
        if name == "land":
            return between(self._land, lines / self._land_step, pixels) * np.float32(1 / 255)
        if name in ("cos_sun", "latitude"):
            return between(self._smooth[name], lines / SMOOTH_STEP, pixels / SMOOTH_STEP)
        lattice = self._land_near if name == "land_near" else self._surface[name]
        return between(lattice, lines / self._marble_step, pixels / self._marble_step)

    def load(self) -> None:
        """Do now all that is slow."""
        _ = self._land, self._smooth, self._surface

    def _lattice(self, step: int) -> tuple[Array, Array]:
        lines, pixels = (
            np.arange(0, count + step, step) for count in (self.geolocation.lines, self.geolocation.pixels)
        )
        return lines[:, np.newaxis], pixels

    @cached_property
    def _smooth(self) -> dict[str, Array]:
        lattice = self._lattice(SMOOTH_STEP)
        cos_sun = np.cos(np.radians(self.geolocation.solar_zenith_deg(*lattice)))
        latitude = self.geolocation.locate(*lattice)[0]
        return {"cos_sun": np.nan_to_num(cos_sun), "latitude": np.nan_to_num(latitude)}

    @cached_property
    def _land(self) -> Array:
        """The share of land from 0 to 255, smoothed so that the mask's steps do not show."""
        step = self._land_step
        firsts = range(0, self.geolocation.lines, STRIP_ROWS * step)
        strips = (self.geolocation.grid(slice(first, first + STRIP_ROWS * step, step)) for first in firsts)
        land = np.concatenate([basemap.is_land(*places) for places in strips]).view(np.uint8)
        land = np.pad(land, 1, "edge")
        land = land[:-2] + 2 * land[1:-1] + land[2:]
        return np.minimum(land[:, :-2] + 2 * land[:, 1:-1] + land[:, 2:], 15) * np.uint8(17)

    @cached_property
    def _land_near(self) -> Array:
        lines, pixels = self._lattice(self._marble_step)
        return soften(self.at("land", lines[:, 0], pixels), 2)

    @cached_property
    def _surface(self) -> dict[str, Array]:
        """The Blue Marble is coarser than the land mask, so land and sea are each carried over the coast."""
        lines, pixels = self._lattice(self._marble_step)
        up = self.geolocation.vertical(*self._lattice(SMOOTH_STEP))
        strips = (lines[first : first + STRIP_ROWS, 0] for first in range(0, len(lines), STRIP_ROWS))
        places = (globe.degrees_of(between(up, part / SMOOTH_STEP, pixels / SMOOTH_STEP)) for part in strips)
        colours = np.concatenate([basemap.blue_marble(*each) for each in places])
        colours = np.moveaxis(colours, -1, 0).astype(np.float32, order="C") / 255
        is_blue = stretch(colours[2] - colours[0], -0.03, 0.01) * (colours[0] < 0.5)
        inland = stretch(self._land_near, 0.6, 1) * (1 - is_blue)
        offshore = stretch(self._land_near, 0.4, 0) * is_blue
        return {
            "marble": _carried(colours, inland, np.array(UNKNOWN_LAND, np.float32).reshape(3, 1, 1) / 255),
            "shallows": stretch(_carried(colours[2], offshore, 0.4), 0.07, 0.5),
        }


def _carried(values: Array, trust: Array, otherwise: Array | float) -> Array:
    """Replace each value that is not trusted with the nearest one that is."""
    nearby = (soften(values * trust, 3) + 0.002 * otherwise) / (soften(trust, 3) + 0.002)
    return np.ascontiguousarray(nearby + trust * (values - nearby))
