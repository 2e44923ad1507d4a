"""Coasts, borders and a grid, drawn smoothly on any picture whose pixels can be found."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from dsp.arrays import Array
from tirosdr.orbit import basemap
from tirosdr.orbit.globe import KM_PER_DEG, Region
from tirosdr.products.enhance import in_colour
from tirosdr.products.style import OVERLAYS

ToPixels = Callable[[Array, Array], tuple[Array, Array]]
"""From latitude and longitude to row and column, which are NaN where there are none."""


class Pen(NamedTuple):
    """How one layer of lines is drawn."""

    colour: tuple[int, int, int]
    opacity: float
    width: float  # In pixels of a picture that is DEFAULT_SIZE across.
    shadow: float  # The opacity of a dark rim, which keeps the line clear over cloud.


PENS = {
    "grid": Pen((225, 235, 250), 0.34, 0.85, 0.12),
    "borders": Pen((255, 255, 255), 0.6, 0.85, 0.24),
    "coasts": Pen((255, 232, 160), 0.85, 0.9, 0.4),
}
SHADOW, DARK = (0, 0, 0), (16, 18, 26)
DEFAULT_SIZE = 1000
GRID_DEG = 10
MIN_ISLAND_PIXELS = 14
STEP_PIXELS = 0.5
BATCH_POINTS = 1 << 15


def polylines(layer: str, region: Region, pixel_km: float) -> basemap.Polylines:
    """Return a layer's lines, without the islands and lakes that are too small to see."""
    if layer == "coasts":
        return basemap.coasts(region, MIN_ISLAND_PIXELS * pixel_km**2)
    if layer == "borders":
        return basemap.borders(region)
    lines = [np.append(line, [[np.nan]] * 2, axis=1) for _, line in _grid()]
    latitude, longitude = np.concatenate(lines, axis=1)
    return np.where(region.holds(latitude, longitude), latitude, np.nan), longitude


def _grid() -> Iterator[tuple[str, Array]]:
    """Give each grid line's label, latitudes and longitudes. Only a few meridians reach the poles."""
    around = np.linspace(-180, 180, 1441)
    for latitude in range(GRID_DEG - 90, 90, GRID_DEG):
        label = f"{abs(latitude)}°{'N' * (latitude > 0)}{'S' * (latitude < 0)}"
        yield label, np.stack([np.full_like(around, latitude), around])
    for longitude in range(-180, 180, GRID_DEG):
        end = 90 if longitude % 90 == 0 else 80
        along = np.linspace(end, -end, 8 * end + 1)
        label = f"{abs(longitude)}°{'E' * (longitude > 0)}{'W' * (-180 < longitude < 0)}"
        yield label, np.stack([along, np.full_like(along, longitude)])


