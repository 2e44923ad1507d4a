"""An imager's bands and the map, set up for formulas. Saved pictures and the window's share it."""

from collections.abc import Callable, Collection, Mapping
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from dsp.arrays import Array
from tirosdr.products.formulas.evaluation import Evaluation, Patch
from tirosdr.products.formulas.library import CompositeDefinition, CompositeLibrary
from tirosdr.products.formulas.parsing import Node
from tirosdr.products.geometry import nominal
from tirosdr.products.imagers import BANDS, GEOGRAPHY, VIDEOS, Imager, imagers

if TYPE_CHECKING:
    from tirosdr.products.geography import Geography

SAMPLE_PIXELS = 192

Bands = Callable[[Array, slice], Callable[[str], Array]]
"""From lines and columns to a reader of each band there."""


class FormulaInputs:
    """An imager's bands and the map, as the inputs of formulas."""

    def __init__(
        self,
        library: CompositeLibrary,
        imager: Imager,
        width: int,
        channels: Collection[str],
        bands: Bands,
        sample_lines: Array,
        geography: "Geography | None",
    ) -> None:
        """``channels`` are those received. Contrast and the like are judged from the ``sample_lines``."""
        self._imager, self._channels, self._names = imager, channels, _band_names(imager, channels)
        geometry = nominal(imager.name, width)
        self._patch = partial(_patch, self._names, geometry.slant, bands, geography)
        inputs = [*self._names, "slant", *imager.own_inputs, *(GEOGRAPHY if geography else ())]
        step = max(width // SAMPLE_PIXELS, 1)
        sample = self._patch(sample_lines, slice(step // 2, None, step))
        self._evaluation = Evaluation(library, inputs, sample, geometry.region)

    def paint(self, definition: CompositeDefinition, lines: Array, columns: slice = slice(None)) -> Array:
        """Return levels as (1 or 3, line, pixel), with NaN where there is nothing to show."""
        patch = self._patch(lines, columns)
        levels = self._evaluation.value(definition.formula, patch)
        # A formula that falls back on the map or on a constant must not paint over a gap.
        read = [np.isnan(values) for name, values in patch.known.items() if name in self._names]
        if read and (unseen := np.logical_and.reduce(read)).any():
            levels = np.where(unseen, np.float32("nan"), levels)
        return np.broadcast_to(levels, (3 if np.ndim(levels) == 3 else 1, *patch.shape))

    def mean(self, term: str) -> float:
        """Return a term's mean over the pass, or 0 if it cannot be evaluated."""
        node, evaluation = Node(term), self._evaluation
        if evaluation.lacking(node):
            return 0
        return float(np.nan_to_num(evaluation.value(node, evaluation.sample)).mean())

    def bands_in(self, definition: CompositeDefinition) -> set[str]:
        return {self._names[n] for n in self._evaluation.used(definition.formula) if n in self._names}

    def lacks_no_band(self, definition: CompositeDefinition) -> bool:
        return self._evaluation.lacking(definition.formula) <= set(GEOGRAPHY)

    def lack(self, definition: CompositeDefinition) -> str | None:
        """Say what the composite needs and does not have, as the end of a sentence."""
        if not (lacking := self._evaluation.lacking(definition.formula)):
            return None
        if lacking <= set(GEOGRAPHY):
            return "the map, and so the satellite, the time and an orbit"
        for imager in imagers().values():
            if own := lacking.intersection(imager.own_inputs):
                return imager.own_inputs[min(own)]
        numbers = {each.band: name for name, each in reversed([*self._imager.channels.items()])}
        needed = sorted(
            f"{numbers[name]} ({BANDS[name]})" if name in BANDS else name.removeprefix("ch")
            for name in lacking.difference(GEOGRAPHY)
        )
        return f"channel {' and '.join(needed)}, and those received are {', '.join(sorted(self._channels))}"


def _patch(
    names: Mapping[str, str],
    slant: Array,
    bands: Bands,
    geography: "Geography | None",
    lines: Array,
    columns: slice,
) -> Patch:
    """Make a patch. As a method, this would form a cycle that keeps a whole pass in memory."""
    band, pixels = bands(lines, columns), np.arange(len(slant))[columns]

    def read(name: str) -> Array:
        if name in names:
            return band(names[name])
        if name in GEOGRAPHY and geography:
            return geography.at(name, lines, pixels)
        return slant[pixels] if name == "slant" else np.ones((), np.float32)

    return Patch(lines, pixels, read)


def bare_inputs(library: CompositeLibrary, imager: Imager) -> FormulaInputs:
    """Make inputs with no pass, for asking which composites an imager can make at best."""
    width, channels = len(nominal(imager.name).slant), imager.at_best or imager.channels
    return FormulaInputs(library, imager, width, channels, lambda *_: np.array, np.zeros(1, int), None)


def needs(library: CompositeLibrary, definition: CompositeDefinition) -> tuple[list[str], list[str]]:
    """Return the imagers that can make it, and what else it takes."""
    by_imager = {each.title: bare_inputs(library, each) for each in imagers().values()}
    able = {title: inputs for title, inputs in by_imager.items() if inputs.lacks_no_band(definition)}
    needs_map = any(inputs.lack(definition) for inputs in able.values())
    others = {"daylight": definition.by_day, "the map": needs_map, "calibration": definition.calibrated}
    return [*able], [name for name, needed in others.items() if needed]


def _band_names(imager: Imager, channels: Collection[str]) -> Mapping[str, str]:
    """Map each name to its band. ``ch3`` is whichever channel 3 there is, and 3B if there are both."""
    bands = {name: imager.band_of(name) for name in sorted(channels)}
    names = {f"ch{n}": band for n in imager.channels if (band := imager.band_of(n)) in bands.values()}
    names |= {f"ch{name[0]}": band for name, band in bands.items()}
    return names | {
        band: band for band in (*bands.values(), *(name for name in VIDEOS if name in imager.own_inputs))
    }
