"""Landsat's Multispectral Scanner, as its multiplexer sends it: NRZ-L at 15.06 Mbit/s.

It has its own copy of the format, so that a mistake in the decoder's shows.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tirosdr.missions.landsat import farmland
from tirosdr.missions.landsat.wideband import chain as wideband
from tirosdr.missions.landsat.wideband.modulators import ENDLESS_S, PcmFmModulator
from tirosdr.model import Array, Catalogue, Coefficients, InputError
from tirosdr.simulate.transmitter import Spacecraft, Transmitter

BIT_RATE_HZ = 15_062_630.4
MAJOR_FRAME_WORDS = 184_320
ROW_WORDS = 25
ROWS_PER_S = BIT_RATE_HZ / 6 / ROW_WORDS
PREAMBLE_WORDS = 28_619
SHUTTER_S, WEDGE_S, WEDGE_PIXELS = 0.039, 0.0428, 1024
BLACK, WHITE = 0b001100, 0b110011
SEQUENCE = [(pair + band, detector) for pair in (0, 2) for detector in range(6) for band in (0, 1)]
"""Band and detector, from 0, of a row's words: 1A, 2A, 1B, 2B, ... 3F, 4F."""
FULL_SCALE = np.array([2.8, 2.2, 1.95, 4.7])
"""The radiance that gives the top level at low gain, in mW/(cm² sr)."""
SUNLIGHT = np.array([4.6, 3.9, 3.1, 6.6])  # The radiance of a white field.
NOISE_LEVELS = 0.35  # Of 127.


