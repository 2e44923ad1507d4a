"""What the decoders of HIRS, MSU and SSU have in common."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tirosdr.calibration.planck import Band
from tirosdr.calibration.readings import Readings
from tirosdr.calibration.robust import median
from tirosdr.model import Array, Channel, Quality, Swath

READOUT_S = 0.1  # A spacecraft takes some bytes from each sounder this often.
MISSING_WORD = -9999
MIN_VIEWS = 8  # It takes so many to call an instrument dead.
MIN_VIEWS_FOR_RANGE = 50


@dataclass(frozen=True)
class Lines:
    """Every scan line from the first to the last of which anything was received."""

    data: Array  # (line, frame, byte), with 0 where missing.
    valid: Array  # The same shape: whether the byte passed its checks.
    received: Array  # (line, frame).
    numbers: Array  # Counted from the start of a 256 s cycle.
    time_s: Array

    def words(self) -> tuple[Array, Array, Array]:
        """Return ``data``, ``valid`` and ``received`` as (line, word), for pairs of bytes."""
        data, valid = (part.reshape(len(part), -1, 2) for part in (self.data, self.valid))
        received = self.received.repeat(self.data.shape[2] // 2, axis=1)
        return data[..., 0].astype(np.uint16) << 8 | data[..., 1], valid[..., 0] & valid[..., 1], received


@dataclass(frozen=True)
class Sounding:
    """A calibrated instrument, with what the TOVPIX product needs beyond its swath."""

    swath: Swath
    bands: Sequence[Band]
    line_numbers: Array
    scores: Array  # The quality channel as TOVPIX defines it for this instrument.


def counted_swath(
    instrument: str, title: str, time_s: Array, views: Readings, is_earth: Array, count_bits: int
) -> Swath:
    """Make a swath of counts. ``views`` is (line, pixel, channel), and is not negative."""
    received = np.asarray(np.isfinite(views.counts).all(axis=2))
    swath = Swath(instrument, title, time_s, np.zeros(received.shape, np.uint8), count_bits=count_bits)
    flag(swath, Quality.UNCALIBRATED, received)
    flag(swath, Quality.MISSING, ~received)
    flag(swath, Quality.BIT_ERRORS, received & ~views.valid.all(axis=2))
    flag(swath, Quality.NOT_EARTH, received & ~is_earth)
    if _is_dead(views[received]):
        swath.details["status"] = "dead"
    else:
        swath.details["status"] = "no coefficients"
        images = np.nan_to_num(views.counts).astype(np.uint16)
        swath.counts = {str(n + 1): images[..., n].copy() for n in range(images.shape[2])}
    return swath


def flag(swath: Swath, quality: Quality, where: Array) -> None:
    swath.quality |= np.uint8(quality) * where


def has(quality: Array, flags: Quality) -> Array:
    return quality & np.uint8(flags) != 0


def thermal_channel(description: str, radiance: Array, band: Band) -> Channel:
    def temperatures_k() -> Array:
        return band.temperature_k(radiance).astype(np.float32)

    return Channel(description, "brightness_temperature", temperatures_k, lambda: radiance.astype(np.float32))


def earth_values(swath: Swath, values: Array) -> Array:
    """Keep the values of Earth views, except damaged ones outside the range of the valid ones."""
    values = np.where(has(swath.quality, Quality.MISSING | Quality.NOT_EARTH), np.nan, values)
    damaged = has(swath.quality, Quality.BIT_ERRORS)
    valid = values[~damaged & np.isfinite(values)]
    if damaged.any() and len(valid) >= MIN_VIEWS_FOR_RANGE:
        low, high = np.percentile(valid, [0.5, 99.5])
        values[damaged & (np.abs(values - (low + high) / 2) > 0.6 * (high - low))] = np.nan
    return values


def add_radiances(
    swath: Swath, radiance: Array, bands: Sequence[Band], descriptions: Sequence[str], partial: Array
) -> None:
    """``radiance`` is (line, pixel, channel). ``partial`` marks the lines with part of a calibration."""
    alive = np.isfinite(radiance).any(axis=(0, 1))
    is_earth = ~has(swath.quality, Quality.MISSING | Quality.NOT_EARTH)
    if not (alive.any() and is_earth.any()):
        swath.details["status"] = "no calibration views" if is_earth.any() else "no Earth views"
        return
    for n in np.flatnonzero(alive).tolist():
        earth = earth_values(swath, radiance[..., n])
        swath.channels[str(n + 1)] = thermal_channel(descriptions[n], earth, bands[n])
    swath.quality &= ~np.uint8(Quality.UNCALIBRATED)
    flag(swath, Quality.PARTIAL_CALIBRATION, is_earth & partial[:, np.newaxis])
    swath.details["status"] = "calibrated"
    swath.details["partly_calibrated_lines"] = int((is_earth.any(axis=1) & partial).sum())
    if not alive.all():
        dead = swath.details["dead_channels"] = [str(n + 1) for n in np.flatnonzero(~alive)]
        swath.warnings.append(f"{swath.title}: no usable calibration for channel {', '.join(dead)}.")


def note_target(swath: Swath, target_k: Array, origin: str) -> None:
    swath.origin = origin
    if np.isfinite(target_k).any():
        swath.details["warm_target_k"] = round(float(np.nanmean(target_k)), 3)


def lacks_own_views(line_numbers: Array, lines_per_cycle: int, *views: Array) -> Array:
    """Say for each line whether its cycle lacks one of the views, each given as a mask of lines."""
    cycles = line_numbers // lines_per_cycle
    return ~np.all([np.isin(cycles, cycles[view]) for view in views], axis=0)


def word_table(time_s: Array, row_name: str, words: Readings, first: int) -> dict[str, Array]:
    """Make a table from the rows of (line, row, word) that were received, numbered from ``first``."""
    line, row = np.nonzero(np.isfinite(words.counts).any(axis=2))
    values = np.nan_to_num(words.counts[line, row], nan=MISSING_WORD).astype(np.int32)
    return {
        "time_s": time_s[line].round(3),
        "line": line,
        row_name: row + first,
        **{f"word_{n}": column for n, column in enumerate(values.T, 1)},
        "sound": words.valid[line, row].all(axis=1).astype(np.uint8),
    }


def status_warnings(sounders: list[Swath], satellite: str | None, is_brief: bool) -> list[str]:
    """Make one warning for all the instruments that have the same trouble."""
    texts = {
        "dead": "{}: dead or switched off. Every view has the same counts, so there is no picture.",
        "no coefficients": f"{{}}: counts only, as {satellite} has no coefficients. You can supply your own."
        if satellite
        else "{}: counts only. With --satellite there can be temperatures too.",
        "no calibration views": "{}: counts only, for want of a view of space or the warm target.",
    }
    if is_brief:
        del texts["no calibration views"]  # Nobody expects them in a few seconds.
    titles = {status: [s.title for s in sounders if s.details["status"] == status] for status in texts}
    return [texts[status].format(", ".join(titles[status])) for status in texts if titles[status]]


def _is_dead(views: Readings) -> bool:
    """Say whether every channel of (view, channel) is constant. A working one has at least its noise."""
    if len(views.counts) < MIN_VIEWS:
        return False
    counts = views.best().T
    stuck = (counts == median(counts)[:, np.newaxis]).sum(axis=1)
    return bool((stuck >= 0.9 * np.isfinite(counts).sum(axis=1)).all())
