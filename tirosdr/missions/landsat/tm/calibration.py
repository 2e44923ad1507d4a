"""Radiance in the Thematic Mapper's reflective bands, by each detector's prelaunch gain and bias."""

import numpy as np

from dsp.arrays import Array
from tirosdr.missions.landsat.tm.thermal import W_PER_MW_CM2
from tirosdr.model import Coefficients

RADIANCE_UNITS = "W m-2 sr-1 um-1"
DETECTORS = 16


def radiances(band: Coefficients) -> Array:
    """(detector, count), with NaN for a detector that has failed."""
    gains, biases = (band.numbers(key, (DETECTORS,))[:, np.newaxis] for key in ("gains", "biases"))
    if (width_um := band.number("width_um")) <= 0:
        raise band.wrong("width_um", "more than 0")
    failed = band.numbers("failed") if band.content.get("failed") else np.zeros(0)
    working = (gains > 0) & ~np.isin(np.arange(DETECTORS) + 1, failed)[:, np.newaxis]
    return W_PER_MW_CM2 * (np.arange(256) - biases) / np.where(working, gains, np.nan) / width_um
