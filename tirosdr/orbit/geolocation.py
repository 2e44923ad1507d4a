"""Where on the Earth each pixel of a swath lies, and which pixel saw each place (NESS 107 appendix C).

Lines and pixels count from 0 in the order sent, and a whole number is a pixel's centre. They may be
fractions, and may lie outside the swath. Arguments are broadcast against each other.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from dsp.arrays import Array
from tirosdr.model.instrument import Scan, scan_of
from tirosdr.model.satellites import Platform, platform_of
from tirosdr.orbit import globe
from tirosdr.orbit.elements import Orbit
from tirosdr.orbit.flight import Flight
from tirosdr.orbit.offsets import Offsets

MARGIN_S = 300
"""Lines can be located this far before the first and after the last."""
LONGEST_PASS_S = 1000
TIE_S = 4
"""Between lines this far apart, interpolation is good to a few metres."""
NO_OFFSETS = Offsets()


@dataclass(frozen=True, eq=False)
class Ground:
    orbit: Orbit
    platform: Platform
    scan: Scan
    start: datetime
    """Of line 0, before the time offset."""
    lines: int
    offsets: Offsets = NO_OFFSETS

    @classmethod
    def of(
        cls,
        orbit: Orbit,
        satellite: str,
        instrument: str,
        start: datetime,
        lines: int | None = None,
        *,
        pixels: int | None = None,
        line_s: float | None = None,
        offsets: Offsets = NO_OFFSETS,
    ) -> "Ground":
        """Without ``lines``, there is room for a whole pass."""
        scan = scan_of(instrument, pixels)
        scan = replace(scan, line_s=line_s or scan.line_s)
        lines = lines or round(LONGEST_PASS_S / scan.line_s)
        return cls(orbit, platform_of(satellite), scan, start, lines, offsets)

    @property
    def pixels(self) -> int:
        return len(self.scan.angles_rad)

    def part(self, rows: slice) -> "Ground":
        first, stop, _ = rows.indices(self.lines)
        return replace(
            self, start=self.start + timedelta(seconds=first * self.scan.line_s), lines=stop - first
        )

    def angle_rad(self, pixel: ArrayLike) -> Array:
        """To the right of the track."""
        return self._of_pixel(pixel, self.scan.angles_rad)

    def locate(self, line: ArrayLike, pixel: ArrayLike) -> tuple[Array, Array]:
        """Geodetic latitude and longitude in degrees."""
        return globe.degrees_of(self.vertical(line, pixel))

    def find(self, latitude_deg: ArrayLike, longitude_deg: ArrayLike) -> tuple[Array, Array]:
        """Line and pixel. Both run on smoothly beyond the swath, and are NaN beyond the horizon."""
        up = globe.vertical(np.asarray(latitude_deg, float), np.asarray(longitude_deg, float))
        seconds, angle_rad = self._flight.sweeps(up)
        order = np.argsort(self.scan.angles_rad)
        pixel = _extended(angle_rad, self.scan.angles_rad[order], order)
        return (seconds - self._of_pixel(pixel, self.scan.delays_s)) / self.scan.line_s, pixel

    def covers(self, line: Array, pixel: Array) -> Array:
        return (line >= -0.5) & (line < self.lines - 0.5) & (pixel >= -0.5) & (pixel < self.pixels - 0.5)

    def vertical(self, line: ArrayLike, pixel: ArrayLike) -> Array:
        """The unit vector up from the ground, which is what to interpolate. Its first axis is x, y and z."""
        return globe.vertical_at(self._flight.looks_at(self._seconds(line, pixel), self.angle_rad(pixel)))

    def solar_zenith_deg(self, line: ArrayLike, pixel: ArrayLike) -> Array:
        sun = globe.towards_sun(self.start, np.asarray(line) * self.scan.line_s + self.offsets.time_s)
        return np.degrees(np.arccos(np.clip(globe.dot(self.vertical(line, pixel), sun), -1, 1)))

    def grid(self, rows: slice = slice(None)) -> tuple[Array, Array]:
        """``locate`` for every pixel of these lines, in single precision and many times as fast."""
        return globe.degrees_of(self._between_ties(self.vertical, rows))

    def solar_zenith_grid_deg(self, rows: slice = slice(None)) -> Array:
        return self._between_ties(self.solar_zenith_deg, rows)

    @cached_property
    def northbound(self) -> bool:
        """By the middle of the swath, if it passes the top of the orbit."""
        latitudes_deg, _ = self.locate(self.lines / 2 + np.array([-0.5, 0.5]), (self.pixels - 1) / 2)
        return bool(latitudes_deg[1] > latitudes_deg[0])

    @cached_property
    def line_km(self) -> float:
        """From line to line, in the middle of the swath."""
        return float(self._steps_km(self.lines / 2 + np.array([-0.5, 0.5]), (self.pixels - 1) / 2)[0])

    @cached_property
    def across_km(self) -> Array:
        """Each pixel's distance over the ground from the first, on the middle line."""
        return np.cumsum([0, *np.nan_to_num(self._steps_km(self.lines / 2, np.arange(self.pixels)))])

    def outline(self) -> tuple[Array, Array]:
        """Latitude and longitude of a net over the whole swath, out to its very edges."""
        rows = 2 + int(self.lines * self.scan.line_s / 10)
        lines, pixels = np.linspace(-0.5, self.lines - 0.5, rows), np.linspace(-0.5, self.pixels - 0.5, 65)
        return self.locate(lines[:, np.newaxis], pixels)

    @cached_property
    def region(self) -> globe.Region:
        return globe.Region.around(*self.outline())

    @cached_property
    def _flight(self) -> Flight:
        span_s = -MARGIN_S, self.lines * self.scan.line_s + MARGIN_S
        return Flight(self.orbit, self.platform, self.offsets, self.start, span_s)

    def _seconds(self, line: ArrayLike, pixel: ArrayLike) -> Array:
        return np.asarray(line) * self.scan.line_s + self._of_pixel(pixel, self.scan.delays_s)

    def _of_pixel(self, pixel: ArrayLike, values: Array) -> Array:
        return _extended(np.asarray(pixel, float), np.arange(self.pixels), values)

    def _steps_km(self, line: ArrayLike, pixel: ArrayLike) -> Array:
        return np.linalg.norm(np.diff(globe.point_under(self.vertical(line, pixel))), axis=0)

    def _between_ties(self, exact: Callable[[Array, Array], Array], rows: slice) -> Array:
        lines = np.arange(self.lines)[rows]
        step = max(int(TIE_S / self.scan.line_s), 1)
        tie_lines, before = np.unique(np.concatenate([lines // step, lines // step + 1]), return_inverse=True)
        ties = exact(step * tie_lines[:, np.newaxis], np.arange(self.pixels)).astype(np.float32)
        values = np.diff(ties, axis=-2).take(before[: len(lines)], axis=-2)
        values *= (lines % step / step).astype(np.float32)[:, np.newaxis]
        values += ties.take(before[: len(lines)], axis=-2)
        return values


def _extended(x: Array, known_x: Array, known_y: Array) -> Array:
    """Linear interpolation that runs straight on beyond the ends."""
    slopes = np.diff(known_y)[[0, -1]] / np.diff(known_x)[[0, -1]]
    beyond = slopes[0] * np.minimum(x - known_x[0], 0) + slopes[1] * np.maximum(x - known_x[-1], 0)
    return np.interp(x, known_x, known_y) + beyond
