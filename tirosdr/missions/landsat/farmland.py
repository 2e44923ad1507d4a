"""Invented country at the MSS's scale: fields, woods, lakes and clouds. It repeats, and is labelled."""

from functools import cache

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from dsp.arrays import Array

LINES, PIXELS = 768, 3264
SOIL, CROP, WOOD, WATER, CLOUD = np.array(
    [[42, 50, 56, 60], [26, 20, 84, 112], [19, 13, 50, 72], [21, 13, 8, 3], [135, 132, 135, 135]], np.float32
)[..., np.newaxis, np.newaxis]
"""Reflectance in the four bands, where 255 is white."""


@cache
def reflectance() -> Array:
    """Return the ground's reflectance as uint8 (band, line, pixel)."""
    random = np.random.default_rng(1984)
    height, weather = _hills(random, (4, 12, 48, 192)), _hills(random, (6, 24, 96))
    plots = random.random((LINES // 12, PIXELS // 17), np.float32).repeat(12, axis=0).repeat(17, axis=1)
    ground = SOIL + (CROP - SOIL) * plots
    cloud = _ramp(weather, 1.2, 1.7)
    for cover, share in ((WOOD, _ramp(height, 0.3, 0.4)), (WATER, _ramp(height, -0.6, -0.65))):
        ground += (cover - ground) * share
    ground *= 1 - 0.5 * np.roll(cloud, (-8, -12), (0, 1))
    ground += (CLOUD - ground) * np.maximum(cloud, _label())
    return ground.astype(np.uint8)


def _hills(random: np.random.Generator, cells: tuple[int, ...]) -> Array:
    """Make smooth, periodic noise, with this many cells down the tile in each of its parts."""
    total = np.zeros((LINES, PIXELS), np.float32)
    for order, count in enumerate(cells):
        coarse = random.standard_normal((count, 3 * count), np.float32) * 0.8 * 0.42**order
        wrapped = Image.fromarray(np.pad(coarse, ((2, 2), (0, 0)), "wrap"))
        total += np.asarray(
            wrapped.resize((PIXELS, LINES), Image.Resampling.BICUBIC, (0, 2, 3 * count, count + 2))
        )
    return total


def _ramp(values: Array, none: float, full: float) -> Array:
    return ((values - none) / (full - none)).clip(0, 1)


def _label() -> Array:
    letters = Image.new("L", (PIXELS, LINES))
    ImageDraw.Draw(letters).text((700, 36), "SIMULATED", 255, ImageFont.load_default(64), "mm")
    return np.asarray(letters) / np.float32(255)