@dataclass(frozen=True)
class Mss:
    """A simulated Multispectral Scanner."""

    satellite: str = "landsat-5"
    seed: int = 0
    compressed: bool = True
    high_gain: tuple[int, ...] = ()  # Of bands 1 and 2, those at three times the gain.
    lamp: str = "a"
    midscan: bool = False

    def __post_init__(self) -> None:
        if self.satellite not in Catalogue().section("mss"):
            raise InputError(f"{self.satellite} has no MSS. Choose landsat-4 or landsat-5.")

    def bits(self, seconds: float) -> Iterator[Array]:
        """Give the bits from the start of a preamble, one major frame at a time."""
        count, frame_bits = round(seconds * BIT_RATE_HZ), 6 * MAJOR_FRAME_WORDS
        for scan, first in enumerate(range(0, count, frame_bits)):
            yield self.major_frame(scan)[: count - first]

    def major_frame(self, scan: int) -> Array:
        """Return the bits of one scan with the preamble before it. The number may be negative."""
        preamble_words, active_words = self.timing(scan)
        rows = np.empty((MAJOR_FRAME_WORDS // ROW_WORDS, ROW_WORDS), np.uint8)
        rows[:, 1:] = self.levels(scan)[*np.transpose(SEQUENCE)].T ^ BLACK
        rows[:, 0] = int(self._table.number("id_level")) ^ BLACK
        words = rows.ravel()
        for first in [active_words, active_words // 2] if self.midscan else [active_words]:
            words[first : first + 100], words[first + 100 : first + 200] = BLACK, WHITE
        words[1:50] = np.where(self.time_code(scan), WHITE, BLACK)
        rows[0::6, 0], rows[3::6, 0] = 0b001011, 0b110100
        sent = np.concatenate([np.array([0b000111] * preamble_words + [0b111000], np.uint8), words])
        return np.unpackbits(sent[:MAJOR_FRAME_WORDS, np.newaxis], axis=1)[:, 2:].ravel()

    def timing(self, scan: int) -> tuple[int, int]:
        """Return the words in the preamble and up to the end-of-scan code, which vary from scan to scan."""
        early, slow = self._random(scan, 0).normal(0, [12, 20])
        active_words = ROW_WORDS * (self._table.number("pixels") + 4 * np.sin(scan / 9)) + slow
        return PREAMBLE_WORDS - round(early), round(active_words)

    def time_code(self, scan: int) -> Array:
        """Return the 49 bits. Their layout is not documented, so these only count the scans."""
        return np.array([int(bit) for bit in f"{scan % 2**24:024b}0{scan % 2:023b}0"], np.uint8)

    def radiance(self, scan: int) -> Array:
        """Return the ground under a scan as (band, detector, pixel), as a perfect decoder would give it."""
        pixels = np.arange(self._table.number("pixels"))
        return self._ground(scan, np.broadcast_to(pixels, (4, 6, len(pixels))))

    def levels(self, scan: int) -> Array:
        """Return what each detector reads in each row of a scan, as (band, detector, row)."""
        rows, nominal = np.arange(MAJOR_FRAME_WORDS // ROW_WORDS), self._table.number("pixels")
        open_rows, active_rows = round(SHUTTER_S * ROWS_PER_S), self.timing(scan)[1] / ROW_WORDS
        lag = self._table.numbers("band_offsets_pixels")[:, np.newaxis] + self._table.numbers("delays_pixels")
        seen = (rows[:open_rows] - lag[..., np.newaxis]) * (nominal / active_rows)
        radiance = np.zeros((4, 6, len(rows)), np.float32)
        turning = nominal + 8
        radiance[..., :open_rows] = self._ground(scan, turning - np.abs(turning - seen))
        if scan % 2 == 0:
            edge = round(WEDGE_S * ROWS_PER_S) + self._random(scan, 1).integers(-30, 30)
            radiance[..., edge : edge + WEDGE_PIXELS] = self._wedge
        gains, offsets = self._response
        noise = self._random(scan, 2).standard_normal(radiance.shape, np.float32) * NOISE_LEVELS
        eighths = np.rint(8 * (gains * radiance + offsets + noise)).clip(0, 8 * 127).astype(np.intp)
        return np.stack([table[part] for table, part in zip(self._converters, eighths, strict=True)])

    def _ground(self, scan: int, pixels: Array) -> Array:
        lines = farmland.reflectance()[:, (6 * scan + np.arange(6)) % farmland.LINES]
        pixels = pixels.clip(0, farmland.PIXELS - 2).astype(np.float32)
        left = pixels.astype(np.intp)
        near, far = (np.take_along_axis(lines, left + step, axis=2).astype(np.float32) for step in (0, 1))
        return (near + (far - near) * (pixels - left)) * (SUNLIGHT / 255)[:, np.newaxis, np.newaxis]

    def _random(self, scan: int, purpose: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, scan % 2**32, purpose])

    @cached_property
    def _table(self) -> Coefficients:
        return Catalogue().section("mss").table(self.satellite)

    @cached_property
    def _response(self) -> tuple[Array, Array]:
        """Each detector's gain and offset, in levels of 127. They differ, so raw pictures are striped."""
        random = self._random(0, 3)
        gains = 127 / FULL_SCALE * [3 if band in self.high_gain else 1 for band in (1, 2, 3, 4)]
        gains = gains[:, np.newaxis, np.newaxis] * random.uniform(0.95, 1.05, (4, 6, 1))
        return gains.astype(np.float32), random.uniform(0, 1, (4, 6, 1)).astype(np.float32)

    @cached_property
    def _converters(self) -> list[Array]:
        """For each band, the six bits sent for each eighth of a linear level."""
        names = ("bands_1_and_3", "band_2", "bands_1_and_3") if self.compressed else ()
        steps = [self._table.table("decompression").numbers(name) for name in names]
        steps += [np.linspace(0, 127, 64)] * (4 - len(steps))
        wanted = np.arange(8 * 127 + 1)[:, np.newaxis] / 8
        return [np.abs(wanted - each).argmin(axis=1).astype(np.uint8) for each in steps]

    @cached_property
    def _wedge(self) -> Array:
        """The lamp's radiance: a curve through the values that the coefficients were fitted to."""
        wedge = np.empty((4, 6, WEDGE_PIXELS))
        for band, detector in np.ndindex(4, 6):
            table = self._table.table("high_gain" if band + 1 in self.high_gain else "low_gain")
            lamp = table.table(f"lamp_{self.lamp}")
            offsets, gains = (lamp.numbers(k, (None, 6))[6 * band + detector] for k in ("offsets", "gains"))
            shares = ((1 / 6 - offsets) @ gains + gains) / (gains @ gains)
            low, high = table.numbers("range", (None, 2))[band]
            logs, places = np.log(low + (high - low) * shares), table.numbers("wedge_pixels", (None, 6))[band]
            slope = (logs[4] - logs[3]) / (places[4] - places[3])
            before, after = logs[0] - slope * places[0], logs[5] + slope * (WEDGE_PIXELS - places[5])
            curve = np.interp(np.arange(WEDGE_PIXELS), [0, *places, WEDGE_PIXELS], [before, *logs, after])
            wedge[band, detector] = np.exp(curve)
        return wedge


def _bits(craft: Spacecraft, seconds: float) -> Iterator[Array]:
    return Mss(craft.satellite.name, craft.seed).bits(seconds)


TRANSMITTER = Transmitter(
    "landsat-5",
    lambda craft: Mss(craft.satellite.name, craft.seed).major_frame,
    lambda setup: PcmFmModulator(_bits(setup.craft, ENDLESS_S), wideband.MSS_RATE_HZ, wideband.DEVIATION_HZ),
    year=1985,
    seconds=1,
    bits=_bits,
)
