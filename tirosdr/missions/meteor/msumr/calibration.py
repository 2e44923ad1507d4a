"""The MSU-MR's thermal counts to approximate temperatures, on a straight line through its two targets."""

from functools import partial

import numpy as np

from dsp.arrays import Array
from tirosdr.calibration.two_point import by_strips, plain_bands
from tirosdr.model import Channel, Coefficients

THERMAL = {"4": "3.8 µm", "5": "11 µm", "6": "12 µm"}
LEAST_SPAN_COUNTS = 50
"""Between the targets. With less, the views are blank or the detector is off."""


def thermal_channel(name: str, counts: Array, cold: Array, hot: Array, table: Coefficients) -> Channel | None:
    """``cold`` and ``hot`` are the targets' counts for each line. None if they are never usable."""
    band = plain_bands(table, len(THERMAL))[[*THERMAL].index(name)]
    targets_k = table.numbers("targets_k", (2,))
    if not 0 < targets_k[0] < targets_k[1]:
        raise table.wrong("targets_k", "the cold and then the hot target's temperature")
    cold_radiance, hot_radiance = band.radiance(targets_k)
    slope = (hot_radiance - cold_radiance) / np.where(hot - cold >= LEAST_SPAN_COUNTS, hot - cold, np.nan)
    if np.isnan(slope[counts.any(axis=1)]).all():
        return None
    slope, intercept = (
        each.astype(np.float32)[:, np.newaxis] for each in (slope, cold_radiance - slope * cold)
    )

    def radiance(part: Array, lines: slice) -> Array:
        return np.where(part > 0, slope[lines] * part + intercept[lines], np.nan)

    made_by = partial(by_strips, counts, np.ones(len(counts), bool))
    return Channel(
        f"{THERMAL[name]}, approximate",
        "brightness_temperature",
        partial(made_by, lambda part, lines: band.temperature_k(radiance(part, lines))),
        partial(made_by, radiance),
    )
