"""HRPT frames of the real coasts and the Blue Marble, under invented clouds and the true Sun."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cache
from pathlib import Path

import numpy as np

from dsp.arrays import Array
from tests.support.noaa import Noaa
from tirosdr.instruments.avhrr import scene
from tirosdr.missions.noaa.hrpt import layout as hrpt
from tirosdr.model import satellite_named
from tirosdr.orbit import basemap
from tirosdr.orbit.geolocation import Geolocation
from tirosdr.orbit.tle import read_tle
from tirosdr.products import geometry
from tirosdr.products.enhance import read_at, stretch
from tirosdr.products.geometry import nominal

TLE = """NOAA 19
1 33591U 09005A   24173.50000000  .00000000  00000-0  00000-0 0  9997
2 33591  99.0500 232.0000 0013000 200.0000 160.0000 14.13000000    05
"""
"""Made up, and much like the real one."""
BY_DAY = datetime(2024, 6, 21, 9, 7, 30, tzinfo=UTC)
"""Southbound from Scandinavia to the Sahara."""
BY_NIGHT = datetime(2024, 6, 21, 20, 30, tzinfo=UTC)
"""Northbound from Guinea to Britain."""
TERMINATOR = datetime(2024, 6, 21, 20, 42, tzinfo=UTC)
"""On from Spain into the midnight Sun."""
STRIP_LINES = 128


@cache
def _clouds() -> tuple[Array, Array]:
    """How much of each pixel they cover, and how deep they are, from 0 to 1."""
    random = np.random.default_rng(7)
    weather, puffs = scene.swirl(scene.fractal(random, 1.42, 520)), scene.fractal(random, 0.95, 36)
    depth = stretch(weather + 0.12 * puffs, 0.35, 3.0)
    cover = 1 - (1 - depth) ** 2.5 * (1 - 0.75 * stretch(puffs + 0.8 * weather, 1.6, 2.8))
    cover, depth = (read_at(part, nominal("avhrr").across_lines, -1) for part in (cover, depth))
    return cover, depth


@dataclass(frozen=True)
class Pass:
    start: datetime
    lines: int

    @property
    def geolocation(self) -> Geolocation:
        (orbit,) = read_tle(TLE)
        assert orbit
        return Geolocation.of(orbit, "noaa-19", "avhrr", self.start, self.lines)

    def truth(self, geolocation: Geolocation, rows: slice) -> dict[str, Array]:
        """What is there, and what channels 1, 2, 3B, 4 and 5 see of it."""
        latitude, longitude = geolocation.grid(rows)
        sun = np.cos(np.radians(geolocation.solar_zenith_grid_deg(rows))).clip(0)
        cover, depth = (part.take(np.arange(self.lines)[rows], axis=0, mode="wrap") for part in _clouds())
        land, marble = basemap.is_land(latitude, longitude), basemap.blue_marble(latitude, longitude) / 255
        dry = stretch(marble[..., 0], 0.1, 0.85)
        red = np.where(land, 0.035 + 0.33 * dry**1.3, 0.014)
        near = np.where(land, 0.17 + 0.2 * marble[..., 1] + 0.12 * dry, 0.008)
        sea_k = (
            272 + 30 * np.cos(np.radians(latitude)) ** 2.5 + 0.8 * np.sin(longitude / 2 + np.sin(latitude))
        )
        ground_k = sea_k + land * (sun * (10 + 18 * dry) - 5)
        kelvin = ground_k + cover * (-9 - 62 * depth)
        albedo = 0.5 + 0.35 * depth + 0.9 * np.gradient(depth, axis=1)
        haze = 0.016 * geometry.nominal("avhrr").slant * np.sqrt(sun)
        red, near = (sun * (part + cover * (albedo - part)) for part in (red, near))
        red, near = red + haze, near + 0.3 * haze
        vapour_k = 0.04 * (kelvin - 265).clip(0)
        thermal = (
            kelvin + 14 * sun * cover - 4 * cover * (1 - depth),
            kelvin - 2.2 * vapour_k,
            kelvin - 3.2 * vapour_k,
        )
        return {"land": land, "cover": cover, "sea_k": sea_k, "seen": np.array([red, near, *thermal])}

    def frames(self) -> Iterator[Array]:
        """In strips, with the detectors' noise."""
        geolocation, random = self.geolocation, np.random.default_rng(0)
        spacecraft = Noaa(satellite_named("noaa-19"), self.start)
        for first in range(0, self.lines, STRIP_LINES):
            rows = slice(first, first + STRIP_LINES)
            frames = np.array([spacecraft.hrpt_frame(number) for number in range(self.lines)[rows]])
            seen = self.truth(geolocation, rows)["seen"]
            solar = [np.interp(part, [0, 0.25, 1], [40, 500, 1000]) for part in seen[:2]]
            thermal = [scene.thermal_counts(*pair) for pair in zip(seen[2:], ("3b", "4", "5"), strict=True)]
            counts = np.stack(solar + thermal, axis=-1).reshape(len(frames), -1)
            frames[:, hrpt.EARTH] = (counts + 2 * random.random(counts.shape) - 0.5).clip(1, 1023)
            yield frames

    def write(self, path: Path, noisy_ends: bool = True) -> None:
        """The frames, and beside them the orbit. Wrong bits come thicker and thicker towards each horizon."""
        random, done = np.random.default_rng(1), 0
        with path.open("wb") as file:
            for frame in (frame for strip in self.frames() for frame in strip):
                if noisy_ends and (beyond := abs(done / self.lines - 0.5) - 0.4) > 0:
                    wrong = round(10 ** (39 * beyond))
                    frame[random.integers(6, len(frame), wrong)] ^= 1 << random.integers(
                        0, 10, wrong, np.uint16
                    )
                file.write(frame.data)
                done += 1
        path.with_suffix(".tle").write_text(TLE)
