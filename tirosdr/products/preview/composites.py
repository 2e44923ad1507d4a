"""Composites in the window: the saved pictures' formulas, on counts that are not calibrated."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from dsp.arrays import Array
from tirosdr.products.enhance import read_at
from tirosdr.products.formulas.inputs import FormulaInputs, bare_inputs
from tirosdr.products.formulas.library import CompositeDefinition, CompositeLibrary, built_in
from tirosdr.products.geometry import nominal
from tirosdr.products.imagers import VIDEOS, imagers
from tirosdr.products.preview.frame_store import FrameStore
from tirosdr.products.preview.views import Map, Preview, Renderer
from tirosdr.products.style import default_library

Counts = Callable[[FrameStore, Array, Array], dict[str, Array]]
"""Each channel's ten-bit counts on some rows, with NaN for none. The last rows are a sample of good ones."""
STAND_INS = ("colour", "infrared", "221")  # For a composite that cannot be made.


@dataclass(frozen=True, kw_only=True)
class CompositePreview(Preview):
    """A live composite, made by the saved pictures' formula from uncalibrated counts."""

    instrument: str
    pixels: int
    counts: Counts
    definition: CompositeDefinition
    library: CompositeLibrary

    def column_of(self, pixel: Array, pixels: int) -> Array | None:
        return nominal(self.instrument, self.pixels).column_of(pixel)

    def renderer(self, store: FrameStore, rows: Array, where: Map | None) -> Renderer | None:
        imager, first_row = imagers()[self.instrument], where.first_row if where else 0
        channels = [name for name, each in self.counts(store, rows, rows).items() if not np.isnan(each).all()]
        if not channels:
            return None
        named = {imager.band_of(name): name for name in channels}

        def bands(lines: Array, columns: slice) -> Callable[[str], Array]:
            counts = self.counts(store, lines + first_row, rows)

            def read(band: str) -> Array:
                some, table = counts[named[band]][:, columns], imager.typical_table(named[band])
                return table.take(np.nan_to_num(some).astype(np.intp), mode="clip") + 0 * some

            return read

        sample = rows[rows >= first_row] if rows[-1] >= first_row else rows
        geography = where.geography if where else None
        formula_inputs = FormulaInputs(
            self.library, imager, self.pixels, channels, bands, sample - first_row, geography
        )
        choices = [self.definition, *(self.library.definitions[name] for name in STAND_INS)]
        if not (definition := next((each for each in choices if not formula_inputs.lack(each)), None)):
            return None
        places = nominal(self.instrument, self.pixels).columns

        def paint(rows: Array, step: int) -> Array:
            # Rows that have not come are left out, or a formula would try all its fallbacks on them.
            present = np.array([row in store.frames for row in rows])
            columns = places[step // 2 :: step] / step
            painted = np.full((len(rows), len(columns), 3), np.nan, np.float32)
            if present.any():
                levels = formula_inputs.paint(definition, rows[present] - first_row, slice(None, None, step))
                painted[present] = np.moveaxis(read_at(levels, columns, -1), 0, -1)
            return painted

        lack = formula_inputs.lack(self.definition)
        return Renderer(paint, note=f"It needs {lack}." if lack else "", dark_lines=definition.dark_lines)


def composite_previews(instrument: str, counts: Counts, pixels: int) -> tuple[Preview, ...]:
    """Return a preview for each of our composites that this imager can make."""
    library = built_in()
    formula_inputs = bare_inputs(library, imagers()[instrument])
    geometry = nominal(instrument, pixels)
    preview = partial(
        CompositePreview,
        across=f"Ground pixel of {geometry.line_km:.1f} km",
        width=len(geometry.columns),
        slow=True,
        instrument=instrument,
        pixels=pixels,
        counts=counts,
        library=library,
    )
    possible = [each for each in library.definitions.values() if formula_inputs.lacks_no_band(each)]
    shown = [each for each in possible if not each.calibrated and each.name not in VIDEOS]
    return tuple(preview(each.title, definition=each) for each in shown)


def with_own_composites(previews: Sequence[Preview], warnings: list[str]) -> list[Preview]:
    """Add the user's own composites after ours."""
    if not (like := next((preview for preview in previews if isinstance(preview, CompositePreview)), None)):
        return [*previews]
    library = default_library(warnings)
    own = [each for each in library.definitions.values() if each.own and not each.calibrated]
    return [*previews, *(replace(like, name=each.title, definition=each, library=library) for each in own)]
