"""The Thematic Mapper's seven bands as a swath, calibrated as far as the recording allows."""

from functools import partial

import numpy as np

from tirosdr.missions.landsat.tm.image import BANDS, LINES, SENT, TmImage
from tirosdr.missions.landsat.tm.scans import TmScan, TmTimeline
from tirosdr.missions.landsat.tm.thermal import RADIANCE_UNITS, TmThermal, averaged, radiances
from tirosdr.model import Array, Channel, Coefficients, Swath

SPANS_UM = "0.45-0.52", "0.52-0.60", "0.63-0.69", "0.76-0.90", "1.55-1.75", "10.4-12.5", "2.08-2.35"
DESCRIPTIONS = {band: f"{span} µm" for band, span in zip(BANDS, SPANS_UM, strict=True)}
ZERO_C_K = 273.15


def tm_swath(
    records: Array,
    scans: list[TmScan],
    timeline: TmTimeline,
    table: Coefficients | None,
    housekeeping: dict[str, Array],
) -> Swath:
    imager = TmImage(records, scans, timeline.rows)
    swath = Swath(
        "tm",
        "TM",
        timeline.row_times_s().repeat(LINES),
        imager.quality(),
        {band: imager.counts(band) for band in BANDS},
        count_bits=8,
        quick_looks={"colour": ("3", "2", "1"), "false_colour": ("7", "4", "2")},
        details={
            "first_detector": imager.seen_first or LINES,
            "first_detector_origin": "picture" if imager.seen_first else "assumed",
        },
    )
    if not imager.seen_first:
        swath.warnings.append(
            "The picture does not show in which order the detectors lie, so 16 is assumed to come first."
        )
    if table is None:
        return swath
    swath.origin = table.text("origin")
    failed = []
    for band in SENT:
        meanings = radiances(table.table("bands").table(band))
        failed += [f"{n + 1} of band {band}" for n in np.flatnonzero(np.isnan(meanings[:, 0]))]
        values = partial(imager.values, band, partial(_fixed, meanings))
        swath.channels[band] = Channel(DESCRIPTIONS[band], "radiance", values, radiance_units=RADIANCE_UNITS)
    if failed:
        swath.warnings.append(f"Failed detectors have counts but no radiance: {', '.join(failed)}.")
    if thermal := _thermal(swath, table.table("thermal"), scans, timeline, housekeeping):
        values, radiance = (partial(imager.values, "6", f) for f in (thermal.temperature_k, thermal.radiance))
        swath.channels["6"] = Channel(
            DESCRIPTIONS["6"], "brightness_temperature", values, radiance, RADIANCE_UNITS
        )
        swath.channels = dict(sorted(swath.channels.items()))
    return swath


def _fixed(meanings: Array, _scan: int) -> Array:
    return meanings


def _thermal(
    swath: Swath,
    table: Coefficients,
    scans: list[TmScan],
    timeline: TmTimeline,
    housekeeping: dict[str, Array],
) -> TmThermal | None:
    counts = averaged([scan.looks for scan in scans], timeline.clock_s)
    if not np.isfinite(counts).all(axis=1).any():
        swath.warnings.append("Band 6 has no temperatures, since no look at its blackbody was received.")
        return None
    targets_c, origin = [], "housekeeping"
    for column, key in (("blackbody_c", "blackbody_c"), ("shutter_flag_c", "shutter_c")):
        readings = housekeeping.get(column, np.zeros(0))
        if (read := ~np.ma.getmaskarray(readings)).any():
            times_s, firsts = np.unique(housekeeping["time_s"][read], return_index=True)
            targets_c.append(np.interp(timeline.clock_s - timeline.start_s, times_s, readings[read][firsts]))
        elif key in table:
            targets_c.append(np.full(len(scans), table.number(key)))
            origin = "coefficients"
        else:
            swath.warnings.append(
                "Band 6 has no temperatures, since those of its blackbody and shutter were not received. "
                "They come every 16.4 s. Give blackbody_c and shutter_c with --coefficients if you know them."
            )
            return None
    thermal = TmThermal.of(table, counts, targets_c[0] + ZERO_C_K, targets_c[1] + ZERO_C_K)
    if not np.isfinite(thermal.gains).any():
        swath.warnings.append("Band 6 has no temperatures, as its blackbody is no warmer than its shutter.")
        return None
    blackbody_c, shutter_c = (round(float(np.median(target)), 2) for target in targets_c)
    swath.details["thermal"] = {"blackbody_c": blackbody_c, "shutter_c": shutter_c, "origin": origin}
    return thermal
