"""An invented Earth with clouds, as AVHRR counts. It repeats along the track, and is labelled."""

from functools import cache

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy import fft, ndimage

from tirosdr.model import Array, Catalogue
from tirosdr.products.enhance import read_at, stretch
from tirosdr.products.geometry import nominal

LINES = 2048
WIDTH = 2744  # Of the ground under the scan, in square pixels.
SPACE_COUNTS = np.array([40, 40, 990, 990, 990])
BLACKBODY_COUNTS = np.array([40, 40, 400, 398, 396])
PATCH_COUNTS = 480
THERMOMETER_COUNTS = (0, 230, 231, 232, 233)
STORMS = ((340, 1720, 260, 5.0), (1500, 860, 330, -4.0))  # Line, pixel, radius and twist in radians.


@cache
def earth_counts() -> Array:
    """Return channels 1, 2, 3B, 4 and 5 as (line, pixel, channel)."""
    red, near, kelvin = earth()
    solar = [np.interp(part, [0, 0.25, 1], [40, 500, 1000]) for part in (red, near)]  # Two gains.
    thermal = [thermal_counts(kelvin, name) for name in ("3b", "4", "5")]
    counts = np.stack([part.clip(0, 1023).astype(np.uint16) for part in solar + thermal], axis=-1)
    counts.flags.writeable = False
    return counts


@cache
def earth() -> tuple[Array, Array, Array]:
    """Return red and near-infrared albedo, and temperature in K, as (line, pixel)."""
    random = np.random.default_rng(1978)
    height, moisture = fractal(random, 1.55, 900), fractal(random, 1.35, 700)
    relief = fractal(random, 1.15, 120)
    land = stretch(height, -0.02, 0.02)
    dry = stretch(0.45 * height - moisture * 0.6 + 0.15 * relief, -0.2, 1.4)
    shade = 1 + 0.16 * (relief - np.roll(relief, (1, 1), (0, 1))) * stretch(height, 0.2, 1.6) + 0.05 * relief
    shallows = stretch(height, -0.3, 0) ** 2
    red = (1 - land) * (0.042 + 0.022 * shallows) + land * (0.04 + 0.22 * dry) * shade
    near = (1 - land) * (0.016 + 0.003 * shallows) + land * (0.22 + 0.08 * dry) * shade
    kelvin = 289 + 1.2 * moisture * (1 - land) + land * (5 + 12 * dry - 2 * height)

    weather, puffs = swirl(fractal(random, 1.42, 520)), fractal(random, 0.95, 36)
    depth = stretch(weather + 0.12 * puffs, 0.15, 3.0)
    cumulus = stretch(puffs + 0.8 * weather - 0.3 * np.abs(moisture), 1.3, 2.8)
    cover = 1 - (1 - depth) ** 1.6 * (1 - 0.75 * cumulus)
    sunlit = 1 - 0.4 * np.roll(cover, (4, 4), (0, 1))
    albedo = (0.42 + 0.4 * depth) * (1 + 0.25 * (depth - np.roll(depth, (-2, -2), (0, 1))) + 0.02 * puffs)
    plate, letters = _label()
    cover, sunlit = cover * (1 - plate), sunlit * (1 - 0.6 * plate)
    red, near = (np.maximum(x * sunlit * (1 - cover) + albedo * cover, 0.8 * letters) for x in (red, near))
    kelvin = np.minimum(kelvin * (1 - cover) + (280 - 55 * depth) * cover, 330 - 110 * letters)

    red, near, kelvin = (read_at(part, nominal("avhrr").across_lines, -1) for part in (red, near, kelvin))
    return red, near, kelvin


def thermal_counts(kelvin: Array, name: str, satellite: str = "noaa-19") -> Array:
    """Return what this channel of this satellite's AVHRR would send."""
    return np.rint(np.interp(kelvin, *_thermal_curve(name, satellite)))


@cache
def _thermal_curve(name: str, satellite: str) -> tuple[Array, Array]:
    """Return temperatures and their counts, with the detector's non-linearity."""
    table = Catalogue().section("avhrr").table(satellite)
    channel, index = table.table("thermal").table(name), int(name[0]) - 1
    wavenumber, offset_k, slope = channel.numbers("band")
    space = channel.number("space_radiance", 0)
    thermometers = zip(table.numbers("thermometers_k", (4, None)), THERMOMETER_COUNTS[1:], strict=True)
    target_k = np.mean([np.polyval(row[::-1], n) for row, n in thermometers])
    grid_k = np.append(np.arange(150, 350, 0.25), target_k)
    *radiances, target = (
        1.1910427e-5 * wavenumber**3 / np.expm1(1.4387752 * wavenumber / (offset_k + slope * grid_k))
    )
    counts = np.arange(1023.0, -1, -1)
    linear = (
        space + (target - space) * (SPACE_COUNTS[index] - counts) / (SPACE_COUNTS - BLACKBODY_COUNTS)[index]
    )
    bend = channel.numbers("quadratic") if "quadratic" in channel else np.zeros(1)
    return grid_k[:-1], np.interp(radiances, linear + np.polyval(bend[::-1], linear), counts)


def fractal(random: np.random.Generator, slope: float, largest_pixels: float) -> Array:
    """Return noise of unit variance whose amplitude falls as frequency to the power of −slope."""
    down, across = fft.fftfreq(LINES).astype(np.float32), fft.rfftfreq(WIDTH).astype(np.float32)
    squared = down[:, np.newaxis] ** 2 + across**2
    amplitude = (squared + largest_pixels**-2) ** (-slope / 2) * np.exp(-9 * squared)
    field = fft.irfft2(amplitude * random.standard_normal((LINES, WIDTH + 2), np.float32).view(np.complex64))
    return (field - field.mean()) / field.std()


def swirl(field: Array) -> Array:
    lines, pixels = np.indices(field.shape, np.float32)
    boost = np.zeros_like(field)
    for line, pixel, radius, twist_rad in STORMS:
        down, across = (lines - line + LINES / 2) % LINES - LINES / 2, pixels - pixel
        distance = np.hypot(down, across)
        nearness = np.exp(-1.3 * distance / radius) * (1 - stretch(distance, 0, LINES / 2) ** 2) ** 2
        cos, sin = np.cos(twist_rad * nearness), np.sin(twist_rad * nearness)
        turned_down, turned_across = down * cos - across * sin, down * sin + across * cos
        lines, pixels = lines + turned_down - down, pixel + turned_across
        boost += nearness**0.7 * (0.9 + 1.3 * np.cos(2 * np.arctan2(turned_down, turned_across)))
    return ndimage.map_coordinates(field, [lines, pixels], order=1, mode="grid-wrap") + boost


def _label() -> tuple[Array, Array]:
    """Draw a plate that is kept free of cloud, and the letters on it."""
    plate, letters = Image.new("L", (WIDTH, LINES)), Image.new("L", (WIDTH, LINES))
    for line in range(0, LINES, LINES // 2):
        ImageDraw.Draw(plate).rounded_rectangle((520, line + 16, 980, line + 104), 20, fill=255)
        ImageDraw.Draw(letters).text((750, line + 60), "SIMULATED", 255, ImageFont.load_default(64), "mm")
    soft_plate, soft_letters = (ndimage.gaussian_filter(np.asarray(part), 1.5) for part in (plate, letters))
    return soft_plate / np.float32(255), soft_letters / np.float32(255)
