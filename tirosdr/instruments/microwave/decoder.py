"""What AMSU-A and MHS share: from each channel's views to a swath, with its quality and its status."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from tirosdr.instruments.microwave.calibration import Calibration, Level, Thermometry, is_blind
from tirosdr.model import Array, Channel, Coefficients, Quality, Swath

LOST, DAMAGED = np.uint8(Quality.MISSING), np.uint8(Quality.BIT_ERRORS)
WORKING, PARTLY_WORKING, NOT_SCANNING, DEAD = "working", "partly working", "not scanning", "dead"


@dataclass(frozen=True)
class ScanBytes:
    """Bytes or words with their faults, one scan to a row. Indexing selects from both arrays."""

    values: Array
    faults: Array  # For each value: 0, or LOST, DAMAGED or both.

    @classmethod
    def lost(cls, shape: tuple[int, ...], dtype: type = np.uint8) -> "ScanBytes":
        return cls(np.zeros(shape, dtype), np.full(shape, LOST))

    def __getitem__(self, index: Any) -> "ScanBytes":
        return ScanBytes(self.values[index], self.faults[index])

    def __setitem__(self, index: Any, other: "ScanBytes") -> None:
        self.values[index], self.faults[index] = other.values, other.faults

    def reshape(self, *shape: int) -> "ScanBytes":
        return ScanBytes(self.values.reshape(shape), self.faults.reshape(shape))

    def words(self, offsets: Array, bits: int = 16) -> "ScanBytes":
        """Return the top bits of the big-endian words at these byte offsets, as (scan, *offsets.shape)."""
        high, low = self[:, offsets], self[:, offsets + 1]
        return ScanBytes(
            (high.values.astype(np.uint16) << 8 | low.values) >> 16 - bits, high.faults | low.faults
        )

    @property
    def present(self) -> Array:
        return self.faults & LOST == 0

    @property
    def valid(self) -> Array:
        """The values, with NaN for all that have a fault."""
        return np.where(self.faults == 0, self.values, np.nan)


@dataclass(frozen=True)
class MicrowaveViews:
    """All that one channel saw. The readings are (scan, sample)."""

    number: int
    description: str
    frequency_ghz: float
    earth: ScanBytes
    warm: ScanBytes
    space: ScanBytes
    scanning: Array
    thermometry: Thermometry | None  # None without coefficients.


@dataclass(frozen=True)
class Sounder:
    """A microwave sounder, which turns its channels' views into a swath."""

    instrument: str
    title: str
    pixels: int
    count_bits: int

    def swath(
        self,
        views: list[MicrowaveViews],
        stopped: dict[str, str],
        time_s: Array,
        satellite: str | None,
        table: Coefficients | None,
    ) -> Swath | None:
        """Make the swath, or None without a whole scan. ``stopped`` has the status of each idle part."""
        if not views:
            return self.out_of_order(NOT_SCANNING if NOT_SCANNING in stopped.values() else DEAD)
        seen = np.any([each.earth.present for each in views], axis=0)
        if seen.sum() < self.pixels:
            return None
        first, last = np.flatnonzero(seen.any(axis=1))[[0, -1]]
        lines = slice(first, last + 1)
        quality = np.zeros(seen[lines].shape, np.uint8)
        swath = Swath(self.instrument, self.title, time_s[lines], quality, count_bits=self.count_bits)
        dead = [str(each.number) for each in views if not _add_channel(swath, each, lines, table)]
        if not swath.counts:
            return self.out_of_order(DEAD)

        swath.details["status"] = PARTLY_WORKING if dead or stopped else WORKING
        swath.warnings += [f"{part} is {how}, so its channels are left out." for part, how in stopped.items()]
        if dead:
            swath.details["dead_channels"] = dead
            swath.warnings.append(f"{self.title} has dead channels, which are left out: {', '.join(dead)}.")
        if swath.channels and table:
            swath.origin = table.text("origin")
        elif table:
            swath.warnings.append(
                f"{self.title} is given as counts: too little of its calibration was received."
            )
        elif satellite:
            swath.warnings.append(
                f"{self.title} is given as counts: there are no coefficients for {satellite}."
            )
        else:
            swath.warnings.append(f"{self.title} is given as counts, since the satellite is not known.")
        return swath

    def out_of_order(self, status: str) -> Swath:
        """Make a swath with no lines, which has an entry in the report but no picture."""
        empty = np.zeros((0, self.pixels), np.uint8)
        swath = Swath(self.instrument, self.title, np.zeros(0), empty, count_bits=self.count_bits)
        swath.details["status"] = status
        swath.warnings.append(f"{self.title} is {status}, so there is no picture from it.")
        return swath


def held(flags: Array, known: Array) -> Array:
    """Give every scan the flag of the nearest scan where it is known, or True if it never is."""
    if not known.any():
        return np.ones(len(flags), bool)
    return np.interp(np.arange(len(flags)), np.flatnonzero(known), flags[known]) >= 0.5


def _add_channel(swath: Swath, views: MicrowaveViews, lines: slice, table: Coefficients | None) -> bool:
    """Add a channel to the swath. If it is dead, add nothing and return False."""
    scanning = views.scanning[:, np.newaxis]
    warm, space = (Level.of(np.where(scanning, view.valid, np.nan)) for view in (views.warm, views.space))
    if is_blind(warm, space):
        return False
    name, earth = str(views.number), views.earth
    swath.counts[name] = (earth.values * earth.present)[lines]
    flags = _flag(Quality.NOT_EARTH, ~views.scanning)
    calibrated = np.zeros(len(flags), bool)
    if table and views.thermometry:
        channel = table.table("channels").table(name)
        calibration = Calibration.of(views.frequency_ghz, warm, space, views.thermometry, channel)
        calibrated = np.isfinite(calibration.radiance_per_count) & views.scanning
        flags |= _flag(Quality.PARTIAL_CALIBRATION, calibrated & ~calibration.complete)
        if calibrated.any():
            radiance = calibration.radiance(np.where(earth.present & scanning, earth.values, np.nan))[lines]
            values = partial(calibration.band.temperature_k(radiance).astype, np.float32)
            radiances = partial(radiance.astype, np.float32)
            swath.channels[name] = Channel(views.description, "brightness_temperature", values, radiances)
    flags |= _flag(Quality.UNCALIBRATED, ~calibrated)
    swath.quality |= (earth.faults | flags[:, np.newaxis] * earth.present)[lines]
    return True


def _flag(flag: Quality, where: Array) -> Array:
    return np.uint8(flag) * where
