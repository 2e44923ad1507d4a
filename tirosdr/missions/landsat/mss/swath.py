"""The MSS's four bands. A pass is gigabytes, so each scan's lines are made only when they are wanted."""

from bisect import bisect
from collections.abc import Callable
from functools import partial
from itertools import groupby

import numpy as np

from tirosdr.common.strips import in_strips
from tirosdr.missions.landsat.mss import calibration as radiometry, layout as mss
from tirosdr.missions.landsat.mss.calibration import BANDS_UM, UNITS, MssCalibration, MssCoefficients, MssMode
from tirosdr.missions.landsat.mss.layout import BANDS, DETECTORS
from tirosdr.missions.landsat.mss.lines import MssGeometry, MssLine, settle_lengths, suspect_rows
from tirosdr.model import Array, Catalogue, Channel, DecodedLink, FrameArrays, Quality, Swath

LINE_M, PIXEL_M = 82.7, 57
UNNAMED = "landsat-4"
"""This satellite's line length is used if the true one is not known. Both have the same offsets."""


def add_swath(decoded: DecodedLink, received: FrameArrays, catalogue: Catalogue) -> None:
    table = catalogue.coefficients("mss", decoded.satellite)
    geometry = MssGeometry(table or catalogue.section("mss").table(UNNAMED))
    coefficients = MssCoefficients(table) if table else None
    lines, wedges, syncs = [], {}, []
    for index, scan in enumerate(decoded.rows.tolist()):
        rows = mss.rows_of(received.words[index])
        lines.append(MssLine.of(rows, received.in_sync[index]))
        errors = mss.sync_errors(rows)
        syncs.append(((errors >= 0).sum(), errors.clip(0).sum()))
        if coefficients and (wedge := radiometry.read_wedge(rows, coefficients)) is not None:
            wedges[scan] = wedge
    settle_lengths(lines, geometry.pixels)
    calibrations = radiometry.calibrate(wedges, coefficients) if coefficients and wedges else []

    scans = _Scans(decoded, lines, geometry, calibrations)
    time_s = np.interp(np.arange(scans.count), decoded.rows, received.offset_s - received.offset_s[0])
    swath = Swath("mss", "MSS", time_s.repeat(DETECTORS), scans.array(scans.quality, np.uint8), count_bits=6)
    swath.quick_looks, swath.line_pixels = {"colour": ("4", "2", "1")}, LINE_M / PIXEL_M
    for band, (short_um, long_um) in enumerate(BANDS_UM):
        name = str(band + 1)
        swath.counts[name] = scans.array(partial(scans.counts, band), np.uint8)
        if coefficients:
            linear = scans.array(partial(scans.linear, coefficients, band), np.uint8)
            swath.extras[f"linear_ch{name}"] = f"decompressed level in channel {name}, of 127", linear
        if any(np.isfinite(each.spans[band]).any() for each in calibrations):
            values = partial(scans.array, partial(scans.radiance, band), np.float32)
            swath.channels[name] = Channel(f"{short_um} to {long_um} µm", "radiance", values, None, UNITS)
    if table and coefficients:
        swath.origin = table.text("origin") if swath.channels else None
        _report_calibration(decoded, swath, calibrations, coefficients, "lamp" in table)
        swath.details["wedges"] = len(wedges)
    elif decoded.satellite:
        swath.warnings.append(f"{decoded.satellite} had no MSS, so there are only counts. Check --satellite.")
    _report_lines(decoded, swath, lines, np.array(syncs))
    decoded.tables["mss_scans"]["wedge"] = np.isin(decoded.rows, [*wedges]).astype(int)
    angles_rad = geometry.angles_rad().round(7)
    decoded.tables["mss_pixels"] = {"pixel": np.arange(geometry.pixels), "scan_angle_rad": angles_rad}
    decoded.add(swath)


