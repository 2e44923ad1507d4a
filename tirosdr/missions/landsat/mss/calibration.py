"""The MSS's calibration wedge: a lamp seen through ever darker glass on every other return of the mirror.

Six places on it give each detector's levels at the ends of a known range of radiance.
"""

from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tirosdr.missions.landsat.mss import layout as mss
from tirosdr.missions.landsat.mss.layout import BANDS, DETECTORS, TOP
from tirosdr.model import Array, Coefficients

UNITS = "W m-2 sr-1 um-1"
BANDS_UM = ((0.5, 0.6), (0.6, 0.7), (0.7, 0.8), (0.8, 1.1))
EDGE_ROWS = slice(4000, 4750)  # The wedge begins 42.8 ± 2 ms into the scan.
EDGE_LEVEL = 32
DARK_PIXELS, MAX_PIXELS = -48, 1100
"""These are distances from the edge: where the shutter is black, and how far the wedge can reach."""
AROUND = np.arange(-4, 5)
WEDGES_AVERAGED = 32
LINEAR_BELOW, COMPRESSED_ABOVE = 1.25, 1.55
"""For ``_lift``. The nominal wedges of table B-4a give about 1 and 1.9."""


class MssMode(NamedTuple):
    """How the MSS was set: compressed or linear, and which bands have high gain."""

    compressed: bool = True
    high_gain: tuple[bool, ...] = (False,) * BANDS
    origin: str = "assumed"  # Of compressed.


@dataclass(frozen=True)
class MssCalibration:
    """The calibration of one stretch of scans."""

    first_scan: int
    mode: MssMode
    offsets: Array
    spans: Array
    """Each detector's linear level at Rmin, and how much higher it is at Rmax. NaN if its wedge is unfit."""
    radiances: Array  # (band, detector, level as sent).


class MssCoefficients:
    """The MSS's constants, as arrays that begin with (gain, band). Bands 3 and 4 have the low gain twice."""

    def __init__(self, table: Coefficients) -> None:
        self.lamp = table.text("lamp", "a").lower()
        if self.lamp not in ("a", "b"):
            raise table.wrong("lamp", '"a" or "b"')
        self.compressed: bool | None = table.content.get("compressed")
        if not isinstance(self.compressed, bool | None):
            raise table.wrong("compressed", "true or false")

        def both(key: str, rows: int, columns: int, lamp: bool = False) -> Array:
            parts = [table.table(name) for name in ("low_gain", "high_gain")]
            low_gain, high_gain = (part.table(f"lamp_{self.lamp}") if lamp else part for part in parts)
            low = low_gain.numbers(key, (BANDS * rows, columns))
            high = high_gain.numbers(key, (2 * rows, columns))
            return np.stack([low, np.vstack([high, low[len(high) :]])]).reshape(2, BANDS, rows, columns)

        self.pixels, self.range = both("wedge_pixels", 1, 6), both("range", 1, 2)
        if not ((self.pixels >= 0) & (self.pixels <= MAX_PIXELS)).all():
            raise table.wrong("*_gain.wedge_pixels", f"from 0 to {MAX_PIXELS}")
        self.offsets, self.gains = (both(key, DETECTORS, 6, lamp=True) for key in ("offsets", "gains"))
        names = ("bands_1_and_3", "band_2", "bands_1_and_3")
        self._expanded = [table.table("decompression").numbers(name, (TOP + 1,)) for name in names]

    def linear(self, compressed: bool) -> Array:
        """Return each band's levels on a linear scale of 127. Levels that were sent linear are doubled."""
        doubled = 2.0 * np.arange(TOP + 1)
        return np.array([*(self._expanded if compressed else [doubled] * 3), doubled])

    def lamp_radiances(self) -> Array:
        """Recover the lamp's radiances at the six places from the coefficients that were fitted to them."""
        scale = (self.gains**2).sum(axis=-1, keepdims=True)
        middle = ((1 / 6 - self.offsets) * self.gains).sum(axis=-1, keepdims=True)
        return self.range[..., :1] + np.diff(self.range) * (middle + self.gains) / scale


def read_wedge(rows: Array, coefficients: MssCoefficients) -> Array | None:
    """Return levels as (gain, band, detector, place, pixel). The black shutter is a seventh place.

    A detector that shows no wedge has zeros. None if most do not.
    """
    words = rows[EDGE_ROWS.start - 64 : EDGE_ROWS.stop + MAX_PIXELS + 8]
    video = mss.levels(words).T[mss.COLUMNS]
    count = EDGE_ROWS.stop - EDGE_ROWS.start

    def share(flags: Array, first: int, stop: int) -> Array:
        sums = flags[..., : count + 200].cumsum(axis=-1, dtype=np.int16)
        return (sums[..., 63 + stop :][..., :count] - sums[..., 63 + first :][..., :count]) / (stop - first)

    bright = video >= EDGE_LEVEL
    edges = (share(bright, 0, 2) == 1) & (share(bright, 0, 8) > 0.7) & (share(bright, 0, 128) > 0.7)
    edges &= share(video < EDGE_LEVEL / 2, -63, -31) > 0.7
    found, first = edges.any(axis=-1), 64 + edges.argmax(axis=-1)
    if found.mean() < 0.5:
        return None
    span = words[
        first[found].min() + DARK_PIXELS : first[found].max() + int(coefficients.pixels.max()) + 8, 0
    ]
    if (span & (mss.RECEIVED | mss.SLIP) != mss.RECEIVED).any():
        return None
    places = np.insert(coefficients.pixels.astype(int), 6, DARK_PIXELS, axis=-1) + first[..., np.newaxis]
    bands, detectors = np.indices((BANDS, DETECTORS))[..., np.newaxis, np.newaxis]
    return video[bands, detectors, places[..., np.newaxis] + AROUND] * found[..., np.newaxis, np.newaxis]


