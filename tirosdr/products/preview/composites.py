"""Composites in the window: the saved pictures' formulas, on counts that are not calibrated."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from dsp.arrays import Array
from tirosdr.products import geometry as scan
from tirosdr.products.enhance import read_at
from tirosdr.products.formulas.inputs import Easel, bare_easel
from tirosdr.products.formulas.library import Cookbook, Recipe, built_in
from tirosdr.products.imagers import VIDEOS, imagers
from tirosdr.products.preview.frame_store import Log
from tirosdr.products.preview.views import Brush, Look, Map
from tirosdr.products.style import usual_cookbook

Counts = Callable[[Log, Array, Array], dict[str, Array]]
"""Each channel's ten-bit counts on some rows, with NaN for none. The last rows are a sample of good ones."""
STAND_INS = ("colour", "infrared", "221")
"""For a composite that cannot be made."""


@dataclass(frozen=True, kw_only=True)
class CompositeLook(Look):
    instrument: str
    pixels: int
    counts: Counts
    recipe: Recipe
    cookbook: Cookbook

    def column_of(self, pixel: Array, pixels: int) -> Array | None:
        return scan.nominal(self.instrument, self.pixels).column_of(pixel)

    def brush(self, log: Log, rows: Array, where: Map | None) -> Brush | None:
        imager, first_row = imagers()[self.instrument], where.first_row if where else 0
        channels = [name for name, each in self.counts(log, rows, rows).items() if not np.isnan(each).all()]
        if not channels:
            return None
        named = {imager.band_of(name): name for name in channels}

        def bands(lines: Array, columns: slice) -> Callable[[str], Array]:
            counts = self.counts(log, lines + first_row, rows)

            def read(band: str) -> Array:
                some, table = counts[named[band]][:, columns], imager.usual_table(named[band])
                return table.take(np.nan_to_num(some).astype(np.intp), mode="clip") + 0 * some

            return read

        sample = rows[rows >= first_row] if rows[-1] >= first_row else rows
        geography = where.geography if where else None
        easel = Easel(self.cookbook, imager, self.pixels, channels, bands, sample - first_row, geography)
        choices = [self.recipe, *(self.cookbook.recipes[name] for name in STAND_INS)]
        if not (recipe := next((each for each in choices if not easel.lack(each)), None)):
            return None
        places = scan.nominal(self.instrument, self.pixels).columns

        def paint(rows: Array, step: int) -> Array:
            # Rows that have not come are left out, or a formula would try all its fallbacks on them.
            present, columns = np.array([row in log.frames for row in rows]), places[step // 2 :: step] / step
            painted = np.full((len(rows), len(columns), 3), np.nan, np.float32)
            if present.any():
                levels = easel.paint(recipe, rows[present] - first_row, slice(None, None, step))
                painted[present] = np.moveaxis(read_at(levels, columns, -1), 0, -1)
            return painted

        lack = easel.lack(self.recipe)
        return Brush(paint, note=f"It needs {lack}." if lack else "", dark_lines=recipe.dark_lines)


def composite_looks(instrument: str, counts: Counts, pixels: int) -> tuple[Look, ...]:
    """Those of ours that this imager can make."""
    cookbook = built_in()
    easel = bare_easel(cookbook, imagers()[instrument])
    geometry = scan.nominal(instrument, pixels)
    look = partial(
        CompositeLook,
        across=f"Ground pixel of {geometry.line_km:.1f} km",
        width=len(geometry.columns),
        slow=True,
        instrument=instrument,
        pixels=pixels,
        counts=counts,
        cookbook=cookbook,
    )
    return tuple(
        look(recipe.title, recipe=recipe)
        for recipe in cookbook.recipes.values()
        if not recipe.calibrated and easel.lacks_no_band(recipe) and recipe.name not in VIDEOS
    )


def with_own_composites(looks: Sequence[Look], warnings: list[str]) -> list[Look]:
    """The user's come last."""
    if not (like := next((look for look in looks if isinstance(look, CompositeLook)), None)):
        return [*looks]
    cookbook = usual_cookbook(warnings)
    own = [each for each in cookbook.recipes.values() if each.own and not each.calibrated]
    return [*looks, *(replace(like, name=each.title, recipe=each, cookbook=cookbook) for each in own)]
