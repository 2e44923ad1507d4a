"""Colours by value."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dsp.arrays import Array
from tirosdr.products.enhance import Palette

STEPS = 1024


@dataclass(frozen=True)
class Scale:
    """A palette whose stops are in the units of what it shows. Beyond its ends it keeps their colours."""

    stops: Palette

    @property
    def ends(self) -> tuple[float, float]:
        return self.stops[0][0], self.stops[-1][0]

    def colours(self, values: Array) -> Array:
        low, high = self.ends
        places = np.clip((np.atleast_2d(values) - low) * ((STEPS - 1) / (high - low)) + 0.5, 0, STEPS - 1)
        return self._table.take(np.fmin(places, STEPS).astype(np.intp), axis=1)

    @cached_property
    def _table(self) -> Array:
        """The last column is for no value."""
        stops, colours = zip(*self.stops, strict=True)
        places = np.append(np.linspace(*self.ends, STEPS), np.nan)
        return np.array([np.interp(places, stops, part) / 255 for part in np.array(colours).T], np.float32)
