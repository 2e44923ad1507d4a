"""HIRS counts to radiance and albedo (NESS 107 section 5.4)."""

import numpy as np
from numpy.polynomial.polynomial import polyval

from tirosdr.calibration.planck import Band, NarrowBand, ResponseBand
from tirosdr.calibration.readings import Readings
from tirosdr.calibration.robust import bridged, clipped_mean, median
from tirosdr.calibration.two_point import TwoPoint
from tirosdr.instruments.hirs import layout as hirs
from tirosdr.model import Array, Coefficients

INFRARED_CHANNELS = 19
MIN_SAMPLES = 3  # Of a view. Among fewer, an outlier cannot be told.
TOLERANCE_COUNTS = 8
MAX_DRIFT_COUNTS = 250  # Of a thermometer, from its median over the pass. That is nearly 2 K.
TARGET_RANGE_K = (250, 330)


def bands(table: Coefficients) -> list[Band]:
    """Return the bands of channels 1 to 19."""
    method = table.text("method", "band_correction")
    if method == "response":
        rows = table.numbers("responses", (INFRARED_CHANNELS, None))
        if rows.shape[1] < 3 or (rows[:, :2] <= 0).any() or (rows[:, 2:].sum(axis=1) <= 0).any():
            raise table.wrong("responses", "rows of a first wavenumber, a step and weights, all positive")
        return [ResponseBand(row[0], row[1], row[2:]) for row in rows]
    if method != "band_correction":
        raise table.wrong("method", '"response" or "band_correction"')
    rows = table.numbers("bands", (INFRARED_CHANNELS, 3))
    if (rows[:, [0, 2]] <= 0).any():
        raise table.wrong("bands", "rows of a positive wavenumber, an offset and a positive slope")
    return [NarrowBand(*row) for row in rows]


def has_bands(table: Coefficients) -> bool:
    return "bands" in table or "responses" in table


def target_temperature_k(thermometers: Readings, table: Coefficients) -> Array:
    """Return each line's target temperature, from (line, PRT, reading) averaged over a cycle."""
    polynomials = table.numbers("thermometers", (None, None))
    if len(polynomials) > thermometers.counts.shape[1]:
        raise table.wrong("thermometers", "at most 5 lists of numbers")
    # Where few readings were received, a wrong one may have no neighbours to outvote it.
    usual = median(thermometers.best().swapaxes(0, 1).reshape(thermometers.counts.shape[1], -1))
    thermometers = thermometers.where(np.abs(thermometers.counts - usual[:, np.newaxis]) <= MAX_DRIFT_COUNTS)
    columns = [thermometers[:, n] for n in range(len(polynomials))]
    means = [column.running_mean(hirs.LINES_PER_CYCLE, TOLERANCE_COUNTS) for column in columns]
    each_k = np.column_stack([polyval(bridged(means[n]), terms) for n, terms in enumerate(polynomials)])
    # A thermometer that has failed is left out.
    return clipped_mean(
        np.where((each_k > TARGET_RANGE_K[0]) & (each_k < TARGET_RANGE_K[1]), each_k, np.nan), 2
    )


def view_means(view: Readings) -> Array:
    """Average (line, pixel, channel) over the pixels. A line with too few of them gives NaN.

    Damaged samples are used only for a channel that has too few valid ones in every line.
    """
    enough_valid = (view.valid.sum(axis=1) >= MIN_SAMPLES).any(axis=0)
    samples = np.where(view.valid | ~enough_valid, view.counts, np.nan)
    lines = np.flatnonzero(np.isfinite(samples).any(axis=(1, 2)))
    means = np.full(samples[:, 0].shape, np.nan)
    means[lines] = clipped_mean(samples[lines].swapaxes(1, 2), TOLERANCE_COUNTS)
    return np.where(np.isfinite(samples).sum(axis=1) >= MIN_SAMPLES, means, np.nan)


def infrared_line(space_counts: Array, warm_counts: Array, target_k: Array, bands: list[Band]) -> TwoPoint:
    warm_radiance = np.column_stack([band.radiance(target_k) for band in bands])
    return TwoPoint.through(space_counts[:, : len(bands)], warm_counts[:, : len(bands)], warm_radiance)


def albedo_percent(counts: Array, space_counts: Array, table: Coefficients) -> Array:
    """Calibrate channel 20. Its zero is the view of space, or else the value from before launch."""
    slope = table.number("albedo_slope_percent")
    in_flight = -slope * bridged(space_counts)
    intercept = np.where(np.isfinite(in_flight), in_flight, table.number("albedo_intercept_percent"))
    return slope * counts + intercept[:, np.newaxis]
