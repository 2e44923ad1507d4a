"""The TOVPIX product: HIRS, with the MSU interpolated to its footprints (O'Brien 1985, sections 6 and 9)."""

import numpy as np

from tirosdr.instruments.hirs import layout as hirs
from tirosdr.instruments.msu import layout as msu
from tirosdr.instruments.tovs.sounder import Sounding, flag, has, thermal_channel
from tirosdr.missions.noaa.tip import layout as tip
from tirosdr.model import Array, Quality, Swath

HIRS_LINES_PER_SCAN = msu.FRAMES_PER_SCAN // hirs.ELEMENTS
SCAN_S = msu.FRAMES_PER_SCAN * tip.FRAMING.period_s
REACH_S = 1.5 * SCAN_S  # No value comes from an MSU view further away than this.
HIRS_SCORES = "How many of the footprint's 36 HIRS bytes passed parity"
MSU_SCORES = "For each MSU word, 1 more than the MSU bytes of its frame that passed parity, or 0 if missing"


def tovpix(infrared: Sounding, microwave: Sounding) -> Swath | None:
    """Make the TOVPIX product, or return None unless both instruments are calibrated."""
    source = infrared.swath
    if not (source.channels and microwave.swath.channels):
        return None
    swath = Swath("tovpix", "TOVPIX (HIRS/2 and MSU)", source.time_s, source.quality.copy())
    swath.channels = dict(source.channels)
    swath.origin = "; ".join(dict.fromkeys(str(each.swath.origin) for each in (infrared, microwave)))
    swath.details["status"] = "calibrated"
    swath.extras["hirs_quality"] = HIRS_SCORES, infrared.scores
    swath.extras["msu_quality"] = MSU_SCORES, _packed_scores(microwave, infrared.line_numbers)

    wanted_s = np.add.outer(infrared.line_numbers * SCAN_S / HIRS_LINES_PER_SCAN, hirs.DWELL_CENTRES_S)
    viewed_s = _at_hirs_angles(np.add.outer(microwave.line_numbers * SCAN_S, msu.DWELL_CENTRES_S))

    def at_footprints(values: Array) -> Array:
        return _at_times(wanted_s, viewed_s, _at_hirs_angles(values))

    for name, channel in microwave.swath.channels.items():
        assert channel.radiance
        swath.channels[str(len(hirs.CHANNEL_OF_WORD) + int(name))] = thermal_channel(
            f"MSU {name}, {channel.description}",
            at_footprints(channel.radiance()),
            microwave.bands[int(name) - 1],
        )
    missing = has(microwave.swath.quality, Quality.MISSING)
    flag(swath, Quality.INTERPOLATED, at_footprints(missing) > 0)
    for fault in (Quality.BIT_ERRORS, Quality.PARTIAL_CALIBRATION):
        flag(swath, fault, at_footprints(np.where(missing, np.nan, has(microwave.swath.quality, fault))) > 0)
    return swath


def _at_hirs_angles(values: Array) -> Array:
    """Interpolate linearly between the two nearest MSU views, and hold the outermost."""
    place = np.interp(hirs.ANGLES_DEG, msu.ANGLES_DEG, np.arange(msu.PIXELS))
    left, right = np.floor(place).astype(int), np.ceil(place).astype(int)
    return values[:, left] * (1 - (place - left)) + values[:, right] * (place - left)


def _at_times(wanted_s: Array, viewed_s: Array, values: Array) -> Array:
    """Interpolate each column between the scans that have a value, and hold the first and the last."""
    result = np.full(wanted_s.shape, np.nan)
    for pixel, known in enumerate(np.isfinite(values).T):
        if known.any():
            times_s, at_s = viewed_s[known, pixel], wanted_s[:, pixel]
            near = np.abs(at_s[:, np.newaxis] - times_s).min(axis=1) <= REACH_S
            result[near, pixel] = np.interp(at_s[near], times_s, values[known, pixel])
    return result


def _packed_scores(microwave: Sounding, hirs_line_numbers: Array) -> Array:
    """Spread a scan's 112 codes over four HIRS lines: words 1 to 4 twice, then 5 to 8 twice."""
    scan, quarter = np.divmod(hirs_line_numbers, HIRS_LINES_PER_SCAN)
    scan -= microwave.line_numbers[0]
    covered = (scan >= 0) & (scan < len(microwave.scores))
    halves = microwave.scores.reshape(-1, msu.GROUPS, 2, msu.GROUP_WORDS // 2)
    packed = np.zeros((len(scan), hirs.PIXELS), np.uint8)
    packed[covered] = halves[scan[covered], :, quarter[covered] // 2].reshape(-1, hirs.PIXELS)
    return packed
