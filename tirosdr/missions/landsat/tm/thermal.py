"""The Thematic Mapper's calibration: fixed gains for the reflective bands, and a blackbody for band 6."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tirosdr.missions.landsat.tm import layout as tm
from tirosdr.model import Array, Coefficients

# In minor frames from the end of the scan: table 7, with room for the shutter's being early or late.
PULSES = {True: slice(650, 890), False: slice(180, 380)}  # By whether the scan is forward.
RESTORES = {True: slice(230, 555), False: slice(560, 885)}
ALWAYS_SHUT = slice(400, 555)
MIN_PULSE_COUNTS = 8
SHOULDER = 0.95
AVERAGED_S = 26  # About one scene.
KNOT_SCANS = 32
OUTLIER_COUNTS = 3
W_PER_MW_CM2 = 10
RADIANCE_UNITS = "W m-2 sr-1 um-1"
DETECTORS = 16


class Looks(NamedTuple):
    """One scan's views of the blackbody and the shutter."""

    forward: bool | None  # By when the blackbody came.
    counts: Array  # (blackbody and shutter, detector), NaN where not seen.


def looks_at_targets(rows: Array, end_frame: int) -> Looks:
    counts = {forward: np.full((2, 4), np.nan) for forward in PULSES}
    for detector, first in enumerate(tm.THERMAL_FRAMES):
        numbers = np.arange(first, len(rows), 4)
        numbers = numbers[(numbers > end_frame) & (rows[first::4, tm.TRUSTED] > tm.THERMAL)]
        since, words = numbers - end_frame, rows[numbers, tm.THERMAL].astype(float)
        floor = _level(_within(ALWAYS_SHUT, since, words))
        for forward, looks in counts.items():
            peak = blackbody_count(_within(PULSES[forward], since, words))
            if peak > floor + MIN_PULSE_COUNTS:
                looks[:, detector] = peak, _level(_within(RESTORES[forward], since, words))
    forward, reverse = (np.isfinite(counts[way][0]).sum() for way in (True, False))
    if forward == reverse:
        return Looks(None, np.full((2, 4), np.nan))
    return Looks(bool(forward > reverse), counts[forward > reverse])


def blackbody_count(samples: Array) -> float:
    """Return the mean of seven samples about the middle of the pulse's shoulders. NaN if it is not whole."""
    if len(samples) < 9:
        return np.nan
    # A bit error must not pass for the peak.
    smooth = np.sort([samples[:-2], samples[1:-1], samples[2:]], axis=0)[1]
    peak = int(smooth.argmax())
    low = np.flatnonzero(smooth < SHOULDER * smooth[peak])
    if not len(low) or not low[0] < peak < low[-1]:
        return np.nan
    middle = (low[low < peak][-1] + low[low > peak][0]) // 2
    valid = np.where(np.abs(samples[1:-1] - smooth) > OUTLIER_COUNTS, smooth, samples[1:-1])
    return float(valid[middle - 3 : middle + 4].mean()) if 3 <= middle < len(valid) - 3 else np.nan


def _within(window: slice, since: Array, words: Array) -> Array:
    """Return the samples of this part, or none if much of it was lost."""
    inside = words[slice(*np.searchsorted(since, (window.start, window.stop)))]
    return inside if 4 * len(inside) >= 0.9 * (window.stop - window.start) else inside[:0]


def _level(values: Array) -> float:
    """Return the mean, without the outliers that bit errors make."""
    values = np.sort(values[np.isfinite(values)])
    if not len(values):
        return np.nan
    return float(values[np.abs(values - values[len(values) // 2]) <= OUTLIER_COUNTS].mean())


@dataclass(frozen=True)
class TmThermal:
    """The calibration of band 6."""

    polynomial: Array  # Radiance in mW/(cm² sr µm) from kelvin, constant first.
    gains: Array  # (scan, detector), in counts for each of that unit.
    biases: Array

    @classmethod
    def of(cls, table: Coefficients, counts: Array, blackbody_k: Array, shutter_k: Array) -> "TmThermal":
        """``counts`` is (scan, blackbody and shutter, detector), and the temperatures are by scan."""
        polynomial = table.numbers("radiance", (3,))
        if polynomial[2] <= 0:
            raise table.wrong("radiance", "a quadratic that bends upwards")
        a, b, c = (table.numbers(name, (4,)) for name in "abc")
        blackbody, shutter = (np.polyval(polynomial[::-1], k)[:, None] for k in (blackbody_k, shutter_k))
        slope = (counts[:, 0] - counts[:, 1]) / np.where(blackbody > shutter, blackbody - shutter, np.nan)
        return cls(
            polynomial, np.where(a * slope > 0, a * slope, np.nan), counts[:, 1] - (b * shutter - c) * slope
        )

    def radiance(self, scan: int) -> Array:
        """Return the radiance of each (detector, count), in W/(m² sr µm)."""
        biases, gains = self.biases[scan, :, np.newaxis], self.gains[scan, :, np.newaxis]
        return W_PER_MW_CM2 * (np.arange(256) - biases) / gains

    def temperature_k(self, scan: int) -> Array:
        """Return the temperature, or NaN below the polynomial's lowest radiance, at about 175 K."""
        constant, linear, square = self.polynomial
        root = linear**2 - 4 * square * (constant - self.radiance(scan) / W_PER_MW_CM2)
        return (np.sqrt(np.where(root >= 0, root, np.nan)) - linear) / (2 * square)


def averaged(looks: Sequence[Looks], clock_s: Array) -> Array:
    """Average each scan's counts over one scene. A detector that never saw both views gives NaN."""
    counts = np.array([each.counts for each in looks]).reshape(len(looks), -1)
    scans = np.arange(len(looks))
    knots = np.union1d(scans[::KNOT_SCANS], scans[-1:])
    levels = np.array(
        [[*map(_level, counts[np.abs(clock_s - clock_s[knot]) <= AVERAGED_S / 2].T)] for knot in knots]
    )
    for column, level in zip(counts.T, levels.T, strict=True):
        seen = np.isfinite(level)
        column[:] = np.interp(scans, knots[seen], level[seen]) if seen.any() else np.nan
    return counts.reshape(-1, 2, 4)


def radiances(band: Coefficients) -> Array:
    """Return the radiance of each (detector, count), with NaN for a detector that has failed."""
    gains, biases = (band.numbers(key, (DETECTORS,))[:, np.newaxis] for key in ("gains", "biases"))
    if (width_um := band.number("width_um")) <= 0:
        raise band.wrong("width_um", "more than 0")
    failed = band.numbers("failed") if band.content.get("failed") else np.zeros(0)
    working = (gains > 0) & ~np.isin(np.arange(DETECTORS) + 1, failed)[:, np.newaxis]
    return W_PER_MW_CM2 * (np.arange(256) - biases) / np.where(working, gains, np.nan) / width_um
