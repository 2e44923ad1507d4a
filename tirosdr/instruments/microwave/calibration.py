"""Microwave counts to antenna temperature, between the views of space and of a warm load.

Arrays have a row for each scan, and NaN for what is missing or known to be damaged.
"""

from dataclasses import dataclass

import numpy as np

from tirosdr.calibration.planck import NarrowBand
from tirosdr.calibration.robust import MAD_TO_SIGMA, SIGMAS, bridged, median, running
from tirosdr.model import Array, Coefficients

COSMIC_BACKGROUND_K = 2.73
GHZ_PER_WAVENUMBER = 29.9792458
SCAN_WEIGHTS = np.array([1, 2, 3, 4, 3, 2, 1])
MIN_TOLERANCE_COUNTS = 4
MIN_CONTRAST_COUNTS = 20
SCANS_TO_JUDGE = 4  # With fewer, bit errors can make a healthy instrument look broken.
PLAUSIBLE_K = (240.0, 340.0)
THERMOMETER_SPREAD_K = 2.0


@dataclass(frozen=True)
class Level:
    """A count that changes slowly, from a few samples in each scan."""

    counts: Array  # For every scan. All NaN if no scan had a sample.
    measured: Array  # Whether the scan had a good sample of its own.
    noise_counts: float

    @classmethod
    def of(cls, samples: Array) -> "Level":
        """Remove outliers, which parity can miss, and average the rest over seven scans."""
        samples = samples.reshape(len(samples), -1)
        distance = np.abs(samples - running(samples, len(SCAN_WEIGHTS), MIN_TOLERANCE_COUNTS)[:, np.newaxis])
        noise_counts = MAD_TO_SIGMA * float(median(distance.ravel()))
        kept = distance <= np.fmax(SIGMAS * noise_counts, MIN_TOLERANCE_COUNTS)
        total, weight = (_smoothed(part.sum(axis=1)) for part in (np.where(kept, samples, 0), kept))
        return cls(bridged(total / np.where(weight, weight, np.nan)), kept.any(axis=1), noise_counts)


@dataclass(frozen=True)
class Thermometry:
    """The temperatures behind one antenna's channels."""

    warm_load_k: Array
    instrument_k: Array
    measured: Array  # Whether the scan had readings of its own.
    reference_k: Array  # The instrument temperatures at which the channels' coefficients are given.

    @classmethod
    def of(
        cls, thermometers_k: Array, instrument_k: Array, measured: Array, table: Coefficients
    ) -> "Thermometry":
        """Read the PRTs, and leave out any that is out of range or far from the others."""
        weights = table.numbers("warm_load_weights", thermometers_k.shape[1:])
        if (weights < 0).any() or not weights.any():
            raise table.wrong("warm_load_weights", "0 or more, and not all 0")
        reference_k = table.numbers("instrument_temperatures_k")
        if (np.diff(reference_k) <= 0).any():
            raise table.wrong("instrument_temperatures_k", "in rising order")
        thermometers_k = np.where(weights, _plausible(thermometers_k), np.nan)
        agree = np.abs(thermometers_k - median(thermometers_k)[:, np.newaxis]) <= THERMOMETER_SPREAD_K
        weight = agree @ weights
        warm_k = bridged(np.where(agree, thermometers_k, 0) @ weights / np.where(weight, weight, np.nan))
        # The instrument's temperature only chooses small corrections, so the load's can stand in for it.
        known = np.isfinite(_plausible(instrument_k))
        return cls(
            warm_k, np.where(known, instrument_k, warm_k), measured & known & (weight > 0), reference_k
        )

    def at_instrument_temperature(self, table: Coefficients, key: str) -> Array:
        return np.interp(self.instrument_k, self.reference_k, table.numbers(key, self.reference_k.shape))


@dataclass(frozen=True)
class Calibration:
    """The calibration N = Nw + (C − Cw)/G + u·(C − Cw)·(C − Cc)/G², where G = (Cw − Cc)/(Nw − Nc)."""

    band: NarrowBand
    warm: Level
    space: Level
    warm_radiance: Array
    space_radiance: float
    nonlinearity: Array
    complete: Array  # Whether the scan had both views and the thermometers of its own.

    @classmethod
    def of(
        cls, frequency_ghz: float, warm: Level, space: Level, thermometry: Thermometry, channel: Coefficients
    ) -> "Calibration":
        wavenumber_per_cm = frequency_ghz / GHZ_PER_WAVENUMBER
        band = NarrowBand(
            wavenumber_per_cm, channel.number("band_offset_k", 0.0), channel.number("band_slope", 1.0)
        )
        if band.slope <= 0:
            raise channel.wrong("band_slope", "above 0")
        warm_k = thermometry.warm_load_k
        if "warm_bias_k" in channel:
            warm_k = warm_k + thermometry.at_instrument_temperature(channel, "warm_bias_k")
        space_k = COSMIC_BACKGROUND_K + channel.number("cold_bias_k")
        space_radiance = float(NarrowBand(wavenumber_per_cm).radiance(space_k))
        nonlinearity = thermometry.at_instrument_temperature(channel, "nonlinearity")
        measured = warm.measured & space.measured & thermometry.measured
        return cls(band, warm, space, band.radiance(warm_k), space_radiance, nonlinearity, measured)

    @property
    def radiance_per_count(self) -> Array:
        """1/G, with NaN for the scans that cannot be calibrated."""
        contrast = self.warm.counts - self.space.counts
        contrast[np.abs(contrast) < MIN_CONTRAST_COUNTS] = np.nan
        return (self.warm_radiance - self.space_radiance) / contrast

    def radiance(self, counts: Array) -> Array:
        """Calibrate counts given as (scan, pixel)."""
        above_warm, above_space = (
            (counts.T - level.counts) * self.radiance_per_count for level in (self.warm, self.space)
        )
        return (self.warm_radiance + above_warm + self.nonlinearity * above_warm * above_space).T


def is_blind(warm: Level, space: Level) -> bool:
    """Say whether a channel cannot tell the warm load from space, some 280 K colder."""
    scans = np.count_nonzero(warm.measured & space.measured)
    contrast = float(median(np.abs(warm.counts - space.counts)))
    is_flat = scans >= SCANS_TO_JUDGE and contrast < MIN_CONTRAST_COUNTS
    return bool(is_flat or (scans >= 2 * SCANS_TO_JUDGE and contrast < SIGMAS * warm.noise_counts))


def steadied(samples: Array) -> Array:
    """Smooth each thermometer's readings, given as (scan, thermometer)."""
    return np.column_stack([Level.of(column).counts for column in samples.T])


def _smoothed(values: Array) -> Array:
    reach = len(SCAN_WEIGHTS) // 2
    return np.convolve(values, SCAN_WEIGHTS)[reach:-reach]


def _plausible(temperatures_k: Array) -> Array:
    return np.where(
        (temperatures_k > PLAUSIBLE_K[0]) & (temperatures_k < PLAUSIBLE_K[1]), temperatures_k, np.nan
    )
