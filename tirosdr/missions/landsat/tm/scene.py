"""What the Thematic Mapper's hundred detectors see in a scan: the ground, and then the shutter."""

from functools import cache

import numpy as np

from tirosdr.missions.landsat import farmland
from tirosdr.missions.landsat.housekeeping import Housekeeping
from tirosdr.missions.landsat.tm.pcd_simulator import BLACKBODY_COUNT, SHUTTER_COUNT
from tirosdr.model import Array, Catalogue, Coefficients

BANDS = "123457"
LEADS = (0, 25, 50, 75, 146, 120)  # How far ahead of band 1 each band looks in a forward scan, in pixels.
EVEN_LEAD, EVEN_LATE = -2.5, 0.5
"""The even detectors stand in a row of their own, and are sampled half a minor frame later."""
THERMAL_ORDER = (1, 3, 2, 4)
THERMAL_ADJUSTMENTS = {1: (183, -186), 2: (175, -174), 3: (182, -187), 4: (174, -175)}
DELAY_FRAMES = 1.25
MIDDLE = 3160.2
WEST = 16  # Pixels of ground before the start of a nominal forward scan.
WIDTH = 6544
WHITE = np.array([3.2, 3.5, 2.5, 3.3, 1.1, 0.45])  # The radiance of a white field, in mW/(cm² sr).
LAMP_STEPS = (0, 0.4, 0.7, 0.3, 0.5, 0.9, 0.6, 0.2)
SHUTTER_LEVEL, BLACKBODY_LEVEL = 100, 160
NOISE_LINES = 61


@cache
def ground() -> Array:
    """Return uint8 (band, line, pixel) in the order of BANDS, with 255 for white, then temperature."""
    green, red, _, near = farmland.reflectance().astype(np.float32)
    dry = np.minimum(0.3 * near + 1.1 * red, 0.9 * near + 12).clip(0, 100)
    warmth = 110 + 1.6 * np.minimum(red, 50) + 0.2 * near - 2.2 * np.maximum(green - 45, 0)
    blue = 0.7 * red + 0.25 * green + np.maximum(24 - near, 6)
    planes = np.array(
        [blue, green + 0.15 * np.maximum(near - red, 0), red, near, dry, 0.3 * dry + 0.35 * red, warmth]
    )
    return planes.clip(0, 255).astype(np.uint8).take(np.arange(WIDTH) * red.shape[1] // WIDTH, axis=2)


def kelvin(level: Array) -> Array:
    return 260 + level / 4


class TmViews:
    """What the simulated detectors see in each scan."""

    def __init__(self, table: Coefficients, seed: int, first_detector: int) -> None:
        bands = [table.table("bands").table(band) for band in BANDS]
        gains, biases = (np.array([band.numbers(key) for band in bands]) for key in ("gains", "biases"))
        levels = (gains * WHITE[:, None])[..., None] * np.arange(256) / 255 + biases[..., None]
        self._responses = np.rint(levels).clip(2, 253).astype(np.uint8)
        self._thermal_responses = _thermal_responses(table)
        self._noise = np.random.default_rng(seed).choice(
            np.array([255, 0, 0, 0, 0, 0, 1], np.uint8), (NOISE_LINES, WIDTH)
        )
        self._order = slice(None, None, -1 if first_detector == 16 else 1)

    def counts(self, scan: int) -> dict[str, Array]:
        """Return each band's ground as (16, WIDTH), as a perfect decoder would show it."""
        lines = 16 * scan + np.arange(16)
        seen = ground()[:, lines // 2 % ground().shape[1]]
        counts = {}
        for index, band in enumerate(BANDS):
            responses = self._responses[index, self._order]
            clean = np.array([each.take(line) for each, line in zip(responses, seen[index], strict=True)])
            counts[band] = clean + self._noise[(lines + 9 * index) % NOISE_LINES]
        thermal = np.take_along_axis(self._thermal_responses[self._order], seen[-1, 1::4], axis=1)
        return counts | {"6": thermal.repeat(4, axis=0)}

    def scan(self, scan: int, frames: int, length: float) -> tuple[Array, Array]:
        """Return band 6's word and the 96 others of each minor frame, for a line of this many frames."""
        counts, forward, numbers = self.counts(scan), scan % 2 == 0, np.arange(frames)

        def pixels(lead: float, late: float) -> Array:
            swept = numbers + late - DELAY_FRAMES - length / 2
            looked_at = MIDDLE + DELAY_FRAMES + lead + (swept if forward else -swept)
            return (np.rint(looked_at).astype(int) + WEST).clip(0, WIDTH - 1)

        video = np.empty((2, 8, 6, frames), np.uint8)
        for index, band in enumerate(BANDS):
            for even in (0, 1):
                lines = counts[band][self._order][even::2]
                video[even, :, index] = lines.take(
                    pixels(LEADS[index] + even * EVEN_LEAD, even * EVEN_LATE), 1
                )
        thermal = np.zeros(frames, np.uint8)
        for first, detector in enumerate(THERMAL_ORDER, 1):
            middle = pixels(0, THERMAL_ADJUSTMENTS[detector][not forward] + (1 if forward else 2))
            thermal[first::4] = counts["6"][self._order][4 * detector - 4, middle[first::4]]

        shut = int(length) + 125
        pulse = shut + (643 if forward else 135)
        video[..., shut : shut + 865], thermal[shut : shut + 865] = 3, SHUTTER_LEVEL
        video[..., pulse - 25 : pulse + 25] = 3 + round(245 * LAMP_STEPS[scan // 40 % 8])
        flanks = (2.5 - np.abs(np.arange(-50, 50)) / 20).clip(0, 1)
        thermal[pulse - 50 : pulse + 50] = SHUTTER_LEVEL + (BLACKBODY_LEVEL - SHUTTER_LEVEL) * flanks
        return thermal, np.ascontiguousarray(video.reshape(96, frames).T)


def _thermal_responses(table: Coefficients) -> Array:
    """Return the count of each of four detectors, for each level of the ground's temperature."""
    thermal, housekeeping = table.table("thermal"), Housekeeping(Catalogue())
    radiance = np.poly1d(thermal.numbers("radiance")[::-1])
    blackbody, shutter = (
        radiance(273.15 + housekeeping.convert(name, np.array(count)))
        for name, count in (("blackbody_c", BLACKBODY_COUNT), ("shutter_flag_c", SHUTTER_COUNT))
    )
    a, b, c = (thermal.numbers(name)[:, np.newaxis] for name in "abc")
    at_detector = a * radiance(kelvin(np.arange(256))) + c - b * shutter
    levels = SHUTTER_LEVEL + (BLACKBODY_LEVEL - SHUTTER_LEVEL) * at_detector / (blackbody - shutter)
    return np.rint(levels).clip(1, 255).astype(np.uint8)
