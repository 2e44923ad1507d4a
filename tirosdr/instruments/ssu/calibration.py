"""SSU samples to radiance (NESS 107 section 5.3). Scans are (line, second, word)."""

import numpy as np
from numpy.polynomial.polynomial import polyval

from tirosdr.calibration.readings import Readings
from tirosdr.calibration.robust import bridged, clipped_mean
from tirosdr.calibration.two_point import TwoPoint, plain_bands
from tirosdr.instruments.ssu import layout as ssu
from tirosdr.model import Array, Coefficients

CHANNELS = len(ssu.PEAKS_HPA)
MIN_SAMPLES = 4  # Of the eight in a dwell.
TOLERANCE_COUNTS = 8
RAMP_TOLERANCE_COUNTS_PER_S = 5


def ramps(samples: Readings) -> Readings:
    """Return the least-squares slope, in counts a second, of each dwell's eight samples along the last axis.

    Damaged samples are left out if enough remain, and only then is the slope valid.
    """
    valid = samples.valid.sum(axis=-1) >= MIN_SAMPLES
    used = np.where(valid[..., np.newaxis], samples.valid, np.isfinite(samples.counts))
    count = used.sum(axis=-1, keepdims=True)
    centred_s = used * (ssu.SAMPLE_TIMES_S - used @ ssu.SAMPLE_TIMES_S[:, np.newaxis] / count.clip(min=1))
    spread = np.where(count[..., 0] >= MIN_SAMPLES, (centred_s**2).sum(axis=-1), np.nan)
    return Readings((centred_s * np.nan_to_num(samples.counts)).sum(axis=-1) / spread, valid)


def target_temperature_k(scans: Readings, table: Coefficients) -> Array:
    """Return each line's target temperature by the PRT, or by the two thermistors if that has failed."""
    settled = scans[:, ssu.SETTLED_SECONDS]
    if np.isnan(settled.counts).all():
        settled = scans

    def mean(word: int) -> Array:
        counts = settled[:, :, word].running_mean(1, TOLERANCE_COUNTS)
        return bridged(np.where((counts > 0) & (counts < ssu.FULL_SCALE), counts, np.nan))

    platinum_k = polyval(mean(ssu.THERMOMETER), table.numbers("thermometer"))
    if np.isfinite(platinum_k).any():
        return platinum_k
    thermistors = zip(ssu.THERMISTORS, table.numbers("thermistors", (2, None)), strict=True)
    return np.mean([polyval(mean(n) / mean(ssu.THERMISTOR_REFERENCE), terms) for n, terms in thermistors], 0)


def radiance(
    ramps: Readings, at_space: Array, at_target: Array, target_k: Array, table: Coefficients
) -> Array:
    """Calibrate every dwell. The ramps are (line, dwell, channel), and the views (line, dwell)."""
    seen = (ramps.where(view[..., np.newaxis]).best().swapaxes(1, 2) for view in (at_space, at_target))
    space, target = (clipped_mean(each, RAMP_TOLERANCE_COUNTS_PER_S) for each in seen)
    warm_radiance = np.column_stack([band.radiance(target_k) for band in plain_bands(table, CHANNELS)])
    return TwoPoint.through(space, target, warm_radiance).radiance(ramps.counts)