def calibrate(wedges: dict[int, Array], coefficients: MssCoefficients) -> list[MssCalibration]:
    """Calibrate from the wedges, given in order by scan. A new stretch begins where the mode changes."""
    scans, calibrations = [*wedges], []
    for mode, group in groupby(
        zip(scans, _modes([*wedges.values()], coefficients), strict=True), lambda x: x[1]
    ):
        run = [scan for scan, _ in group]
        for part in np.array_split(run, -(-len(run) // WEDGES_AVERAGED)):
            samples = np.concatenate([_at_gain(wedges[scan], mode.high_gain) for scan in part], axis=-1)
            calibrations.append(_fit(int(part[0]), samples, mode, coefficients))
    return calibrations


def _at_gain(values: Array, high_gain: tuple[bool, ...] | Array) -> Array:
    return values[np.array(high_gain, int), np.arange(BANDS)]


def _mean(samples: Array, values: Array) -> Array:
    """Average along the last axis, without the samples that have a wrong high bit."""
    middle = np.sort(samples, axis=-1)[..., samples.shape[-1] // 2, np.newaxis].astype(int)
    return np.average(values, axis=-1, weights=np.abs(samples - middle) <= 3)


def _modes(wedges: list[Array], coefficients: MssCoefficients) -> list[MssMode]:
    """Detect the modes. At high gain, the wedge is still saturated where low gain would read it."""
    means = [_mean(wedge, wedge) for wedge in wedges]
    saturated = _steadied(np.array([np.median(each[0, :, :, 3], axis=1) for each in means])) > TOP - 1
    high_gains, lamp = saturated & [True, True, False, False], coefficients.lamp_radiances()
    pairs = zip(means, high_gains, strict=True)
    lifts = [_lift(_at_gain(each, high), _at_gain(lamp, high)) for each, high in pairs]
    modes = []
    for lift, high in zip(_steadied(np.array(lifts)), high_gains.tolist(), strict=True):
        if coefficients.compressed is not None:
            modes.append(MssMode(coefficients.compressed, tuple(high), "coefficients"))
        elif 0.5 < lift < LINEAR_BELOW or lift > COMPRESSED_ABOVE:
            modes.append(MssMode(bool(lift > COMPRESSED_ABOVE), tuple(high), "wedge"))
        else:
            modes.append(MssMode(high_gain=tuple(high)))
    return modes


def _steadied(values: Array) -> Array:
    """Take the median of each and its neighbours, so that one damaged wedge changes no mode."""
    padded = np.pad(values, [(2, 2)] + [(0, 0)] * (values.ndim - 1), "reflect")
    return np.median(sliding_window_view(padded, 5, axis=0), axis=-1)


def _lift(levels: Array, lamp: Array) -> float:
    """Return how much higher the wedge's dim end stands in bands 1 to 3 than a linear scale would put it."""
    above_black = levels[:3, :, :6] - levels[:3, :, 6:]
    dim, bright = above_black[..., 4:].mean(axis=-1), above_black[..., :4].mean(axis=-1)
    expected = lamp[:3, :, 4:].mean(axis=-1) / lamp[:3, :, :4].mean(axis=-1)
    return float(np.median(dim / np.maximum(bright, 1) / expected))


def _fit(first_scan: int, samples: Array, mode: MssMode, coefficients: MssCoefficients) -> MssCalibration:
    linear, samples = coefficients.linear(mode.compressed), samples[..., :6, :]
    sent = _mean(samples, samples)
    levels = _mean(samples, np.stack([table[part] for table, part in zip(linear, samples, strict=True)]))
    weights = (coefficients.offsets, coefficients.gains)
    offsets, spans = ((_at_gain(each, mode.high_gain) * levels).sum(axis=-1) for each in weights)
    fit = (sent[..., 0] < TOP - 0.5) & (sent[..., 0] > sent[..., 3]) & (sent[..., 3] > sent[..., 4] + 8)
    offsets, spans = (np.where(fit & (spans > 0), each, np.nan) for each in (offsets, spans))
    shares = (linear[:, np.newaxis] - offsets[..., np.newaxis]) / spans[..., np.newaxis]
    # From mW/cm² in the band to W/m² for each µm of its nominal width.
    limits = _at_gain(coefficients.range, mode.high_gain) * (10 / np.diff(BANDS_UM))[..., np.newaxis]
    return MssCalibration(
        first_scan, mode, offsets, spans, (limits[..., :1] + np.diff(limits) * shares).astype(np.float32)
    )
