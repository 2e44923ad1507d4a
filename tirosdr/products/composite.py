"""Composites of a whole pass, in the swath's own geometry."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from frames.frame import Array
from recordings.errors import InputError
from tirosdr import scan
from tirosdr.decoders.reception import Reception
from tirosdr.products.apt_imagery import apt_imagery
from tirosdr.products.enhance import to_bytes
from tirosdr.products.formulas.cookbook import ColourBar, Cookbook, Recipe, built_in
from tirosdr.products.formulas.evaluation import Evaluation, Patch
from tirosdr.products.formulas.parsing import Node
from tirosdr.products.imagers import BANDS, GEOGRAPHY, SOLAR, VIDEOS, Imager, imagers
from tirosdr.products.imagery import Imagery, digital_imagery
from tirosdr.products.style import Style, load_cookbook

STRIP_PIXELS = 1 << 15
"""So that a formula's steps stay in the processor's cache."""
SAMPLE_LINES, SAMPLE_PIXELS = 256, 192
LEAST_NIGHT = 0.25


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
    for name, imager in imagers().items():
        if not style.composites:
            return
        if name == "apt" and "apt" in reception.images:
            imagery = apt_imagery(reception, imager)
        elif (swath := reception.swaths.get(name)) and swath.counts:
            imagery = digital_imagery(reception, swath, imager)
        else:
            continue
        studio = Studio(reception, imagery, style.cookbook or _usual_cookbook(reception.warnings))
        for recipe, insisted in studio.chosen(style.composites).items():
            why_not = studio.objection(studio.cookbook.recipes[recipe])
            made = None if why_not else studio.make(studio.cookbook.recipes[recipe])
            if made and made.valid.any():
                yield made
            elif insisted:
                why_not = why_not or "its formula has no value anywhere in this pass."
                reception.warnings.append(f"There is no '{recipe}' picture of the {imager.title}: {why_not}")


def _usual_cookbook(warnings: list[str]) -> Cookbook:
    try:
        return load_cookbook()
    except InputError as error:
        warnings.append(f"Your own composites were left out. {error}")
        return built_in()


def input_names(imager: Imager, channels: Mapping[str, str]) -> dict[str, str]:
    """The band that each name stands for, given the channels received. ``ch3`` is whichever 3 there is."""
    names = {f"ch{name[0]}": band for name, band in channels.items()}
    same = {f"ch{name}": each["band"] for name, each in imager.channels.items() if len(name) > 1}
    names |= {name: band for name, band in same.items() if band in channels.values()}
    return names | {band: band for band in channels.values()}


class Studio:
    """One imager's pass, with all that its composites share."""

    def __init__(self, reception: Reception, imagery: Imagery, cookbook: Cookbook) -> None:
        self.cookbook, self._reception, self._imagery = cookbook, reception, imagery
        imager, (_, width) = imagery.imager, imagery.shape
        self._names = input_names(imager, imagery.channels) | {band: band for band in imagery.bands}
        self._scan, self._geography = scan.nominal(imager.name, width), None
        if ground := reception.grounds.get(imager.name):
            from tirosdr.products.geography import Geography

            self._geography = Geography(ground)
        lines = np.arange(imagery.shape[0])[imagery.kept]
        lines = lines[imagery.sound[lines]] if imagery.sound[lines].any() else lines
        every = slice(width // SAMPLE_PIXELS // 2, None, max(width // SAMPLE_PIXELS, 1))
        sample = self._patch(lines[:: len(lines) // SAMPLE_LINES + 1], every)
        inputs = [*self._names, "slant", *(GEOGRAPHY if ground else ())]
        self._evaluation = Evaluation(cookbook, inputs, sample, self._scan.region)
        self._by_day = imagery.sunlit or self._share("sunlit") > 0.5

    def chosen(self, names: tuple[str, ...]) -> dict[str, bool]:
        """Each recipe to try, and whether the user should hear if it fails."""
        recipes = self.cookbook.recipes
        sets = {"all": [*recipes], "default": self._default() if "default" in names else []}
        wanted = [each for name in names for each in sets.get(name, [name])]
        return {name: name in names for name in wanted}

    def objection(self, recipe: Recipe) -> str | None:
        if lacking := self._evaluation.lacking(recipe.formula):
            return self._lack(lacking)
        if recipe.by_day and not self._by_day:
            return "it needs daylight."
        if recipe.calibrated and self._is_rough(recipe):
            return "it needs calibrated temperatures, and this pass has only counts."
        return None

    def make(self, recipe: Recipe) -> Composite:
        (count, width), kept = self._imagery.shape, self._imagery.kept
        pixels, valid = np.zeros((count, width, 1), np.uint8), np.zeros((count, width), bool)
        step = max(STRIP_PIXELS // width, 1)
        for first in range(kept.start, kept.stop, step):
            lines = slice(first, min(first + step, kept.stop))
            patch = self._patch(np.arange(count)[lines], slice(None))
            levels = self._evaluation.value(recipe.formula, patch)
            if np.ndim(levels) == 3 and pixels.shape[2] == 1:
                pixels = pixels.repeat(3, axis=2)
            valid[lines] = ~np.isnan(levels.min(axis=0) if np.ndim(levels) == 3 else levels) & self._seen(
                patch
            )
            levels = to_bytes(np.where(valid[lines], levels, 0) if not valid[lines].all() else levels)
            for plane in range(pixels.shape[2]):
                pixels[lines, :, plane] = levels[plane] if levels.ndim == 3 else levels
        name = self._imagery.imager.name
        caption, bar = self._caption(recipe), self._bar(recipe)
        return Composite(f"{name}_{recipe.name}", name, caption, pixels, valid, bar, kept, recipe.dark_lines)

    def _default(self) -> list[str]:
        imagery = self._imagery
        names = imagery.imager.by_day * self._by_day
        if not self._by_day or 1 - self._share("daylight") > LEAST_NIGHT:
            names = names + imagery.imager.by_night
        if imagery.noisy:
            names = [name for name in names if name in VIDEOS or (self._geography and name != "thermal")]
        recipes = self.cookbook.recipes
        # Nobody asked for a colour bar whose figures are guesses.
        names = [name for name in names if not (recipes[name].bar and self._is_rough(recipes[name]))]
        return names + [name for name, recipe in recipes.items() if recipe.own]

    def _share(self, term: str) -> float:
        node = Node(term)
        if self._evaluation.lacking(node):
            return 0
        return float(np.nan_to_num(self._evaluation.value(node, self._evaluation.sample)).mean())

    def _bands_in(self, recipe: Recipe) -> set[str]:
        return {self._names[name] for name in self._evaluation.used(recipe.formula) if name in self._names}

    def _is_rough(self, recipe: Recipe) -> bool:
        """In the bands that its figures come from."""
        bands = self._bands_in(recipe)
        return bool((bands.difference(SOLAR) or bands) & self._imagery.rough)

    def _lack(self, lacking: frozenset[str]) -> str:
        imagery = self._imagery
        if lacking <= set(GEOGRAPHY):
            return "it needs the map, and so the satellite, the time and an orbit."
        if lacking & set(VIDEOS):
            return "only APT has the videos A and B."
        numbers = {each["band"]: name for name, each in reversed([*imagery.imager.channels.items()])}
        needed = [
            f"{numbers[name]} ({BANDS[name]})" if name in BANDS else name.removeprefix("ch")
            for name in sorted(lacking.difference(GEOGRAPHY))
        ]
        return f"it needs channel {' and '.join(sorted(needed))}, and there is only {', '.join(imagery.channels)}."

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

    def _seen(self, patch: Patch) -> Array | bool:
        """So that a formula that falls back on the map or on a constant cannot paint over a gap."""
        read = [values for name, values in patch.known.items() if name in self._names]
        return np.logical_or.reduce([~np.isnan(values) for values in read]) if read else True

    def _patch(self, lines: Array, columns: slice) -> Patch:
        pixels = np.arange(self._imagery.shape[1])[columns]
        return Patch(lines, pixels, partial(self._read, lines, columns, pixels))

    def _read(self, lines: Array, columns: slice, pixels: Array, name: str) -> Array:
        if name == "slant":
            return self._scan.slant[columns]
        if name in self._names:
            return self._imagery.bands[self._names[name]]()[lines, columns]
        assert self._geography
        return self._geography.at(name, lines, pixels)
