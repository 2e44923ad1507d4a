"""Landsat's housekeeping counts in engineering units."""

import numpy as np

from tirosdr.model import Array, Catalogue


class Housekeeping:
    """The conversion of housekeeping counts to units. Each name ends in its unit, as ``lamp_1_ma`` does."""

    def __init__(self, catalogue: Catalogue) -> None:
        table = catalogue.section("housekeeping").table("landsat")
        self.origin = table.text("origin")
        self._polynomials = table.table("polynomials")

    def __contains__(self, name: str) -> bool:
        return name in self._polynomials

    def convert(self, name: str, counts: Array) -> Array:
        """Convert counts to the value's unit. NaN stays NaN."""
        return np.polyval(self._polynomials.numbers(name)[::-1], np.asarray(counts, float))

    def counts(self, name: str, value: float) -> int:
        """Return the count that comes nearest to a value."""
        return int(np.abs(self.convert(name, np.arange(256)) - value).argmin())
