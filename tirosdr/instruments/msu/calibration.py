"""MSU counts to radiance (NESS 107 section 5.2). Scans are (line, group, word)."""

import numpy as np
from numpy.polynomial.polynomial import polyval

from tirosdr.calibration.readings import Readings
from tirosdr.calibration.two_point import MIN_SPAN_COUNTS, TwoPoint, bridged_columns, plain_bands
from tirosdr.instruments.msu import layout as msu
from tirosdr.model import Array, Coefficients

AVERAGED_LINES = 25
TOLERANCE_COUNTS = 12
CHANNELS = len(msu.FREQUENCIES_GHZ)


def target_temperatures_k(scans: Readings, table: Coefficients) -> Array:
    """Return (line, target), as the mean of each target's two PRTs read against reference resistors."""
    groups = (msu.LOW_REFERENCE_GROUP, msu.HIGH_REFERENCE_GROUP, *msu.THERMOMETER_GROUPS)
    low, high, *targets = (_averaged(scans[:, group, msu.SYSTEMS]) for group in groups)
    span = np.where(np.abs(high - low) >= MIN_SPAN_COUNTS, high - low, np.nan)
    shares = np.stack([(counts - low) / span for counts in targets], axis=1)
    ohms = polyval(shares, table.numbers("resistance_ohm"))
    terms = table.numbers("thermometers", (4, None)).T.reshape(-1, 2, 2)
    return polyval(ohms, terms, tensor=False).mean(axis=2)


def radiance(scans: Readings, target_k: Array, table: Coefficients) -> Array:
    """Calibrate the Earth views, as (line, pixel, channel)."""
    terms = table.numbers("linearity", (CHANNELS, None)).T
    views = scans[:, :, msu.CHANNELS]
    linear = Readings(polyval(views.counts, terms, tensor=False), views.valid)
    seen = zip(plain_bands(table, CHANNELS), msu.TARGET_OF_CHANNEL, strict=True)
    return TwoPoint.through(
        _averaged(linear[:, msu.SPACE_GROUP]),
        _averaged(linear[:, msu.TARGET_GROUP]),
        np.column_stack([band.radiance(target_k[:, target]) for band, target in seen]),
        table.numbers("space_radiance", (CHANNELS,)),
    ).radiance(linear.counts[:, : msu.PIXELS])


def is_partial(scans: Readings) -> Array:
    """Say for each line whether fewer than half of the lines to be averaged have two valid views."""
    whole = scans.valid[:, [msu.SPACE_GROUP, msu.TARGET_GROUP], msu.CHANNELS].all(axis=(1, 2))
    half = AVERAGED_LINES // 2
    return np.convolve(whole, np.ones(AVERAGED_LINES))[half:-half] < half


def _averaged(words: Readings) -> Array:
    """Average each word of (line, word) over the lines around it."""
    count = words.counts.shape[1]
    columns = [words[:, n].running_mean(AVERAGED_LINES, TOLERANCE_COUNTS) for n in range(count)]
    return bridged_columns(np.column_stack(columns))
