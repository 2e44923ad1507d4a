"""The map under the window's picture. It loads no Qt, since it is made in a worker."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from dsp.arrays import Array
from frames.frame import Frame
from gui.decoding import Decoder
from tirosdr.orbit.geolocation import Ground
from tirosdr.products.geography import Geography
from tirosdr.products.overlay import polylines
from tirosdr.products.style import OVERLAYS

PIXEL_KM = 5
"""About a screen's, when the whole width is shown."""


@dataclass(frozen=True)
class Map:
    geography: Geography
    first_row: int
    """The log's row that is the ground's line 0."""
    steps: Mapping[str, Array]
    """Each overlay's straight steps, as (step, end, row and pixel)."""
    matched: bool
    """Whether the coasts in the picture have set its time."""

    @property
    def ground(self) -> Ground:
        return self.geography.ground


def make_map(
    ground: Ground, first_row: int, decoder: Decoder, only_matched: bool, lines: list[Frame]
) -> Map | None:
    """The coasts in the lines, if any are given, move the ground into place."""
    if match := lines and decoder.match_coasts(lines):
        ground = replace(ground, start=match[0], offsets=match[1])
    elif only_matched:
        return None
    geography = Geography(ground)
    geography.load()
    steps = {name: _steps(name, ground, first_row) for name in OVERLAYS}
    return Map(geography, first_row, steps, matched=bool(match))


def _steps(layer: str, ground: Ground, first_row: int) -> Array:
    line, pixel = ground.find(*polylines(layer, ground.region, PIXEL_KM))
    points, inside = np.column_stack([line + first_row, pixel]), ground.covers(line, pixel)
    steps = np.stack([points[:-1], points[1:]], axis=1)[inside[:-1] | inside[1:]]
    return steps[np.isfinite(steps).all(axis=(1, 2))].astype(np.float32)
