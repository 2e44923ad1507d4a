"""Landsat's housekeeping counts in engineering units."""

import numpy as np

from dsp.arrays import Array
from tirosdr.model import Catalogue


class Housekeeping:
    """Its names end in their unit, as ``blackbody_c`` and ``lamp_1_ma``."""

    def __init__(self, catalogue: Catalogue) -> None:
        table = catalogue.section("housekeeping").table("landsat")
        self.origin = table.text("origin")
        self._polynomials = table.table("polynomials")

    def __contains__(self, name: str) -> bool:
        return name in self._polynomials

    def convert(self, name: str, counts: Array) -> Array:
        """NaN stays so."""
        return np.polyval(self._polynomials.numbers(name)[::-1], np.asarray(counts, float))

    def counts(self, name: str, value: float) -> int:
        """The count that comes nearest to a value."""
        return int(np.abs(self.convert(name, np.arange(256)) - value).argmin())