class _Scans:
    """Each method gives the six lines of one scan, which may have been lost."""

    def __init__(
        self,
        decoded: DecodedLink,
        lines: list[MssLine],
        geometry: MssGeometry,
        calibrations: list[MssCalibration],
    ) -> None:
        self.count = int(decoded.rows[-1]) + 1
        self._words, self._lines, self._geometry = decoded.frames, lines, geometry
        self._indices = {scan: index for index, scan in enumerate(decoded.rows.tolist())}
        self._calibrations = calibrations

    def array(self, make: Callable[[int], Array], dtype: type) -> Array:
        return in_strips((DETECTORS * self.count, self._geometry.pixels), dtype, DETECTORS, make)

    def counts(self, band: int, scan: int) -> Array:
        words = self._take(band, scan)
        return mss.levels(words) * (words >= mss.RECEIVED)

    def linear(self, coefficients: MssCoefficients, band: int, scan: int) -> Array:
        calibration = self._calibration(scan)
        compressed = calibration.mode.compressed if calibration else coefficients.compressed is not False
        return coefficients.linear(compressed)[band].astype(np.uint8).take(self.counts(band, scan))

    def radiance(self, band: int, scan: int) -> Array:
        words, calibration = self._take(band, scan), self._calibration(scan)
        assert calibration
        values = np.take_along_axis(calibration.radiances[band], mss.levels(words), axis=1)
        return np.where(words >= mss.RECEIVED, values, np.float32("nan"))

    def quality(self, scan: int) -> Array:
        quality = np.zeros((DETECTORS, self._geometry.pixels), np.uint8)
        if (index := self._indices.get(scan)) is None:
            return quality | Quality.MISSING.value
        rows, line = mss.rows_of(self._words[index]), self._lines[index]
        suspect = suspect_rows(rows, line)
        for band in range(BANDS):
            words, source = self._geometry.take(rows, line, band)
            quality[words < mss.RECEIVED] |= Quality.MISSING.value
            quality[(words >= mss.RECEIVED) & suspect.take(source, mode="clip")] |= Quality.BIT_ERRORS.value
        calibration = self._calibration(scan)
        quality[np.isnan(calibration.spans).any(axis=0) if calibration else ...] |= Quality.UNCALIBRATED.value
        return quality

    def _take(self, band: int, scan: int) -> Array:
        if (index := self._indices.get(scan)) is None:
            return np.zeros((DETECTORS, self._geometry.pixels), np.uint8)
        return self._geometry.take(mss.rows_of(self._words[index]), self._lines[index], band)[0]

    def _calibration(self, scan: int) -> MssCalibration | None:
        latest = bisect(self._calibrations, scan, key=lambda each: each.first_scan) - 1
        return self._calibrations[max(latest, 0)] if self._calibrations else None


def _report_lines(decoded: DecodedLink, swath: Swath, lines: list[MssLine], syncs: Array) -> None:
    halves, errors = syncs.T
    ends = np.ma.masked_invalid([(line.end or np.nan) / mss.ROW_WORDS for line in lines])
    decoded.tables["mss_scans"] |= {
        "end_pixels": ends,
        "middle_pixels": np.ma.masked_invalid([(line.middle or np.nan) / mss.ROW_WORDS for line in lines]),
        "dropped_pixels": np.array([line.dropped for line in lines]),
        "slips": (slips := np.array([np.count_nonzero(line.slips) for line in lines])),
        "minor_frames": halves // 2,
        "sync_bit_errors": errors,
    }
    error_rate = errors.sum() / max(mss.WORD_BITS * halves.sum(), 1)
    decoded.details |= {"slips": int(slips.sum()), "bit_error_rate": float(f"{error_rate:.2g}")}
    swath.details["line_pixels"] = round(float(np.median([line.pixels for line in lines])), 1)
    if endless := sum(line.end is None for line in lines[1:-1]):
        swath.warnings.append(
            f"In {endless:,} of the scans there is no end-of-scan code, so their neighbours gave the length."
        )


def _report_calibration(
    decoded: DecodedLink,
    swath: Swath,
    calibrations: list[MssCalibration],
    coefficients: MssCoefficients,
    lamp_given: bool,
) -> None:
    if not calibrations:
        assumed = (
            "were taken to be compressed" if coefficients.compressed is None else "are as the file given says"
        )
        lack = "No calibration wedge was received whole, so there are no radiances"
        swath.warnings.append(f"{lack}, and bands 1 to 3 {assumed}. One comes every 0.15 s.")
        return
    runs = [next(group) for _, group in groupby(calibrations, lambda each: each.mode)]
    modes = [_described(run.mode, DETECTORS * run.first_scan * (run is not runs[0])) for run in runs]
    swath.details |= {"modes": modes, "lamp": coefficients.lamp}
    decoded.origins |= {"lamp": "coefficients" if lamp_given else "assumed", "gain": "wedge"}
    own = f"under [mss.{decoded.satellite}] in a file for --coefficients"
    if not lamp_given:
        swath.warnings.append(
            "The stream does not say which calibration lamp was on, and the prime one was assumed. "
            f'If it was the other, radiances are up to a third off: put lamp = "b" {own}.'
        )
    if any(run.mode.origin == "assumed" for run in runs):
        swath.warnings.append(
            "The wedge does not show clearly whether bands 1 to 3 are compressed, which was usual and was "
            f"assumed. If they are linear, put compressed = false {own}."
        )
    spans = np.array([each.spans for each in calibrations])
    if len(unfit := 1 + np.flatnonzero(np.isnan(spans).any(axis=0))):
        swath.warnings.append(
            f"Detectors {', '.join(map(str, unfit))} of 24 lack radiances: their wedge is flat or saturated."
        )
    decoded.tables["mss_calibration"] = {
        "first_line": np.repeat(
            [0, *(DETECTORS * each.first_scan for each in calibrations[1:])], spans[0].size
        ),
        "detector": np.tile(1 + np.arange(spans[0].size), len(spans)),
        "level_at_rmin": np.ma.masked_invalid(np.ravel([each.offsets for each in calibrations]).round(3)),
        "levels_to_rmax": np.ma.masked_invalid(spans.ravel().round(3)),
    }


def _described(mode: MssMode, first_line: int) -> dict[str, object]:
    return {
        "first_line": first_line,
        "compressed": mode.compressed,
        "compressed_origin": mode.origin,
        "high_gain_bands": [band for band, high in enumerate(mode.high_gain, 1) if high],
    }
