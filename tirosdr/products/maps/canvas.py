"""Painting composites on a chart. Where swaths overlap, each fades out towards its own edges."""

from functools import cached_property

import numpy as np
from PIL import Image

from dsp.arrays import Array
from dsp.kernel import kernel
from tirosdr.orbit.geolocation import Geolocation
from tirosdr.products.composite import Composite
from tirosdr.products.maps.chart import BLOCK, Chart

DARK, PALE = (16, 20, 28), (196, 202, 210)
ANGLE_STEPS = 1 << 15
END_FADE_KM = 600
SEAM_POWER = 4  # The higher, the narrower the band in which clouds of two passes show through each other.


class Placement:
    """Which part of a swath lies at each corner of a chart's blocks. It serves all of its composites."""

    def __init__(self, chart: Chart, geolocation: Geolocation) -> None:
        self.geolocation = geolocation
        latitude, longitude = chart.corners
        line, pixel = np.full((2, *latitude.shape), np.nan)
        near = geolocation.region.holds(latitude, longitude) | (chart.pixel_km * BLOCK > 70)
        line[near], pixel[near] = geolocation.find(latitude[near], longitude[near])
        # Pixels may change their width abruptly, as APT's do, so it is the angle that is interpolated.
        first_rad, last_rad = geolocation.angle_rad([-0.5, geolocation.pixels - 0.5])
        share = (geolocation.angle_rad(pixel) - first_rad) / (last_rad - first_rad)
        pixels = np.linspace(-0.5, geolocation.pixels - 0.5, 2 * geolocation.pixels + 1)
        shares = (geolocation.angle_rad(pixels) - first_rad) / (last_rad - first_rad)
        self.pixel_at = np.interp((np.arange(ANGLE_STEPS) + 0.5) / ANGLE_STEPS, shares, pixels)
        corners = np.stack([line, share * ANGLE_STEPS], axis=-1)
        four = np.stack([corners[:-1, :-1], corners[:-1, 1:], corners[1:, :-1], corners[1:, 1:]])
        touched = (four.max(axis=0) >= -1) & (four.min(axis=0) <= [geolocation.lines, ANGLE_STEPS])
        self.blocks, self.corners = np.argwhere(touched.all(axis=-1)), np.nan_to_num(corners)

    @cached_property
    def weight_at(self) -> Array:
        """The weights, at the same steps of angle as ``pixel_at``."""
        across_km = np.interp(self.pixel_at, np.arange(self.geolocation.pixels), self.geolocation.across_km)
        return (1e-3 + 1 - np.abs(2 * across_km / across_km[-1] - 1)) ** SEAM_POWER


class Canvas:
    """A map onto which swaths are painted."""

    def __init__(self, chart: Chart, dark_lines: bool = False) -> None:
        self.chart = chart
        backdrop = PALE if dark_lines else DARK
        self.pixels = np.tile(np.array([*backdrop, 0], np.uint8), (*chart.shape, 1))
        """Red, green, blue and alpha, which is 0 where nothing was seen."""
        self._weights = np.zeros(chart.shape, np.float32)

    def paint(self, composite: Composite, placement: Placement) -> None:
        geolocation = placement.geolocation
        source = np.empty((*composite.valid.shape, 4), np.uint8)
        source[..., :3], source[..., 3] = composite.pixels, composite.valid * np.uint8(255)
        # On a coarse chart, each pixel is to be the mean of those it covers, and not one of them.
        if (shrink := max(int(self.chart.pixel_km / geolocation.line_km), 1)) > 1:
            source = np.array(Image.fromarray(source).reduce(shrink))
        lines, kept = np.arange(geolocation.lines), composite.kept
        from_end_km = np.minimum(lines - kept.start, kept.stop - 1 - lines) * geolocation.line_km
        line_weights = (from_end_km / END_FADE_KM).clip(1e-3, 1) ** SEAM_POWER
        tables = placement.pixel_at, placement.weight_at, line_weights
        _paint(self.pixels, self._weights, placement.blocks, placement.corners, source, shrink, *tables)


@kernel
def _paint(
    canvas: Array,
    weights: Array,
    blocks: Array,
    corners: Array,
    source: Array,
    shrink: int,
    pixel_at: Array,
    weight_at: Array,
    line_weights: Array,
) -> None:
    """Interpolate bilinearly between the valid neighbours, and add to a running weighted mean."""
    for n in range(len(blocks)):
        top, left = blocks[n, 0], blocks[n, 1]
        for place in range(BLOCK * BLOCK):
            down, across = (place // BLOCK + 0.5) / BLOCK, (place % BLOCK + 0.5) / BLOCK
            line = _between(corners, top, left, 0, down, across)
            angle = _between(corners, top, left, 1, down, across)
            if not (-0.5 <= line < len(line_weights) - 0.5 and 0 <= angle < len(pixel_at)):
                continue
            y, x = max((line + 0.5) / shrink - 0.5, 0), max((pixel_at[int(angle)] + 0.5) / shrink - 0.5, 0)
            red = green = blue = seen = 0.0
            for corner in range(4):
                row, column = int(y) + corner // 2, int(x) + corner % 2
                share = (1 - abs(y - row)) * (1 - abs(x - column))
                row, column = min(row, source.shape[0] - 1), min(column, source.shape[1] - 1)
                share *= source[row, column, 3] / 255
                red += share * source[row, column, 0]
                green += share * source[row, column, 1]
                blue += share * source[row, column, 2]
                seen += share
            if seen < 0.5:
                continue
            row, column = top * BLOCK + place // BLOCK, left * BLOCK + place % BLOCK
            weight = weight_at[int(angle)] * line_weights[int(line + 0.5)]
            weights[row, column] += weight
            part = min(weight / weights[row, column], 1)
            for plane, level in enumerate((red, green, blue)):
                canvas[row, column, plane] = (
                    canvas[row, column, plane] * (1 - part) + level / seen * part + 0.5
                )
            canvas[row, column, 3] = 255


@kernel
def _between(corners: Array, top: int, left: int, plane: int, down: float, across: float) -> float:
    upper = corners[top, left, plane] * (1 - across) + corners[top, left + 1, plane] * across
    lower = corners[top + 1, left, plane] * (1 - across) + corners[top + 1, left + 1, plane] * across
    return upper + (lower - upper) * down