class Overlay:
    """The map's lines for one picture size. It keeps only the pixels that they touch, so it is quick."""

    def __init__(
        self, to_pixels: ToPixels, shape: tuple[int, int], region: Region, layers: Sequence[str] = OVERLAYS
    ) -> None:
        self._shape = shape
        self._coats: list[tuple[Array, Array, tuple[int, int, int]]] = []
        scale = max(shape[1] / DEFAULT_SIZE, 1) ** 0.7
        pixel_km = scale * _pixel_km(to_pixels, region)
        for layer in layers:
            pen = PENS[layer]
            radius = scale * pen.width / 2
            places, distances = self._near(*to_pixels(*polylines(layer, region, pixel_km)), radius + 1.4)
            self._coat(places, pen.shadow * np.clip((radius + 1.4 - distances) / 1.2, 0, 1), SHADOW)
            self._coat(places, pen.opacity * np.clip(radius + 0.5 - distances, 0, 1), pen.colour)
        if "grid" in layers:
            self._label(to_pixels, region, round(11 * scale**1.15))

    def drawn_on(self, pixels: Array, dark: bool = False) -> Array:
        """Return a colour copy with the lines drawn, and any alpha unchanged. Dark lines suit bright
        palettes.
        """
        if not any(len(places) for places, _, _ in self._coats):
            return pixels
        pixels = in_colour(pixels)
        flat = pixels.reshape(-1, pixels.shape[2])
        for places, opacity, colour in self._coats:
            if dark:
                colour, opacity = ((255, 255, 255), opacity / 2) if colour == SHADOW else (DARK, opacity)
            under = flat[places, :3]
            flat[places, :3] = under + opacity * (np.array(colour, np.float32) - under) + 0.5
        return pixels

    def _coat(self, places: Array, opacity: Array, colour: tuple[int, int, int]) -> None:
        seen = opacity > 0.004
        self._coats.append((places[seen], opacity[seen].astype(np.float32)[:, np.newaxis], colour))

    def _near(self, rows: Array, columns: Array, reach: float) -> tuple[Array, Array]:
        """Return the flat indices of the pixels near the lines, and the distance of each."""
        height, width = self._shape
        points = _along(rows, columns, self._shape)
        offsets = np.mgrid[-int(reach) : int(reach) + 2, -int(reach) : int(reach) + 2].reshape(2, 1, -1)
        nearness = np.zeros(height * width, np.uint8)
        for first in range(0, points.shape[1], BATCH_POINTS):
            some = points[:, first : first + BATCH_POINTS, np.newaxis]
            row, column = cells = np.floor(some) + offsets.astype(np.float32)
            distances = np.sqrt(np.square(cells - some).sum(axis=0))
            near = (distances < reach) & (row >= 0) & (row < height) & (column >= 0) & (column < width)
            places = row[near].astype(np.intp) * width + column[near].astype(np.intp)
            np.maximum.at(nearness, places, (255 - 255 / reach * distances[near]).astype(np.uint8))
        places = np.flatnonzero(nearness)
        return places, (255 - nearness[places]) * (reach / 255)

    def _label(self, to_pixels: ToPixels, region: Region, size: int) -> None:
        """Label each grid line where it is nearest the left or the top, if there is room."""
        from PIL import Image, ImageDraw, ImageFont

        font, (height, width) = ImageFont.load_default(size), self._shape
        taken: list[tuple[int, int]] = []
        for text, line in _grid():
            if not (inside := region.holds(*line)).any():
                continue
            rows, columns = _along(*to_pixels(np.where(inside, line[0], np.nan), line[1]), self._shape)
            fits = (
                (rows > size / 3) & (rows < height - 2 * size) & (columns > 1) & (columns < width - 4 * size)
            )
            if not fits.any():
                continue
            best = (columns if line[0, 0] == line[0, -1] else rows)[fits].argmin()
            top, left = int(rows[fits][best]), int(columns[fits][best])
            if any(abs(top - row) < 2 * size and abs(left - column) < 4 * size for row, column in taken):
                continue
            taken.append((top, left))
            for stroke, opacity, colour in ((1, 0.45, SHADOW), (0, 0.9, PENS["grid"].colour)):
                stamp = Image.new("L", (4 * size, 2 * size))
                ImageDraw.Draw(stamp).text((size / 3, size / 4), text, 255, font, stroke_width=stroke)
                row, column = np.nonzero(ink := np.asarray(stamp))
                self._coat((top + row) * width + left + column, opacity / 255 * ink[row, column], colour)


def _pixel_km(to_pixels: ToPixels, region: Region) -> float:
    latitudes = region.latitude_deg - np.copysign([0, 0.1], region.latitude_deg)
    pixels = np.hypot(*np.diff(to_pixels(latitudes, np.full(2, region.longitude_deg))))[0]
    return float(0.1 * KM_PER_DEG / pixels) if pixels > 0 else 1


def _along(rows: Array, columns: Array, shape: tuple[int, int]) -> Array:
    """Return points close together on those steps of the lines that are in the picture, as (2, points)."""
    points = np.array([rows, columns], np.float32)
    starts, ends = points[:, :-1], points[:, 1:]
    lengths = np.hypot(*(ends - starts))
    seen = (np.maximum(starts, ends) > -3) & (np.minimum(starts, ends) < np.array(shape)[:, np.newaxis] + 3)
    # A very long step is a jump across the cut of a map.
    kept = np.flatnonzero(seen.all(axis=0) & (lengths < max(shape[1] / 2, 60)))
    counts = np.ceil(lengths[kept] / STEP_PIXELS).astype(np.intp)
    step = kept.repeat(counts)
    shares = (np.arange(len(step)) - (counts.cumsum() - counts).repeat(counts)) / counts.repeat(counts)
    return starts[:, step] + (ends - starts)[:, step] * shares.astype(np.float32)
