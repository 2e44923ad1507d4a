"""Composites of a whole pass, in the swath's own geometry."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np

from dsp.arrays import Array
from tirosdr.model import Reception
from tirosdr.products.enhance import in_colour, to_bytes
from tirosdr.products.formulas.inputs import Easel
from tirosdr.products.formulas.library import ColourBar, Cookbook, Recipe
from tirosdr.products.imagers import SOLAR, VIDEOS, imagers
from tirosdr.products.imagery import Imagery, digital_imagery
from tirosdr.products.style import Style, usual_cookbook

STRIP_PIXELS = 1 << 15
"""So that a formula's steps stay in the processor's cache."""
SAMPLE_LINES = 256
LEAST_DAY, MOSTLY_DAY = 0.1, 0.75
"""A pass with a share of daylight between these crosses the terminator."""


@dataclass(frozen=True)
class Composite:
    name: str
    """As ``avhrr_colour``."""
    instrument: str
    caption: str
    pixels: Array
    """uint8 (line, pixel, 1 or 3), in the order sent."""
    valid: Array
    """False in gaps, and in the noise at the ends."""
    bar: ColourBar | None
    kept: slice
    """The lines between that noise."""
    dark_lines: bool


def composites(reception: Reception, style: Style) -> Iterator[Composite]:
    """Those that were asked for by name and cannot be made are explained in the reception's warnings."""
    for name, imager in imagers().items() if style.composites else ():
        if not imager.extent(reception):
            continue
        imagery = imager.own_imagery(reception) or digital_imagery(reception, reception.swaths[name], imager)
        studio = Studio(reception, imagery, style.cookbook or usual_cookbook(reception.warnings))
        recipes = studio.chosen(style.composites)
        if "default" in style.composites and all(map(studio.objection, recipes)):
            came = ", ".join(sorted(imagery.channels))
            reception.warnings.append(f"Channels {came} of the {imager.title} are too dark for a picture.")
        for recipe in recipes:
            why_not = studio.objection(recipe)
            if not why_not and (made := studio.make(recipe)).valid.any():
                yield made
            elif recipe.name in style.composites or (recipe.own and not why_not):
                why_not = why_not or "its formula has no value anywhere in this pass."
                reception.warnings.append(f"The composite '{recipe.name}' was not made: {why_not}")


class Studio:
    """One imager's pass, with all that its composites share."""

    def __init__(self, reception: Reception, imagery: Imagery, cookbook: Cookbook) -> None:
        self._recipes, self._reception, self._imagery = cookbook.recipes, reception, imagery
        imager, (count, width), geography = imagery.imager, imagery.shape, None
        if ground := reception.grounds.get(imager.name):
            from tirosdr.products.geography import Geography

            geography = Geography(ground)
        lines = np.arange(count)[imagery.kept]
        lines = lines[imagery.sound[lines]] if imagery.sound[lines].any() else lines
        self._easel = Easel(
            cookbook,
            imager,
            width,
            imagery.channels,
            lambda lines, columns: lambda band: imagery.bands[band]()[lines, columns],
            lines[:: len(lines) // SAMPLE_LINES + 1],
            geography,
        )
        self._daylight = self._easel.mean("daylight")
        self._by_day = imagery.sunlit or self._daylight > LEAST_DAY or self._easel.mean("sunlit") > 0.5

    def chosen(self, names: tuple[str, ...]) -> list[Recipe]:
        sets = {"all": [*self._recipes], "default": self._default()}
        return [self._recipes[each] for each in dict.fromkeys(chain(*(sets.get(n, [n]) for n in names)))]

    def objection(self, recipe: Recipe) -> str | None:
        if lack := self._easel.lack(recipe):
            return f"it needs {lack}."
        if recipe.by_day and not (self._by_day or self._daylight > 0.01):
            return "it needs daylight."
        if recipe.calibrated and self._is_rough(recipe):
            return "it needs calibrated values, and this pass has only counts."
        return None

    def make(self, recipe: Recipe) -> Composite:
        (count, width), kept = self._imagery.shape, self._imagery.kept
        pixels, valid = np.zeros((count, width, 1), np.uint8), np.zeros((count, width), bool)
        step = max(STRIP_PIXELS // width, 1)
        for first in range(kept.start, kept.stop, step):
            lines = slice(first, min(first + step, kept.stop))
            levels = self._easel.paint(recipe, np.arange(lines.start, lines.stop))
            if len(levels) > pixels.shape[2]:
                pixels = in_colour(pixels)
            valid[lines] = ~np.isnan(levels.min(axis=0))
            levels = to_bytes(levels if valid[lines].all() else np.where(valid[lines], levels, 0))
            for plane in range(pixels.shape[2]):
                pixels[lines, :, plane] = levels[plane % len(levels)]
        name, caption, bar = self._imagery.imager.name, self._caption(recipe), self._bar(recipe)
        return Composite(f"{name}_{recipe.name}", name, caption, pixels, valid, bar, kept, recipe.dark_lines)

    def _default(self) -> list[str]:
        imagery, recipes = self._imagery, self._recipes
        names = imagery.imager.by_night
        if self._by_day:
            names = imagery.imager.at_dusk if self._daylight < MOSTLY_DAY else imagery.imager.by_day
        if imagery.noisy:  # Without the map, noise would pass for land.
            names = [
                name for name in names if name in VIDEOS or (self._reception.grounds and name != "thermal")
            ]
        # Nobody asked for a colour bar whose figures are guesses.
        names = [name for name in names if not (recipes[name].bar and self._is_rough(recipes[name]))]
        return names + [name for name, recipe in recipes.items() if recipe.own]

    def _is_rough(self, recipe: Recipe) -> bool:
        """In the bands that its figures come from: the solar ones if it needs daylight."""
        bands = self._easel.bands_in(recipe)
        measured = bands.intersection(SOLAR) if recipe.by_day else bands.difference(SOLAR)
        return bool((measured or bands) & self._imagery.rough)

    def _bar(self, recipe: Recipe) -> ColourBar | None:
        if not (bar := recipe.bar):
            return None
        if self._is_rough(recipe):
            return ColourBar(bar.scale, f"{bar.label}, uncalibrated: only a rough guide")
        return ColourBar(bar.scale, f"{bar.label}, approximate") if self._imagery.approximate else bar

    def _caption(self, recipe: Recipe) -> str:
        satellite, start = self._reception.satellite or "", self._reception.start
        source = f"{satellite.upper()} {self._imagery.imager.title}".strip()
        return "  ·  ".join([recipe.title, source, *([f"{start:%Y-%m-%d %H:%M} UTC"] if start else [])])
