"""A swath laid out for looking at: cropped, with square pixels, and if it is located north up and mapped."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from dsp.arrays import Array
from tirosdr.products import geometry
from tirosdr.products.composite import Composite

if TYPE_CHECKING:
    from tirosdr.orbit.geolocation import Geolocation

STRIP_LINES = 16


class PictureLayout:
    """How a swath is cropped, turned and stretched into a picture."""

    def __init__(
        self, composite: Composite, geolocation: "Geolocation | None", overlays: Sequence[str]
    ) -> None:
        """Make the layout, which suits every composite of the same swath."""
        count, width = composite.valid.shape
        self._geometry: geometry.Geometry = geometry.nominal(composite.instrument, width)
        self._lines, self._geolocation, self._overlay = np.arange(count)[composite.kept], geolocation, None
        if geolocation:
            self._geometry = geometry.Geometry(geolocation.across_km, geolocation.line_km)
        self._columns = self._geometry.columns
        if geolocation and geolocation.northbound:
            self._lines, self._columns = self._lines[::-1], self._columns[::-1]
        if geolocation and overlays:
            from tirosdr.products.overlay import Overlay

            self._overlay = Overlay(
                self.find, (len(self._lines), len(self._columns)), geolocation.region, overlays
            )

    def find(self, latitude_deg: Array, longitude_deg: Array) -> tuple[Array, Array]:
        """Return row and column in the picture."""
        assert self._geolocation
        line, pixel = self._geolocation.find(latitude_deg, longitude_deg)
        row, column = line - self._lines[0], self._geometry.column_of(pixel)
        return (-row, len(self._columns) - 1 - column) if self._geolocation.northbound else (row, column)

    def picture(self, composite: Composite) -> Array:
        count, width, planes = composite.pixels.shape
        lines = composite.pixels.reshape(count, -1)
        pixels = np.empty((len(self._lines), len(self._columns), planes), np.uint8)
        # In whole numbers, with the planes side by side, this is three times as fast as ``read_at``.
        left = np.minimum(self._columns.astype(np.intp), width - 2)
        shares = np.rint(256 * (self._columns - left)).astype(np.uint16).repeat(planes)
        places = (planes * left[:, np.newaxis] + np.arange(planes)).ravel()
        for first in range(0, len(pixels), STRIP_LINES):
            strip = lines[self._lines[first : first + STRIP_LINES]].astype(np.uint16)
            low, high = (strip[:, skip:].take(places, axis=1, mode="clip") for skip in (0, planes))
            mixed = (low << 8) + (high - low) * shares + 128 >> 8
            pixels[first : first + STRIP_LINES] = mixed.reshape(len(strip), -1, planes)
        pixels = self._overlay.drawn_on(pixels, composite.dark_lines) if self._overlay else pixels
        return pixels[..., 0] if pixels.shape[2] == 1 else pixels
