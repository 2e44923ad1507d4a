"""The map under a live picture."""

from collections.abc import Mapping
from dataclasses import dataclass

from dsp.arrays import Array
from tirosdr.orbit.geolocation import Ground
from tirosdr.products.geography import Geography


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
